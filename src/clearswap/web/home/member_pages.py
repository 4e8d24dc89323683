"""A member's first page, her history, and what she agreed to."""

from fastapi import Request, Response

from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.states import State
from clearswap.web.access import PageMember
from clearswap.web.answering.member_api import outlook
from clearswap.web.home import member_api as api
from clearswap.web.requests import PageNumber, part_of
from clearswap.web.responses import download, member_page, page_routers

pages, forms = page_routers("/me")


@pages.get("")
def home(request: Request, me: PageMember) -> Response:
    """The invitation, the open round, or the result."""
    overview = me.overview()
    if not overview.takes_part:
        is_invited = overview.state == State.ENROLLING
        template = "enrolling/invitation.html" if is_invited else "home/outside.html"
        return member_page(request, me, template, overview=overview)
    template = "ending/result.html" if overview.has_record else "answering/open-round.html"
    return member_page(request, me, template, overview=overview, outlook=outlook(me))


@pages.get("/about")
def about(request: Request, me: PageMember) -> Response:
    """The terms, who learns what, and her own tables."""
    return member_page(request, me, "home/about.html")


@pages.get("/terms.txt")
def terms(me: PageMember) -> Response:
    """The very bytes whose hash her joining holds."""
    text = me.overview().terms
    return download("terms.txt", lambda stream: stream.write(text.encode()))


@pages.get("/history")
def history(request: Request, me: PageMember, at: PageNumber = 1) -> Response:
    """Her rounds and receipts."""
    return member_page(request, me, "home/history.html", part=part_of(api.receipts(me)[::-1], at))


@pages.get("/receipts/{number}")
def receipt(me: PageMember, number: int) -> Response:
    """The signed receipt for one of her events, as a file."""
    signed = {entry.event["number"]: entry.signed for entry in api.receipts(me)}.get(number)
    if signed is None:
        raise NotFoundError(f"you have no signed receipt number {number}; see your history")
    return download(f"receipt-{number}.txt", lambda stream: stream.write(signed.encode()))
