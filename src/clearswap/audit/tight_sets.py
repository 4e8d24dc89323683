"""Tight sets, which prove from a finished round that a pair could not have swapped more.

A set of partners is tight for a member if all that they hold and the member lacked already comes to
the member from partners in the set. The member can then get more from one of these partners only by
getting less from another. A pair stopped rightly if one side lies in a tight set of the other, and
every partner in that set had its last step before the pair's next step would have come.
"""

from functools import cached_property

import numpy as np

from clearswap.model import Instance, Swaps
from clearswap.model.arrays import Flags, Indices, as_bits, changes, pack_rows
from clearswap.model.swaps import other_side

_NOBODY = -1
"""Stands for the giver of what a member still lacks after the round."""


def pair_positions(instance: Instance) -> Indices:
    """For each two members, their position in the order of pairs, or -1 if they may not swap."""
    return _by_pair(instance, np.arange(len(instance.pair_order)))


def partners_in_order(positions: Indices) -> Indices:
    """One member's permitted partners in order, given the member's row of `pair_positions`."""
    return np.argsort(positions)[np.count_nonzero(positions < 0) :]


def _by_pair(instance: Instance, numbers: Indices) -> Indices:
    square = np.full(instance.permitted.shape, -1, np.int32)
    i, j = instance.pair_order.T
    square[i, j] = square[j, i] = numbers
    return square


class TightSets:
    """The tight sets of a first round whose swaps obey the rules.

    With `takes_turns`, the pairs of one level take their steps in turns. Without it, each pair
    takes all its steps before the next pair begins.
    """

    def __init__(self, swaps: Swaps, *, takes_turns: bool) -> None:
        self._swaps, self._instance = swaps, swaps.instance
        self._lacking = ~self._instance.initial.after(swaps).matrix
        pairs = self._instance.pair_order
        # Each pair has two entries, for its last step and its next one.
        times = np.arange(2 * len(pairs))
        if takes_turns:
            levels = np.repeat(self._instance.levels.ranks_with(*pairs.T), 2)
            turns = (swaps.volumes[*pairs.T][:, None] + [0, 1]).ravel()
            times[np.lexsort((turns, levels))] = np.arange(len(times))
        self.last_step = _by_pair(self._instance, times[0::2])
        """For each two members, a number that orders their last step among all steps."""
        self.next_step = _by_pair(self._instance, times[1::2])
        """For each two members, where one more step would have come in that order."""

    def _sources(self, i: int) -> tuple[Indices, Indices]:
        """The goods that member `i` lacked, each with every one of its givers, sorted by giver."""
        rows, sides = np.divmod(self._swaps.sides_by_member[i], 2)
        lacking = np.flatnonzero(self._lacking[i])
        goods = np.concatenate([lacking, self._swaps.goods_received[rows, sides]])
        givers = other_side(self._swaps.parties)[rows, sides]
        givers = np.concatenate([np.full(len(lacking), _NOBODY), givers])
        order = np.argsort(givers.astype(np.int16), kind="stable")
        return goods[order], givers[order]

    def containing(self, i: int, j: int) -> list[int]:
        """The smallest tight set of `i` that stops `j`, beginning with `j`, or an empty list."""
        goods, givers = self._sources(i)
        found, known = [j], {j}
        for partner in found:
            for giver in np.unique(givers[self._instance.holdings[partner, goods]]).tolist():
                if giver == _NOBODY or self.last_step[i, giver] > self.next_step[i, j]:
                    return []
                if giver not in known:
                    known.add(giver)
                    found.append(giver)
        return found

    @cached_property
    def pairs(self) -> Flags:
        """For all `i` and `j` at once, whether `containing` finds a set."""
        instance = self._instance
        if not instance.holdings.size:
            return instance.permitted
        holders = pack_rows(instance.holdings.T)
        tight = np.zeros(instance.permitted.shape, dtype=bool)
        for i in np.flatnonzero(instance.permitted.any(axis=1)).tolist():
            # For each giver, the members who hold a good that comes from there.
            goods, givers = self._sources(i)
            starts = np.flatnonzero(changes(givers))
            unions = np.bitwise_or.reduceat(holders[goods], starts)
            leading_to = {
                giver: int.from_bytes(union.tobytes(), "little")
                for giver, union in zip(givers[starts].tolist(), unions, strict=True)
            }
            tight[i, self._sweep(i, leading_to)] = True
        return tight

    def _sweep(self, i: int, leading_to: dict[int, int]) -> list[int]:
        """Find the partners that a tight set of `i` stops, by going back through the steps.

        A partner leads to a giver if it holds a good that the member gets from that giver. A
        partner is loose at some time if a chain of such links reaches a giver whose last step is
        later, or a good that the member still lacks. Sets of members are the bits of an integer.
        """
        is_giver = self._swaps.volumes[i] > 0
        giving, loose = as_bits(is_giver), 0

        def loosen(start: int) -> None:
            nonlocal loose
            stack = [start]
            while stack:
                new = leading_to[stack.pop()] & ~loose
                loose |= new
                new &= giving
                while new:
                    highest = new.bit_length() - 1
                    stack.append(highest)
                    new ^= 1 << highest

        if _NOBODY in leading_to:
            loosen(_NOBODY)
        partners, givers = np.flatnonzero(self._instance.permitted[i]), np.flatnonzero(is_giver)
        times = np.concatenate([self.next_step[i, partners], self.last_step[i, givers]])
        members, tight = np.concatenate([partners, givers]).tolist(), []
        for event in np.argsort(-times).tolist():
            member = members[event]
            if (loose >> member) & 1:
                continue
            if event < len(partners):
                tight.append(member)
            else:
                loosen(member)
        return tight
