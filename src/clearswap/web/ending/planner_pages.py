"""The planner's pages for the end."""

from fastapi import Request, Response

from clearswap.consortium.states import BEFORE_START, ENDED, State
from clearswap.consortium.views import planner_view
from clearswap.web.access import PagePlanner
from clearswap.web.ending import planner_api as api
from clearswap.web.responses import page, page_routers, see

pages, forms = page_routers("/consortia/{key}")


@pages.get("/cancel")
def cancel_page(request: Request, planner: PagePlanner, key: int) -> Response:
    """What cancelling does to whom."""
    with planner.opened(key) as consortium:
        consortium.require(*BEFORE_START, State.ROUND_OPEN, to="cancel")
        status = planner_view.status(consortium)
        closing = planner_view.closing(consortium, status.round) if status.round else None
    return page(request, "ending/cancel.html", consortium=status, closing=closing)


@forms.post("/cancel")
def cancel(planner: PagePlanner, key: int) -> Response:
    """Cancel the exchange."""
    api.cancel(planner, key)
    return see(f"/consortia/{key}")


@pages.get("/delete")
def delete_page(request: Request, planner: PagePlanner, key: int) -> Response:
    """What deleting does to whom, and the offer to export first."""
    with planner.opened(key) as consortium:
        consortium.require(*ENDED, to="delete it")
    values = {"consortium": planner.status(key), "progress": api.handover(planner, key)}
    return page(request, "ending/delete.html", **values)


@forms.post("/delete")
def delete(planner: PagePlanner, key: int) -> Response:
    """Delete it."""
    api.delete(planner, key)
    return see("/consortia")


@pages.get("/export.{kind}")
def export(planner: PagePlanner, key: int, kind: api.Format) -> Response:
    """A download."""
    return api.export(planner, key, kind)


@pages.get("/agreements.zip")
def all_agreements(planner: PagePlanner, key: int) -> Response:
    """A download."""
    return api.all_agreements(planner, key)
