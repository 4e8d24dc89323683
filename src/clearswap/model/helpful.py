"""List or count the swaps that help both sides. There can be billions, so they come in blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearswap.model.arrays import Flags, Indices
from clearswap.model.valuation import GoodsModel

_ROWS_PER_BLOCK = 1 << 16


@dataclass(frozen=True)
class HelpfulSwaps:
    """The helpful swaps of an offered for a wanted good. Each matrix has a row a member."""

    valuation: GoodsModel
    pairs: Flags
    offered: Flags
    wanted: Flags

    def __iter__(self) -> Iterator[Indices]:
        """Rows like those of `Swaps.array`, pair after pair in member order."""
        for runs in self._runs_of_each_member():
            yield from runs.blocks()

    def count(self, most: int) -> int:
        """How many there are, without listing any. Counting stops once it has passed `most`."""
        total = 0
        for runs in self._runs_of_each_member():
            if (total := total + int(runs.lengths.sum())) > most:
                break
        return total

    @cached_property
    def _offers(self) -> tuple[Indices, Indices]:
        givers, goods = np.nonzero(self.offered)
        return givers.astype(np.int32), goods.astype(np.int32)

    def _runs_of_each_member(self) -> Iterator["_Runs"]:
        givers, goods = self._offers
        for i in np.flatnonzero(np.triu(self.pairs).any(axis=1)).tolist():
            own = np.flatnonzero(self.offered[i])
            partners = i + np.flatnonzero(self.pairs[i, i:])
            would_take = self.wanted[np.ix_(partners, own)]
            has_return = np.zeros(len(self.pairs), dtype=bool)
            has_return[partners] = would_take.any(axis=1)
            is_for_her = has_return[givers] & self.wanted[i, goods]
            if is_for_her.any():
                takers, taken = np.nonzero(would_take)
                gets, gives = (
                    (givers[is_for_her], goods[is_for_her]),
                    (partners[takers], own[taken]),
                )
                yield _Runs.of(self.valuation, i, gets, gives)


def helpful_between(
    valuation: GoodsModel, i: int, from_i: Indices, j: int, from_j: Indices
) -> Iterator[Indices]:
    """The helpful swaps of one of `from_i` for one of `from_j`, as rows with `i` on side a."""
    gets, gives = (np.full_like(from_j, j), from_j), (np.full_like(from_i, j), from_i)
    return _Runs.of(valuation, i, gets, gives).blocks()


@dataclass(frozen=True)
class _Runs:
    """One member's helpful swaps.

    What she could give is sorted by partner, and by its value to that partner. So each good that
    she could get goes with one unbroken run of that list.
    """

    member: int
    partners: Indices
    goods_received: Indices
    starts: Indices
    lengths: Indices
    goods_given: Indices

    @classmethod
    def of(
        cls, valuation: GoodsModel, i: int, gets: tuple[Indices, ...], gives: tuple[Indices, ...]
    ) -> "_Runs":
        """`gets` and `gives` each have an array of partners and one of goods."""
        values, (partners, received), (takers, given) = valuation.values, gets, gives
        room = np.int64(len(values.table) + 1)
        keys = takers * room + values.ranks_of(takers, given)
        order = np.argsort(keys, kind="stable")
        levels = valuation.levels.ranks_with(i, partners)
        starts, ends = (
            np.searchsorted(keys[order], partners * room + rank)
            for rank in valuation.fair_returns(levels, values.ranks_of(i, received))
        )
        return cls(i, partners, received, starts, (ends - starts).clip(min=0), given[order])

    def blocks(self) -> Iterator[Indices]:
        """The swaps as rows, with the member on side a."""
        ends = self.lengths.cumsum()
        shifts = self.starts - (ends - self.lengths)  # From a swap's number to its good's place.
        total = int(self.lengths.sum())
        for first in range(0, total, _ROWS_PER_BLOCK):
            numbers = np.arange(first, min(total, first + _ROWS_PER_BLOCK))
            run = np.searchsorted(ends, numbers, side="right")
            given = self.goods_given[numbers + shifts[run]]
            columns = (
                np.full(len(run), self.member),
                given,
                self.partners[run],
                self.goods_received[run],
            )
            yield np.stack(columns, axis=1, dtype=np.int32)
