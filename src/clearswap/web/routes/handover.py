"""Partners hand their goods over, and the planner follows their progress."""

from typing import Annotated, Literal

from fastapi import Body, Form, Request, Response
from pydantic import Field

from clearswap.consortium import handover
from clearswap.consortium.errors import no_such_partner
from clearswap.consortium.handover import Copy, Handover, Progress, progress
from clearswap.web.auth import Acknowledgement, ApiMember, ApiPlanner, PageMember
from clearswap.web.requests import PageNumber, StrictModel, paginate
from clearswap.web.responses import FeatureRouters, member_page, redirect, redirect_with_receipt

routers = FeatureRouters()
Step = Literal["delivered", "confirmed"]
Text = Annotated[str, Form()]


class Ticks(StrictModel):
    """The copies to mark with one partner: these goods, or all of them if `goods` is left out."""

    partner: int
    step: Step
    goods: list[str] | None = None


class NewPlace(StrictModel):
    """Where a partner can fetch your goods. The partner sees it after entering a place for you."""

    where: str
    sums: dict[str, str] = Field(default={}, description="SHA-256, by the name of a file or good.")


@routers.member_api.get("/api/me/deliveries")
def checklist(me: ApiMember) -> list[Copy]:
    """List the copies that you must deliver, and those that you must confirm receiving."""
    with me.opened() as consortium:
        return handover.checklist(consortium, me.number)


@routers.member_api.post("/api/me/deliveries")
def tick(me: ApiMember, body: Ticks) -> Acknowledgement:
    """Mark your copies as delivered, or confirm that you received a partner's copies."""
    with me.opened(write=True) as consortium:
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


@routers.pages.get("/me/deliveries")
def deliveries_page(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    return member_page(request, me, "handover/deliveries.html", part=paginate(handovers(me), at))


@routers.forms.post("/me/deliveries")
def tick_form(
    me: PageMember,
    partner: Annotated[int, Form()],
    step: Annotated[Step, Form()],
    good: Text = "",
) -> Response:
    """Mark one copy as delivered or confirmed, or all copies with the partner if none is named."""
    ticks = Ticks(partner=partner, step=step, goods=[good] if good else None)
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
