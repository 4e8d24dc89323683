"""How much a member could gain by rejecting, at most, while the others accept."""

from fractions import Fraction

import numpy as np

from clearswap.audit.tight_sets import pair_turns, partners_in_order
from clearswap.model import Swaps
from clearswap.model.arrays import Flags, as_bits, common_counts
from clearswap.model.bipartite import fill_greedily
from clearswap.model.helpful import HelpfulSwaps


def rejection_bounds(first_round: Swaps, tight: Flags) -> dict[str, Fraction] | None:
    """Each participant's bound, or None if accepting round 1 would not end the exchange.

    The others' swaps of round 1 happen whatever she does, and any later ones only hurt her. So
    she gains at most the best she could arrange in the room they leave, less what she gets now.
    `tight` comes from `tight_pairs`.
    """
    instance = first_round.instance
    room = common_counts(instance.holdings, ~instance.initial.after(first_round).matrix)
    has_room = (room > 0) & instance.permitted
    if (has_room & has_room.T).any():
        return None
    bounds = dict.fromkeys(instance.participants, Fraction(0))
    # Where each partner with room is in a tight set, what she gets is the greedy optimum.
    doubtful = np.flatnonzero((has_room & ~tight).any(axis=1)).tolist()
    if doubtful:
        holdings, turns = [as_bits(row) for row in instance.holdings], pair_turns(instance)
    for i in doubtful:
        partners, now = partners_in_order(turns[i]), first_round.pair_counts[i]
        offers = [holdings[j] & ~holdings[i] for j in partners]
        best = fill_greedily(offers, (room[i] + now)[partners].tolist())
        at_best = np.zeros_like(now)
        at_best[partners] = [goods.bit_count() for goods in best]
        # Each further swap adds one good to the partner's worth, and one to hers.
        added = at_best - now
        added[i] = added.sum()
        bounds[instance.members[i]] = instance.valuation.utility(i, added)
    return bounds


def bounds_under_ceilings(first_round: Swaps) -> dict[str, Fraction] | None:
    """The same where values differ, for a protocol that keeps ceilings and offers only what helps.

    The others' swaps of round 1 happen whatever she does, and their later ones only cost her.
    Once she rejects, no good can bring her more than round 1 offered for it. So each bound is 0.
    """
    instance = first_round.instance
    lacking = ~instance.initial.after(first_round).matrix
    left = HelpfulSwaps(instance.valuation, instance.permitted, instance.holdings, lacking)
    return None if left.count(most=0) else dict.fromkeys(instance.participants, Fraction(0))
