"""The rows of a swaps file, and writing them as CSV."""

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
from clearswap.model.swap import COLUMNS
from clearswap.model.swaps import SIDE_B, other_side, rows_of_member

HEADER = ("round", *COLUMNS, "status")
_ROWS_PER_BLOCK = 50_000


@dataclass(frozen=True)
class SwapRows:
    """A swaps file as arrays, each with an entry a row."""

    swaps: Swaps
    rounds: Indices
    statuses: Indices
    side_a: int | None = None
    """The member who is to stand on side a of every row, if the file is hers."""

    @classmethod
    def of(cls, history: History) -> Self:
        """Every proposal of every round."""
        swaps = Swaps.joined(history.instance, (closed.proposals for closed in history.rounds))
        sizes = [len(closed.proposals) for closed in history.rounds]
        rounds = np.repeat(np.arange(1, len(sizes) + 1, dtype=np.int32), sizes)
        statuses = [closed.statuses for closed in history.rounds] or [np.empty(0, np.int8)]
        return cls(swaps, rounds, np.concatenate(statuses))

    @classmethod
    def of_open_round(cls, number: int, proposals: Swaps) -> Self:
        """The proposals of a round that is still open."""
        count = len(proposals)
        return cls(proposals, np.full(count, number), np.full(count, SwapStatus.PROPOSED))

    @property
    def instance(self) -> Instance:
        """The instance that the positions refer to."""
        return self.swaps.instance

    def seen_by(self, member: int) -> Self:
        """Only this member's rows, with her on side a."""
        hers = rows_of_member(self.swaps, member)
        return type(self)(self.swaps.select(hers), self.rounds[hers], self.statuses[hers], member)

    def gains(self) -> NDArray[np.float64]:
        """For each row and side, her gain from the swap, for display."""
        swaps = self.swaps
        gains = self.instance.valuation.rough_gains(swaps.parties, swaps.goods_received)
        is_turned = swaps.parties[:, [SIDE_B]] == self.side_a
        return np.where(is_turned, other_side(gains), gains)

    def texts(self, spell: Callable[[str], str] = str) -> Iterator[tuple[str, ...]]:
        """Each row as texts under `HEADER`, with every name passed through `spell`."""
        members, goods = self.instance.members, self.instance.goods
        array = self.swaps.array if self.side_a is None else self.swaps.rows_from(self.side_a)
        member_a, good_a, member_b, good_b = array.T
        columns = (
            _spelt(self.rounds, range(int(self.rounds.max(initial=0)) + 1), str),
            _spelt(member_a, members, spell),
            _spelt(good_a, goods, spell),
            _spelt(member_b, members, spell),
            _spelt(good_b, goods, spell),
            _spelt(self.statuses, [status.word for status in SwapStatus], str),
        )
        for blocks in zip(*columns, strict=True):
            yield from zip(*blocks, strict=True)


def _spelt(
    positions: Indices, names: Sequence[object], spell: Callable[[str], str]
) -> Iterator[list[str]]:
    """The texts of one column, a block of rows at a time. Each name is spelt only once."""
    used = np.flatnonzero(np.bincount(positions))
    texts = np.empty(len(names), dtype=object)
    texts[used] = [spell(str(names[position])) for position in used.tolist()]
    for start in range(0, len(positions), _ROWS_PER_BLOCK):
        yield texts[positions[start : start + _ROWS_PER_BLOCK]].tolist()


def write_csv(rows: SwapRows, stream: BinaryIO) -> None:
    """Write UTF-8, with the byte-order mark that Excel needs only if some name is not ASCII."""
    if not all(map(str.isascii, rows.instance.members + rows.instance.goods)):
        stream.write(codecs.BOM_UTF8)
    lines = map(",".join, rows.texts(csv_field))
    stream.write(",".join(HEADER).encode() + b"\n")
    while block := list(islice(lines, _ROWS_PER_BLOCK)):
        stream.write("\n".join(block).encode() + b"\n")
