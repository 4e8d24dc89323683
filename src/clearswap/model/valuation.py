"""The models of goods: what goods are worth to a member, its utility, and whether a swap helps it.

`Instance.valuation` is one of `AlikeGoods`, `ValuedGoods` and `SizedGoods`. Other code asks that
object what it needs to know, and never which of them it is.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags, Indices
from clearswap.model.formatting import amount, counted, format_decimal, printable
from clearswap.model.levels import Levels, upper_triangle
from clearswap.model.sizes import Sizes
from clearswap.model.values import MAX_SUM_IN_64_BITS, Values

# A safe bound on the relative error of a product or quotient of two floats, which is 4e-16.
_FLOAT_ERROR = 1e-14
# A safe bound on the error of a sum, relative to the sum of magnitudes. 5,000 terms give 6e-13.
_SUM_ERROR = 1e-11

MAX_GAIN = 2**32
"""The largest result of `GoodsModel.integer_gains`."""


class Promise(Enum):
    """What `verify` checks besides the rules of the game. Each model of goods lists its own."""

    STABILITY = auto()
    DUE = auto()
    OPTIMUM = auto()
    HELPS_BOTH = auto()
    CEILINGS = auto()
    STABILITY_UNDER_CEILINGS = auto()


@dataclass(frozen=True)
class GoodsModel(ABC):
    """Answers every question about value. Members and goods are given by position.

    A *worth* is an array with the total value of each member's own goods to that member, in
    multiples of `values.unit`. Utility is linear in worth, so a change in worth gives the change in
    utility. A float decides a comparison only where its rounding error cannot change the result.
    """

    levels: Levels
    values: Values
    """What one step of each good is worth."""
    sizes: Sizes

    promises: ClassVar[tuple[Promise, ...]]
    """What `verify` checks for this model, in the order in which it reports the checks."""
    counts_fix_utility: ClassVar[bool]
    """Whether utility depends only on how much each member holds, not on which goods."""
    is_divisible: ClassVar[bool] = False
    """Whether a swap can be for a part of a good, so that its amount has to be shown."""

    @property
    def has_ceilings(self) -> bool:
        """Whether a rejection limits what its member is offered later. See `ceilings.py`."""
        return Promise.CEILINGS in self.promises

    @property
    @abstractmethod
    def is_close(self) -> bool:
        """Whether the values are so near each other that every swap helps both sides."""

    @abstractmethod
    def worth_held(self, held: Indices) -> Indices:
        """The worth of a matrix of steps, with a row for each member and a column for each good."""

    @abstractmethod
    def worth_received(self, receivers: Indices, goods: Indices, steps: Indices | int) -> Indices:
        """The worth that is added when each of `receivers` gets `steps` of the matching good."""

    @property
    @abstractmethod
    def utility_unit(self) -> str:
        """What utilities and gains are measured in, such as "goods" or "km"."""

    @abstractmethod
    def describe(self, worth: int) -> str:
        """One member's worth in words, such as "3 goods" or "300 km"."""

    @abstractmethod
    def integer_gains(self, parties: Indices, received: Indices) -> Indices:
        """For each swap, both sides' gains together, rounded to a multiple of `gain_step`.

        The result for a swap never depends on who else takes part.
        """

    @property
    @abstractmethod
    def gain_step(self) -> float:
        """The gain that 1 stands for in `integer_gains`."""

    def value(self, i: int, good: int) -> Fraction:
        """What a whole good is worth to a member."""
        return self._value_of_a_step(i, good) * int(self.sizes.steps[good])

    def _value_of_a_step(self, i: int, good: int) -> Fraction:
        value: Fraction = self.values.table[self.values.ranks_of(i, good)]
        return value

    def gain(self, i: int, received: int, partner: int, given: int) -> Fraction:
        """What member `i` gains by a swap in which it gets one step of a good and gives one."""
        cost = self.levels.between(i, partner) * self._value_of_a_step(partner, given)
        return self._value_of_a_step(i, received) - cost

    def utility(self, i: int, worth: Indices) -> Fraction:
        """Member `i`'s own worth, less each other member's worth times their level."""
        return printable((int(worth[i]) - self.levels.weighted_sum(i, worth)) * self.values.unit)

    def rivals_cost(self, worth: Indices, rounding: Callable[[float | Fraction], int]) -> Indices:
        """What the others' worth takes from each member's utility, in multiples of `values.unit`.

        `rounding` is `math.floor` or `math.ceil`, and the result is exact.
        """
        estimate = self.levels.approximate @ worth
        error = _SUM_ERROR * (self.levels.approximate @ np.abs(worth))
        rounded = np.array([rounding(cost) for cost in estimate.tolist()], dtype=np.int64)
        too_near_a_whole_number = np.abs(estimate - np.rint(estimate)) < error
        for i in np.flatnonzero(too_near_a_whole_number).tolist():
            rounded[i] = rounding(self.levels.weighted_sum(i, worth))
        return rounded

    def rough_utilities(self, worth: Indices) -> NDArray[np.float64]:
        """Every member's utility in floats. This is fast, but too inexact to base a verdict on."""
        amounts = worth.astype(np.float64) * float(self.values.unit)
        return amounts - self.levels.approximate @ amounts

    def rough_gains(self, parties: Indices, received: Indices) -> NDArray[np.float64]:
        """For each swap and side, the gain from one step as a float. Arrays have two columns."""
        values = self.values.floats[self.values.ranks_of(parties, received)]
        levels = self.levels.approximate[*parties.T]
        gains: NDArray[np.float64] = values - levels[:, None] * np.flip(values, axis=1)
        return gains

    def rough_pair_gains(self, pairs: Indices) -> NDArray[np.float64]:
        """For each pair, what either side gains by a swap of two goods that are worth 1."""
        gains: NDArray[np.float64] = 1 - self.levels.approximate[*pairs.T]
        return gains

    def total_gain(self, parties: Indices, received: Indices) -> Fraction:
        """The exact sum of both sides' gains from some swaps. Arrays have a column a side."""
        both_values = self.values.units[self.values.ranks_of(parties, received)].sum(axis=1)
        costs = self.levels.sum_by_rank(self.levels.ranks_with(*parties.T), both_values)
        return printable((int(both_values.sum()) - costs) * self.values.unit)

    def welfare(self, worth: Indices) -> Fraction:
        """The sum of all members' utilities."""
        of_each_pair = upper_triangle(worth[:, None] + worth)
        return printable((int(worth.sum()) - self.levels.pair_sum(of_each_pair)) * self.values.unit)

    def fair_returns(self, levels: Indices, received: Indices) -> tuple[Indices, Indices]:
        """The range of values that the partner may get, if a swap is to help both sides.

        The arguments are the ranks of the pair's level and of the value that one member receives.
        The partner must receive more than that value times the level, and less than that value
        divided by the level. Returns the lowest rank that qualifies and the lowest rank that is too
        high.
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
        """The positions at which amounts would be inserted into the table of values.

        Where an amount is within rounding error of an entry, `exactly(*arguments)` gives the
        position.
        """
        floats = self.values.floats
        ranks = np.searchsorted(floats, amounts * (1 - _FLOAT_ERROR), side="left")
        is_near = ranks != np.searchsorted(floats, amounts * (1 + _FLOAT_ERROR), side="right")
        ranks[is_near] = _map_distinct_rows(exactly, *(argument[is_near] for argument in arguments))
        return ranks

    def helps_both(self, parties: Indices, received: Indices) -> Flags:
        """For each swap, whether both members gain. The arrays have a column for each side."""
        ranks_a, ranks_b = self.values.ranks_of(parties, received).T
        lowest, too_high = self.fair_returns(self.levels.ranks_with(*parties.T), ranks_a)
        helps: Flags = (lowest <= ranks_b) & (ranks_b < too_high)
        return helps

    def costs_less(self, costs: Indices, others: Indices) -> Flags:
        """For each row, whether the cost in `costs` is below the cost in `others`.

        A cost is a level times a value, and a row holds the ranks of these two.
        """
        table, level_of = self.values.table, self.levels.of_rank
        one, other = (
            self.levels.floats[levels] * self.values.floats[values]
            for levels, values in (costs.T, others.T)
        )

        def is_less(level: int, value: int, other_level: int, other_value: int) -> bool:
            return level_of(level) * table[value] < level_of(other_level) * table[other_value]

        less: Flags = one < other
        is_near = (np.abs(one - other) <= _FLOAT_ERROR * other) & (costs != others).any(axis=1)
        less[is_near] = _map_distinct_rows(is_less, *costs[is_near].T, *others[is_near].T)
        return less

    @cached_property
    def _steps_per_value(self) -> NDArray[np.float64]:
        """For each level's rank, how many `gain_step`s a received value of 1 adds to a swap."""
        return (1 - self.levels.floats) / self.gain_step

    @property
    def _highest_value(self) -> float:
        """The highest value, or 1 if no good is worth anything."""
        return float(max(self.values.table[-1:], default=0) or 1)


class AlikeGoods(GoodsModel):
    """The paper's model, in which every good is worth the same to every member."""

    promises: ClassVar[tuple[Promise, ...]] = (Promise.STABILITY, Promise.DUE, Promise.OPTIMUM)
    counts_fix_utility = True

    @property
    def is_close(self) -> bool:
        return True

    def worth_held(self, held: Indices) -> Indices:
        counts: Indices = np.count_nonzero(held, axis=1)
        return counts

    def worth_received(self, receivers: Indices, goods: Indices, steps: Indices | int) -> Indices:
        return np.bincount(receivers.ravel(), minlength=self.levels.size)

    @property
    def utility_unit(self) -> str:
        return "goods" if self.values.unit == 1 else "the goods' value"

    def describe(self, worth: int) -> str:
        return counted(worth, "good")

    def integer_gains(self, parties: Indices, received: Indices) -> Indices:
        return np.asarray(self._gain_by_level[self.levels.ranks_with(*parties.T)])

    @property
    def gain_step(self) -> float:
        return self._highest_value / 10**9

    @cached_property
    def _gain_by_level(self) -> Indices:
        """A swap's integer gain for each level's rank. A lower level always gives a larger gain."""
        one_side = np.rint(self._steps_per_value * self.values.floats).astype(np.int64)
        return _strictly_decreasing(2 * one_side)


class ValuedGoods(GoodsModel):
    """Goods that differ in value, from good to good or from member to member."""

    promises = (
        Promise.HELPS_BOTH,
        Promise.CEILINGS,
        Promise.STABILITY_UNDER_CEILINGS,
        Promise.OPTIMUM,
    )
    counts_fix_utility = False

    @cached_property
    def is_close(self) -> bool:
        if not len(self.levels.table):
            return True
        highest_level = self.levels.of_rank(len(self.levels.table) - 1)
        return self.values.table[0] > self.values.table[-1] * highest_level

    def worth_held(self, held: Indices) -> Indices:
        members, goods = np.nonzero(held)
        return self.worth_received(members, goods, 1)

    @property
    def utility_unit(self) -> str:
        return "the goods' value"

    def describe(self, worth: int) -> str:
        return f"goods worth {amount(worth * self.values.unit)}"

    def worth_received(self, receivers: Indices, goods: Indices, steps: Indices | int) -> Indices:
        units = self.values.units
        worth = np.zeros(self.levels.size, units.dtype)
        np.add.at(worth, receivers, units[self.values.ranks_of(receivers, goods)])
        return worth

    def integer_gains(self, parties: Indices, received: Indices) -> Indices:
        # Each side is rounded separately, so that the total stays the same when two swaps of a
        # pair exchange their goods.
        steps = self._steps_per_value[self.levels.ranks_with(*parties.T), None]
        values = self.values.floats[self.values.ranks_of(parties, received)]
        side_a, side_b = np.rint(steps * values).astype(np.int64).T
        return np.asarray(side_a + side_b)

    @property
    def gain_step(self) -> float:
        # The finest step that fits. It is a power of ten, so that short decimals need no rounding.
        return float(10.0 ** math.ceil(math.log10(2 * self._highest_value / (MAX_GAIN - 2))))


class SizedGoods(AlikeGoods):
    """Goods that have sizes and are swapped in parts. This is the paper's model in which each step
    is a good, and each unit of size is worth 1.
    """

    promises = (Promise.STABILITY, Promise.DUE)
    is_divisible = True

    def worth_held(self, held: Indices) -> Indices:
        return self._safe_to_add(held.sum(axis=1))

    def worth_received(self, receivers: Indices, goods: Indices, steps: Indices | int) -> Indices:
        worth = np.zeros(self.levels.size, np.int64)
        np.add.at(worth, receivers, steps)
        return self._safe_to_add(worth)

    @property
    def utility_unit(self) -> str:
        return self.sizes.unit or "units of size"

    def describe(self, worth: int) -> str:
        total = self.sizes.exact(worth)
        return format_decimal(total, self.sizes.unit or ("unit" if total == 1 else "units"))

    def _safe_to_add(self, worth: Indices) -> Indices:
        """Change to Python integers if sums over all pairs of members could overflow 64 bits."""
        return worth if self.sizes.steps.sum() < MAX_SUM_IN_64_BITS else worth.astype(object)


def goods_model(
    levels: Levels, goods: int, values: Values | None, sizes: Sizes | None
) -> GoodsModel:
    """Choose the model for an instance. Values that are all equal and positive count as alike."""
    if sizes is not None:
        return SizedGoods(levels, Values.uniform(goods, sizes.step), sizes)
    values = values or Values.uniform(goods, Fraction(1))
    are_alike = len(values.table) <= 1 and 0 not in values.table
    return (AlikeGoods if are_alike else ValuedGoods)(levels, values, Sizes.whole(goods))


def _strictly_decreasing(numbers: Indices) -> Indices:
    """The numbers, each raised as little as it takes to exceed the one after it."""
    positions = np.arange(len(numbers))
    highest_from_here_on = np.maximum.accumulate((numbers + positions)[::-1])[::-1]
    raised: Indices = highest_from_here_on - positions
    return raised


def _map_distinct_rows(function: Callable[..., int], *arguments: Indices) -> Indices:
    """Apply a slow function to each row of arguments, calling it once for each distinct row."""
    if not len(arguments[0]):
        return np.empty(0, np.int64)
    distinct, which = np.unique(np.column_stack(arguments), axis=0, return_inverse=True)
    results: Indices = np.array([function(*row) for row in distinct.tolist()])[which.ravel()]
    return results
