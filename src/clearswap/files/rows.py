"""Rows of text cells. To save memory, a very wide row of marks is stored as one byte per cell."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, count, islice
from typing import overload

import numpy as np
from numpy.typing import NDArray

Row = Sequence[str]
_COMPACT_FROM_CELLS = 2_000
_BYTE_VALUES = 256
_ASCII = tuple(map(chr, range(128)))


class NumericText(str):
    """The text of a numeric cell that is not a whole number. Its point always marks decimals."""

    __slots__ = ()


@dataclass(frozen=True)
class CompactRow(Sequence[str]):
    """A row with at most 256 distinct texts, stored as one byte per cell."""

    texts: tuple[str, ...]
    codes: bytes
    """For each cell, the position of its text in `texts`."""

    def __len__(self) -> int:
        return len(self.codes)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Row: ...
    def __getitem__(self, index: int | slice) -> str | Row:
        if isinstance(index, slice):
            return tuple(map(self.texts.__getitem__, self.codes[index]))
        return self.texts[self.codes[index]]

    def __iter__(self) -> Iterator[str]:
        return map(self.texts.__getitem__, self.codes)


def make_row(cells: list[str]) -> Row:
    """Return the cells as a `CompactRow` if they are many and repetitive, or else as a tuple."""
    if len(cells) < _COMPACT_FROM_CELLS:
        return tuple(cells)
    label, marks = cells[0], "".join(islice(cells, 1, None))
    if len(marks) == len(cells) - 1 and marks.isascii() and all(cells):
        # After the label, each cell is one ASCII character, so its byte can serve as its code.
        return CompactRow((*_ASCII, label), bytes([len(_ASCII)]) + marks.encode())
    code_of: dict[str, int] = defaultdict(count().__next__)
    try:
        codes = bytes(map(code_of.__getitem__, cells))
    except ValueError:  # The row has more than 256 distinct texts.
        return tuple(cells)
    return CompactRow(tuple(code_of), codes)


def cell_codes(row: Row, code_of: Callable[[str], int]) -> NDArray[np.uint8]:
    """Apply `code_of`, which must return 0 to 255, to each cell, and return the codes."""
    if isinstance(row, CompactRow):
        table = bytes(map(code_of, row.texts)).ljust(_BYTE_VALUES)
        return np.frombuffer(row.codes.translate(table), np.uint8)
    return np.frombuffer(bytes(map(code_of, row)), np.uint8)


def filled_mask(row: Row) -> NDArray[np.bool_]:
    """Return a boolean array that is true for each cell that is not blank."""
    if isinstance(row, CompactRow):
        return cell_codes(row, lambda text: bool(text.strip())).view(bool)
    return np.frombuffer(bytes(map(bool, map(str.strip, row))), bool)


def filled_columns(row: Row) -> list[int]:
    """Return the columns of the cells that are not blank."""
    return list(compress(range(len(row)), map(str.strip, row)))


def cell(row: Row, column: int) -> str:
    """Return a cell's stripped text, or the empty text if the row is too short to have the cell."""
    return row[column].strip() if column < len(row) else ""
