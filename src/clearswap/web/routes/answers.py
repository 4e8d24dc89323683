"""A member reads its proposals and answers them, on a page or in a workbook."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import parse_qsl

from fastapi import Form, Query, Request, Response, UploadFile
from pydantic import Field

from clearswap.consortium import answers, proposals, rounds
from clearswap.consortium.confirmation import digest, require_unchanged
from clearswap.consortium.proposals import ANSWER_WORDS, Proposal
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.files.writers.answer_form import PLAIN_TITLES, write_answer_form
from clearswap.model import Answer, InputError, Refusal
from clearswap.model.errors import collect_warnings, settings_formatted_by
from clearswap.model.refusals import Objection
from clearswap.web.auth import Acknowledgement, ApiMember, Member, PageMember
from clearswap.web.labels import as_member_hint
from clearswap.web.proposal_table import ProposalFilter, ProposalGroup
from clearswap.web.requests import FormTexts, Seen, StrictModel, paginate, required
from clearswap.web.responses import FeatureRouters, download, member_page, redirect_with_receipt

routers = FeatureRouters()
AnswerWord = Literal["accept", "reject", "unanswered"]

_SPARE_ROWS = 10_000
"""How many more rows than proposals a file may have. A small file can unpack to a vast table."""
_ANSWERS = {word: answer for answer, word in ANSWER_WORDS.items()}


class Rule(StrictModel):
    """A standing refusal. `subject` is a partner's or a good's name."""

    rule: Literal["never-with", "never-give", "never-receive", "withdraw"]
    subject: str | None = None


class Answers(StrictModel):
    """Changes to your answers, applied in the order of these fields.

    Anything that you leave out stays as it is. A proposal that one of your standing refusals
    matches is rejected, whatever you answer.
    """

    everything: AnswerWord | None = None
    unanswered: AnswerWord | None = Field(
        default=None, description="For each proposal with no answer yet."
    )
    partners: dict[int, AnswerWord] = Field(default={}, description="By the partner's number.")
    proposals: dict[int, AnswerWord] = Field(default={}, description="By the proposal's number.")
    refusals: list[Rule] | None = Field(
        default=None, description="Replaces the standing refusals that you added in this round."
    )
    objections: dict[int, Objection] = Field(
        default={},
        description="Rejects these proposals, and adds the standing refusal that each implies.",
    )
    submit: bool | None = Field(
        default=None, description="True means that the round need not wait for you any longer."
    )


@dataclass(frozen=True)
class FileAcknowledgement(Acknowledgement):
    """The file's answers are stored."""

    warnings: list[str]


@routers.member_api.get("/api/me/rounds/{number}", name="proposals")
def list_proposals(me: ApiMember, number: int) -> list[Proposal]:
    """List your proposals in one round, open or closed."""
    with me.opened() as consortium:
        return proposals.list_proposals(consortium, me.number, number)


@routers.member_api.post("/api/me/rounds/{number}/answers")
def answer(me: ApiMember, number: int, body: Answers) -> Acknowledgement:
    """Give or change your answers while the round is open. Repeating a request is harmless."""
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


@routers.member_api.get("/api/me/rounds/{number}/workbook", response_class=Response)
def workbook(me: ApiMember, number: int) -> Response:
    """Download your proposals in the open round, with your answers so far, as a workbook."""
    with me.opened() as consortium:
        rows = proposals.rows_to_answer(consortium, me.number, number)
        notes = proposals.unchecked_notes(consortium, me.number, number)
    write = partial(write_answer_form, rows, titles=PLAIN_TITLES, notes=notes)
    return download(f"round-{number}.xlsx", write)


@routers.member_api.post("/api/me/rounds/{number}/workbook")
def upload_workbook(me: ApiMember, number: int, file: UploadFile) -> FileAcknowledgement:
    """Save the answers in a filled-in workbook, without submitting them.

    If the file has an error, none of its answers are saved.
    """
    with me.opened() as consortium:
        consortium.require_participant(me.number)
        rounds.require_in_time(consortium, number)
        instance = consortium.instance
        count = len(answers.load_ballot(consortium, number, me.number).answers)
    with settings_formatted_by(as_member_hint), collect_warnings() as warnings:
        reply = read_swaps_file(required(file), instance, max_rows=count + _SPARE_ROWS)
        with me.opened(write=True) as consortium:
            receipt = answers.answer_from_file(consortium, number, me.number, reply)
            done = me.acknowledge(consortium, receipt)
    return FileAcknowledgement(done.receipt, done.signed, warnings)


@routers.pages.get("/me/rounds/{number}")
def proposals_page(
    request: Request, me: PageMember, number: int, view: Annotated[ProposalFilter, Query()]
) -> Response:
    return _render_proposals(request, me, number, view)


def _render_proposals(
    request: Request,
    me: Member,
    number: int,
    view: ProposalFilter,
    status: int = 200,
    notices: Sequence[str] = (),
) -> Response:
    rows = list_proposals(me, number)
    return member_page(
        request,
        me,
        "answers/proposals.html",
        status,
        number=number,
        view=view,
        grouping=view.grouping(rows),
        everything=ProposalGroup(rows),
        shown=view.shown(rows),
        part=paginate(view.lines(rows), view.page),
        notices=notices,
    )


@routers.forms.post("/me/rounds/{number}")
def proposals_form(
    request: Request, me: PageMember, number: int, form: FormTexts, file: UploadFile | None = None
) -> Response:
    """Save the member's choices, whichever button was pressed, and then do what the button says."""
    view = ProposalFilter.model_validate(dict(parse_qsl(form.get("view", "")[1:])))
    done = Acknowledgement(None, None)
    choices = _choices(form, view, list_proposals(me, number))
    if choices:
        done = answer(me, number, _as_answers(choices))
    if file and file.filename:
        try:
            done = from_file = upload_workbook(me, number, file)
        except InputError as error:
            return _render_proposals(
                request, me, number, view, 400, [f"The file was not used. {error}"]
            )
        if from_file.warnings:
            notices = ["The answers in the file are saved.", *from_file.warnings]
            return _render_proposals(request, me, number, view, 200, notices)
    if finish := form.get("finish"):
        query = "?accepts_rest=true" if finish == "accept" else ""
        return redirect_with_receipt(f"/me/rounds/{number}/submit{query}", done)
    if "search" in form:
        wanted = {name: form[name] for name in ("q", "sort", "group") if name in form}
        view = ProposalFilter.model_validate(view.model_dump() | wanted | {"page": 1})
    last_changed = [name for name, value in form.items() if name.startswith("line.") and value][-1:]
    anchor = f"#{last_changed[0]}" if last_changed and "save" in form else ""
    return redirect_with_receipt(
        form.get("then") or f"/me/rounds/{number}{view.query()}{anchor}", done
    )


def _choices(
    form: dict[str, str], view: ProposalFilter, rows: Sequence[Proposal]
) -> dict[int, str]:
    """Return `accept` or an objection for each proposal that the form answers.

    A choice on a proposal's own line overrides the choice for all proposals.
    """
    choices = {}
    if for_all := form.get("all"):
        choices = {row.number: for_all for row in view.shown(rows)}
    for line in view.lines(rows):
        if choice := form.get(f"line.{line.first.number}"):
            choices |= {row.number: choice for row in line.proposals}
    return choices


def _as_answers(choices: dict[int, str]) -> Answers:
    accepted = {at: choice for at, choice in choices.items() if choice == "accept"}
    objections = {at: choice for at, choice in choices.items() if choice != "accept"}
    return Answers.model_validate({"proposals": accepted, "objections": objections})


@routers.pages.get("/me/rounds/{number}/submit")
def submit_page(
    request: Request, me: PageMember, number: int, accepts_rest: bool = False
) -> Response:
    """Show by partner what submitting would accept and reject, and ask to confirm."""
    with me.opened() as consortium:
        rows = proposals.list_proposals(consortium, me.number, number)
        rounds.require_open(consortium, number)
    return member_page(
        request,
        me,
        "answers/submit.html",
        number=number,
        accepts_rest=accepts_rest,
        everything=ProposalGroup(rows),
        by_partner=ProposalFilter(group="partner").lines(rows),
        seen=digest(rows),
    )


@routers.forms.post("/me/rounds/{number}/submit")
def submit_form(
    me: PageMember, number: int, accepts_rest: bool = False, seen: Seen = None
) -> Response:
    """Submit, unless the answers have changed since the page showed them."""
    with me.opened(write=True) as consortium:
        ballot = answers.load_ballot(consortium, number, me.number)
        is_repeat = ballot.submitted and Answer.SILENT not in ballot.answers
        if not is_repeat:
            require_unchanged(seen, proposals.list_proposals(consortium, me.number, number))
        rest = Answer.ACCEPT if accepts_rest else None
        receipt = answers.answer(consortium, number, me.number, unanswered=rest, submit=True)
        return redirect_with_receipt("/me", me.acknowledge(consortium, receipt))


@routers.forms.post("/me/rounds/{number}/answers")
def answer_form(me: PageMember, number: int, form: FormTexts) -> Response:
    """Answer or submit, by fields such as `everything`, `partners.3` and `proposals.17`."""
    body: dict[str, Any] = {"partners": {}, "proposals": {}}
    for name, value in form.items():
        group, _, key = name.partition(".")
        if key and group in ("partners", "proposals"):
            body[group][key] = value
        elif name in ("everything", "unanswered", "submit"):
            body[name] = value
    return redirect_with_receipt("/me", answer(me, number, Answers.model_validate(body)))


@routers.forms.post("/me/rounds/{number}/refusals")
def refusal_form(
    me: PageMember,
    number: int,
    rule: Annotated[str, Form()],
    subject: Annotated[str, Form()] = "",
    undo: Annotated[bool, Form()] = False,
) -> Response:
    """Add a standing refusal, or take back one that was added in this round."""
    entry = Rule.model_validate({"rule": rule, "subject": subject.strip() or None})
    with me.opened(write=True) as consortium:
        refusal = Refusal(consortium.instance.members[me.number], entry.rule, entry.subject)
        pending = answers.own_refusals(answers.load_ballot(consortium, number, me.number))
        rules = [other for other in pending if other != refusal] + ([] if undo else [refusal])
        receipt = answers.answer(consortium, number, me.number, refusals=rules)
        return redirect_with_receipt("/me#refusals", me.acknowledge(consortium, receipt))


@routers.pages.get("/me/rounds/{number}/withdraw")
def withdraw_page(request: Request, me: PageMember, number: int) -> Response:
    """Show what withdrawing would do to the member and to its partners, and ask to confirm."""
    everything = ProposalGroup(list_proposals(me, number))
    return member_page(request, me, "answers/withdraw.html", number=number, everything=everything)


@routers.pages.get("/me/rounds/{number}/workbook")
def download_workbook(me: PageMember, number: int) -> Response:
    return workbook(me, number)
