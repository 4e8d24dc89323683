"""Find the columns of a list table, which has a row for each entry and a column for each field."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

from clearswap.files.rows import Row, cell, filled_columns, filled_mask
from clearswap.files.tables import non_data_rows
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.titles import (
    LEVEL,
    MEMBER_A,
    MEMBER_B,
    UNAMBIGUOUS_LEVEL,
    is_title,
    matching_columns,
)
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.names import Names

SIDES = ("member_a", "member_b")


@dataclass(frozen=True)
class ListTable:
    """The read report of a list table, and the column of each of its fields."""

    report: ReadReport
    columns: Mapping[str, int]

    @classmethod
    def start(
        cls, report: ReadReport, first: int, has_header: bool, columns: Mapping[str, int]
    ) -> Self:
        """Start reading a list at row `first`, which is the header or else the first entry."""
        report.start(first, has_header)
        for field, column in columns.items():
            report.use(field, column)
        non_data_rows.leave_out_rulers_and_repeats(report)
        non_data_rows.reject_extra_cells(report, first, list(columns.values()))
        return cls(report, columns)

    def text(self, number: int, field: str) -> str:
        """Return a field of the entry in row `number`, or "" if the list has no such column."""
        return self.report.table.text(number, self.columns[field]) if field in self.columns else ""


def not_ignored(report: ReadReport, header: int, columns: list[int]) -> list[int]:
    """Remove the ignored columns from `columns`, unless that would leave none."""
    ignored = replace(report, header=header).ignored_columns()
    return [column for column in columns if column not in ignored] or columns


def find_columns(
    report: ReadReport, fields: Mapping[str, frozenset[str]], required: Sequence[str]
) -> tuple[int, dict[str, int]] | None:
    """Find the first row that has a title for each required field.

    `fields` gives the titles that each field may have. The result is the row's number and the
    column of each field that was found, or None if there is no such row.
    """
    for number, row in report.table.head():
        found = {field: matching_columns(row, words) for field, words in fields.items()}
        if not all(found[field] for field in required):
            continue
        columns = {}
        for field, candidates in found.items():
            if len(candidates := not_ignored(report, number, candidates)) > 1:
                titles = " and ".join(quote(row[column]) for column in candidates[:2])
                raise report.table.error(f"{titles} could both be {field}; rename one", number)
            if candidates:
                [columns[field]] = candidates
        return number, columns
    return None


def is_member(members: Names, text: str) -> bool:
    return position_in(members, text) is not None


def position_in(names: Names, text: str) -> int | None:
    """Return the position in `names` of the name in a cell, or None if it is not there."""
    with suppress(InputError):
        return names.get(text)
    return None


def is_total_or_note(members: Names, label: str) -> bool:
    """Whether a label looks like a total or a footnote, and is not the name of a member."""
    return (non_data_rows.says_total(label) or non_data_rows.is_footnote(label)) and not is_member(
        members, label
    )


def list_of_pairs(
    report: ReadReport, number: int, members: Names, *, with_level: bool
) -> ListTable | None:
    """Start a list of pairs at row `number`, if that row is its header or its first entry."""
    row, fields = report.table.rows[number], (*SIDES, "level") if with_level else SIDES
    columns = filled_columns(row)
    if len(columns) < len(fields):
        return None
    has_header = not any(is_member(members, row[column]) for column in columns[:2])
    level = _level_column(report, number, row) if with_level else []
    sides = matching_columns(row, MEMBER_A)[:1] + matching_columns(row, MEMBER_B)[:1]
    # Members may be called "a" and "b", which are also titles. A row with such names is still a
    # header if it has a title for the level.
    if has_header or (level and not is_member(members, row[level[0]])):
        if not (level or len(sides) == 2 or all(is_title(row[column]) for column in columns[:2])):
            return None
        rest = [column for column in columns if column not in level]
        sides = sides if len(sides) == 2 else rest[:2]
        others = not_ignored(report, number, [column for column in rest if column not in sides])
        columns, has_header = sides + level + others, True
    list_table = ListTable.start(
        report, number, has_header, dict(zip(fields, columns, strict=False))
    )
    first, second = (list_table.columns[side] for side in SIDES)
    table = report.table
    without_second = compress(report.rows, ~filled_mask(table.column(report.rows, second)))
    footers = [
        number
        for number in without_second
        if is_total_or_note(members, cell(table.rows[number], first))
    ]
    non_data_rows.leave_out_with_warning(report, footers, "a footer")
    return list_table


def _level_column(report: ReadReport, number: int, row: Row) -> list[int]:
    """Return a list with the column that is titled as a level, or an empty list.

    An unambiguous title such as "level" is preferred to one such as "weight".
    """
    candidates = not_ignored(report, number, matching_columns(row, LEVEL))
    plain = [column for column in matching_columns(row, UNAMBIGUOUS_LEVEL) if column in candidates]
    return (plain or candidates)[:1]
