"""The planner's first page, and each consortium's."""

from fastapi import Request, Response

from clearswap.consortium.states import ENDED
from clearswap.consortium.storage.uploads import Batch
from clearswap.web.access import PagePlanner
from clearswap.web.ending.planner_api import handover
from clearswap.web.home import planner_api as api
from clearswap.web.requests import PageNumber, part_of
from clearswap.web.responses import page, page_routers

pages, forms = page_routers("/consortia")


@pages.get("")
def home(request: Request, planner: PagePlanner) -> Response:
    """All consortia, the steps, and the upload form."""
    consortia = api.list_consortia(planner)
    return page(request, "home/consortia.html", consortia=consortia, batch=Batch(), sample=None)


@pages.get("/{key}")
def consortium(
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
        progress=handover(planner, key) if status.state in ENDED else None,
        part=part_of(members, at),
        q=q,
    )
