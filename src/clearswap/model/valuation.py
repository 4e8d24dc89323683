"""What goods are worth to a member, her utility, and which swaps help her."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags, Indices, common_counts
from clearswap.model.exact import printable
from clearswap.model.levels import Levels, upper_triangle


@dataclass(frozen=True)
class Valuation:
    """The answer to every question about value. Members and goods are positions.

    Each good is worth 1 to each member. A *worth* is an array of what each member's own goods are
    worth to her. Utility is linear in it, so a change in worth gives the change in utility.
    """

    levels: Levels

    def worth_held(self, held: Flags) -> Indices:
        """The worth of a matrix of goods with a row a member."""
        worth: Indices = np.count_nonzero(held, axis=1)
        return worth

    def worth_received(self, receivers: Indices, goods: Indices) -> Indices:
        """The worth that is added when each of `receivers` gets the matching one of `goods`."""
        return np.bincount(receivers.ravel(), minlength=self.levels.size)

    def utility(self, i: int, worth: Indices) -> Fraction:
        """Her own worth, less each other member's times their level."""
        return printable(int(worth[i]) - self.levels.weighted_sum(i, worth))

    def rough_utilities(self, worth: Indices) -> NDArray[np.float64]:
        """Every member's utility in floats: quick, and never the ground for a verdict."""
        return worth - self.levels.approximate @ worth

    def welfare(self, worth: Indices) -> Fraction:
        """The sum of all members' utilities."""
        of_each_pair = upper_triangle(worth[:, None] + worth)
        return printable(int(worth.sum()) - self.levels.pair_sum(of_each_pair))

    def helpful_swaps(
        self, i: int, from_i: Indices, j: int, from_j: Indices
    ) -> Iterator[tuple[int, int]]:
        """Each two goods, one that `j` lacks and one that `i` lacks, whose swap helps both.

        A swap gains each side 1 less their level, so every one does.
        """
        return product(from_i.tolist(), from_j.tolist())

    def count_helpful_swaps(self, offered: Flags, wanted: Flags) -> Indices:
        """For each two members, how many swaps of offered for wanted goods would help both."""
        can_give = common_counts(offered, wanted).astype(np.int64)
        counts: Indices = can_give * can_give.T
        return counts
