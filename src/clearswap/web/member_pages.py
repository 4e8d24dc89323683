"""A member's pages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import Depends, Form, Query, Request, Response

from clearswap.consortium.views.member_view import Overview
from clearswap.model import InputError
from clearswap.web import member_api as api
from clearswap.web.access import Member, PageMember
from clearswap.web.responses import page, page_routers, see

pages, forms = page_routers("/me")
ROWS_PER_PAGE = 200
PageNumber = Annotated[int, Query(alias="page", ge=1)]


@dataclass(frozen=True)
class _Part:
    """One page of a long list."""

    rows: Sequence[Any]
    number: int
    count: int


def _part(rows: Sequence[Any], number: int) -> _Part:
    start = (number - 1) * ROWS_PER_PAGE
    return _Part(rows[start : start + ROWS_PER_PAGE], number, math.ceil(len(rows) / ROWS_PER_PAGE))


def _page(
    request: Request, me: Member, template: str, overview: Overview | None = None, **values: Any
) -> Response:
    """A page with her overview, and the receipt that the form before it earned."""
    wanted = request.query_params.get("receipt")
    earned = [entry for entry in api.receipts(me) if entry.receipt == wanted] if wanted else []
    return page(request, template, overview=overview or api.overview(me), earned=earned, **values)


def _then(path: str, done: api.Acknowledgement) -> Response:
    return see(f"{path}?receipt={done.receipt}" if done.receipt else path)


@pages.get("")
def home(request: Request, me: PageMember) -> Response:
    """The invitation, the open round, or the result."""
    overview = api.overview(me)
    outlook = api.outlook(me) if overview.takes_part else None
    return _page(request, me, "member.html", overview, outlook=outlook)


@pages.get("/rounds/{number}")
def proposals(
    request: Request, me: PageMember, number: int, partner: int | None = None, at: PageNumber = 1
) -> Response:
    """Her proposals of one round, with one partner or all."""
    rows = [row for row in api.proposals(me, number) if partner in (None, row.partner)]
    return _page(request, me, "round.html", number=number, partner=partner, part=_part(rows, at))


@pages.get("/why")
def why(request: Request, me: PageMember, good: str = "", partner: str = "") -> Response:
    """The explanations."""
    try:
        reason = api.why(me, good, partner).text
    except InputError as error:
        reason = str(error)
    return _page(request, me, "why.html", reason=reason, good=good, partner=partner)


@pages.get("/history")
def history(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    """Her rounds and receipts."""
    return _page(request, me, "history.html", part=_part(api.receipts(me)[::-1], at))


@pages.get("/deliveries")
def checklist(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    """The copies to deliver and to confirm."""
    copies = sorted(api.checklist(me), key=lambda copy: (copy.partner, not copy.outgoing))
    return _page(request, me, "deliveries.html", part=_part(copies, at))


@pages.get("/swaps.{kind}")
def swaps(me: PageMember, kind: Literal["csv", "xlsx"]) -> Response:
    """A download."""
    return api.swaps(me, kind)


@pages.get("/record.json")
def record(me: PageMember) -> Response:
    """A download."""
    return api.record(me)


@forms.post("/enrolment")
def enrol(
    me: PageMember, joins: Annotated[bool, Form()], note: Annotated[str, Form()] = ""
) -> Response:
    """Join or decline."""
    return _then("/me", api.enrol(me, api.Joining(joins=joins, note=note)))


async def _answers(request: Request) -> api.Answers:
    """The API's body, from fields such as `everything`, `partners.3` and `proposals.17`."""
    body: dict[str, Any] = {"partners": {}, "proposals": {}}
    for name, value in (await request.form()).items():
        group, _, key = name.partition(".")
        if key and group in ("partners", "proposals"):
            body[group][key] = value
        elif name in ("everything", "unanswered", "submit"):
            body[name] = value
    return api.Answers.model_validate(body)


@forms.post("/rounds/{number}/answers")
def answer(
    me: PageMember, number: int, body: Annotated[api.Answers, Depends(_answers)]
) -> Response:
    """Answer proposals, or submit."""
    return _then("/me", api.answer(me, number, body))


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
    pending = api.overview(me).pending_refusals
    rules = [api.Rule.model_validate({"rule": r.rule, "subject": r.subject}) for r in pending]
    rules = [other for other in rules if other != entry]
    if not undo:
        rules.append(entry)
    return _then("/me", api.answer(me, number, api.Answers(refusals=rules)))


@forms.post("/deliveries")
def tick(
    me: PageMember,
    partner: Annotated[int, Form()],
    step: Annotated[api.Step, Form()],
    good: Annotated[str, Form()] = "",
) -> Response:
    """Tick off one copy, or all with a partner."""
    ticks = api.Ticks(partner=partner, step=step, goods=[good] if good else None)
    return _then("/me/deliveries", api.tick(me, ticks))
