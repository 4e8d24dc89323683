"""The planner cancels an exchange, or deletes one that has ended."""

from fastapi import Request, Response

from clearswap.consortium import cancellation, planner_status
from clearswap.consortium.confirmation import digest, require_unchanged
from clearswap.consortium.handover import progress
from clearswap.consortium.planner_status import Status
from clearswap.consortium.states import BEFORE_START, ENDED, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.web.auth import ApiPlanner, PagePlanner
from clearswap.web.requests import Seen
from clearswap.web.responses import FeatureRouters, page, redirect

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
        status, facts = planner_status.status(consortium), _cancelling_facts(consortium)
    return page(request, "cancellation/cancel.html", consortium=status, seen=digest(facts), **facts)


def _cancelling_facts(consortium: Consortium) -> dict[str, object]:
    number, closing, kept = consortium.round, None, len(consortium.history.swaps)
    if number and consortium.is_planning:
        kept += len(consortium.answered_round(number).accepted)
    elif number:
        closing = planner_status.preview_closing(consortium, number)
    replies = [row.enrolment for row in consortium.select(schema.members, "enrolment")]
    return {"number": number, "closing": closing, "kept": kept, "replies": replies}


@routers.forms.post("/consortia/{key}/cancel")
def cancel_form(planner: PagePlanner, key: int, seen: Seen = None) -> Response:
    with planner.opened(key, write=True) as consortium:
        if consortium.state not in ENDED:
            require_unchanged(seen, _cancelling_facts(consortium))
        cancellation.cancel(consortium)
    return redirect(f"/consortia/{key}")


@routers.pages.get("/consortia/{key}/delete")
def delete_page(request: Request, planner: PagePlanner, key: int) -> Response:
    """Show what deleting would do, offer the exports, and ask to confirm."""
    with planner.opened(key) as consortium:
        consortium.require(*ENDED, to="delete it")
        status, found = planner_status.status(consortium), progress(consortium)
    return page(
        request, "cancellation/delete.html", consortium=status, progress=found, seen=digest(found)
    )


@routers.forms.post("/consortia/{key}/delete")
def delete_form(planner: PagePlanner, key: int, seen: Seen = None) -> Response:
    cancellation.delete(planner.store, key, lambda found: require_unchanged(seen, progress(found)))
    return redirect("/consortia")
