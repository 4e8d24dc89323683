"""A member asks what it gains from the exchange, and why it does not get more."""

from fastapi import Request, Response

from clearswap.audit.explanation import Reason
from clearswap.consortium import gains
from clearswap.consortium.gains import Outlook
from clearswap.model import InputError
from clearswap.web.auth import ApiMember, PageMember
from clearswap.web.responses import FeatureRouters, member_page

routers = FeatureRouters()


@routers.member_api.get("/api/me/outlook")
def outlook(me: ApiMember) -> Outlook:
    """What she gets and gives, and her gain against staying out, if the open round is accepted."""
    with me.opened() as consortium:
        return gains.gain_summary(consortium, me.number)


@routers.member_api.get("/api/me/why")
def why(me: ApiMember, good: str | None = None, partner: str | None = None) -> Reason:
    """Why not this good? Why no more with this partner? With neither: why nothing at all?"""
    with me.opened() as consortium:
        return gains.explain(consortium, me.number, good, partner)


@routers.pages.get("/me/why")
def why_page(request: Request, me: PageMember, good: str = "", partner: str = "") -> Response:
    """The explanations."""
    try:
        reason = why(me, good, partner).text
    except InputError as error:
        reason = str(error)
    return member_page(request, me, "gains/why.html", reason=reason, good=good, partner=partner)
