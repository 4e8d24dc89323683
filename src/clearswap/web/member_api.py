"""A member's half of the JSON API. No route names a member or a consortium: the token does."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict, Field

from clearswap.audit.reasons import Reason
from clearswap.consortium.answering import answers
from clearswap.consortium.ending import deliveries, exports
from clearswap.consortium.ending.deliveries import Copy
from clearswap.consortium.enrolling import enrolment
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.views import member_view
from clearswap.consortium.views.member_view import (
    ANSWER_WORDS,
    Outlook,
    Overview,
    Proposal,
    Receipt,
)
from clearswap.files.writers.output import SWAP_WRITERS
from clearswap.model import Refusal
from clearswap.web.access import ApiMember
from clearswap.web.responses import download

router = APIRouter(prefix="/api/me", tags=["member"])
Word = Literal["accept", "reject", "unanswered"]
Step = Literal["delivered", "confirmed"]
_ANSWERS = {word: answer for answer, word in ANSWER_WORDS.items()}


class _Strict(BaseModel):
    """A misspelt field is an error, since ignoring it could pass for an answer."""

    model_config = ConfigDict(extra="forbid")


class Joining(_Strict):
    """Joining confirms her holdings as shown."""

    joins: bool
    note: str = ""


class Rule(_Strict):
    """A standing refusal. `subject` is a partner's or a good's name."""

    rule: Literal["never-with", "never-give", "never-receive", "withdraw"]
    subject: str | None = None


class Answers(_Strict):
    """Changes to her answers, applied in this order. What is left out stays as it is."""

    everything: Word | None = None
    unanswered: Word | None = Field(
        default=None, description="For each proposal with no answer yet."
    )
    partners: dict[int, Word] = Field(default={}, description="By the partner's number.")
    proposals: dict[int, Word] = Field(default={}, description="By the proposal's number.")
    refusals: list[Rule] | None = Field(default=None, description="Replaces those of this round.")
    submit: bool | None = Field(
        default=None, description="The round need not wait for her any longer."
    )


class Ticks(_Strict):
    """Copies to tick off with one partner: these goods, or all."""

    partner: int
    step: Step
    goods: list[str] | None = None


@dataclass(frozen=True)
class Acknowledgement:
    """The change is stored. The receipt is None if there was nothing to store."""

    receipt: str | None


@router.get("")
def overview(me: ApiMember) -> Overview:
    """Her consortium's state, her holdings and levels, and her answers by partner."""
    with me.opened() as consortium:
        return member_view.overview(consortium, me.number)


@router.post("/enrolment")
def enrol(me: ApiMember, body: Joining) -> Acknowledgement:
    """Join or decline. At the end, every participant gets the full record, with all answers."""
    with me.opened(write=True) as consortium:
        return Acknowledgement(enrolment.enrol(consortium, me.number, body.joins, body.note))


@router.get("/rounds/{number}")
def proposals(me: ApiMember, number: int) -> list[Proposal]:
    """Her proposals of one round, open or closed."""
    with me.opened() as consortium:
        return member_view.proposals(consortium, me.number, number)


@router.post("/rounds/{number}/answers")
def answer(me: ApiMember, number: int, body: Answers) -> Acknowledgement:
    """Answer, or change answers, until the round closes. Sending the same twice is harmless."""
    with me.opened(write=True) as consortium:
        name = consortium.instance.members[me.number]
        rules = [Refusal(name, entry.rule, entry.subject) for entry in body.refusals or []]
        receipt = answers.answer(
            consortium,
            number,
            me.number,
            everything=_ANSWERS.get(body.everything or ""),
            unanswered=_ANSWERS.get(body.unanswered or ""),
            partners={partner: _ANSWERS[word] for partner, word in body.partners.items()},
            proposals={at: _ANSWERS[word] for at, word in body.proposals.items()},
            refusals=None if body.refusals is None else rules,
            submit=body.submit,
        )
    return Acknowledgement(receipt)


@router.get("/outlook")
def outlook(me: ApiMember) -> Outlook:
    """Her utility, and her gain against staying out, if the open round is accepted in full."""
    with me.opened() as consortium:
        return member_view.outlook(consortium, me.number)


@router.get("/why")
def why(me: ApiMember, good: str | None = None, partner: str | None = None) -> Reason:
    """Why not this good? Why no more with this partner? With neither: why nothing at all?"""
    with me.opened() as consortium:
        return member_view.why(consortium, me.number, good, partner)


@router.get("/receipts")
def receipts(me: ApiMember) -> list[Receipt]:
    """Every event about her."""
    with me.opened() as consortium:
        return member_view.receipts(consortium, me.number)


@router.get("/deliveries")
def checklist(me: ApiMember) -> list[Copy]:
    """The copies that she is to deliver and to confirm."""
    with me.opened() as consortium:
        return deliveries.checklist(consortium, me.number)


@router.post("/deliveries")
def tick(me: ApiMember, body: Ticks) -> Acknowledgement:
    """Mark her copies as delivered, or a partner's as confirmed."""
    with me.opened(write=True) as consortium:
        receipt = deliveries.mark(consortium, me.number, body.partner, body.step, body.goods)
    return Acknowledgement(receipt)


@router.get("/swaps.{kind}", response_class=Response)
def swaps(me: ApiMember, kind: Literal["csv", "xlsx"]) -> Response:
    """Her proposals of all rounds as a swaps file."""
    with me.opened() as consortium:
        rows = member_view.own_rows(consortium, me.number)
    return download(f"my-swaps.{kind}", partial(SWAP_WRITERS[f".{kind}"], rows))


@router.get("/record.json", response_class=Response)
def record(me: ApiMember) -> Response:
    """The full record, for participants, once the exchange has ended."""
    with me.opened() as consortium:
        if not member_view.has_record(consortium, me.number):
            raise ConflictError("the record goes to the participants at the end; ask again then")
        found = exports.export(consortium)
    return download("record.json", partial(found.write, ".json"))
