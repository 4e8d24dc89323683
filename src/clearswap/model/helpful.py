"""List or count the swaps that help both sides.

There can be billions of them, so they are listed in blocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearswap.model.arrays import Flags, Indices
from clearswap.model.valuation import GoodsModel

_ROWS_PER_BLOCK = 1 << 16


@dataclass(frozen=True)
class HelpfulSwaps:
    """All swaps that help both sides, and in which each side gives a good that the other wants.

    Each matrix has a row for each member. `pairs` says who may swap with whom, `offered` which
    goods each member will give, and `wanted` which goods it will take.
    """

    valuation: GoodsModel
    pairs: Flags
    offered: Flags
    wanted: Flags

    def __iter__(self) -> Iterator[Indices]:
        """Yield blocks of rows in the form of `Swaps.array`, pair after pair in member order."""
        for runs in self._runs_of_each_member():
            yield from runs.blocks()

    def count(self, limit: int) -> int:
        """Count the swaps without listing them. Counting stops once the total exceeds `limit`."""
        total = 0
        for runs in self._runs_of_each_member():
            total += int(runs.lengths.sum())
            if total > limit:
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
            is_obtainable = has_return[givers] & self.wanted[i, goods]
            if is_obtainable.any():
                takers, taken = np.nonzero(would_take)
                gets = givers[is_obtainable], goods[is_obtainable]
                gives = partners[takers], own[taken]
                yield _Runs.of(self.valuation, i, gets, gives)


def helpful_between(
    valuation: GoodsModel, i: int, from_i: Indices, j: int, from_j: Indices
) -> Iterator[Indices]:
    """Yield the helpful swaps of a good in `from_i` for a good in `from_j`, in blocks of rows.

    Member `i` is on side a of every row.
    """
    gets, gives = (np.full_like(from_j, j), from_j), (np.full_like(from_i, j), from_i)
    return _Runs.of(valuation, i, gets, gives).blocks()


@dataclass(frozen=True)
class _Runs:
    """One member's helpful swaps, in compressed form.

    `goods_given` lists what the member could give, sorted by partner and then by value to that
    partner. The goods that make a helpful swap for `goods_received[k]` from `partners[k]` therefore
    form one unbroken run of that list, which begins at `starts[k]` and has `lengths[k]` entries.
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
        """Find member `i`'s runs. `gets` and `gives` are (partners, goods) pairs of arrays."""
        values = valuation.values
        partners, received = gets
        takers, given = gives
        stride = np.int64(len(values.table) + 1)
        keys = takers * stride + values.ranks_of(takers, given)
        order = np.argsort(keys, kind="stable")
        levels = valuation.levels.ranks_with(i, partners)
        starts, ends = (
            np.searchsorted(keys[order], partners * stride + rank)
            for rank in valuation.fair_returns(levels, values.ranks_of(i, received))
        )
        return cls(i, partners, received, starts, (ends - starts).clip(min=0), given[order])

    def blocks(self) -> Iterator[Indices]:
        """The swaps as rows, with the member on side a."""
        ends = self.lengths.cumsum()
        # Adding its run's shift to a swap's number gives the position of the good that is given.
        shifts = self.starts - (ends - self.lengths)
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
