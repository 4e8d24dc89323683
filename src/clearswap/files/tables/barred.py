"""Read the list of barred pairs, which are the pairs of members that may not swap."""

from itertools import compress

import numpy as np

from clearswap.files.tables import column_heuristics
from clearswap.files.tables.levels import has_levels
from clearswap.files.tables.list_tables import SIDES, list_of_pairs
from clearswap.files.tables.marks import Marks, read_marks
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport
from clearswap.files.titles import matching_columns
from clearswap.model.formatting import quote
from clearswap.model.names import Names

_BARRED = frozenset({"barred", "banned", "blocked", "forbidden", "prohibited", "excluded"})
_ALLOWED = frozenset({"allowed", "permitted", "mayswap", "canswap"})
_HEURISTICS = (
    ColumnHeuristic(
        column_heuristics.has_yes_and_no,
        "whether each pair is barred",
        lambda _: 'title it "barred" or "allowed", for what its yes means',
    ),
    ColumnHeuristic(
        has_levels, "competition levels", lambda _: "this is not the list of barred pairs"
    ),
)


def parse_barred(report: ReadReport, members: Names) -> list[tuple[str, str]]:
    table = report.table
    starts = (list_of_pairs(report, n, members, with_level=False) for n, _ in table.head())
    list_table = next((list_table for list_table in starts if list_table is not None), None)
    if list_table is None:
        raise table.no_header_error("this is not a list of pairs; title it member_a and member_b")
    _leave_out_allowed(report)
    pairs = []
    for number in report.rows:
        i, j = (table.find(members, number, list_table.columns[side]) for side in SIDES)
        if i == j:
            raise table.error(
                f"{quote(members[i])} is barred from itself; name two members", number
            )
        pairs.append((members[i], members[j]))
    report.close(_HEURISTICS)
    return pairs


def _leave_out_allowed(report: ReadReport) -> None:
    """Leave out the pairs that may swap according to a column titled "barred" or "allowed"."""
    header = () if report.header is None else report.table.rows[report.header]
    taken = report.ignored_columns().union(*report.used_columns.values())
    marks, rows = Marks(ReadOptions()), report.rows
    for column in sorted(set(matching_columns(header, _BARRED | _ALLOWED)) - taken):
        texts = report.table.column(rows, column)
        if any(map(str.strip, texts)) and all(map(marks.is_mark, texts)):
            report.use("whether the pair is barred", column)
            kinds = np.array([marks[text] for text in texts], np.uint8)
            cells = [(number, column) for number in rows]
            yes = read_marks(report, kinds, cells.__getitem__)
            is_allowed = yes if column in matching_columns(header, _ALLOWED) else ~yes
            report.leave_out_rows("not barred", compress(rows, is_allowed.tolist()))
            return
