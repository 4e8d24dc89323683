"""Ceilings, which keep a member from gaining by rejecting when values differ.

After a round in which a member rejects a proposal or leaves one unanswered, no later swap may bring
the member a larger gain for a good than that round offered for the good. A good that the round did
not offer to the member is closed, and is never offered to the member again.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from clearswap.model.arrays import Flags, Indices, locate
from clearswap.model.history import Answer, History, Round
from clearswap.model.instance import Instance
from clearswap.model.swaps import Swaps, other_side


@dataclass(frozen=True, eq=False)
class Ceilings:
    """The ceilings of all members at one moment.

    A member's gain from a swap is the value of the good that it gets, less a cost: the level times
    the value of the good that the partner gets. The first value never changes, so a ceiling is
    stored as the lowest cost at which the good may be offered.
    """

    instance: Instance
    has_ceilings: Flags
    """For each member, whether it has rejected a proposal or left one unanswered."""
    slots: Indices
    """The goods still open to members with ceilings, as ascending flat indices of the holdings."""
    costs: Indices
    """For each slot, the rank of the level and the rank of the value that the partner gets."""

    @classmethod
    def none(cls, instance: Instance) -> Self:
        """The state before any rejection, in which no member has a ceiling."""
        nobody = np.zeros(len(instance.members), dtype=bool)
        return cls(instance, nobody, np.empty(0, np.int64), np.empty((0, 2), np.int32))

    @classmethod
    def left_by(cls, history: History) -> Self:
        """The ceilings on the next round. With equal values there are none."""
        rounds = history.rounds if history.instance.valuation.has_ceilings else ()
        return reduce(cls.after, rounds, cls.none(history.instance))

    def after(self, closed: Round) -> Self:
        """The ceilings after one more round.

        The round is assumed to respect the current ceilings. Its offers can then only be lower, so
        they replace the ceilings of each member that rejected.
        """
        swaps, goods = closed.proposals, len(self.instance.goods)
        rejects = np.zeros_like(self.has_ceilings)
        rejects[swaps.parties[closed.answers < Answer.ASSUMED]] = True
        is_kept, is_new = ~rejects[self.slots // goods], rejects[swaps.parties]
        slots = np.concatenate([self.slots[is_kept], _slots(swaps)[is_new]])
        costs = np.concatenate([self.costs[is_kept], _costs(swaps)[is_new]])
        order = np.argsort(slots, kind="stable")
        return type(self)(self.instance, self.has_ceilings | rejects, slots[order], costs[order])

    def open_goods(self) -> Flags:
        """For each member and good, whether the good may still be offered to the member."""
        is_open = np.repeat(~self.has_ceilings[:, None], len(self.instance.goods), axis=1)
        is_open.flat[self.slots] = True
        return is_open

    def exceeded_by(self, swaps: Swaps) -> Flags:
        """For each swap and side, whether the swap offers that member more than its ceiling."""
        is_bound = self.has_ceilings[swaps.parties]
        if not is_bound.any():
            return is_bound
        slots, costs = _slots(swaps)[is_bound], _costs(swaps)[is_bound]
        at, is_open = locate(slots, self.slots)
        is_cheaper = self.instance.valuation.costs_less(costs, self.costs[at])
        exceeded = np.zeros_like(is_bound)
        exceeded[is_bound] = ~is_open | is_cheaper
        return exceeded


def _slots(swaps: Swaps) -> Indices:
    return swaps.parties.astype(np.int64) * len(swaps.instance.goods) + swaps.goods_received


def _costs(swaps: Swaps) -> Indices:
    valuation, partners = swaps.instance.valuation, other_side(swaps.parties)
    levels = valuation.levels.ranks_with(swaps.parties, partners)
    return np.stack([levels, valuation.values.ranks_of(partners, swaps.goods_given)], axis=-1)
