"""What goods are worth to a member, her utility, and whether a swap helps her."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags, Indices
from clearswap.model.exact import printable
from clearswap.model.levels import Levels, upper_triangle
from clearswap.model.values import Values

_FLOAT_ERROR = 1e-14  # Relative. A product or quotient of two rounded numbers errs by 4e-16.


@dataclass(frozen=True)
class Valuation:
    """The answer to every question about value. Members and goods are positions.

    A *worth* is an array of what each member's own goods are worth to her, in whole `values.unit`s:
    with equal values, their number. Utility is linear in it, so a change in worth gives the change
    in utility. Floats only ever settle what their error cannot change.
    """

    levels: Levels
    values: Values

    @cached_property
    def is_equal(self) -> bool:
        """Whether every good is worth the same to everyone, and more than nothing."""
        return len(self.values.table) <= 1 and all(self.values.table)

    @cached_property
    def is_close(self) -> bool:
        """Whether the values are so near each other that every swap helps both sides."""
        if self.is_equal or not len(self.levels.table):
            return True
        highest = self.levels.of_rank(len(self.levels.table) - 1)
        return self.values.table[0] > self.values.table[-1] * highest

    def value(self, i: int, good: int) -> Fraction:
        """What a good is worth to a member."""
        value: Fraction = self.values.table[self.values.ranks_of(i, good)]
        return value

    def worth_held(self, held: Flags) -> Indices:
        """The worth of a matrix of goods with a row a member."""
        if self.is_equal:
            counts: Indices = np.count_nonzero(held, axis=1)
            return counts
        return self.worth_received(*np.nonzero(held))

    def worth_received(self, receivers: Indices, goods: Indices) -> Indices:
        """The worth that is added when each of `receivers` gets the matching one of `goods`."""
        if self.is_equal:
            return np.bincount(receivers.ravel(), minlength=self.levels.size)
        units = self.values.units
        worth = np.zeros(self.levels.size, units.dtype)
        np.add.at(worth, receivers, units[self.values.ranks_of(receivers, goods)])
        return worth

    def utility(self, i: int, worth: Indices) -> Fraction:
        """Her own worth, less each other member's times their level."""
        return printable((int(worth[i]) - self.levels.weighted_sum(i, worth)) * self.values.unit)

    def rough_utilities(self, worth: Indices) -> NDArray[np.float64]:
        """Every member's utility in floats: quick, and never the ground for a verdict."""
        amounts = worth.astype(np.float64) * float(self.values.unit)
        return amounts - self.levels.approximate @ amounts

    def rough_gains(self, parties: Indices, received: Indices) -> NDArray[np.float64]:
        """For each swap and side, her gain in floats. Arrays have a column a side."""
        values = self.values.floats[self.values.ranks_of(parties, received)]
        levels = self.levels.approximate[*parties.T]
        gains: NDArray[np.float64] = values - levels[:, None] * np.flip(values, axis=1)
        return gains

    def welfare(self, worth: Indices) -> Fraction:
        """The sum of all members' utilities."""
        of_each_pair = upper_triangle(worth[:, None] + worth)
        return printable((int(worth.sum()) - self.levels.pair_sum(of_each_pair)) * self.values.unit)

    def fair_returns(self, levels: Indices, received: Indices) -> tuple[Indices, Indices]:
        """The ranks, from and up to, of what a partner may get if a swap is to help both sides.

        The arguments are the ranks of the pair's level and of the value that one side receives.
        The other's must be more than that times the level, and less than that divided by it.
        """
        table, level_of = self.values.table, self.levels.of_rank
        level, value = self.levels.floats[levels], self.values.floats[received]

        def first_above(level: int, rank: int) -> int:
            return bisect_right(table, table[rank] * level_of(level))

        def first_too_high(level: int, rank: int) -> int:
            return bisect_left(table, table[rank] / level_of(level))

        return (
            self._ranks_near(value * level, first_above, levels, received),
            self._ranks_near(value / level, first_too_high, levels, received),
        )

    def _ranks_near(
        self, amounts: NDArray[np.float64], exactly: Callable[..., int], *arguments: Indices
    ) -> Indices:
        """Where amounts would stand in the table of values. Near an entry, `exactly` decides."""
        floats = self.values.floats
        ranks = np.searchsorted(floats, amounts * (1 - _FLOAT_ERROR), side="left")
        is_near = ranks != np.searchsorted(floats, amounts * (1 + _FLOAT_ERROR), side="right")
        ranks[is_near] = _once_each(exactly, *(argument[is_near] for argument in arguments))
        return ranks

    def helps_both(self, parties: Indices, received: Indices) -> Flags:
        """For each swap between two members, whether both gain. Arrays have a column a side."""
        hers, theirs = self.values.ranks_of(parties, received).T
        lowest, too_high = self.fair_returns(self.levels.ranks_with(*parties.T), hers)
        helps: Flags = (lowest <= theirs) & (theirs < too_high)
        return helps

    def costs_less(self, costs: Indices, others: Indices) -> Flags:
        """Whether each cost is below the other. A cost is a row: a level's rank and a value's."""
        table, level_of = self.values.table, self.levels.of_rank
        one, other = (
            self.levels.floats[levels] * self.values.floats[values]
            for levels, values in (costs.T, others.T)
        )

        def is_less(level: int, value: int, other_level: int, other_value: int) -> bool:
            return level_of(level) * table[value] < level_of(other_level) * table[other_value]

        less: Flags = one < other
        is_near = (np.abs(one - other) <= _FLOAT_ERROR * other) & (costs != others).any(axis=1)
        less[is_near] = _once_each(is_less, *costs[is_near].T, *others[is_near].T)
        return less


def _once_each(function: Callable[..., int], *arguments: Indices) -> Indices:
    """A slow function of each row of arguments, worked out once for each distinct row."""
    if not len(arguments[0]):
        return np.empty(0, np.int64)
    distinct, which = np.unique(np.column_stack(arguments), axis=0, return_inverse=True)
    results: Indices = np.array([function(*row) for row in distinct.tolist()])[which.ravel()]
    return results
