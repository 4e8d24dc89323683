"""Upper bounds on what a member could gain by rejecting while the others accept."""

from fractions import Fraction

import numpy as np

from clearswap.audit.tight_sets import pair_positions, partners_in_order
from clearswap.model import Allocation, Swaps
from clearswap.model.arrays import Flags, Indices, as_bits, common_counts
from clearswap.model.bipartite import fill_greedily
from clearswap.model.helpful import HelpfulSwaps


def rejection_bounds(first_round: Swaps, tight: Flags) -> dict[str, Fraction] | None:
    """Each participant's bound, or None if accepting round 1 would not end the exchange.

    The swaps between other members in round 1 happen whatever the member does, and any later swaps
    between them only lower its utility. The member therefore gains at most the best that it could
    arrange beside the others' round-1 swaps, less what it gets now.

    `tight` is `TightSets.pairs` for `first_round`.
    """
    instance = first_round.instance
    after = instance.initial.after(first_round)
    room = common_counts(instance.holdings, ~after.matrix)
    has_room = (room > 0) & instance.permitted
    if (has_room & has_room.T).any():
        return None
    bounds = dict.fromkeys(instance.participants, Fraction(0))
    # A member already gets the greedy optimum if each partner that could still take one of its
    # goods lies in a tight set. Only the other members need a search.
    is_loose = has_room & ~tight
    candidates = np.flatnonzero(is_loose.any(axis=1)).tolist()
    if candidates:
        holdings, positions = [as_bits(row) for row in instance.holdings], pair_positions(instance)
    for i in candidates:
        if instance.valuation.is_divisible:
            added = _most_from_each(after, first_round.volumes[i], i, np.flatnonzero(is_loose[i]))
        else:
            partners, now = partners_in_order(positions[i]), first_round.pair_counts[i]
            had = as_bits(instance.initial.matrix[i])
            offers = [holdings[j] & ~had for j in partners]
            best = fill_greedily(offers, (room[i] + now)[partners].tolist())
            added = -now
            added[partners] += [goods.bit_count() for goods in best]
        # Each further step adds one to the partner's worth and one to the member's.
        added[i] = added.sum()
        bounds[instance.members[i]] = instance.valuation.utility(i, added)
    return bounds


def _most_from_each(after: Allocation, volumes: Indices, i: int, partners: Indices) -> Indices:
    """The most that member `i` could add to its volume with each of these partners on its own.

    These amounts may not all fit together, so a bound from them can be higher than the best gain.
    """
    instance, room = after.instance, after.room
    partner_could_take = room[partners] @ instance.holdings[i]
    could_get = instance.holdings[partners] @ instance.initial.room[i] - volumes[partners]
    added = np.zeros(len(volumes), object)
    added[partners] = np.minimum(partner_could_take, could_get).tolist()
    return added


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
