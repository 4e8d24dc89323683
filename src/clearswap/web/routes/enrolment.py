"""Enrolment: the planner sets the terms, members join or decline, and the planner starts."""

from typing import Annotated

from fastapi import Form, Request, Response
from pydantic import Field

from clearswap.consortium import enrolment, planner_status
from clearswap.consortium.confirmation import digest, require_unchanged
from clearswap.consortium.enrolment import Terms, set_terms
from clearswap.consortium.own_lists import allow_own_lists, review
from clearswap.consortium.planner_status import Status
from clearswap.consortium.settings import set_handover
from clearswap.consortium.states import BEFORE_START
from clearswap.model.errors import collect_warnings
from clearswap.web.auth import Acknowledgement, ApiMember, ApiPlanner, PageMember, PagePlanner
from clearswap.web.requests import FormTexts, Seen, StrictModel
from clearswap.web.responses import (
    FeatureRouters,
    download,
    member_page,
    page,
    redirect,
    redirect_with_receipt,
)

routers = FeatureRouters()


class SetUp(StrictModel):
    """Fields that are left out stay as they are.

    If the terms, the escrow or the delivery date change, members must join again.
    """

    organiser: str | None = None
    organiser_contact: str | None = None
    terms: str | None = None
    own_lists: bool | None = None
    escrow: bool | None = None
    delivery_date: str | None = None


@routers.planner_api.post("/api/consortia/{key}/set-up")
def set_up(planner: ApiPlanner, key: int, body: SetUp) -> Status:
    """Change the planner's name and address, the terms, the hand-over, or who enters lists."""
    with collect_warnings(), planner.opened(key, write=True) as consortium:
        set_terms(consortium, Terms(body.organiser, body.organiser_contact, body.terms))
        set_handover(consortium, body.escrow, body.delivery_date)
        if body.own_lists is not None:
            allow_own_lists(consortium, body.own_lists)
    return planner.status(key)


@routers.pages.get("/consortia/{key}/set-up")
def set_up_page(request: Request, planner: PagePlanner, key: int) -> Response:
    return page(request, "enrolment/set-up.html", consortium=planner.status(key))


@routers.forms.post("/consortia/{key}/set-up")
def set_up_form(planner: PagePlanner, key: int, form: FormTexts) -> Response:
    given = {name: form[name] for name in SetUp.model_fields if name in form}
    set_up(planner, key, SetUp.model_validate(given))
    return redirect(f"/consortia/{key}")


@routers.pages.get("/me/about")
def about_page(request: Request, me: PageMember) -> Response:
    """Show the terms, who learns what, and the member's own goods, values and levels."""
    return member_page(request, me, "enrolment/about.html")


@routers.pages.get("/me/terms.txt")
def download_terms(me: PageMember) -> Response:
    """Send the terms as exactly the bytes whose hash is recorded when a member joins."""
    text = me.overview().terms
    return download("terms.txt", lambda stream: stream.write(text.encode()))


class Joining(StrictModel):
    """By joining, you confirm your holdings as shown and accept the terms."""

    joins: bool
    note: str = Field(default="", description="A message that only the planner sees.")
    terms_digest: str | None = Field(
        default=None,
        description="The SHA-256 of the terms you read. The reply is 409 if they have changed.",
    )


@routers.member_api.post("/api/me/enrolment")
def enrol(me: ApiMember, body: Joining) -> Acknowledgement:
    """Join or decline. Once the exchange starts, participants can learn each other's lists."""
    with me.opened(write=True) as consortium:
        receipt = enrolment.enrol(
            consortium, me.number, body.joins, body.note, terms_seen=body.terms_digest
        )
        return me.acknowledge(consortium, receipt)


@routers.forms.post("/me/enrolment")
def enrol_form(me: PageMember, joins: Annotated[bool, Form()], form: FormTexts) -> Response:
    """Decline, or join unless the terms or the list have changed since the page showed them."""
    with me.opened(write=True) as consortium:
        if joins:
            facts = enrolment.joining_facts(consortium, me.number)
            require_unchanged(form.get("seen") or None, facts)
        note, terms_seen = form.get("note", ""), form.get("terms_digest")
        receipt = enrolment.enrol(consortium, me.number, joins, note, terms_seen=terms_seen)
        return redirect_with_receipt("/me", me.acknowledge(consortium, receipt))


@routers.planner_api.post("/api/consortia/{key}/start")
def start(planner: ApiPlanner, key: int, enrol_all: bool = False) -> Status:
    """Open round 1. With `enrol_all`, first enrol every member that has not replied."""
    with planner.opened(key, write=True) as consortium:
        enrolment.start(consortium, enrol_all=enrol_all)
    return planner.status(key)


@routers.pages.get("/consortia/{key}/start")
def start_page(
    request: Request, planner: PagePlanner, key: int, enrol_all: bool = False
) -> Response:
    """Show who would take part and who would be left out, and ask to confirm."""
    with planner.opened(key) as consortium:
        consortium.require(*BEFORE_START, to="start")
        consortium.require_not_planning()
        values = {
            "consortium": planner_status.status(consortium),
            "review": review(consortium),
            "kept_out": consortium.instance.absent,
            "seen": digest(enrolment.start_facts(consortium)),
        }
    return page(request, "enrolment/start.html", enrol_all=enrol_all, **values)


@routers.forms.post("/consortia/{key}/start")
def start_form(
    planner: PagePlanner, key: int, enrol_all: bool = False, seen: Seen = None
) -> Response:
    """Start, unless a reply or a list has changed. A second click does nothing."""
    with planner.opened(key, write=True) as consortium:
        if not consortium.has_started:
            enrolment.start(consortium, enrol_all=enrol_all, seen=seen)
    return redirect(f"/consortia/{key}")
