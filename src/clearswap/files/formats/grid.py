"""A grid of text cells that knows where each came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from clearswap.model import InputError
from clearswap.model.errors import quote
from clearswap.model.names import Names, clean_name

Row = Sequence[str]
UNCALCULATED = "#UNCALCULATED"
_HEAD_ROWS = 100
_SPREADSHEET_ERRORS = frozenset(
    {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#SPILL!", "#ERROR!"}
)


def cell(row: Row, column: int) -> str:
    """A cell's text without white space around it. A short row ends in blanks."""
    return row[column].strip() if column < len(row) else ""


def filled(row: Row) -> list[int]:
    """The columns of the cells that are not blank."""
    return [column for column, text in enumerate(row) if text.strip()]


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def column_number(letters: str) -> int:
    """The inverse of `column_letters`."""
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


@dataclass(frozen=True)
class Table:
    """One text file, or one sheet of a workbook. Rows and columns count from 0 here."""

    file: str
    rows: Sequence[Row] = field(repr=False)
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None

    @property
    def title(self) -> str:
        """The file and sheet, for a message."""
        return self.file if self.sheet is None else f"{self.file}, sheet {quote(self.sheet)}"

    def place(self, row: int, column: int | None = None) -> str:
        """A row or a cell, for a message."""
        if column is None:
            return f"{self.title}, row {row + 1}"
        return f"{self.title}, row {row + 1} (cell {column_letters(column)}{row + 1})"

    def error(self, message: str, row: int | None = None, column: int | None = None) -> InputError:
        """An error that lies in this table."""
        return InputError(message).at(self.title if row is None else self.place(row, column))

    def content(self, start: int = 0) -> Iterator[tuple[int, Row]]:
        """The rows from `start` on that are not empty, with their numbers."""
        for number, row in enumerate(islice(self.rows, start, None), start):
            if any(map(str.strip, row)):
                yield number, row

    def head(self) -> list[tuple[int, Row]]:
        """The first rows that are not empty, among which a header is looked for."""
        return list(islice(self.content(), _HEAD_ROWS))

    def body(self, first: int, has_header: bool) -> Iterator[tuple[int, Row]]:
        """The data rows of a list whose first row is `first`, without repeats of its header."""
        header = self.rows[first]
        width = filled(header)[-1] + 1
        for number, row in self.content(first + has_header):
            # In a text file, a cell past the last column means that a name was cut in two.
            if len(row) > width and self.separator and (last := filled(row)[-1]) >= width:
                raise self.error(
                    f"{quote(row[last])} lies past the last column; put quotes around values "
                    f"that contain {quote(self.separator)}, or give that column a header",
                    number,
                    last,
                )
            if not (has_header and row == header):
                yield number, row

    def name(self, row: int, column: int) -> str:
        """The cleaned name in a cell."""
        text = cell(self.rows[row], column)
        if text == UNCALCULATED:
            raise self.error("a formula has no result; open and save the workbook", row, column)
        if text in _SPREADSHEET_ERRORS:
            raise self.error(f"{text} is a spreadsheet error; put a name there", row, column)
        try:
            return clean_name(text)
        except InputError as error:
            raise error.at(self.place(row, column)) from None

    def find(self, names: Names, row: int, column: int) -> int:
        """The position among `names` of the name in a cell."""
        try:
            return names.find(cell(self.rows[row], column))
        except InputError as error:
            raise error.at(self.place(row, column)) from None
