"""Exact values of goods, which are either common to all members or given for each member."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Indices, frozen
from clearswap.model.errors import InputError
from clearswap.model.limits import MAX_DIGITS

MAX_SUM_IN_64_BITS = 2**32
"""One member's worth is kept in 64 bits only below this, as sums over all pairs must fit too."""


@dataclass(frozen=True, eq=False)
class Values:
    """Every value, stored as a rank in an ascending table of the distinct values.

    `ranks` has a column for each good and a row for each member. If all members agree on the
    values, it has only one row.
    """

    ranks: Indices
    table: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        frozen(self.ranks)

    @classmethod
    def from_codes(cls, codes: Indices, values: Sequence[Fraction]) -> Self:
        """Give each cell the value `values[code]`. The values must come from `parse_value`."""
        used = np.flatnonzero(np.bincount(codes.ravel(), minlength=len(values))).tolist()
        rising = sorted({values[code] for code in used}, key=lambda value: (float(value), value))
        rank_of = {value: rank for rank, value in enumerate(rising)}
        ranks = np.array([rank_of.get(value, 0) for value in values], dtype=np.int32)[codes]
        if len(ranks) > 1 and (ranks == ranks[0]).all():
            ranks = ranks[:1]
        common = 1
        for denominator in {value.denominator for value in rising}:
            if (common := math.lcm(common, denominator)) > 10 ** (2 * MAX_DIGITS):
                raise InputError("the values have too many different denominators; give decimals")
        return cls(ranks, tuple(rising))

    @classmethod
    def uniform(cls, goods: int, value: Fraction) -> Self:
        """The paper's model: each good is worth the same to each member."""
        return cls(np.broadcast_to(np.int32(0), (1, goods)), (value,))

    def ranks_of(self, members: Any, goods: Any) -> Any:
        """The rank of a good's value to a member. The arguments may be numbers or arrays."""
        return self.ranks[members if len(self.ranks) > 1 else 0, goods]

    @cached_property
    def unit(self) -> Fraction:
        """The largest amount of which every value is a whole multiple."""
        numerator = math.gcd(*(value.numerator for value in self.table))
        return Fraction(numerator or 1, math.lcm(*(value.denominator for value in self.table)))

    @cached_property
    def units(self) -> NDArray[Any]:
        """For each rank, its value as a multiple of `unit`.

        The array holds Python integers if sums of the values could overflow 64 bits.
        """
        whole = [int(value / self.unit) for value in self.table]
        fits = max(whole, default=0) * self.ranks.shape[1] < MAX_SUM_IN_64_BITS
        return frozen(np.array(whole, dtype=np.int64 if fits else object))

    @cached_property
    def floats(self) -> NDArray[np.float64]:
        """For each rank, the float nearest to its value."""
        return frozen(np.array([float(value) for value in self.table]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Values):
            return NotImplemented
        return np.array_equal(self.ranks, other.ranks) and self.table == other.table

    def __hash__(self) -> int:
        return hash(self.ranks.tobytes())
