"""The rows of a swaps file, and writing them as CSV."""

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO, Self

import numpy as np

from clearswap.files.formats.escaping import csv_field
from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.history import STATUSES
from clearswap.model.swaps import COLUMNS

HEADER = ("round", *COLUMNS, "status")
_ROWS_PER_BLOCK = 50_000


@dataclass(frozen=True)
class SwapRows:
    """A swaps file as numbers: a row has the round, four positions and a place in `STATUSES`."""

    instance: Instance
    array: Indices

    @classmethod
    def of(cls, history: History) -> Self:
        """Every proposal of every round."""
        parts = [
            cls.of_round(number, closed.proposals, closed.statuses).array
            for number, closed in enumerate(history.rounds, 1)
        ]
        return cls(history.instance, np.concatenate([np.empty((0, 6), np.int32), *parts]))

    @classmethod
    def of_round(cls, number: int, proposals: Swaps, statuses: Indices | None = None) -> Self:
        """The proposals of one round; without statuses, of a round that is still open."""
        array = np.empty((len(proposals), 6), np.int32)
        array[:, 0], array[:, 1:5] = number, proposals.array
        array[:, 5] = STATUSES.index("proposed") if statuses is None else statuses
        return cls(proposals.instance, array)

    def seen_by(self, member: int) -> Self:
        """Only this member's rows, with her on side a."""
        array = self.array[(self.array[:, 1] == member) | (self.array[:, 3] == member)]
        array[:, 1:5] = Swaps(self.instance, array[:, 1:5]).rows_from(member)
        return type(self)(self.instance, array)

    def texts(self, spell: Callable[[str], str] = str) -> Iterator[tuple[str, ...]]:
        """Each row as six texts, with every name passed through `spell`."""
        members, goods = self.instance.members, self.instance.goods
        rounds = range(int(self.array[:, 0].max(initial=0)) + 1)
        tables = []
        for column, names in zip(
            self.array.T, (rounds, *(members, goods) * 2, STATUSES), strict=True
        ):
            used = np.flatnonzero(np.bincount(column))
            tables.append(np.empty(len(names), dtype=object))
            tables[-1][used] = [spell(str(names[at])) for at in used.tolist()]
        for start in range(0, len(self.array), _ROWS_PER_BLOCK):
            block = self.array[start : start + _ROWS_PER_BLOCK].T
            columns = (table[column].tolist() for table, column in zip(tables, block, strict=True))
            yield from zip(*columns, strict=True)


def write_csv(rows: SwapRows, stream: BinaryIO) -> None:
    """Write UTF-8, with the byte-order mark that Excel needs only if some name is not ASCII."""
    if not all(map(str.isascii, rows.instance.members + rows.instance.goods)):
        stream.write(codecs.BOM_UTF8)
    lines = map(",".join, rows.texts(csv_field))
    stream.write(",".join(HEADER).encode() + b"\n")
    while block := list(islice(lines, _ROWS_PER_BLOCK)):
        stream.write("\n".join(block).encode() + b"\n")
