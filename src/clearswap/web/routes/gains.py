"""A member asks what it gains from the exchange, and why it does not get more."""

from fastapi import Request, Response

from clearswap.audit.explanation import Reason
from clearswap.consortium import gains
from clearswap.consortium.gains import Outlook
from clearswap.model import InputError
from clearswap.web.auth import ApiMember, PageMember
from clearswap.web.responses import FeatureRouters, member_page

routers = FeatureRouters()


@routers.member_api.get("/api/me/outlook", name="outlook")
def gain_summary(me: ApiMember) -> Outlook:
    """Show what you get and give, and your gain, if all that you have not rejected is accepted."""
    with me.opened() as consortium:
        return gains.gain_summary(consortium, me.number)


@routers.member_api.get("/api/me/why")
def why(me: ApiMember, good: str | None = None, partner: str | None = None) -> Reason:
    """Explain why you do not get a good, or why you have no more swaps with a partner.

    With neither parameter, this explains why you get no goods at all.
    """
    with me.opened() as consortium:
        questions = gains.questions(consortium, me.number)
    if good:
        return questions.why_not(good)
    return questions.why_no_more(partner) if partner else questions.why_nothing()


@routers.pages.get("/me/why")
def why_page(request: Request, me: PageMember, good: str = "", partner: str = "") -> Response:
    try:
        found = why(me, good, partner)
        reason = "" if found.code == "has-swaps" else found.text  # Nothing was asked yet.
    except InputError as error:
        reason = str(error)
    return member_page(request, me, "gains/why.html", reason=reason, good=good, partner=partner)
