"""What a member gains from the exchange, and why it does not get more."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clearswap.audit import Explanation
from clearswap.audit.explanation import Questions
from clearswap.consortium.answers import load_ballot, own_proposals
from clearswap.consortium.exports import has_record
from clearswap.consortium.joining import utility_outside
from clearswap.consortium.states import State
from clearswap.consortium.storage.repository import Consortium
from clearswap.model import Answer, History, Instance, Round, Swaps
from clearswap.model.ceilings import Ceilings
from clearswap.model.remaining import wanted_goods
from clearswap.model.summary import partner_totals
from clearswap.model.swaps import OwnSide


@dataclass(frozen=True)
class PartnerTotal:
    """All that a member gives one partner, and gets from it.

    Each total is a number of goods, their value to the member, or a volume.
    """

    partner: int
    name: str
    given: float
    received: float


@dataclass(frozen=True)
class Outlook:
    """What a member gains, if every open proposal that it has not rejected is accepted."""

    summary: list[str]
    utility_start: float
    utility_end: float
    gain_from_joining: float | None
    """This is None until it has been worked out."""
    gets: list[str]
    gives: list[str]
    """Each good is listed once, however many partners get a copy."""
    partners: int
    amounts: dict[str, float]
    """How much the member gets of each good in `gets`. A whole good is 1."""
    totals: list[PartnerTotal]
    unit: str
    """What utilities, gains and totals are measured in."""


def gain_summary(consortium: Consortium, member: int) -> Outlook:
    """Return the member's utility, its gain from joining, and the goods that it swaps."""
    consortium.require_participant(member)
    instance, history = consortium.instance, _history_with_own_rejections(consortium, member)
    name, goods = instance.members[member], instance.goods
    utility, outside = history.utility(name), utility_outside(consortium, member)
    gain = None if outside is None else utility.total - outside
    own_side, steps = OwnSide.of(history.swaps, name), np.zeros(len(goods), np.int64)
    np.add.at(steps, own_side.goods_received, own_side.amounts)
    as_number = instance.valuation.sizes.as_number
    amounts = {goods[good]: as_number(steps[good]) for good in np.flatnonzero(steps).tolist()}
    totals = totals_by_partner(history.swaps, name)
    return Outlook(
        summary=list(Explanation(history, name, utility, gain).summary),
        utility_start=float(utility.start),
        utility_end=float(utility.total),
        gain_from_joining=None if gain is None else float(gain),
        gets=list(amounts),
        gives=[goods[good] for good in np.unique(own_side.goods_given).tolist()],
        partners=len(totals),
        amounts=amounts,
        totals=totals,
        unit=instance.valuation.utility_unit,
    )


def _history_with_own_rejections(consortium: Consortium, member: int) -> History:
    """Return the history in which all accept the open round, except where this member rejects."""
    if consortium.state == State.ROUND_OPEN:
        ballot = load_ballot(consortium, consortium.round, member)
        if (is_rejected := ballot.answers == Answer.REJECT).any():
            proposals = consortium.proposals(consortium.round)
            answers = np.full((len(proposals), 2), Answer.ACCEPT, np.int8)
            answers.flat[proposals.sides_by_member[member][is_rejected]] = Answer.REJECT
            return consortium.history.extended(Round(proposals, answers, ballot.refusals))
    return consortium.history_if_accepted


def totals_by_partner(swaps: Swaps, member: str) -> list[PartnerTotal]:
    """Add up what a member gives each partner in these swaps, and what it gets."""
    names, unit = swaps.instance.members, swaps.instance.valuation.values.unit
    return [
        PartnerTotal(j, names[j], float(given * unit), float(received * unit))
        for j, (given, received) in partner_totals(swaps, member).items()
    ]


def questions(consortium: Consortium, member: int) -> Questions:
    """Return the questions that the member can ask. Ask them after the transaction."""
    consortium.require_participant(member)
    name, discreet = consortium.instance.members[member], not has_record(consortium, member)
    return Questions(consortium.history_if_accepted, name, discreet=discreet)


def own_values(instance: Instance, i: int) -> dict[str, str] | None:
    """Return a participant's value of each good that any participant holds."""
    if instance.values is None:
        return None
    goods = np.flatnonzero(instance.in_play)
    ranks = instance.values.ranks_of(i, goods).tolist()
    texts = {rank: str(instance.values.table[rank]) for rank in set(ranks)}
    return {
        instance.goods[good]: texts[rank] for good, rank in zip(goods.tolist(), ranks, strict=True)
    }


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
    )
    values = instance.valuation.values
    ranks = values.ranks_of(i, closing).astype(np.int64)
    highest_first = np.argsort(-ranks, kind="stable")
    ranked = zip(closing[highest_first].tolist(), ranks[highest_first].tolist(), strict=True)
    return [instance.goods[good] for good, rank in ranked if values.table[rank]]


def own_gains(consortium: Consortium, number: int, member: int) -> NDArray[np.float64]:
    """Return what each of the member's proposals in one round would add to its utility."""
    own, instance = own_proposals(consortium, number, member), consortium.instance
    member_gains: NDArray[np.float64] = own.rough_gains[own.sides_of(instance.members[member])]
    return member_gains
