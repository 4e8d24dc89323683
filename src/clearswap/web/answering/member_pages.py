"""A member's pages for the rounds."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal
from urllib.parse import parse_qsl

from fastapi import Form, Query, Request, Response, UploadFile

from clearswap.consortium.views.proposals_view import Proposal
from clearswap.model import InputError
from clearswap.web.access import Acknowledgement, Member, PageMember
from clearswap.web.answering import member_api as api
from clearswap.web.answering.browsing import Line, View
from clearswap.web.requests import FormTexts, part_of
from clearswap.web.responses import member_page, page_routers, see_with_receipt

pages, forms = page_routers("/me")


@pages.get("/rounds/{number}")
def proposals(
    request: Request, me: PageMember, number: int, view: Annotated[View, Query()]
) -> Response:
    """Her proposals of one round."""
    return _proposals_page(request, me, number, view)


def _proposals_page(
    request: Request,
    me: Member,
    number: int,
    view: View,
    status: int = 200,
    notes: Sequence[str] = (),
) -> Response:
    rows = api.proposals(me, number)
    return member_page(
        request,
        me,
        "answering/proposals.html",
        status,
        number=number,
        view=view,
        grouping=view.grouping(rows),
        everything=Line(rows),
        shown=view.shown(rows),
        part=part_of(view.lines(rows), view.page),
        notes=notes,
    )


@forms.post("/rounds/{number}")
def choose(
    request: Request, me: PageMember, number: int, form: FormTexts, file: UploadFile | None = None
) -> Response:
    """Save her choices, whichever button she pressed, and then do what that button says."""
    view = View.model_validate(dict(parse_qsl(form.get("view", "")[1:])))
    done = Acknowledgement(None, None)
    choices = _choices(form, view, api.proposals(me, number))
    if choices:
        done = api.answer(me, number, _as_answers(choices))
    if file and file.filename:
        try:
            done = taken = api.upload_workbook(me, number, file)
        except InputError as error:
            return _proposals_page(
                request, me, number, view, 400, [f"The file was not used. {error}"]
            )
        if taken.warnings:
            notes = ["The answers in the file are saved.", *taken.warnings]
            return _proposals_page(request, me, number, view, 200, notes)
    if finish := form.get("finish"):
        rest = api.Answers(unanswered="accept" if finish == "accept" else None, submit=True)
        return see_with_receipt("/me", api.answer(me, number, rest))
    if "search" in form:
        wanted = {name: form[name] for name in ("q", "sort", "group") if name in form}
        view = View.model_validate(view.model_dump() | wanted | {"page": 1})
    last_changed = [name for name, value in form.items() if name.startswith("line.") and value][-1:]
    anchor = f"#{last_changed[0]}" if last_changed and "save" in form else ""
    return see_with_receipt(form.get("then") or f"/me/rounds/{number}{view.query()}{anchor}", done)


def _choices(form: dict[str, str], view: View, rows: Sequence[Proposal]) -> dict[int, str]:
    """By proposal: `accept`, or her objection. A choice on its line wins over one for all."""
    choices = {}
    if for_all := form.get("all"):
        choices = {row.number: for_all for row in view.shown(rows)}
    for line in view.lines(rows):
        if choice := form.get(f"line.{line.first.number}"):
            choices |= {row.number: choice for row in line.proposals}
    return choices


def _as_answers(choices: dict[int, str]) -> api.Answers:
    accepted = {at: choice for at, choice in choices.items() if choice == "accept"}
    objections = {at: choice for at, choice in choices.items() if choice != "accept"}
    return api.Answers.model_validate({"proposals": accepted, "objections": objections})


@forms.post("/rounds/{number}/answers")
def answer(me: PageMember, number: int, form: FormTexts) -> Response:
    """Answer or submit, by fields such as `everything`, `partners.3` and `proposals.17`."""
    body: dict[str, Any] = {"partners": {}, "proposals": {}}
    for name, value in form.items():
        group, _, key = name.partition(".")
        if key and group in ("partners", "proposals"):
            body[group][key] = value
        elif name in ("everything", "unanswered", "submit"):
            body[name] = value
    return see_with_receipt("/me", api.answer(me, number, api.Answers.model_validate(body)))


@forms.post("/rounds/{number}/refusals")
def refuse(
    me: PageMember,
    number: int,
    rule: Annotated[str, Form()],
    subject: Annotated[str, Form()] = "",
    undo: Annotated[bool, Form()] = False,
) -> Response:
    """Declare a standing refusal, or take back one of this round."""
    entry = api.Rule.model_validate({"rule": rule, "subject": subject.strip() or None})
    pending = me.overview().pending_refusals
    rules = [api.Rule.model_validate({"rule": r.rule, "subject": r.subject}) for r in pending]
    rules = [other for other in rules if other != entry]
    if not undo:
        rules.append(entry)
    return see_with_receipt("/me#refusals", api.answer(me, number, api.Answers(refusals=rules)))


@pages.get("/rounds/{number}/withdraw")
def withdraw(request: Request, me: PageMember, number: int) -> Response:
    """What withdrawing does to her and to her partners."""
    everything = Line(api.proposals(me, number))
    return member_page(request, me, "answering/leave.html", number=number, everything=everything)


@pages.get("/rounds/{number}/workbook")
def workbook(me: PageMember, number: int) -> Response:
    """A download."""
    return api.workbook(me, number)


@pages.get("/why")
def why(request: Request, me: PageMember, good: str = "", partner: str = "") -> Response:
    """The explanations."""
    try:
        reason = api.why(me, good, partner).text
    except InputError as error:
        reason = str(error)
    return member_page(request, me, "answering/why.html", reason=reason, good=good, partner=partner)


@pages.get("/swaps.{kind}")
def swaps(me: PageMember, kind: Literal["csv", "xlsx"]) -> Response:
    """A download."""
    return api.swaps(me, kind)
