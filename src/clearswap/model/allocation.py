"""Who holds what at one moment, and what that is worth to each member."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from clearswap.model.arrays import Flags, Indices, as_bits, frozen
from clearswap.model.levels import upper_triangle
from clearswap.model.swaps import Swap, Swaps

if TYPE_CHECKING:
    from clearswap.model.instance import Instance


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The goods each member of an instance holds, as a read-only matrix with a row a member."""

    instance: "Instance"
    matrix: Flags

    def __post_init__(self) -> None:
        frozen(self.matrix)

    @cached_property
    def counts(self) -> Indices:
        """How many goods each member holds."""
        counts: Indices = np.count_nonzero(self.matrix, axis=1)
        return frozen(counts)

    def goods_of(self, member: str) -> tuple[str, ...]:
        """The goods that `member` holds."""
        row = self.matrix[self.instance.members.find(member)]
        return tuple(self.instance.goods[good] for good in np.flatnonzero(row))

    def utility(self, member: str) -> Fraction:
        """Her goods, less each other member's goods times their level. Non-participants count."""
        i = self.instance.members.find(member)
        return int(self.counts[i]) - self.instance.levels.weighted_sum(i, self.counts)

    def utilities(self) -> dict[str, Fraction]:
        """Every member's utility."""
        return {member: self.utility(member) for member in self.instance.members}

    def welfare(self) -> Fraction:
        """The sum of all members' utilities."""
        both = upper_triangle(self.counts[:, None] + self.counts)
        return int(self.counts.sum()) - self.instance.levels.pair_sum(both)

    def complete_members(self) -> tuple[str, ...]:
        """The participants who hold every good that some participant began with."""
        instance = self.instance
        complete = (self.matrix | ~instance.in_play).all(axis=1) & instance.taking_part
        return tuple(instance.members[i] for i in np.flatnonzero(complete))

    def after(self, swaps: Swaps) -> "Allocation":
        """The allocation once these swaps are made."""
        matrix = self.matrix.copy()
        a, good_a, b, good_b = swaps.array.T
        matrix[a, good_b] = matrix[b, good_a] = True
        return Allocation(self.instance, matrix)

    def open_swaps(self) -> Iterator[Swap]:
        """Every permitted swap of original goods that would give both sides something new.

        They come lazily, in competition order, as there can be billions. An allocation with
        none is stable.
        """
        instance = self.instance
        members, goods = instance.members, instance.goods
        original = [as_bits(row) for row in instance.holdings]
        lacking = [as_bits(~row) for row in self.matrix]
        for i, j in map(np.ndarray.tolist, instance.pair_order):
            if original[i] & lacking[j] and original[j] & lacking[i]:
                from_i = np.flatnonzero(instance.holdings[i] & ~self.matrix[j])
                from_j = np.flatnonzero(instance.holdings[j] & ~self.matrix[i])
                for r, s in product(from_i, from_j):
                    yield Swap(members[i], goods[r], members[j], goods[s])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Allocation):
            return NotImplemented
        return self.instance == other.instance and np.array_equal(self.matrix, other.matrix)

    def __hash__(self) -> int:
        return hash(self.matrix.tobytes())

    def __repr__(self) -> str:
        return f"<Allocation: {len(self.matrix):,} members hold {self.counts.sum():,} copies>"
