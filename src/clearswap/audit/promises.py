"""Find a breach of what a model of goods promises: stability, helpful swaps and ceilings.

A history is stable if every swap that would still help both sides was rejected or refused. Where
values differ, such a swap may also lie above a ceiling.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from clearswap.model import History, Swap, Swaps
from clearswap.model.arrays import Flags, Indices, common_counts, repeats
from clearswap.model.ceilings import Ceilings
from clearswap.model.formatting import amount
from clearswap.model.helpful import helpful_between
from clearswap.model.remaining import RemainingSwaps, wanted_goods
from clearswap.model.rules import Proposals, Witness
from clearswap.model.swaps import GOOD_A, GOOD_B


def unhelpful(swaps: Swaps) -> Flags:
    """For each swap, whether a side gains nothing by it, or loses."""
    return ~swaps.instance.valuation.helps_both(swaps.parties, swaps.goods_received)


def worse_side(swaps: Swaps, at: int) -> tuple[Swap, Fraction]:
    """The swap at position `at` as seen by the side that gains less, and that side's gain."""
    swap = swaps[at]
    side = min(swap, swap.seen_by(swap.member_b), key=swaps.instance.gain)
    return side, swaps.instance.gain(side)


def unhelpful_proposal(proposals: Proposals) -> Witness | None:
    """The first proposal that does not help both sides."""
    at = proposals.first(unhelpful(proposals.swaps))
    if at is None:
        return None
    side, gain = worse_side(proposals.swaps, at)
    effect = f"loses {amount(-gain)}" if gain else "gains nothing"
    return proposals.witness(at, f"{side.member_a} {effect} by it", side.member_a)


def broken_ceiling(proposals: Proposals) -> Witness | None:
    """The first proposal that offers a member more than its ceiling."""
    history = proposals.history
    ceilings, exceeded = Ceilings.none(history.instance), [np.empty((0, 2), dtype=bool)]
    for closed in history.rounds:
        exceeded.append(ceilings.exceeded_by(closed.proposals))
        ceilings = ceilings.after(closed)
    found = proposals.first_side(np.concatenate(exceeded))
    if found is None:
        return None
    swap = proposals.seen_from(*found)
    fault = (
        f"{swap.member_a} rejected in an earlier round, which offered it {swap.good_b} "
        "for a smaller gain or not at all"
    )
    return proposals.witness(found[0], fault, swap.member_a, swap.good_b)


def unoffered_swap(history: History) -> Witness | None:
    """A swap that shows the history to be unstable, if there is one."""
    if history.instance.valuation.counts_fix_utility:
        swap = _found_by_counting(history)
    else:
        swap = next((swaps[0] for swaps in RemainingSwaps(history)), None)
    if swap is None:
        return None
    text = f"At the end, a swap that helps both was never rejected: {swap}."
    return Witness(text, swap=swap, members=(swap.member_a, swap.member_b))


def _found_by_counting(history: History) -> Swap | None:
    """Find a swap that was never offered, when all values are equal.

    Every swap then helps both sides, so it is enough to compare each pair's number of possible
    swaps with the number of them that were rejected.
    """
    openings, wanted = history.openings, wanted_goods(history)
    can_give = common_counts(openings.offered, wanted).astype(np.int64)
    rejected = history.rejected.select(~repeats(history.rejected.keys))
    is_still_wanted = wanted[rejected.parties, rejected.goods_received].all(axis=1)
    open_but_rejected = rejected.select(openings.allow(rejected) & is_still_wanted).pair_counts
    has_unoffered = openings.pairs & (can_give * can_give.T > open_but_rejected)
    if not has_unoffered.any():
        return None
    i, j = divmod(int(has_unoffered.argmax()), len(has_unoffered))
    from_i = np.flatnonzero(openings.offered[i] & wanted[j])
    from_j = np.flatnonzero(openings.offered[j] & wanted[i])
    return next(unrejected(history, i, from_i, j, from_j))[0]


def unrejected(
    history: History, i: int, from_i: Indices, j: int, from_j: Indices
) -> Iterator[Swaps]:
    """Yield blocks of the helpful swaps between `from_i` and `from_j` that were never rejected."""
    instance = history.instance
    for rows in helpful_between(instance.valuation, i, from_i, j, from_j):
        if instance.valuation.is_divisible:
            room = history.final.room
            fitting = np.minimum(room[j, rows[:, GOOD_A]], room[i, rows[:, GOOD_B]])
            rows = np.column_stack([rows, fitting])
        swaps = Swaps.of(instance, rows)
        if fresh := swaps.select(~swaps.among(history.rejected)):
            yield fresh
