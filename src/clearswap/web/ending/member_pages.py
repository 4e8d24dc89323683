"""A member's pages for the end."""

from typing import Annotated

from fastapi import Form, Request, Response

from clearswap.consortium.ending import agreements
from clearswap.consortium.errors import no_such_partner
from clearswap.web.access import PageMember
from clearswap.web.ending import member_api as api
from clearswap.web.requests import PageNumber, part_of
from clearswap.web.responses import member_page, page_routers, see, see_with_receipt

pages, forms = page_routers("/me")
Text = Annotated[str, Form()]


@pages.get("/deliveries")
def deliveries(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    """Her partners, and what is left to do with each."""
    return member_page(request, me, "ending/deliveries.html", part=part_of(api.handovers(me), at))


@forms.post("/deliveries")
def tick(
    me: PageMember,
    partner: Annotated[int, Form()],
    step: Annotated[api.Step, Form()],
    good: Text = "",
) -> Response:
    """Tick off one copy, or all with a partner."""
    ticks = api.Ticks(partner=partner, step=step, goods=[good] if good else None)
    return see_with_receipt(f"/me/handovers/{partner}", api.tick(me, ticks))


@pages.get("/handovers/{partner}")
def handover(request: Request, me: PageMember, partner: int) -> Response:
    """Handing goods over with one partner."""
    for found in api.handovers(me):
        if found.partner == partner:
            return member_page(request, me, "ending/handover.html", handover=found)
    raise no_such_partner(partner)


@forms.post("/handovers/{partner}")
def enter_place(me: PageMember, partner: int, where: Text = "", sums: Text = "") -> Response:
    """`sums` has a line a file, as `sha256sum` prints it."""
    by_name = {}
    for number, line in enumerate(filter(str.strip, sums.splitlines()), 1):
        digest, *name = line.split(maxsplit=1)
        by_name[name[0].lstrip("*") if name else f"file {number}"] = digest
    done = api.enter_place(me, partner, api.NewPlace(where=where, sums=by_name))
    return see_with_receipt(f"/me/handovers/{partner}", done)


@forms.post("/handovers/{partner}/problem")
def report_problem(me: PageMember, partner: int, text: Text = "") -> Response:
    """Report a problem, or say that it is settled."""
    api.report_problem(me, partner, text)
    return see(f"/me/handovers/{partner}")


@pages.get("/agreements/{partner}")
def agreement(request: Request, me: PageMember, partner: int) -> Response:
    """Her agreement with one partner, to read and print."""
    with me.opened() as consortium:
        found = agreements.agreement(consortium, me.number, partner)
    return member_page(request, me, "ending/agreement-page.html", agreement=found, partner=partner)


@pages.get("/agreements/{partner}/file")
def agreement_file(me: PageMember, partner: int) -> Response:
    """A download."""
    return api.agreement(me, partner)


@pages.get("/record.json")
def record(me: PageMember) -> Response:
    """A download."""
    return api.record(me)
