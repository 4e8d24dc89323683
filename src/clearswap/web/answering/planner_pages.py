"""The planner's pages for the open round. What cannot be undone has a page that says so first."""

from typing import Annotated

from fastapi import Form, Request, Response

from clearswap.consortium.answering import rounds
from clearswap.consortium.views import planner_view, proposals_view
from clearswap.web.access import PagePlanner
from clearswap.web.answering import planner_api as api
from clearswap.web.answering.browsing import Line
from clearswap.web.responses import page, page_routers, see

pages, forms = page_routers("/consortia/{key}/rounds/{number}")


@pages.get("/close")
def close_page(request: Request, planner: PagePlanner, key: int, number: int) -> Response:
    """What closing now does to whom."""
    with planner.opened(key) as consortium:
        closing, status = planner_view.closing(consortium, number), planner_view.status(consortium)
    values = {"consortium": status, "closing": closing, "can_mail": planner.can_mail}
    return page(request, "answering/close.html", **values)


@forms.post("/close")
def close(planner: PagePlanner, key: int, number: int) -> Response:
    """Close a round."""
    api.close(planner, key, number)
    return see(f"/consortia/{key}")


@forms.post("/deadline")
def set_deadline(
    planner: PagePlanner, key: int, number: int, hours: Annotated[float | None, Form()] = None
) -> Response:
    """Move the deadline."""
    api.set_deadline(planner, key, number, hours)
    return see(f"/consortia/{key}")


@pages.get("/members/{member}/withdraw")
def withdraw_page(
    request: Request, planner: PagePlanner, key: int, number: int, member: int
) -> Response:
    """What withdrawing her does to her and to her partners."""
    with planner.opened(key) as consortium:
        rounds.require_open(consortium, number)
        hers = Line(proposals_view.proposals(consortium, consortium.check_member(member), number))
        status = planner_view.status(consortium)
    values = {"consortium": status, "member": status.members[member], "everything": hers}
    return page(request, "answering/withdraw.html", **values)


@forms.post("/members/{member}/withdraw")
def withdraw(planner: PagePlanner, key: int, number: int, member: int) -> Response:
    """Withdraw a silent member."""
    api.withdraw(planner, key, number, member)
    return see(f"/consortia/{key}")
