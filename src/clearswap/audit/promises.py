"""What is promised where values differ: each proposal helps both sides, and ceilings are kept."""

from fractions import Fraction

import numpy as np

from clearswap.model import Swap, Swaps
from clearswap.model.arrays import Flags
from clearswap.model.ceilings import Ceilings
from clearswap.model.formatting import amount
from clearswap.model.rules import Proposals, Witness


def unhelpful(swaps: Swaps) -> Flags:
    """For each swap, whether a side gains nothing by it, or loses."""
    return ~swaps.instance.valuation.helps_both(swaps.parties, swaps.goods_received)


def worse_side(swaps: Swaps, at: int) -> tuple[Swap, Fraction]:
    """One swap, seen by the side that gains less, and her gain."""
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
    """The first proposal that offers a member more than her ceiling."""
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
        f"{swap.member_a} rejected in a round that offered her less for {swap.good_b}, or nothing"
    )
    return proposals.witness(found[0], fault, swap.member_a, swap.good_b)
