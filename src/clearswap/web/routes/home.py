"""The first pages of the planner and of a member, which show where a consortium stands."""

from typing import Any

from fastapi import Request, Response

from clearswap.consortium import service
from clearswap.consortium.member_overview import Overview
from clearswap.consortium.planner_status import Status
from clearswap.consortium.states import ENDED, State
from clearswap.consortium.storage.uploads import Batch
from clearswap.web.auth import ApiMember, ApiPlanner, PageMember, PagePlanner
from clearswap.web.requests import PageNumber, paginate
from clearswap.web.responses import FeatureRouters, member_page, page
from clearswap.web.routes.gains import outlook
from clearswap.web.routes.handover import handover_progress

routers = FeatureRouters()


@routers.planner_api.get("/api/consortia")
def list_consortia(planner: ApiPlanner) -> list[dict[str, Any]]:
    """Every consortium."""
    return service.listing(planner.store)


@routers.planner_api.get("/api/consortia/{key}")
def status(planner: ApiPlanner, key: int) -> Status:
    """The state, the members, and who has yet to answer."""
    return planner.status(key)


@routers.pages.get("/consortia")
def planner_home_page(request: Request, planner: PagePlanner) -> Response:
    """All consortia, the steps, and the upload form."""
    consortia = list_consortia(planner)
    return page(request, "home/consortia.html", consortia=consortia, batch=Batch(), sample=None)


@routers.pages.get("/consortia/{key}")
def consortium_page(
    request: Request, planner: PagePlanner, key: int, q: str = "", at: PageNumber = 1
) -> Response:
    """Its next step, and those of its members whose name has `q` in it."""
    status = planner.status(key)
    members = [member for member in status.members if q.casefold() in member.name.casefold()]
    return page(
        request,
        "home/consortium.html",
        consortium=status,
        can_mail=planner.can_mail,
        progress=handover_progress(planner, key) if status.state in ENDED else None,
        part=paginate(members, at),
        q=q,
    )


@routers.member_api.get("/api/me")
def overview(me: ApiMember) -> Overview:
    """Her consortium's state, her holdings and levels, and her answers by partner."""
    return me.overview()


@routers.pages.get("/me")
def member_home_page(request: Request, me: PageMember) -> Response:
    """The invitation, the open round, or the result."""
    overview = me.overview()
    if not overview.takes_part:
        is_invited = overview.state == State.ENROLLING
        template = "enrolment/invitation.html" if is_invited else "home/outside.html"
        return member_page(request, me, template, overview=overview)
    template = "home/result.html" if overview.has_record else "home/open-round.html"
    return member_page(request, me, template, overview=overview, outlook=outlook(me))
