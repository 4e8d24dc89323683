"""Rows of text cells. A very wide row of marks is kept as one byte a cell."""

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


@dataclass(frozen=True)
class CompactRow(Sequence[str]):
    """A row that has few distinct texts."""

    texts: tuple[str, ...]
    codes: bytes
    """For each cell, where its text stands in `texts`."""

    def __len__(self) -> int:
        return len(self.codes)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Row: ...
    def __getitem__(self, at: int | slice) -> str | Row:
        if isinstance(at, slice):
            return tuple(map(self.texts.__getitem__, self.codes[at]))
        return self.texts[self.codes[at]]

    def __iter__(self) -> Iterator[str]:
        return map(self.texts.__getitem__, self.codes)


def stored(cells: list[str]) -> Row:
    """These cells as a row, in whichever form takes less memory."""
    if len(cells) < _COMPACT_FROM_CELLS:
        return tuple(cells)
    label, marks = cells[0], "".join(islice(cells, 1, None))
    if len(marks) == len(cells) - 1 and marks.isascii() and all(cells):
        # A name, and then a character a cell, which can be its own code.
        return CompactRow((*_ASCII, label), bytes([len(_ASCII)]) + marks.encode())
    code_of: dict[str, int] = defaultdict(count().__next__)
    try:
        codes = bytes(map(code_of.__getitem__, cells))
    except ValueError:  # There are more texts than a byte can tell apart.
        return tuple(cells)
    return CompactRow(tuple(code_of), codes)


def coded(row: Row, code_of: Callable[[str], int]) -> NDArray[np.uint8]:
    """A small number for each cell, by its text."""
    if isinstance(row, CompactRow):
        table = bytes(map(code_of, row.texts)).ljust(_BYTE_VALUES)
        return np.frombuffer(row.codes.translate(table), np.uint8)
    return np.frombuffer(bytes(map(code_of, row)), np.uint8)


def are_filled(row: Row) -> NDArray[np.bool_]:
    """For each cell, whether it is not blank."""
    if isinstance(row, CompactRow):
        return coded(row, lambda text: bool(text.strip())).view(bool)
    return np.frombuffer(bytes(map(bool, map(str.strip, row))), bool)


def filled(row: Row) -> list[int]:
    """The columns of the cells that are not blank."""
    return list(compress(range(len(row)), map(str.strip, row)))


def cell(row: Row, column: int) -> str:
    """A cell's text without white space around it. A short row ends in blanks."""
    return row[column].strip() if column < len(row) else ""
