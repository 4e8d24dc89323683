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
    """Copies to tick off with one partner: these goods, or all."""

    partner: int
    step: Step
    goods: list[str] | None = None


class NewPlace(StrictModel):
    """Where a partner can fetch her goods. The partner sees it once both have entered one."""

    where: str
    sums: dict[str, str] = Field(default={}, description="SHA-256, by the name of a file or good.")


@routers.member_api.get("/api/me/deliveries")
def checklist(me: ApiMember) -> list[Copy]:
    """The copies that she is to deliver and to confirm."""
    with me.opened() as consortium:
        return handover.checklist(consortium, me.number)


@routers.member_api.post("/api/me/deliveries")
def tick(me: ApiMember, body: Ticks) -> Acknowledgement:
    """Mark her copies as delivered, or a partner's as confirmed."""
    with me.opened(write=True) as consortium:
        receipt = handover.mark(consortium, me.number, body.partner, body.step, body.goods)
        return me.acknowledge(consortium, receipt)


@routers.member_api.get("/api/me/handovers")
def handovers(me: ApiMember) -> list[Handover]:
    """How she stands with each partner."""
    with me.opened() as consortium:
        return handover.handovers(consortium, me.number)


@routers.member_api.post("/api/me/handovers/{partner}")
def enter_place(me: ApiMember, partner: int, body: NewPlace) -> Acknowledgement:
    """Say or correct where this partner can fetch her goods, after the last round."""
    with me.opened(write=True) as consortium:
        receipt = handover.enter_place(consortium, me.number, partner, body.where, body.sums)
        return me.acknowledge(consortium, receipt)


@routers.member_api.post("/api/me/handovers/{partner}/problem", status_code=204)
def report_problem(me: ApiMember, partner: int, text: Annotated[str, Body(embed=True)]) -> None:
    """Tell the partner and the planner what is wrong. An empty text says that it is settled."""
    with me.opened(write=True) as consortium:
        handover.report_problem(consortium, me.number, partner, text)


@routers.planner_api.get("/api/consortia/{key}/handover", name="handover")
def handover_progress(planner: ApiPlanner, key: int) -> Progress:
    """How far partners are with handing their goods over, and the problems that they report."""
    with planner.opened(key) as consortium:
        return progress(consortium)


@routers.pages.get("/me/deliveries")
def deliveries_page(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    """Her partners, and what is left to do with each."""
    return member_page(request, me, "handover/deliveries.html", part=paginate(handovers(me), at))


@routers.forms.post("/me/deliveries")
def tick_form(
    me: PageMember,
    partner: Annotated[int, Form()],
    step: Annotated[Step, Form()],
    good: Text = "",
) -> Response:
    """Tick off one copy, or all with a partner."""
    ticks = Ticks(partner=partner, step=step, goods=[good] if good else None)
    return redirect_with_receipt(f"/me/handovers/{partner}", tick(me, ticks))


@routers.pages.get("/me/handovers/{partner}")
def handover_page(request: Request, me: PageMember, partner: int) -> Response:
    """Handing goods over with one partner."""
    for found in handovers(me):
        if found.partner == partner:
            return member_page(request, me, "handover/partner.html", handover=found)
    raise no_such_partner(partner)


@routers.forms.post("/me/handovers/{partner}")
def enter_place_form(me: PageMember, partner: int, where: Text = "", sums: Text = "") -> Response:
    """`sums` has a line a file, as `sha256sum` prints it."""
    by_name = {}
    for number, line in enumerate(filter(str.strip, sums.splitlines()), 1):
        digest, *name = line.split(maxsplit=1)
        by_name[name[0].lstrip("*") if name else f"file {number}"] = digest
    done = enter_place(me, partner, NewPlace(where=where, sums=by_name))
    return redirect_with_receipt(f"/me/handovers/{partner}", done)


@routers.forms.post("/me/handovers/{partner}/problem")
def report_problem_form(me: PageMember, partner: int, text: Text = "") -> Response:
    """Report a problem, or say that it is settled."""
    report_problem(me, partner, text)
    return redirect(f"/me/handovers/{partner}")
