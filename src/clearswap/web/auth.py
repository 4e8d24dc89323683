"""Authentication and CSRF protection.

The API takes a bearer token. Pages take the same token from a cookie, and their forms must also
send a CSRF token.
"""

import hashlib
import hmac
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Form, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from clearswap.consortium import member_overview, planner_status
from clearswap.consortium.member_overview import Overview
from clearswap.consortium.planner_status import Status
from clearswap.consortium.receipts import signed_receipt
from clearswap.consortium.service import opened
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.consortium.tokens import Identity, identify, owner_of
from clearswap.model.errors import SettingFormat
from clearswap.web.labels import as_api_field, as_page_field

COOKIE = "clearswap"
_BEARER = HTTPBearer(auto_error=False, description="The part of a sign-in link after the #.")
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


@dataclass(frozen=True)
class Planner:
    """The signed-in planner, who has access to every consortium in the store."""

    store: Store
    base_url: str
    setting_format: SettingFormat
    """How error messages name an upload's fields: by their labels on a page, or by API names."""
    token: str = field(repr=False)
    can_mail: bool

    def opened(self, key: int, *, write: bool = False) -> AbstractContextManager[Consortium]:
        return opened(self.store, key, write=write)

    def status(self, key: int) -> Status:
        with self.opened(key) as consortium:
            return planner_status.status(consortium)


@dataclass(frozen=True)
class Acknowledgement:
    """The change is stored. The receipt is null if the request changed nothing."""

    receipt: str | None
    signed: str | None
    """The receipt as a checkpoint, signed by the service."""


@dataclass(frozen=True)
class Member:
    """A signed-in member. Its consortium is taken from its token, never from the request."""

    store: Store
    consortium: int
    number: int
    contact: int | None

    @contextmanager
    def opened(self, *, write: bool = False) -> Iterator[Consortium]:
        """Open the member's consortium. Changes are recorded as made by the signed-in contact."""
        with opened(self.store, self.consortium, write=write) as consortium:
            consortium.acting_contact = self.contact
            yield consortium

    def overview(self) -> Overview:
        with self.opened() as consortium:
            return member_overview.overview(consortium, self.number)

    def acknowledge(self, consortium: Consortium, receipt: str | None) -> Acknowledgement:
        """Build the reply to a change that the member made, with the signed receipt."""
        return Acknowledgement(receipt, signed_receipt(consortium, self.number, receipt))


def base_url(request: Request) -> str:
    """The address at which users reach this server."""
    return str(request.app.state.public_url or request.base_url).rstrip("/")


def cookie_token(request: Request) -> str:
    """Return the sign-in token in the cookie, which `session_cookie` has made."""
    return request.cookies.get(COOKIE, "").partition(".")[0]


def csrf_token(request: Request) -> str:
    """Return the CSRF token, which comes from the cookie, so that other sites cannot know it."""
    token, *rest = request.cookies.get(COOKIE, "").split(".")
    return rest[-1] if rest else _csrf_token_for(token)


def session_cookie(request: Request, token: str, identity: Identity) -> str:
    """Make the cookie for a sign-in: the token, its owner and the CSRF token, joined by dots.

    If the same member or the planner signs in again, the CSRF token stays, so that the forms in
    open tabs still work. The owner is kept in the cookie because the older link may be revoked.
    """
    old_token, *rest = request.cookies.get(COOKIE, "").split(".")
    old_owner = rest[0] if rest else None
    if not rest and (old_identity := owner_of(request.app.state.store, old_token)):
        old_owner = _owner(old_identity)  # Release 0.2's cookie has only the token.
    csrf = csrf_token(request) if old_owner == _owner(identity) else _csrf_token_for(token)
    return f"{token}.{_owner(identity)}.{csrf}"


def _owner(identity: Identity) -> str:
    return "planner" if identity.consortium is None else f"{identity.consortium}-{identity.member}"


def _csrf_token_for(token: str) -> str:
    return hmac.new(token.encode(), b"csrf", hashlib.sha256).hexdigest()


def check_token(request: Request, token: str | None) -> Identity:
    """Identify the holder of a token. Raise a 401 error if it is missing, wrong or revoked."""
    client = request.client.host if request.client else ""
    identity = identify(request.app.state.store, token, client) if token else None
    if identity is None:
        fault = "this link is wrong, expired or revoked" if token else "you are not signed in"
        hint = "open your sign-in link, or ask the planner for a new one"
        raise HTTPException(401, f"{fault}; {hint}", {"WWW-Authenticate": "Bearer"})
    return identity


def same_site(request: Request) -> None:
    """Raise a 403 error if the browser says that the form was sent from another site."""
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    if site is not None:
        is_foreign = site not in ("same-origin", "none")
    else:  # Older browsers name only the origin.
        is_foreign = origin not in (None, base_url(request), str(request.base_url).rstrip("/"))
    if is_foreign:
        raise HTTPException(403, "this form came from another site; use this site's own pages")


def _by_bearer(request: Request, bearer: _Bearer) -> Identity:
    return check_token(request, bearer.credentials if bearer else None)


def _by_cookie(request: Request) -> Identity:
    return check_token(request, cookie_token(request))


def check_form(request: Request, csrf: Annotated[str, Form()] = "") -> None:
    """Raise a 403 error unless the form comes from a page that was served to this user."""
    same_site(request)
    if not hmac.compare_digest(csrf.encode(errors="replace"), csrf_token(request).encode()):
        raise HTTPException(403, "this form is out of date; go back, reload the page and retry")


def _as_planner(
    request: Request, identity: Identity, setting_format: SettingFormat, token: str
) -> Planner:
    if identity.consortium is not None:
        raise HTTPException(403, "this is for the planner; open the planner's link")
    state = request.app.state
    return Planner(state.store, base_url(request), setting_format, token, state.mail is not None)


def _as_member(request: Request, identity: Identity) -> Member:
    if identity.consortium is None or identity.member is None:
        raise HTTPException(403, "this is for members; open a member's link")
    return Member(request.app.state.store, identity.consortium, identity.member, identity.person)


Visitor = Annotated[Identity, Depends(_by_cookie)]
_Client = Annotated[Identity, Depends(_by_bearer)]


async def _api_planner(request: Request, identity: _Client, bearer: _Bearer) -> Planner:
    return _as_planner(request, identity, as_api_field, bearer.credentials if bearer else "")


async def _api_member(request: Request, identity: _Client) -> Member:
    return _as_member(request, identity)


async def _page_planner(request: Request, identity: Visitor) -> Planner:
    return _as_planner(request, identity, as_page_field, cookie_token(request))


async def _page_member(request: Request, identity: Visitor) -> Member:
    return _as_member(request, identity)


ApiPlanner = Annotated[Planner, Depends(_api_planner)]
ApiMember = Annotated[Member, Depends(_api_member)]
PagePlanner = Annotated[Planner, Depends(_page_planner)]
PageMember = Annotated[Member, Depends(_page_member)]
