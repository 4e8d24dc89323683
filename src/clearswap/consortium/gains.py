"""What a member gains from the exchange, and why it does not get more."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clearswap.audit import Explanation
from clearswap.audit.explanation import Questions
from clearswap.consortium.answers import own_proposals
from clearswap.consortium.exports import has_record
from clearswap.consortium.joining import utility_outside
from clearswap.consortium.storage.repository import Consortium
from clearswap.model import Instance
from clearswap.model.ceilings import Ceilings
from clearswap.model.remaining import wanted_goods
from clearswap.model.swaps import OwnSide


@dataclass(frozen=True)
class Outlook:
    """What a member gains from the exchange, if the open round is accepted in full."""

    summary: list[str]
    utility_start: float
    utility_end: float
    gain_from_joining: float | None
    gets: list[str]
    gives: list[str]
    """Each good is listed once, however many partners get a copy."""
    partners: int


def gain_summary(consortium: Consortium, member: int) -> Outlook:
    """Return the member's utility, its gain from joining, and the goods that it swaps."""
    consortium.require_participant(member)
    history_if_accepted, name = consortium.history_if_accepted, consortium.instance.members[member]
    utility = history_if_accepted.utility(name)
    outside = utility_outside(consortium, member)
    gain = None if outside is None else utility.total - outside
    own_side, goods = OwnSide.of(history_if_accepted.swaps, name), consortium.instance.goods
    explanation = Explanation(history_if_accepted, name, utility, gain)
    return Outlook(
        summary=list(explanation.summary),
        utility_start=float(utility.start),
        utility_end=float(utility.total),
        gain_from_joining=None if gain is None else float(gain),
        gets=[goods[good] for good in np.unique(own_side.goods_received).tolist()],
        gives=[goods[good] for good in np.unique(own_side.goods_given).tolist()],
        partners=len(np.unique(own_side.partners)),
    )


def questions(consortium: Consortium, member: int) -> Questions:
    """Return the questions that the member can ask. Ask them after the transaction."""
    consortium.require_participant(member)
    name, discreet = consortium.instance.members[member], not has_record(consortium, member)
    return Questions(consortium.history_if_accepted, name, discreet=discreet)


def own_values(instance: Instance, i: int) -> dict[str, str] | None:
    """Return a participant's value of each good that any participant holds."""
    if instance.values is None:
        return None
    goods = np.flatnonzero(instance.in_play).tolist()
    return {instance.goods[good]: str(instance.valuation.value(i, good)) for good in goods}


def closed_by_rejecting(consortium: Consortium, i: int) -> list[str] | None:
    """List the goods that the member could no longer get after a rejection in this round.

    These are goods that it wants, that a partner holds and that no ceiling has closed yet, but that
    this round does not offer it. Returns None if the goods have no ceilings.
    """
    instance, history = consortium.instance, consortium.history
    if not instance.valuation.has_ceilings:
        return None
    is_on_offer = instance.holdings[instance.permitted[i]].any(axis=0)
    is_open = wanted_goods(history)[i] & Ceilings.left_by(history).open_goods()[i]
    closing = np.flatnonzero(
        is_on_offer & is_open & ~consortium.history_if_accepted.final.matrix[i]
    ).tolist()
    values = {good: instance.valuation.value(i, good) for good in closing}
    return [
        instance.goods[good] for good in sorted(closing, key=lambda g: -values[g]) if values[good]
    ]


def own_gains(consortium: Consortium, number: int, member: int) -> NDArray[np.float64]:
    """Return what each of the member's proposals in one round would add to its utility."""
    own, instance = own_proposals(consortium, number, member), consortium.instance
    member_gains: NDArray[np.float64] = own.rough_gains[own.sides_of(instance.members[member])]
    return member_gains
