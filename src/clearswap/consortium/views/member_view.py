"""What one member sees. Nothing here reads another member's answers to an open round."""

import json
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from clearswap.audit import Explanation, joining_gains
from clearswap.audit.reasons import Questions, Reason
from clearswap.consortium.answering.answers import load_sheet, own_proposals
from clearswap.consortium.answering.rounds import protocol_of
from clearswap.consortium.answering.stakes import closed_by_rejecting, own_gains, own_values
from clearswap.consortium.enrolling.enrolment import vouched_for
from clearswap.consortium.log.event_data import decode_event
from clearswap.consortium.log.events import terms_digest
from clearswap.consortium.log.sheets import Sheet
from clearswap.consortium.states import State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.record.jsonfile import Json
from clearswap.files.writers.swap_rows import SwapRows
from clearswap.model import Answer, Refusal
from clearswap.model.arrays import Indices
from clearswap.model.display import listed
from clearswap.model.history import SwapStatus
from clearswap.model.swaps import OwnSide, other_side

ANSWER_WORDS = {Answer.ACCEPT: "accept", Answer.REJECT: "reject", Answer.SILENT: "unanswered"}


@dataclass(frozen=True)
class Tally:
    """Her answers to the open proposals with one partner."""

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
    """What these swaps would add to her utility."""


@dataclass(frozen=True)
class Overview:
    """Where she and her consortium stand."""

    consortium: str
    member: str
    state: str
    round: int
    deadline: str | None
    fingerprint: str
    """Empty unless she takes part, like `levels`: both tell of others' tables."""
    enrolment: str
    takes_part: bool
    has_record: bool
    holdings: list[str]
    levels: dict[str, str]
    standing_refusals: list[Refusal]
    pending_refusals: list[Refusal]
    submitted: bool
    receipt: str | None
    partners: list[Tally]
    protocol: str
    values: dict[str, str] | None
    """Her values: before the start, only of her own goods. None if each good is worth 1."""
    closed_by_rejecting: list[str] | None
    """The goods that any rejection in the open round would close to her. None with no ceilings."""
    others: list[str]
    """The other participants if she takes part, and otherwise all who are invited."""
    organiser: str
    organiser_contact: str
    terms: str
    terms_digest: str | None
    on_planners_word: list[str]
    """Those whom the planner enrolled, and who did not join by themselves."""


@dataclass(frozen=True)
class Proposal:
    """One of her proposals. The partner's answer and the status appear once the round is closed."""

    number: int
    partner: int
    partner_name: str
    gives: str
    gets: str
    answer: str
    partner_answer: str | None
    status: str
    gain: float
    """What it would add to her utility."""


@dataclass(frozen=True)
class Outlook:
    """What the exchange is worth to her, if the open round is accepted in full."""

    summary: list[str]
    utility_start: float
    utility_end: float
    gain_from_joining: float | None


@dataclass(frozen=True)
class Receipt:
    """An event about her. Its hash is the receipt, and she can recompute it from `event`."""

    receipt: str
    text: str
    event: Json


def has_record(consortium: Consortium, member: int) -> bool:
    """Whether the full record is hers to see: only participants', and only at the end."""
    return consortium.takes_part(member) and consortium.state != State.ROUND_OPEN


def overview(consortium: Consortium, member: int) -> Overview:
    """Her holdings and levels, and her answers to the open round by partner."""
    instance = consortium.instance
    name = instance.members[member]
    [row] = consortium.select(schema.members, member=member)
    takes_part = consortium.takes_part(member)
    others = [
        other
        for other in (instance.participants if takes_part else instance.members)
        if other != name
    ]
    is_asked = takes_part and consortium.state == State.ROUND_OPEN
    sheet = load_sheet(consortium, consortium.round, member) if is_asked else None
    return Overview(
        consortium=consortium.name,
        member=name,
        state=consortium.state,
        round=consortium.round,
        deadline=consortium.deadline,
        fingerprint=consortium.fingerprint if takes_part else "",
        enrolment=row.enrolment,
        takes_part=takes_part,
        has_record=has_record(consortium, member),
        holdings=list(instance.initial.goods_of(name)),
        levels={other: str(instance.level(name, other)) for other in others if takes_part},
        standing_refusals=[rule for rule in consortium.history.refusals if rule.member == name],
        pending_refusals=list(sheet.refusals) if sheet else [],
        submitted=bool(sheet and sheet.submitted),
        receipt=sheet.receipt if sheet else None,
        partners=_tallies(consortium, sheet) if sheet else [],
        protocol=consortium.protocol,
        values=own_values(instance, member, takes_part),
        closed_by_rejecting=closed_by_rejecting(consortium, member) if sheet else None,
        others=others,
        organiser=consortium.organiser,
        organiser_contact=consortium.organiser_contact,
        terms=consortium.terms,
        terms_digest=terms_digest(consortium.terms),
        on_planners_word=[m for m in vouched_for(consortium) if takes_part or m == name],
    )


def _tallies(consortium: Consortium, sheet: Sheet) -> list[Tally]:
    instance, i = consortium.instance, sheet.member
    hers = OwnSide.of(own_proposals(consortium, sheet.round, i), instance.members[i])

    def first_few(goods: Indices) -> str:
        return listed([instance.goods[good] for good in goods.tolist()], most=3)

    tallies, gains = [], own_gains(consortium, sheet.round, i)
    for j in np.unique(hers.partners).tolist():
        with_her = hers.partners == j
        counts = np.bincount(sheet.answers[with_her], minlength=len(Answer)).tolist()
        tally = Tally(
            partner=j,
            name=instance.members[j],
            level=float(instance.levels.between(i, j)),
            gives=first_few(hers.goods_given[with_her]),
            gets=first_few(hers.goods_received[with_her]),
            accepted=counts[Answer.ACCEPT],
            rejected=counts[Answer.REJECT],
            unanswered=counts[Answer.SILENT],
            gain=float(gains[with_her].sum()),
        )
        tallies.append(tally)
    return tallies


def proposals(consortium: Consortium, member: int, number: int) -> list[Proposal]:
    """Her proposals of one round, open or closed."""
    instance = consortium.instance
    answers = load_sheet(consortium, number, member).answers.tolist()
    hers = OwnSide.of(own_proposals(consortium, number, member), instance.members[member])
    gains = own_gains(consortium, number, member).tolist()
    rows = [
        Proposal(
            number=at,
            partner=partner,
            partner_name=instance.members[partner],
            gives=instance.goods[hers.goods_given[at]],
            gets=instance.goods[hers.goods_received[at]],
            answer=ANSWER_WORDS[answers[at]],
            partner_answer=None,
            status=SwapStatus.PROPOSED.word,
            gain=gains[at],
        )
        for at, partner in enumerate(hers.partners.tolist())
    ]
    closed_rounds = consortium.history.rounds
    if number > len(closed_rounds):
        return rows
    closed = closed_rounds[number - 1]
    her_sides = closed.proposals.sides_of(instance.members[member])
    partner_answers = other_side(closed.answers)[her_sides].tolist()
    statuses = closed.statuses[her_sides.any(axis=1)].tolist()
    return [
        replace(row, partner_answer=ANSWER_WORDS[answer], status=SwapStatus(status).word)
        for row, answer, status in zip(rows, partner_answers, statuses, strict=True)
    ]


def own_rows(consortium: Consortium, member: int) -> SwapRows:
    """Her proposals of all rounds as a swaps file."""
    return SwapRows.of(consortium.prospect).seen_by(member)


def outlook(consortium: Consortium, member: int) -> Outlook:
    """Her utility, and her gain against staying out."""
    consortium.require_part(member)
    prospect, name = consortium.prospect, consortium.instance.members[member]
    utility = prospect.utility(name)

    def utility_outside() -> Fraction:
        return (
            utility.total - joining_gains(prospect, [name], protocol=protocol_of(consortium))[name]
        )

    # It takes a whole plan, and no round changes it.
    key = "staying out", consortium.fingerprint, consortium.protocol, member
    gain = utility.total - consortium.store.remember(key, utility_outside)
    explanation = Explanation(prospect, name, utility, gain)
    return Outlook(
        summary=list(explanation.summary),
        utility_start=float(utility.start),
        utility_end=float(utility.total),
        gain_from_joining=float(gain),
    )


def why(consortium: Consortium, member: int, good: str | None, partner: str | None) -> Reason:
    """Why she does not get a good, has no more with a partner or, given neither, gets nothing."""
    consortium.require_part(member)
    name, discreet = consortium.instance.members[member], not has_record(consortium, member)
    questions = Questions(consortium.prospect, name, discreet=discreet)
    if good:
        return questions.why_not(good)
    return questions.why_no_more(partner) if partner else questions.why_nothing()


def receipts(consortium: Consortium, member: int) -> list[Receipt]:
    """Every event about her, oldest first."""
    links = (json.loads(row.body) for row in consortium.select(schema.events, member=member))
    return [Receipt(link["hash"], str(decode_event(link)), link) for link in links]
