"""What one member sees. Nothing here reads another member's answers to an open round."""

import json
from dataclasses import dataclass

import numpy as np

from clearswap.audit import explain
from clearswap.audit.reasons import Questions, Reason
from clearswap.consortium import schema
from clearswap.consortium.answers import Sheet, own_proposals
from clearswap.consortium.ledger import Consortium
from clearswap.consortium.replay import describe
from clearswap.consortium.terms import ConflictError, State
from clearswap.files.record.history import Json
from clearswap.files.writers.swap_rows import SwapRows
from clearswap.model import Answer, Refusal
from clearswap.model.display import listed
from clearswap.model.history import SwapStatus

WORDS = {Answer.ACCEPT: "accept", Answer.REJECT: "reject", Answer.SILENT: "unanswered"}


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


@dataclass(frozen=True)
class Overview:
    """Where she and her consortium stand."""

    consortium: str
    member: str
    state: str
    round: int
    deadline: str | None
    fingerprint: str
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


def takes_part(consortium: Consortium, member: int) -> bool:
    """Whether the exchange has started, with her in it."""
    started = consortium.round > 0 or consortium.state == State.FINISHED
    return started and member not in consortium.instance.absent


def has_record(consortium: Consortium, member: int) -> bool:
    """Whether the full record is hers to see: only participants', and only at the end."""
    return takes_part(consortium, member) and consortium.state != State.ROUND_OPEN


def overview(consortium: Consortium, member: int) -> Overview:
    """Her holdings and levels, and her answers to the open round by partner."""
    instance = consortium.instance
    name = instance.members[member]
    [row] = consortium.select(schema.members, member=member)
    is_asked = takes_part(consortium, member) and consortium.state == State.ROUND_OPEN
    sheet = Sheet.load(consortium, consortium.round, member) if is_asked else None
    return Overview(
        consortium=consortium.name,
        member=name,
        state=consortium.state,
        round=consortium.round,
        deadline=consortium.deadline,
        fingerprint=consortium.fingerprint,
        enrolment=row.enrolment,
        takes_part=takes_part(consortium, member),
        has_record=has_record(consortium, member),
        holdings=list(instance.initial.goods_of(name)),
        levels={m: str(instance.level(name, m)) for m in instance.members if m != name},
        standing_refusals=[rule for rule in consortium.history.refusals if rule.member == name],
        pending_refusals=list(sheet.refusals) if sheet else [],
        submitted=bool(sheet and sheet.submitted),
        receipt=sheet.receipt if sheet else None,
        partners=_tallies(consortium, sheet) if sheet else [],
    )


def _tallies(consortium: Consortium, sheet: Sheet) -> list[Tally]:
    instance, i = consortium.instance, sheet.member
    rows = own_proposals(consortium, sheet.round, i).rows_from(i)
    partners, answers = rows[:, 2], sheet.answers
    tallies = []
    for j in np.unique(partners).tolist():
        goods = rows[partners == j, 1::2].T.tolist()
        gives, gets = (listed([instance.goods[good] for good in side], 3) for side in goods)
        counts = np.bincount(answers[partners == j], minlength=len(Answer))[list(WORDS)].tolist()
        level = float(instance.levels.between(i, j))
        tallies.append(Tally(j, instance.members[j], level, gives, gets, *counts))
    return tallies


def proposals(consortium: Consortium, member: int, number: int) -> list[Proposal]:
    """Her proposals of one round, open or closed."""
    instance, history = consortium.instance, consortium.history
    name = instance.members[member]
    hers = Sheet.load(consortium, number, member).answers.tolist()
    outcomes: list[tuple[str | None, str]] = [(None, "proposed")] * len(hers)
    if number <= len(history.rounds):
        closed = history.rounds[number - 1]
        rows, sides = np.nonzero(closed.proposals.sides_of(name))
        pairs = zip(
            closed.answers[rows, 1 - sides].tolist(), closed.statuses[rows].tolist(), strict=True
        )
        outcomes = [(WORDS[theirs], SwapStatus(status).word) for theirs, status in pairs]
    swaps = (swap.seen_by(name) for swap in own_proposals(consortium, number, member))
    return [
        Proposal(
            *(at, instance.members.find(swap.member_b), swap.member_b, swap.good_a, swap.good_b),
            *(WORDS[hers[at]], *outcomes[at]),
        )
        for at, swap in enumerate(swaps)
    ]


def own_rows(consortium: Consortium, member: int) -> SwapRows:
    """Her proposals of all rounds as a swaps file."""
    return SwapRows.of(consortium.prospect).seen_by(member)


def outlook(consortium: Consortium, member: int) -> Outlook:
    """Her utility, and her gain against staying out."""
    _require_part(consortium, member)
    told = explain(consortium.prospect, consortium.instance.members[member])
    gain = None if told.gain_from_joining is None else float(told.gain_from_joining)
    return Outlook(list(told.summary), float(told.utility.start), float(told.utility.total), gain)


def why(consortium: Consortium, member: int, good: str | None, partner: str | None) -> Reason:
    """Why she does not get a good, has no more with a partner or, given neither, gets nothing."""
    _require_part(consortium, member)
    name, discreet = consortium.instance.members[member], not has_record(consortium, member)
    questions = Questions(consortium.prospect, name, discreet=discreet)
    if good:
        return questions.why_not(good)
    return questions.why_no_more(partner) if partner else questions.why_nothing()


def receipts(consortium: Consortium, member: int) -> list[Receipt]:
    """Every event about her, oldest first."""
    events = (json.loads(row.body) for row in consortium.select(schema.events, member=member))
    return [Receipt(event["hash"], describe(event), event) for event in events]


def _require_part(consortium: Consortium, member: int) -> None:
    if not takes_part(consortium, member):
        raise ConflictError("there is no plan with you in it; join, and wait for the start")
