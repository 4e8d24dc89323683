"""`Table`, the grid of text cells that every format is read into.

A table knows its file and sheet, so that a message can name the location of any cell.
"""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import Any

from clearswap.files.rows import Row, cell, filled_columns
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.names import Names

Cell = tuple[int, int]
"""The row and the column of a cell, both counted from 0."""
UNCALCULATED_FORMULA = "(a formula with no result)"
"""The text that stands in for a formula whose result the workbook does not store."""
FAILED_FORMULA = "#ERROR!"
"""The text that stands in for a formula whose result is an error."""
HEAD_ROWS = 100
"""How many non-empty rows are searched for a header."""
_SPREADSHEET_ERRORS = frozenset(
    {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#SPILL!", FAILED_FORMULA}
)
FORMULA_ERROR_TEXTS = _SPREADSHEET_ERRORS | {UNCALCULATED_FORMULA}
"""The cell texts that `formula_error` reports as unusable."""
Merges = list[tuple[Cell, Cell]]
"""Ranges of merged cells, each given by its top left and bottom right cell."""


def column_letters(column: int) -> str:
    """Return the letters by which a spreadsheet names a column, counted from 0.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


@lru_cache(maxsize=1024)
def column_number(letters: str) -> int:
    """Return the column, counted from 0, that a spreadsheet names by these capital letters."""
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def formula_error(text: str) -> str | None:
    """Return a message with a hint if the text is that of a broken formula, and otherwise None."""
    if text == UNCALCULATED_FORMULA:
        return (
            "a formula has no result; open the workbook, recalculate it (Ctrl+Shift+F9 in "
            "LibreOffice) and save it"
        )
    return f"{text} is a spreadsheet error; correct it" if text in _SPREADSHEET_ERRORS else None


@dataclass(frozen=True)
class Table:
    """The cells of one text file, one sheet or one frame. Rows and columns count from 0."""

    file: str
    rows: Sequence[Row] = field(repr=False)
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    warnings: tuple[str, ...] = ()
    """A warning for each guess, such as the encoding, that was needed to read the file."""
    struck_out: Collection[Cell] = ()
    merged_across: Mapping[Cell, int] = field(default_factory=dict)
    """For each cell that is merged with cells to its right, the last column of the merge."""
    merged_up: Collection[Cell] = ()
    """The cells that repeat the cell above them, because the two are merged."""
    is_frame: bool = False
    """Whether the table comes from a frame, in which case the first row is always the header."""
    has_index: bool = False
    """Whether the first column is a frame's index."""

    @property
    def title(self) -> str:
        """The file and the sheet, as a message names them."""
        return self.file if self.sheet is None else f"{self.file}, sheet {quote(self.sheet)}"

    def row_label(self, row: int) -> int:
        """Return the number by which the user knows a row.

        The rows of a file count from 1. The rows of a frame count from 0, starting below the
        header.
        """
        return row - 1 if self.is_frame else row + 1

    def location(self, row: int, column: int | None = None) -> str:
        """Describe the location of a row or a cell, for a message."""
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
        """Build an error that names this table and, if they are given, the row and the column."""
        return InputError(message).at(self.title if row is None else self.location(row, column))

    def no_header_error(self, message: str) -> InputError:
        """Build the error for a missing header.

        In a long table the header may lie below the rows that were searched, so the error then
        states that limit too.
        """
        if len(self.content_rows) > HEAD_ROWS:
            message += (
                f"; at most {HEAD_ROWS - 1} rows that are not empty may come before the header"
            )
        return self.error(message)

    @cached_property
    def content_rows(self) -> list[int]:
        """The numbers of the rows that are not empty."""
        # Usually every row has text in its first cell, which is much quicker to check.
        if all(self.rows) and all(map(str.strip, map(itemgetter(0), self.rows))):
            return list(range(len(self.rows)))
        return [number for number, row in enumerate(self.rows) if any(map(str.strip, row))]

    def rows_from(self, start: int, limit: int | None = None) -> list[int]:
        """Return the numbers of the non-empty rows from `start` on, at most `limit` of them."""
        first = bisect_left(self.content_rows, start)
        return self.content_rows[first : None if limit is None else first + limit]

    def head(self) -> list[tuple[int, Row]]:
        """Return the non-empty rows that are searched for a header, each with its number."""
        return [(number, self.rows[number]) for number in self.rows_from(0, HEAD_ROWS)]

    def follows_gap(self, row: int) -> bool:
        """Return whether the row above is empty, unless the whole table is double-spaced."""
        content = len(self.content_rows)
        is_double_spaced = content > 2 and len(self.rows) >= 2 * content - 1
        return row > 0 and not filled_columns(self.rows[row - 1]) and not is_double_spaced

    def column(self, rows: Sequence[int], column: int) -> list[str]:
        """Return the texts of one column in the given rows, without stripping white space."""
        chosen = list(map(self.rows.__getitem__, rows))
        try:
            return list(map(itemgetter(column), chosen))
        except IndexError:  # Some row is short.
            return [row[column] if column < len(row) else "" for row in chosen]

    def text(self, row: int, column: int) -> str:
        """Return a cell's stripped text. Raise `InputError` if the cell has a broken formula."""
        text = cell(self.rows[row], column)
        if fault := formula_error(text):
            raise self.error(fault, row, column)
        return text

    def find(self, names: Names, row: int, column: int) -> int:
        """Look up the name in a cell, and return its position in `names`."""
        text = self.text(row, column)
        try:
            return names.find(text)
        except InputError as error:
            raise error.at(self.location(row, column)) from None


@dataclass(frozen=True)
class Sheet:
    """A sheet's raw values, and the formats that can affect their meaning."""

    values: list[list[Any]]
    merges: Merges
    struck_out: set[Cell]
