"""Partners hand their goods over, and the planner follows their progress."""

from typing import Annotated, Literal

from fastapi import Body, Form, Request, Response
from pydantic import Field

from clearswap.consortium import escrow, handover
from clearswap.consortium.errors import no_such_partner
from clearswap.consortium.escrow import WaitingPlace
from clearswap.consortium.handover import Copy, Handover, Progress, progress
from clearswap.model import InputError
from clearswap.web.auth import Acknowledgement, ApiMember, ApiPlanner, PageMember, PagePlanner
from clearswap.web.requests import PageNumber, StrictModel, paginate
from clearswap.web.responses import (
    FeatureRouters,
    member_page,
    page,
    redirect,
    redirect_with_receipt,
)

routers = FeatureRouters()
Step = Literal["delivered", "confirmed"]
Text = Annotated[str, Form()]


class Ticks(StrictModel):
    """The copies to mark with one partner: these goods, or all of them if `goods` is left out."""

    partner: int
    step: Step
    goods: list[str] | None = None
    undo: bool = Field(default=False, description="Take a confirmation back.")


class NewPlace(StrictModel):
    """Where a partner can fetch your goods. Under escrow, the planner sees and checks it first."""

    where: str
    sums: dict[str, str] = Field(default={}, description="SHA-256, by the name of a file or good.")


class PlaceDecision(StrictModel):
    """Your decision on the place that `member` entered for `partner`."""

    member: int
    partner: int
    seen: str = Field(description="As listed with the place. The reply is 409 if it has changed.")
    approve: bool
    reason: str = Field(default="", description="Why you refuse the place. The member sees this.")


@routers.member_api.get("/api/me/deliveries")
def checklist(me: ApiMember) -> list[Copy]:
    """List the copies that you must deliver, and those that you must confirm receiving."""
    with me.opened() as consortium:
        return handover.checklist(consortium, me.number)


@routers.member_api.post("/api/me/deliveries")
def tick(me: ApiMember, body: Ticks) -> Acknowledgement:
    """Mark your copies as delivered, or confirm that you received a partner's copies."""
    if body.undo and body.step != handover.CONFIRMED:
        raise InputError("only a confirmation can be taken back; give the step confirmed")
    with me.opened(write=True) as consortium:
        if body.undo:
            receipt = handover.undo_confirmation(consortium, me.number, body.partner, body.goods)
        else:
            receipt = handover.mark(consortium, me.number, body.partner, body.step, body.goods)
        return me.acknowledge(consortium, receipt)


@routers.member_api.get("/api/me/handovers")
def handovers(me: ApiMember) -> list[Handover]:
    """Show the state of your hand-over with each partner."""
    with me.opened() as consortium:
        return handover.handovers(consortium, me.number)


@routers.member_api.post("/api/me/handovers/{partner}")
def enter_place(me: ApiMember, partner: int, body: NewPlace) -> Acknowledgement:
    """Enter or correct the place where this partner can fetch your goods, after the last round."""
    with me.opened(write=True) as consortium:
        receipt = handover.enter_place(consortium, me.number, partner, body.where, body.sums)
        return me.acknowledge(consortium, receipt)


@routers.member_api.post("/api/me/handovers/{partner}/problem", status_code=204)
def report_problem(me: ApiMember, partner: int, text: Annotated[str, Body(embed=True)]) -> None:
    """Report a problem to the partner and the planner. An empty text clears the problem."""
    with me.opened(write=True) as consortium:
        handover.report_problem(consortium, me.number, partner, text)


@routers.planner_api.get("/api/consortia/{key}/handover", name="handover")
def handover_progress(planner: ApiPlanner, key: int) -> Progress:
    """How far partners are with handing their goods over, and the problems that they report."""
    with planner.opened(key) as consortium:
        return progress(consortium)


@routers.planner_api.get("/api/consortia/{key}/places")
def waiting_places(planner: ApiPlanner, key: int) -> list[WaitingPlace]:
    """List the places that wait for your check. You see places only if you act as escrow."""
    with planner.opened(key) as consortium:
        return escrow.waiting_places(consortium)


@routers.planner_api.post("/api/consortia/{key}/places", status_code=204)
def decide_on_place(planner: ApiPlanner, key: int, body: PlaceDecision) -> None:
    """Approve or refuse a place. Two partners see each other's once you have approved both."""
    with planner.opened(key, write=True) as consortium:
        if body.approve:
            escrow.approve(consortium, body.member, body.partner, body.seen)
        else:
            escrow.refuse(consortium, body.member, body.partner, body.seen, body.reason)


@routers.pages.get("/consortia/{key}/places")
def places_page(request: Request, planner: PagePlanner, key: int, at: PageNumber = 1) -> Response:
    part = paginate(waiting_places(planner, key), at)
    with planner.opened(key) as consortium:
        owed = {
            (member, each.partner): each
            for member in {waiting.member for waiting in part.rows}
            for each in handover.handovers(consortium, member)
        }
    values = {"consortium": planner.status(key), "part": part, "owed": owed}
    return page(request, "handover/places.html", **values)


@routers.forms.post("/consortia/{key}/places")
def decide_on_place_form(
    planner: PagePlanner,
    key: int,
    member: Annotated[int, Form()],
    partner: Annotated[int, Form()],
    approve: Annotated[bool, Form()],
    seen: Text = "",
    reason: Text = "",
) -> Response:
    decision = PlaceDecision(
        member=member, partner=partner, seen=seen, approve=approve, reason=reason
    )
    decide_on_place(planner, key, decision)
    return redirect(f"/consortia/{key}/places")


@routers.pages.get("/me/deliveries")
def deliveries_page(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    return member_page(request, me, "handover/deliveries.html", part=paginate(handovers(me), at))


@routers.forms.post("/me/deliveries")
def tick_form(
    me: PageMember,
    partner: Annotated[int, Form()],
    step: Annotated[Step, Form()],
    good: Text = "",
    undo: Annotated[bool, Form()] = False,
) -> Response:
    """Mark one copy as delivered or confirmed, or all copies with the partner if none is named."""
    ticks = Ticks(partner=partner, step=step, goods=[good] if good else None, undo=undo)
    return redirect_with_receipt(f"/me/handovers/{partner}", tick(me, ticks))


@routers.pages.get("/me/handovers/{partner}")
def handover_page(request: Request, me: PageMember, partner: int) -> Response:
    for found in handovers(me):
        if found.partner == partner:
            return member_page(request, me, "handover/partner.html", handover=found)
    raise no_such_partner(partner)


@routers.forms.post("/me/handovers/{partner}")
def enter_place_form(me: PageMember, partner: int, where: Text = "", sums: Text = "") -> Response:
    """Save a place. `sums` has one line for each file, as `sha256sum` prints it."""
    by_name = {}
    for number, line in enumerate(filter(str.strip, sums.splitlines()), 1):
        digest, *name = line.split(maxsplit=1)
        by_name[name[0].lstrip("*") if name else f"file {number}"] = digest
    done = enter_place(me, partner, NewPlace(where=where, sums=by_name))
    return redirect_with_receipt(f"/me/handovers/{partner}", done)


@routers.forms.post("/me/handovers/{partner}/problem")
def report_problem_form(me: PageMember, partner: int, text: Text = "") -> Response:
    report_problem(me, partner, text)
    return redirect(f"/me/handovers/{partner}")
