"""Stability: at the end, every swap that would help both sides has been rejected or refused."""

from collections.abc import Iterator

import numpy as np

from clearswap.model import History, Swap
from clearswap.model.arrays import Flags, Indices, repeats
from clearswap.model.rules import Witness


def unoffered_swap(history: History) -> Witness | None:
    """A swap that shows the history to be unstable, if there is one.

    There can be billions of helpful swaps, so each pair's are counted against its rejections.
    """
    openings, wanted = history.openings, wanted_goods(history)
    helpful = history.instance.valuation.count_helpful_swaps(openings.offered, wanted)
    rejected = history.rejected.select(~repeats(history.rejected.keys))
    is_still_wanted = wanted[rejected.parties, rejected.goods_received].all(axis=1)
    helpful_but_rejected = rejected.select(openings.allow(rejected) & is_still_wanted).pair_counts
    has_unoffered = openings.pairs & (helpful > helpful_but_rejected)
    if not has_unoffered.any():
        return None
    i, j = divmod(int(has_unoffered.argmax()), len(has_unoffered))
    from_i = np.flatnonzero(openings.offered[i] & wanted[j])
    from_j = np.flatnonzero(openings.offered[j] & wanted[i])
    swap = next(unrejected(history, i, from_i, j, from_j))
    text = f"At the end, a swap that helps both was never rejected: {swap}."
    return Witness(text, swap=swap, members=(swap.member_a, swap.member_b))


def wanted_goods(history: History) -> Flags:
    """For each member, the goods she still lacks and has not refused."""
    return ~(history.final.matrix | history.openings.unwanted)


def unrejected(
    history: History, i: int, from_i: Indices, j: int, from_j: Indices
) -> Iterator[Swap]:
    """The helpful swaps of one of `from_i` for one of `from_j` that were never rejected."""
    instance = history.instance
    members, goods = instance.members, instance.goods
    rejected = set(history.rejected.involving(members[i]).involving(members[j]))
    for good_i, good_j in instance.valuation.helpful_swaps(i, from_i, j, from_j):
        swap = Swap(members[i], goods[good_i], members[j], goods[good_j])
        if swap not in rejected:
            yield swap
