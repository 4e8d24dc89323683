"""Exact amounts of goods: the size of each good, and what members received in earlier exchanges.

Every amount is stored as a whole number of *steps*. A step is the smallest amount that can be
swapped: 1 if all sizes are whole numbers, 0.01 if some have two decimals, and so on. A good without
a size is one step.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Indices, frozen
from clearswap.model.errors import InputError
from clearswap.model.formatting import counted, format_decimal, quote
from clearswap.model.limits import MAX_DECIMALS, MAX_STEPS, MAX_UNIT_LENGTH

Steps = NDArray[np.int64]


def decimals_of(amounts: Iterable[Fraction]) -> int:
    """The fewest decimals with which all these amounts can be written.

    >>> decimals_of([Fraction(3), Fraction(1, 4)])
    2
    """
    decimals = 0
    for amount in amounts:
        while 10**decimals % amount.denominator:
            decimals += 1
            if decimals > MAX_DECIMALS:
                raise InputError(
                    f"the amount {float(amount)!r} has more than {MAX_DECIMALS} decimals; "
                    "round it, or use a smaller unit"
                )
    return decimals


@dataclass(frozen=True, eq=False)
class Sizes:
    """The size of each good in steps, the number of decimals of a step, and the unit's name."""

    steps: Steps
    decimals: int = 0
    unit: str = ""

    def __post_init__(self) -> None:
        if not 0 <= self.decimals <= MAX_DECIMALS:
            raise InputError(f"sizes can have from 0 to {MAX_DECIMALS} decimals; round them")
        if self.steps.size and self.steps.min() <= 0:
            raise InputError("a size is not above 0; give each good a size, or leave the good out")
        if len(self.unit) > MAX_UNIT_LENGTH or not self.unit.isprintable():
            raise InputError(
                f"{quote(self.unit)} is not the name of a unit; give up to {MAX_UNIT_LENGTH} "
                "characters on one line, such as km or hours"
            )
        _check_total(sum(self.steps.tolist()), self.decimals)
        frozen(self.steps)

    @classmethod
    def of(cls, sizes: Sequence[Fraction], unit: str = "", min_decimals: int = 0) -> Self:
        """Store one size for each good. `min_decimals` allows for finer amounts received before."""
        decimals = max(min_decimals, decimals_of(sizes))
        steps = [size.numerator * 10**decimals // size.denominator for size in sizes]
        _check_total(sum(map(abs, steps)), decimals)
        return cls(np.array(steps, np.int64), decimals, unit)

    @classmethod
    def whole(cls, goods: int) -> Self:
        """The sizes of goods that cannot be divided."""
        return cls(np.ones(goods, np.int64))

    @property
    def step(self) -> Fraction:
        """The smallest amount that can be swapped."""
        return Fraction(1, 10**self.decimals)

    def exact(self, steps: int | np.integer) -> Fraction:
        """A number of steps as an amount in the sizes' own unit."""
        return Fraction(int(steps), 10**self.decimals)

    def as_number(self, steps: int | np.integer) -> int | float:
        """A number of steps for JSON or a spreadsheet. A float of 15 digits prints exactly."""
        return int(steps) / 10**self.decimals if self.decimals else int(steps)

    def as_text(self, steps: int | np.integer) -> str:
        """A number of steps for a file that programs read, without separators or a unit."""
        return format_decimal(self.exact(steps)).replace(",", "")

    def in_steps(self, amount: Fraction) -> int:
        """An amount in the sizes' own unit as a number of steps."""
        steps = amount / self.step
        if steps.denominator != 1 or not 0 < steps <= MAX_STEPS:
            raise InputError(
                f"{quote(format_decimal(amount))} is not an amount of these goods; give a multiple "
                f"of {format_decimal(self.step)} that is above 0 and no more than a good's size"
            )
        return int(steps)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sizes):
            return NotImplemented
        is_same_step = (self.decimals, self.unit) == (other.decimals, other.unit)
        return is_same_step and np.array_equal(self.steps, other.steps)

    def __hash__(self) -> int:
        return hash(self.steps.tobytes())


def _check_total(steps: int, decimals: int) -> None:
    if steps > MAX_STEPS:
        raise InputError(
            f"the sizes add up to more than {MAX_STEPS // 10**decimals:,}, which is the limit for "
            f"sizes with {counted(decimals, 'decimal')}; round them, or use a larger unit"
        )


@dataclass(frozen=True, eq=False)
class Received:
    """What members received in earlier exchanges. It is always the first part of a good.

    The arrays have one entry for each member and good, sorted by member and then by good.
    """

    members: Indices
    goods: Indices
    amounts: Steps

    def __post_init__(self) -> None:
        for array in (self.members, self.goods, self.amounts):
            frozen(array)

    @classmethod
    def of(cls, amounts: Indices) -> Self:
        """Store a matrix of steps that has a row for each member and a column for each good."""
        members, goods = np.nonzero(amounts)
        return cls(members, goods, amounts[members, goods].astype(np.int64))

    def rows(self) -> Steps:
        """A row of member, good and amount for each entry."""
        return np.column_stack([self.members, self.goods, self.amounts]).astype(np.int64)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Received):
            return NotImplemented
        return np.array_equal(self.rows(), other.rows())

    def __hash__(self) -> int:
        return hash(self.amounts.tobytes())
