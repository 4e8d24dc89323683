"""The home pages of the planner and of a member, which show the state of a consortium."""

from typing import Any

from fastapi import Request, Response

from clearswap.consortium import member_overview, service
from clearswap.consortium.confirmation import digest
from clearswap.consortium.enrolment import joining_facts
from clearswap.consortium.member_overview import Overview
from clearswap.consortium.planner_status import Status
from clearswap.consortium.states import ENDED, State
from clearswap.consortium.storage.uploads import Batch
from clearswap.web.auth import ApiMember, ApiPlanner, PageMember, PagePlanner
from clearswap.web.requests import PageNumber, paginate
from clearswap.web.responses import FeatureRouters, member_page, page, reloading
from clearswap.web.routes.gains import gain_summary
from clearswap.web.routes.handover import handover_progress
from clearswap.web.upload_form import kept_upload

routers = FeatureRouters()


@routers.planner_api.get("/api/consortia")
def list_consortia(planner: ApiPlanner) -> list[dict[str, Any]]:
    """List every consortium."""
    return service.listing(planner.store)


@routers.planner_api.get("/api/consortia/{key}")
def status(planner: ApiPlanner, key: int) -> Status:
    """Show a consortium's state, its members, and who has yet to answer."""
    return planner.status(key)


@routers.pages.get("/consortia")
def planner_home_page(request: Request, planner: PagePlanner) -> Response:
    """Show the list of consortia, an outline of the steps, and the upload form."""
    consortia = list_consortia(planner)
    return page(request, "home/consortia.html", consortia=consortia, batch=Batch(), sample=None)


@routers.pages.get("/consortia/{key}")
def consortium_page(
    request: Request, planner: PagePlanner, key: int, q: str = "", at: PageNumber = 1
) -> Response:
    """Show the planner's next step, and the members whose names contain `q`."""
    status = planner.status(key)
    members = [member for member in status.members if q.casefold() in member.name.casefold()]
    is_reviewing = status.state == State.DRAFT and not status.planning
    response = page(
        request,
        "home/consortium.html",
        consortium=status,
        can_mail=planner.can_mail,
        progress=handover_progress(planner, key) if status.state in ENDED else None,
        part=paginate(members, at),
        q=q,
        upload=kept_upload(planner.store, key) if is_reviewing else None,
    )
    return reloading(response) if status.planning and not status.planning.has_failed else response


@routers.member_api.get("/api/me")
def overview(me: ApiMember) -> Overview:
    """Show your consortium's state, your holdings and levels, and your answers by partner."""
    return me.overview()


@routers.pages.get("/me")
def member_home_page(request: Request, me: PageMember) -> Response:
    """Show the invitation, the open round or the result, depending on the state."""
    with me.opened() as consortium:
        overview = member_overview.overview(consortium, me.number)
        is_waiting = consortium.is_planning and (overview.takes_part or not consortium.has_started)
        is_invited = overview.state == State.ENROLLING
        seen = digest(joining_facts(consortium, me.number)) if is_invited else ""
    if is_waiting:
        return reloading(member_page(request, me, "home/planning.html", overview=overview))
    if not overview.takes_part:
        template = "enrolment/invitation.html" if is_invited else "home/outside.html"
        return member_page(request, me, template, overview=overview, seen=seen)
    template = "home/result.html" if overview.has_record else "home/open-round.html"
    return member_page(request, me, template, overview=overview, gains=gain_summary(me))
