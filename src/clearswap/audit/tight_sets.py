"""Tight sets, which prove from a finished round that a pair could not have had more swaps.

A set of partners is tight for a member if every good that they hold and the member lacked already
comes to the member from a partner in the set. The member can then get more from one of these
partners only by getting less from another.
"""

import numpy as np

from clearswap.model import Instance, Swaps
from clearswap.model.arrays import Flags, Indices, as_bits, pack_rows
from clearswap.model.swaps import other_side

NOBODY = -1


def givers(swaps: Swaps) -> Indices:
    """For each member and good, the member that gives the good.

    The entry is the member itself if it began with the good, and `NOBODY` if it never gets the
    good.
    """
    holdings = swaps.instance.holdings
    table = np.where(holdings, np.arange(len(holdings), dtype=np.int16)[:, None], np.int16(NOBODY))
    table[swaps.parties, swaps.goods_received] = other_side(swaps.parties)
    return table


def pair_turns(instance: Instance) -> Indices:
    """For each two members, their position in the order of pairs, or -1 if they may not swap."""
    turns = np.full(instance.permitted.shape, -1, np.int32)
    i, j = instance.pair_order.T
    turns[i, j] = turns[j, i] = np.arange(len(i))
    return turns


def partners_in_order(turns: Indices) -> Indices:
    """One member's permitted partners in order, given the member's row of `pair_turns`."""
    return np.argsort(turns)[np.count_nonzero(turns < 0) :]


def tight_set(instance: Instance, source: Indices, turns: Indices, i: int, j: int) -> list[int]:
    """The smallest tight set of `i` that contains `j` and no later partner, or an empty list.

    `source` and `turns` are member `i`'s rows of `givers` and `pair_turns`.
    """
    found, known = [j], {i, j}
    for partner in found:
        for giver in np.unique(source[instance.holdings[partner]]).tolist():
            if giver == NOBODY or turns[giver] > turns[j]:
                return []
            if giver not in known:
                known.add(giver)
                found.append(giver)
    return found


def tight_pairs(swaps: Swaps) -> Flags:
    """For all `i` and `j` at once, whether `tight_set` finds one. The swaps must obey the rules."""
    instance = swaps.instance
    if not instance.holdings.size:
        return instance.permitted
    holders = pack_rows(instance.holdings.T)
    tight = np.zeros(instance.permitted.shape, dtype=bool)
    rows = zip(givers(swaps), pair_turns(instance), strict=True)
    for i, (source, turns) in enumerate(rows):
        # For each giver, and for NOBODY, the members who hold a good that comes from there.
        goods = np.argsort(source, kind="stable")
        sources, starts = np.unique(source[goods], return_index=True)
        unions = np.bitwise_or.reduceat(holders[goods], starts)
        leading_to = {
            giver: int.from_bytes(union.tobytes(), "little")
            for giver, union in zip(sources.tolist(), unions, strict=True)
        }
        giving = np.zeros(len(tight), dtype=bool)
        giving[sources[sources != NOBODY]] = True
        tight[i, _sweep(leading_to, as_bits(giving), partners_in_order(turns))] = True
    return tight


def _sweep(leading_to: dict[int, int], giving: int, partners: Indices) -> list[int]:
    """Find the partners that lie in a tight set without a later partner, from last to first.

    A partner leads to a giver if it holds a good that the member gets from that giver. A partner is
    loose if a chain of such steps reaches a later partner, or a good that the member does not get.
    The partners that are not loose are returned.

    Sets of members are the bits of an integer. `leading_to` holds the members that lead to each
    giver, and `giving` is the set of all givers.
    """
    loose = 0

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

    if NOBODY in leading_to:
        loosen(NOBODY)
    tight = []
    for j in reversed(partners.tolist()):
        is_loose = (loose >> j) & 1
        if not is_loose:
            tight.append(j)
            if j in leading_to:
                loosen(j)
    return tight
