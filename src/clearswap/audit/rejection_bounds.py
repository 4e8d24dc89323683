"""Upper bounds on what a member could gain by rejecting while the others accept."""

from fractions import Fraction

import numpy as np

from clearswap.audit.tight_sets import pair_turns, partners_in_order
from clearswap.model import Swaps
from clearswap.model.arrays import Flags, as_bits, common_counts
from clearswap.model.bipartite import fill_greedily
from clearswap.model.helpful import HelpfulSwaps


def rejection_bounds(first_round: Swaps, tight: Flags) -> dict[str, Fraction] | None:
    """Each participant's bound, or None if accepting round 1 would not end the exchange.

    The swaps between other members in round 1 happen whatever the member does, and any later swaps
    between them only lower its utility. The member therefore gains at most the best that it could
    arrange beside the others' round-1 swaps, less what it gets now.

    `tight` is the result of `tight_pairs` for `first_round`.
    """
    instance = first_round.instance
    room = common_counts(instance.holdings, ~instance.initial.after(first_round).matrix)
    has_room = (room > 0) & instance.permitted
    if (has_room & has_room.T).any():
        return None
    bounds = dict.fromkeys(instance.participants, Fraction(0))
    # A member already gets the greedy optimum if each partner that could still take one of its
    # goods lies in a tight set. Only the other members need a search.
    candidates = np.flatnonzero((has_room & ~tight).any(axis=1)).tolist()
    if candidates:
        holdings, turns = [as_bits(row) for row in instance.holdings], pair_turns(instance)
    for i in candidates:
        partners, now = partners_in_order(turns[i]), first_round.pair_counts[i]
        offers = [holdings[j] & ~holdings[i] for j in partners]
        best = fill_greedily(offers, (room[i] + now)[partners].tolist())
        at_best = np.zeros_like(now)
        at_best[partners] = [goods.bit_count() for goods in best]
        # Each further swap adds one good to the partner's worth and one to the member's.
        added = at_best - now
        added[i] = added.sum()
        bounds[instance.members[i]] = instance.valuation.utility(i, added)
    return bounds


def bounds_under_ceilings(first_round: Swaps) -> dict[str, Fraction] | None:
    """Each participant's bound where values differ, or None if round 1 leaves a helpful swap.

    The protocol must respect ceilings and propose only swaps that help both sides. The swaps
    between other members in round 1 happen whatever the member does, and their later swaps only
    lower its utility. Once the member rejects, no good can bring it more than round 1 offered for
    that good. Every bound is therefore 0.
    """
    instance = first_round.instance
    lacking = ~instance.initial.after(first_round).matrix
    left = HelpfulSwaps(instance.valuation, instance.permitted, instance.holdings, lacking)
    return None if left.count(limit=0) else dict.fromkeys(instance.participants, Fraction(0))
