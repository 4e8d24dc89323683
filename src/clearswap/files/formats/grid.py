"""A grid of text cells that knows where each came from."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import Any

from clearswap.files.rows import Row, cell, filled
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.names import Names

Cell = tuple[int, int]
"""A row and a column."""
UNCALCULATED = "(a formula with no result)"
FAILED = "#ERROR!"
HEAD_ROWS = 100
_SPREADSHEET_ERRORS = frozenset(
    {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#SPILL!", FAILED}
)
FAULTS = _SPREADSHEET_ERRORS | {UNCALCULATED}
"""The texts for which `fault_in` finds one."""
Merges = list[tuple[Cell, Cell]]
"""Ranges of merged cells, by their first and last."""


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


@lru_cache(maxsize=1024)
def column_number(letters: str) -> int:
    """The inverse of `column_letters`."""
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def fault_in(text: str) -> str | None:
    """Why a cell with this text holds nothing that can be used, with the cure; or None."""
    if text == UNCALCULATED:
        return (
            "a formula has no result; open the workbook, recalculate it (Ctrl+Shift+F9 in "
            "LibreOffice) and save it"
        )
    return f"{text} is a spreadsheet error; correct it" if text in _SPREADSHEET_ERRORS else None


@dataclass(frozen=True)
class Table:
    """One text file, one sheet of a workbook, or one frame. Rows and columns count from 0 here."""

    file: str
    rows: Sequence[Row] = field(repr=False)
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    warnings: tuple[str, ...] = ()
    """What had to be guessed to get these cells."""
    struck_out: Collection[Cell] = ()
    merged_across: Mapping[Cell, int] = field(default_factory=dict)
    """For each cell that is merged with others to its right, the last of their columns."""
    is_frame: bool = False
    """Whether the first row is sure to be the header."""
    has_index: bool = False
    """Whether the first column is a frame's index."""

    @property
    def title(self) -> str:
        """The file and sheet, for a message."""
        return self.file if self.sheet is None else f"{self.file}, sheet {quote(self.sheet)}"

    def row_label(self, row: int) -> int:
        """A row's number as its user counts: from 1, or in a frame from 0 and after the header."""
        return row - 1 if self.is_frame else row + 1

    def place(self, row: int, column: int | None = None) -> str:
        """A row or a cell, for a message."""
        if self.is_frame:
            parts = [self.title]
            if row:
                parts.append(f"row {self.row_label(row)}")
            if column is not None:
                parts.append(f"column {quote(cell(self.rows[0], column) or 'index')}")
            return ", ".join(parts)
        if column is None:
            return f"{self.title}, row {row + 1}"
        return f"{self.title}, row {row + 1} (cell {column_letters(column)}{row + 1})"

    def error(self, message: str, row: int | None = None, column: int | None = None) -> InputError:
        """An error that lies in this table."""
        return InputError(message).at(self.title if row is None else self.place(row, column))

    def no_header_error(self, message: str) -> InputError:
        """An error for want of a header, which in a long table may only have come too late."""
        if len(self.content_rows) > HEAD_ROWS:
            message += (
                f"; at most {HEAD_ROWS - 1} rows that are not empty may stand above the header"
            )
        return self.error(message)

    @cached_property
    def content_rows(self) -> list[int]:
        """The numbers of the rows that are not empty."""
        if all(self.rows) and all(map(str.strip, map(itemgetter(0), self.rows))):
            return list(range(len(self.rows)))
        return [number for number, row in enumerate(self.rows) if any(map(str.strip, row))]

    def rows_from(self, start: int, most: int | None = None) -> list[int]:
        """The numbers of the rows from `start` on that are not empty, or of the first `most`."""
        first = bisect_left(self.content_rows, start)
        return self.content_rows[first : None if most is None else first + most]

    def head(self) -> list[tuple[int, Row]]:
        """The first rows that are not empty, among which a header is looked for."""
        return [(number, self.rows[number]) for number in self.rows_from(0, HEAD_ROWS)]

    def follows_gap(self, row: int) -> bool:
        """Whether an empty row stands just above this one, which is not the table's habit."""
        is_double_spaced = len(self.rows) >= 2 * len(self.content_rows) - 1 > 3
        return row > 0 and not filled(self.rows[row - 1]) and not is_double_spaced

    def column(self, rows: Sequence[int], column: int) -> list[str]:
        """One column's texts in these rows, as they are written."""
        chosen = list(map(self.rows.__getitem__, rows))
        try:
            return list(map(itemgetter(column), chosen))
        except IndexError:  # Some row is short.
            return [row[column] if column < len(row) else "" for row in chosen]

    def text(self, row: int, column: int) -> str:
        """A cell's text, which must not be a spreadsheet's failure."""
        text = cell(self.rows[row], column)
        if fault := fault_in(text):
            raise self.error(fault, row, column)
        return text

    def find(self, names: Names, row: int, column: int) -> int:
        """The position among `names` of the name in a cell."""
        text = self.text(row, column)
        try:
            return names.find(text)
        except InputError as error:
            raise error.at(self.place(row, column)) from None


@dataclass(frozen=True)
class Sheet:
    """A sheet's values, and those of its formats that can change their meaning."""

    values: list[list[Any]]
    merges: Merges
    struck_out: set[Cell]
