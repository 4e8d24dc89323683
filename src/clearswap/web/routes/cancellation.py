"""The planner cancels an exchange, or deletes one that has ended."""

from fastapi import Request, Response

from clearswap.consortium import cancellation, planner_status
from clearswap.consortium.planner_status import Status
from clearswap.consortium.states import BEFORE_START, ENDED, State
from clearswap.web.auth import ApiPlanner, PagePlanner
from clearswap.web.responses import FeatureRouters, page, redirect
from clearswap.web.routes.handover import handover_progress

routers = FeatureRouters()


@routers.planner_api.post("/api/consortia/{key}/cancel")
def cancel(planner: ApiPlanner, key: int) -> Status:
    """End the exchange early. The swaps made in closed rounds remain valid."""
    with planner.opened(key, write=True) as consortium:
        cancellation.cancel(consortium)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/delete", status_code=204)
def delete(planner: ApiPlanner, key: int) -> None:
    """Permanently delete a finished or cancelled consortium. Export it first."""
    cancellation.delete(planner.store, key)


@routers.pages.get("/consortia/{key}/cancel")
def cancel_page(request: Request, planner: PagePlanner, key: int) -> Response:
    """Show what cancelling would do, and ask to confirm."""
    with planner.opened(key) as consortium:
        consortium.require(*BEFORE_START, State.ROUND_OPEN, to="cancel")
        status = planner_status.status(consortium)
        closing = planner_status.preview_closing(consortium, status.round) if status.round else None
    return page(request, "cancellation/cancel.html", consortium=status, closing=closing)


@routers.forms.post("/consortia/{key}/cancel")
def cancel_form(planner: PagePlanner, key: int) -> Response:
    cancel(planner, key)
    return redirect(f"/consortia/{key}")


@routers.pages.get("/consortia/{key}/delete")
def delete_page(request: Request, planner: PagePlanner, key: int) -> Response:
    """Show what deleting would do, offer the exports, and ask to confirm."""
    with planner.opened(key) as consortium:
        consortium.require(*ENDED, to="delete it")
    values = {"consortium": planner.status(key), "progress": handover_progress(planner, key)}
    return page(request, "cancellation/delete.html", **values)


@routers.forms.post("/consortia/{key}/delete")
def delete_form(planner: PagePlanner, key: int) -> Response:
    delete(planner, key)
    return redirect("/consortia")
