"""A member's routes for the rounds."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from fastapi import APIRouter, Response, UploadFile
from pydantic import Field

from clearswap.audit.explanation import Reason
from clearswap.consortium.answering import answers, by_file, rounds
from clearswap.consortium.views import outlook_view, proposals_view
from clearswap.consortium.views.outlook_view import Outlook
from clearswap.consortium.views.proposals_view import ANSWER_WORDS, Proposal
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.files.writers.answer_form import PLAIN_TITLES, write_answer_form
from clearswap.files.writers.output import SWAP_WRITERS
from clearswap.model import Refusal
from clearswap.model.errors import collect_warnings, settings_formatted_by
from clearswap.model.refusals import Objection
from clearswap.web.access import Acknowledgement, ApiMember
from clearswap.web.labels import as_members_cure
from clearswap.web.requests import Strict, required
from clearswap.web.responses import download

router = APIRouter(prefix="/api/me", tags=["member"])
Word = Literal["accept", "reject", "unanswered"]
_ANSWERS = {word: answer for answer, word in ANSWER_WORDS.items()}


class Rule(Strict):
    """A standing refusal. `subject` is a partner's or a good's name."""

    rule: Literal["never-with", "never-give", "never-receive", "withdraw"]
    subject: str | None = None


class Answers(Strict):
    """Changes to her answers, applied in this order. What is left out stays as it is.

    Whatever else is said, a proposal that one of her refusals matches is rejected.
    """

    everything: Word | None = None
    unanswered: Word | None = Field(
        default=None, description="For each proposal with no answer yet."
    )
    partners: dict[int, Word] = Field(default={}, description="By the partner's number.")
    proposals: dict[int, Word] = Field(default={}, description="By the proposal's number.")
    refusals: list[Rule] | None = Field(default=None, description="Replaces those of this round.")
    objections: dict[int, Objection] = Field(
        default={}, description="Rejects these proposals, and adds the refusal that each implies."
    )
    submit: bool | None = Field(
        default=None, description="The round need not wait for her any longer."
    )


@dataclass(frozen=True)
class FileAcknowledgement(Acknowledgement):
    """The file's answers are stored."""

    warnings: list[str]


@router.get("/rounds/{number}")
def proposals(me: ApiMember, number: int) -> list[Proposal]:
    """Her proposals of one round, open or closed."""
    with me.opened() as consortium:
        return proposals_view.proposals(consortium, me.number, number)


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
            objections=body.objections,
            refusals=None if body.refusals is None else rules,
            submit=body.submit,
        )
        return me.acknowledge(consortium, receipt)


@router.get("/rounds/{number}/workbook", response_class=Response)
def workbook(me: ApiMember, number: int) -> Response:
    """Her proposals of the open round, with her answers so far, as a workbook to fill in."""
    with me.opened() as consortium:
        rows = proposals_view.rows_to_answer(consortium, me.number, number)
    return download(f"round-{number}.xlsx", partial(write_answer_form, rows, titles=PLAIN_TITLES))


@router.post("/rounds/{number}/workbook")
def upload_workbook(me: ApiMember, number: int, file: UploadFile) -> FileAcknowledgement:
    """Take the answers in that workbook, whole or not at all. This does not submit them."""
    with me.opened() as consortium:
        consortium.require_part(me.number)
        rounds.require_open(consortium, number)
        instance = consortium.instance
    with settings_formatted_by(as_members_cure), collect_warnings() as warnings:
        reply = read_swaps_file(required(file), instance)
        with me.opened(write=True) as consortium:
            receipt = by_file.answer_from_file(consortium, number, me.number, reply)
            done = me.acknowledge(consortium, receipt)
    return FileAcknowledgement(done.receipt, done.signed, warnings)


@router.get("/outlook")
def outlook(me: ApiMember) -> Outlook:
    """What she gets and gives, and her gain against staying out, if the open round is accepted."""
    with me.opened() as consortium:
        return outlook_view.outlook(consortium, me.number)


@router.get("/why")
def why(me: ApiMember, good: str | None = None, partner: str | None = None) -> Reason:
    """Why not this good? Why no more with this partner? With neither: why nothing at all?"""
    with me.opened() as consortium:
        return outlook_view.why(consortium, me.number, good, partner)


@router.get("/swaps.{kind}", response_class=Response)
def swaps(me: ApiMember, kind: Literal["csv", "xlsx"]) -> Response:
    """Her proposals of all rounds as a swaps file."""
    with me.opened() as consortium:
        rows = proposals_view.own_rows(consortium, me.number)
    return download(f"my-swaps.{kind}", partial(SWAP_WRITERS[f".{kind}"], rows))
