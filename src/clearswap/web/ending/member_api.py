"""A member's routes for the end: agreements, handing goods over, and the record."""

from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Response
from pydantic import Field

from clearswap.consortium.ending import agreements, deliveries, exports, handover
from clearswap.consortium.ending.deliveries import Copy
from clearswap.consortium.ending.handover import Handover
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.views import member_view
from clearswap.web.access import Acknowledgement, ApiMember
from clearswap.web.requests import Strict
from clearswap.web.responses import download

router = APIRouter(prefix="/api/me", tags=["member"])
Step = Literal["delivered", "confirmed"]


class Ticks(Strict):
    """Copies to tick off with one partner: these goods, or all."""

    partner: int
    step: Step
    goods: list[str] | None = None


class NewPlace(Strict):
    """Where a partner can fetch her goods. The partner sees it once both have entered one."""

    where: str
    sums: dict[str, str] = Field(default={}, description="SHA-256, by the name of a file or good.")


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
        return me.acknowledge(consortium, receipt)


@router.get("/handovers")
def handovers(me: ApiMember) -> list[Handover]:
    """How she stands with each partner."""
    with me.opened() as consortium:
        return handover.handovers(consortium, me.number)


@router.post("/handovers/{partner}")
def enter_place(me: ApiMember, partner: int, body: NewPlace) -> Acknowledgement:
    """Say or correct where this partner can fetch her goods, after the last round."""
    with me.opened(write=True) as consortium:
        receipt = handover.enter_place(consortium, me.number, partner, body.where, body.sums)
        return me.acknowledge(consortium, receipt)


@router.post("/handovers/{partner}/problem", status_code=204)
def report_problem(me: ApiMember, partner: int, text: Annotated[str, Body(embed=True)]) -> None:
    """Tell the partner and the planner what is wrong. An empty text says that it is settled."""
    with me.opened(write=True) as consortium:
        handover.report_problem(consortium, me.number, partner, text)


@router.get("/agreements/{partner}", response_class=Response)
def agreement(me: ApiMember, partner: int) -> Response:
    """Her agreement with this partner, as a file of HTML."""
    with me.opened() as consortium:
        found = agreements.agreement(consortium, me.number, partner)
    return download(f"agreement-{partner}.html", lambda stream: stream.write(found.page()))


@router.get("/record.json", response_class=Response)
def record(me: ApiMember) -> Response:
    """The full record, for participants, once the exchange has ended."""
    with me.opened() as consortium:
        if not member_view.has_record(consortium, me.number):
            raise ConflictError("the record goes to the participants at the end; ask again then")
        found = exports.export(consortium)
    return download("record.json", partial(found.write, ".json"))
