"""`SwapRows`, the rows of a swaps file in any format, and the writer of the CSV format."""

import codecs
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO, Self

import numpy as np
from numpy.typing import NDArray

from clearswap.files.formats.delimited import csv_field
from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.history import SwapStatus
from clearswap.model.swap import AMOUNT, COLUMNS
from clearswap.model.swaps import SIDE_B, other_side, rows_of_member

HEADER = ("round", *COLUMNS, "status")
_ROWS_PER_BLOCK = 50_000


@dataclass(frozen=True)
class SwapRows:
    """The rows of a swaps file, as parallel arrays with one entry for each row."""

    swaps: Swaps
    rounds: Indices
    statuses: Indices
    side_a: int | None = None
    """In one member's own file, that member, which is then written on side a of every row."""

    @classmethod
    def of(cls, history: History) -> Self:
        """Return a row for every proposal of every round."""
        swaps = Swaps.joined(history.instance, (closed.proposals for closed in history.rounds))
        sizes = [len(closed.proposals) for closed in history.rounds]
        rounds = np.repeat(np.arange(1, len(sizes) + 1, dtype=np.int32), sizes)
        statuses = [closed.statuses for closed in history.rounds] or [np.empty(0, np.int8)]
        return cls(swaps, rounds, np.concatenate(statuses))

    @classmethod
    def of_open_round(cls, number: int, proposals: Swaps) -> Self:
        """Return a row with the status "proposed" for each proposal of an open round."""
        count = len(proposals)
        return cls(proposals, np.full(count, number), np.full(count, SwapStatus.PROPOSED))

    @property
    def instance(self) -> Instance:
        return self.swaps.instance

    @property
    def header(self) -> tuple[str, ...]:
        """The titles of the columns. There is an amount only where goods have sizes."""
        return (*HEADER, AMOUNT) if self.instance.valuation.is_divisible else HEADER

    def seen_by(self, member: int) -> Self:
        """Return only the rows that involve `member`, to be written with that member on side a."""
        own_rows = rows_of_member(self.swaps, member)
        return type(self)(
            self.swaps.select(own_rows), self.rounds[own_rows], self.statuses[own_rows], member
        )

    def gains(self) -> NDArray[np.float64]:
        """Return the gains of side a and side b in each row, as floats for display only."""
        swaps = self.swaps
        gains = swaps.rough_gains
        is_reversed = swaps.parties[:, [SIDE_B]] == self.side_a
        return np.where(is_reversed, other_side(gains), gains)

    def texts(self, escape: Callable[[str], str] = str) -> Iterator[tuple[str, ...]]:
        """Yield each row as texts in the order of `header`, with `escape` applied to every name."""
        members, goods = self.instance.members, self.instance.goods
        array = self.swaps.array if self.side_a is None else self.swaps.rows_from(self.side_a)
        member_a, good_a, member_b, good_b = array.T
        columns = [
            _column_blocks(self.rounds, range(int(self.rounds.max(initial=0)) + 1), str),
            _column_blocks(member_a, members, escape),
            _column_blocks(good_a, goods, escape),
            _column_blocks(member_b, members, escape),
            _column_blocks(good_b, goods, escape),
            _column_blocks(self.statuses, [status.word for status in SwapStatus], str),
        ]
        if (sizes := self.instance.sizes) is not None:
            amounts, positions = np.unique(self.swaps.amounts, return_inverse=True)
            columns.append(_column_blocks(positions, list(map(sizes.as_text, amounts)), str))
        for blocks in zip(*columns, strict=True):
            yield from zip(*blocks, strict=True)


def _column_blocks(
    positions: Indices, names: Sequence[object], escape: Callable[[str], str]
) -> Iterator[list[str]]:
    """Yield the texts of one column, a block of rows at a time. Each name is escaped only once."""
    used = np.flatnonzero(np.bincount(positions))
    texts = np.empty(len(names), dtype=object)
    texts[used] = [escape(str(names[position])) for position in used.tolist()]
    for start in range(0, len(positions), _ROWS_PER_BLOCK):
        yield texts[positions[start : start + _ROWS_PER_BLOCK]].tolist()


def write_csv(rows: SwapRows, stream: BinaryIO) -> None:
    """Write the rows as CSV in UTF-8.

    Excel needs a byte-order mark to recognise UTF-8. It is written only if some name is not ASCII.
    """
    if not all(map(str.isascii, rows.instance.members + rows.instance.goods)):
        stream.write(codecs.BOM_UTF8)
    lines = map(",".join, rows.texts(csv_field))
    stream.write(",".join(rows.header).encode() + b"\n")
    while block := list(islice(lines, _ROWS_PER_BLOCK)):
        stream.write("\n".join(block).encode() + b"\n")
