"""A member's proposals. Nothing here reads another member's answers to an open round."""

from dataclasses import dataclass, replace

import numpy as np

from clearswap.consortium import rounds
from clearswap.consortium.answers import load_ballot, own_proposals
from clearswap.consortium.claims import Claim, claims_seen_by
from clearswap.consortium.gains import own_gains, totals_by_partner
from clearswap.consortium.log.ballots import Ballot
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.writers.swap_rows import SwapRows
from clearswap.model import Answer, History, Instance
from clearswap.model.arrays import Indices
from clearswap.model.formatting import listed
from clearswap.model.history import SwapStatus
from clearswap.model.refusals import refused
from clearswap.model.swaps import OwnSide, other_side

ANSWER_WORDS = {Answer.ACCEPT: "accept", Answer.REJECT: "reject", Answer.SILENT: "unanswered"}


@dataclass(frozen=True)
class Tally:
    """A summary of a member's open proposals with one partner, and of its answers to them."""

    partner: int
    name: str
    level: float
    gives: str
    """The first few goods, in words."""
    gets: str
    accepted: int
    rejected: int
    unanswered: int
    gain: float
    """What these swaps would add to the member's utility."""
    total_given: float
    """What these swaps give in all: a number of goods, their value to the member, or a volume."""
    total_received: float


@dataclass(frozen=True)
class Proposal:
    """A member's proposal. The partner's answer and the status appear once the round closes."""

    number: int
    partner: int
    partner_name: str
    gives: str
    gets: str
    answer: str
    partner_answer: str | None
    status: str
    gain: float
    """What the swap would add to the member's utility."""
    refused: bool
    """Whether the proposal matches a refusal that the member has declared in this round."""
    amount: float
    """How much of its good each side gives. A whole good is 1."""
    unit: str
    """The unit of the goods' sizes, if they have one."""
    unchecked: str
    """What only a holder has stated about the good that the member gets, if anything."""


@dataclass(frozen=True)
class Recap:
    """What became of a member's proposals in a closed round. Each is counted once."""

    round: int
    made: int
    rejected_by_her: int
    left_unanswered: int
    not_accepted_by_partner: int
    amount_made: float
    """What the member gives, and gets, in the swaps that were made. A whole good is 1."""


def tallies(consortium: Consortium, ballot: Ballot) -> list[Tally]:
    """Summarise a ballot's proposals and answers by partner."""
    instance, i = consortium.instance, ballot.member
    own = own_proposals(consortium, ballot.round, i)
    own_side = OwnSide.of(own, instance.members[i])

    def first_few(goods: Indices) -> str:
        return listed([instance.goods[good] for good in goods.tolist()], limit=3)

    found, gains = [], own_gains(consortium, ballot.round, i)
    for total in totals_by_partner(own, instance.members[i]):
        j = total.partner
        with_partner = own_side.partners == j
        counts = np.bincount(ballot.answers[with_partner], minlength=len(Answer)).tolist()
        tally = Tally(
            partner=j,
            name=instance.members[j],
            level=float(instance.levels.between(i, j)),
            gives=first_few(own_side.goods_given[with_partner]),
            gets=first_few(own_side.goods_received[with_partner]),
            accepted=counts[Answer.ACCEPT],
            rejected=counts[Answer.REJECT],
            unanswered=counts[Answer.SILENT],
            gain=float(gains[with_partner].sum()),
            total_given=total.given,
            total_received=total.received,
        )
        found.append(tally)
    return found


def list_proposals(consortium: Consortium, member: int, number: int) -> list[Proposal]:
    """List the member's proposals in one round, which may be open or closed."""
    instance = consortium.instance
    ballot, own = load_ballot(consortium, number, member), own_proposals(consortium, number, member)
    answers, own_side = ballot.answers.tolist(), OwnSide.of(own, instance.members[member])
    is_refused = refused(own, instance.members[member], ballot.refusals).tolist()
    gains, sizes = own_gains(consortium, number, member).tolist(), instance.valuation.sizes
    claims, no_claim = claims_seen_by(consortium, member), Claim([], None)
    gets = [instance.goods[good] for good in own_side.goods_received.tolist()]
    rows = [
        Proposal(
            number=at,
            partner=partner,
            partner_name=instance.members[partner],
            gives=instance.goods[own_side.goods_given[at]],
            gets=gets[at],
            answer=ANSWER_WORDS[answers[at]],
            partner_answer=None,
            status=SwapStatus.PROPOSED.word,
            gain=gains[at],
            refused=is_refused[at],
            amount=sizes.as_number(own_side.amounts[at]),
            unit=sizes.unit,
            unchecked=claims.get(gets[at], no_claim).note(instance.members[partner]),
        )
        for at, partner in enumerate(own_side.partners.tolist())
    ]
    closed_rounds = consortium.history.rounds
    if number > len(closed_rounds):
        return rows
    closed = closed_rounds[number - 1]
    own_sides = closed.proposals.sides_of(instance.members[member])
    partner_answers = other_side(closed.answers)[own_sides].tolist()
    statuses = closed.statuses[own_sides.any(axis=1)].tolist()
    return [
        replace(row, partner_answer=ANSWER_WORDS[answer], status=SwapStatus(status).word)
        for row, answer, status in zip(rows, partner_answers, statuses, strict=True)
    ]


def own_rows(consortium: Consortium, member: int) -> SwapRows:
    """Return the member's proposals of all rounds as the rows of a swaps file."""
    if not consortium.takes_part(member):
        # Even an empty file shows, by its columns and its encoding, something of others' tables.
        return SwapRows.of(History(Instance.from_holdings({}, "1/2")))
    return SwapRows.of(consortium.history_if_accepted).seen_by(member)


def recap(consortium: Consortium, member: int, number: int) -> Recap:
    """Count what became of the member's proposals in a closed round."""
    closed = consortium.history.rounds[number - 1]
    own_sides = closed.proposals.sides_of(consortium.instance.members[member])
    counts = np.bincount(closed.answers[own_sides], minlength=len(Answer)).tolist()
    is_made = closed.made & own_sides.any(axis=1)
    made, steps = int(is_made.sum()), closed.proposals.amounts[is_made].sum()
    return Recap(
        round=number,
        made=made,
        rejected_by_her=counts[Answer.REJECT],
        left_unanswered=counts[Answer.SILENT],
        not_accepted_by_partner=counts[Answer.ACCEPT] - made,
        amount_made=consortium.instance.valuation.sizes.as_number(steps),
    )


def unchecked_notes(consortium: Consortium, member: int, number: int) -> list[str]:
    """Word, for a workbook, which goods on offer to the member rest on a holder's word."""
    rows = list_proposals(consortium, member, number)
    notes = (
        f"{row.gets} from {row.partner_name} is {row.unchecked}." for row in rows if row.unchecked
    )
    return list(dict.fromkeys(notes))


def rows_to_answer(consortium: Consortium, member: int, number: int) -> SwapRows:
    """Return the member's open proposals as rows, each with the member's answer as its status."""
    answers = load_ballot(consortium, number, member).answers
    rounds.require_open(consortium, number)
    statuses = np.full(len(answers), SwapStatus.PROPOSED)
    statuses[answers == Answer.ACCEPT] = SwapStatus.ACCEPTED
    statuses[answers == Answer.REJECT] = SwapStatus.REJECTED
    own = own_proposals(consortium, number, member)
    return SwapRows(own, np.full(len(own), number), statuses, member)
