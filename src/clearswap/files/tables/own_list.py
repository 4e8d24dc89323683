"""Read a member's own list, which says what goods the member holds and how it values goods."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from clearswap.files import titles
from clearswap.files.amounts import decimal_marks, parse_value
from clearswap.files.formats.document import Document
from clearswap.files.rows import Row, cell, filled_columns
from clearswap.files.source import Source
from clearswap.files.tables import column_heuristics
from clearswap.files.tables.list_tables import ListTable
from clearswap.files.tables.marks import DASHES, Mark, Marks, read_marks
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, columns_at, titled
from clearswap.files.tables.sheets import read_table
from clearswap.model.errors import located, setting
from clearswap.model.formatting import quote
from clearswap.model.names import Names, clean_name, tidy

_HEURISTICS = (
    ColumnHeuristic(
        column_heuristics.has_yes_and_no, "which goods you hold", lambda _: 'title it "held"'
    ),
    ColumnHeuristic(column_heuristics.has_amounts, "values", lambda _: 'title it "value"'),
)


class OwnListItem(NamedTuple):
    """A good that the member holds, or one for which it only gives a value."""

    good: str
    held: bool
    value: Fraction | None


def read_own_list(
    source: Source, member: str, members: Names, good_column: str | None = None
) -> tuple[list[OwnListItem], ReadReport]:
    """Read a column of goods, and the optional columns `value`, `held` and `member`."""

    def parse(report: ReadReport) -> list[OwnListItem]:
        list_table = _find_list(report, member, good_column)
        _leave_out_others(list_table, member)
        entries = _entries(list_table, members.case_sensitive)
        report.close(_HEURISTICS)
        return entries

    return read_table(Document(source), "your goods", ReadOptions(), parse)


def _find_list(report: ReadReport, member: str, good_column: str | None) -> ListTable:
    table = report.table
    head = table.head()
    header = next((n for n, row in head[:5] if _is_header(row, good_column)), None)
    first = head[0][0] if header is None else header
    row, data = table.rows[first], table.rows_from(first)
    columns = {} if header is None else _titled_columns(row)
    if good_column:
        chosen = titled(row, good_column) or columns_at(good_column)
        if not chosen:
            raise table.error(f"there is no column {quote(good_column)}; give its title or letter")
        columns = {field: at for field, at in columns.items() if at != chosen[0]}
        columns["good"] = chosen[0]
    free = [column for column in filled_columns(row) if column not in columns.values()]
    for column in free:
        if "member" not in columns and any(
            _names_member(member, text) for text in table.column(data, column)
        ):
            columns["member"] = column
    free = [column for column in free if column not in columns.values()]
    if "good" not in columns:
        if not free:
            raise table.error('no column names goods; title one "good"', first)
        columns["good"] = free[0]
        if header is None or len(free) > 1:
            report.warn(
                f"no column is titled as goods, so they were read from here on; if that is wrong, "
                f'title the right one "good", or give its title with {setting("good_column")}',
                first,
                free[0],
            )
    return ListTable.start(report, first, header is not None, columns)


def _is_header(row: Row, good_column: str | None) -> bool:
    return bool(_titled_columns(row) or (good_column and titled(row, good_column)))


def _titled_columns(row: Row) -> dict[str, int]:
    """Return the first column with a title for each field.

    A cell with a digit is not a title, so "Patent 7" is read as a good.
    """
    titled_as = {"good": titles.GOOD, "held": titles.HELD, "member": titles.MEMBER}
    found = {field: titles.matching_columns(row, words) for field, words in titled_as.items()}
    if len(filled_columns(row)) > 1:
        found["value"] = [
            at for at in filled_columns(row)[1:] if titles.title_contains(row[at], titles.VALUE)
        ]
    columns: dict[str, int] = {}
    for field, candidates in found.items():
        if unused := [at for at in candidates if at not in columns.values()]:
            columns[field] = unused[0]
    return columns


def _names_member(member: str, text: str) -> bool:
    return tidy(text).casefold() == member.casefold()


def _leave_out_others(list_table: ListTable, member: str) -> None:
    """Leave out the rows of other members, and the rows that have no good."""
    report = list_table.report
    named = {number: list_table.text(number, "member") for number in report.rows}
    if len({tidy(name).casefold() for name in named.values() if name}) > 1:
        others = [number for number, name in named.items() if not _names_member(member, name)]
        if len(others) == len(named):
            raise report.table.error(f"no row is about {quote(member)}; keep only your own rows")
        report.leave_out_rows("not yours", others)
    column = list_table.columns["good"]
    blank = [number for number in report.rows if not cell(report.table.rows[number], column)]
    report.leave_out_rows("no good", blank)


def _entries(list_table: ListTable, case_sensitive: bool) -> list[OwnListItem]:
    report, table = list_table.report, list_table.report.table
    marks = decimal_marks({list_table.text(number, "value") for number in report.rows})
    found: dict[str, tuple[int, OwnListItem]] = {}
    for number, is_held in zip(report.rows, _held(list_table), strict=True):
        good, text = list_table.text(number, "good"), list_table.text(number, "value")
        with located(table.location(number)):
            value = parse_value(text, marks) if text and text not in DASHES else None
            entry = OwnListItem(clean_name(good), is_held, value)
        key = entry.good if case_sensitive else entry.good.casefold()
        first, earlier = found.setdefault(key, (number, entry))
        if (earlier.held, earlier.value) != (entry.held, entry.value):
            raise table.error(f"{quote(good)} differs from row {first + 1}; keep one", number)
    return [entry for _, entry in found.values() if entry.held or entry.value is not None]


def _held(list_table: ListTable) -> list[bool]:
    report, column = list_table.report, list_table.columns.get("held")
    if column is None:
        return [True for _ in report.rows]
    marks, rows = Marks(ReadOptions()), report.rows
    kinds = [marks[list_table.text(number, "held")] for number in rows]
    for number, kind in zip(rows, kinds, strict=True):
        if kind >= Mark.NUMBER:
            text = quote(list_table.text(number, "held"))
            raise report.table.error(f"{text} is not yes or no; correct it", number, column)
    held: list[bool] = read_marks(
        report, np.array(kinds, np.uint8), lambda at: (rows[at], column)
    ).tolist()
    return held
