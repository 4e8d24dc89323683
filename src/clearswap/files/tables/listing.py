"""A table that is a list of entries, with a column for each of their fields."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

from clearswap.files.rows import Row, are_filled, cell, filled
from clearswap.files.tables import non_data_rows
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.titles import LEVEL, MEMBER_A, MEMBER_B, PLAINLY_LEVEL, is_title, matching
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.names import Names

SIDES = ("member_a", "member_b")


@dataclass(frozen=True)
class Listing:
    """The account of a list, and the column of each of its fields."""

    report: ReadReport
    columns: Mapping[str, int]

    @classmethod
    def start(
        cls, report: ReadReport, first: int, has_header: bool, columns: Mapping[str, int]
    ) -> Self:
        """The list whose header, or else whose first entry, is row `first`."""
        report.start(first, has_header)
        for field, column in columns.items():
            report.use(field, column)
        non_data_rows.leave_out_rulers_and_repeats(report)
        non_data_rows.refuse_cut_names(report, first, list(columns.values()))
        return cls(report, columns)

    def __iter__(self) -> Iterator[tuple[int, Row]]:
        rows = self.report.table.rows
        return ((number, rows[number]) for number in self.report.rows)

    def text(self, number: int, field: str) -> str:
        """A field of the entry in this row; blank if the list has no such column."""
        return self.report.table.text(number, self.columns[field]) if field in self.columns else ""


def not_ignored(report: ReadReport, header: int, columns: list[int]) -> list[int]:
    """Those of some rival columns that the options do not ignore; all, if they ignore all."""
    ignored = replace(report, header=header).ignored_columns()
    return [column for column in columns if column not in ignored] or columns


def find_columns(
    report: ReadReport, fields: Mapping[str, frozenset[str]], required: Sequence[str]
) -> tuple[int, dict[str, int]] | None:
    """The first row with a title for each required field, and the column of each field in it."""
    for number, row in report.table.head():
        found = {field: matching(row, words) for field, words in fields.items()}
        if not all(found[field] for field in required):
            continue
        columns = {}
        for field, rivals in found.items():
            if len(rivals := not_ignored(report, number, rivals)) > 1:
                titles = " and ".join(quote(row[column]) for column in rivals[:2])
                raise report.table.error(f"{titles} could both be {field}; rename one", number)
            if rivals:
                [columns[field]] = rivals
        return number, columns
    return None


def is_member(members: Names, text: str) -> bool:
    """Whether a cell names a member."""
    return position_in(members, text) is not None


def position_in(names: Names, text: str) -> int | None:
    """Where the name in a cell stands among `names`; None for any other cell."""
    with suppress(InputError):
        return names.get(text)
    return None


def is_aside(members: Names, label: str) -> bool:
    """Whether a label is that of a total or a note, and no member's name."""
    return (non_data_rows.says_total(label) or non_data_rows.is_footnote(label)) and not is_member(
        members, label
    )


def list_of_pairs(
    report: ReadReport, number: int, members: Names, *, with_level: bool
) -> Listing | None:
    """The list that this row heads or begins, if it does."""
    row, fields = report.table.rows[number], (*SIDES, "level") if with_level else SIDES
    columns = filled(row)
    if len(columns) < len(fields):
        return None
    has_header = not any(is_member(members, row[column]) for column in columns[:2])
    level = _level_column(report, number, row) if with_level else []
    sides = matching(row, MEMBER_A)[:1] + matching(row, MEMBER_B)[:1]
    # Members may be called "a" and "b", like the titles; a title for the level decides.
    if has_header or (level and not is_member(members, row[level[0]])):
        if not (level or len(sides) == 2 or all(is_title(row[column]) for column in columns[:2])):
            return None
        rest = [column for column in columns if column not in level]
        sides = sides if len(sides) == 2 else rest[:2]
        others = not_ignored(report, number, [column for column in rest if column not in sides])
        columns, has_header = sides + level + others, True
    listing = Listing.start(report, number, has_header, dict(zip(fields, columns, strict=False)))
    first, second = (listing.columns[side] for side in SIDES)
    table = report.table
    lone = compress(report.rows, ~are_filled(table.column(report.rows, second)))
    footers = [number for number in lone if is_aside(members, cell(table.rows[number], first))]
    non_data_rows.leave_out_with_doubt(report, footers, "a footer")
    return listing


def _level_column(report: ReadReport, number: int, row: Row) -> list[int]:
    """The column with a level's title, if any. "Level" goes before "weight"."""
    rivals = not_ignored(report, number, matching(row, LEVEL))
    plain = [column for column in matching(row, PLAINLY_LEVEL) if column in rivals]
    return (plain or rivals)[:1]
