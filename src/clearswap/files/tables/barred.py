"""Read the list of pairs who may not swap."""

from itertools import compress

import numpy as np

from clearswap.files.tables import column_heuristics
from clearswap.files.tables.levels import has_levels
from clearswap.files.tables.listing import SIDES, list_of_pairs
from clearswap.files.tables.marks import Marks, said_yes
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport
from clearswap.files.titles import matching
from clearswap.model.formatting import quote
from clearswap.model.names import Names

_BARRED = frozenset({"barred", "banned", "blocked", "forbidden", "prohibited", "excluded"})
_ALLOWED = frozenset({"allowed", "permitted", "mayswap", "canswap"})
_SUSPICIONS = (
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
    """The pairs in a list of members who may not swap."""
    table = report.table
    starts = (list_of_pairs(report, n, members, with_level=False) for n, _ in table.head())
    listing = next((listing for listing in starts if listing is not None), None)
    if listing is None:
        raise table.no_header_error("this is not a list of pairs; title it member_a and member_b")
    _leave_out_allowed(report)
    pairs = []
    for number in report.rows:
        i, j = (table.find(members, number, listing.columns[side]) for side in SIDES)
        if i == j:
            raise table.error(f"{quote(members[i])} is barred from herself; name another", number)
        pairs.append((members[i], members[j]))
    report.close(_SUSPICIONS)
    return pairs


def _leave_out_allowed(report: ReadReport) -> None:
    """Leave out the rows that a column titled "barred" or "allowed" says are not barred."""
    header = () if report.header is None else report.table.rows[report.header]
    taken = report.ignored_columns().union(*report.used_columns.values())
    marks, rows = Marks(ReadOptions()), report.rows
    for column in sorted(set(matching(header, _BARRED | _ALLOWED)) - taken):
        texts = report.table.column(rows, column)
        if any(map(str.strip, texts)) and all(map(marks.is_mark, texts)):
            report.use("whether the pair is barred", column)
            kinds = np.array([marks[text] for text in texts], np.uint8)
            yes = said_yes(report, kinds, [(number, column) for number in rows].__getitem__)
            is_allowed = yes if column in matching(header, _ALLOWED) else ~yes
            report.leave_out_rows("not barred", compress(rows, is_allowed.tolist()))
            return
