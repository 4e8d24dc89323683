"""Signing in and out."""

from typing import Annotated

from fastapi import Depends, Form, HTTPException, Request, Response

from clearswap.consortium.tokens import token_in
from clearswap.web.auth import COOKIE, Visitor, base_url, check_token, same_site, session_cookie
from clearswap.web.responses import FeatureRouters, page, redirect

routers = FeatureRouters()


@routers.pages.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    """Show the sign-in form. A script fills in the token, or else the user pastes the link."""
    return page(request, "sign_in/sign-in.html", message=None, signed_in=False)


@routers.pages.get("/sign-in{rest:path}")
def rewritten_link(rest: str) -> Response:
    """Put the token back after the #, if a mail filter has made it part of the path."""
    token = token_in(f"sign-in{rest}")
    return redirect(f"/sign-in#{token}" if token else "/sign-in")


@routers.pages.post("/sign-in", dependencies=[Depends(same_site)])
def sign_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
    """Keep the token, or the token of a pasted link, in a cookie that scripts cannot read."""
    found = token_in(token)
    if found is None and "/sign-in" in token:
        raise HTTPException(401, "this link is incomplete; copy all of it, and paste it here")
    token = found or token.strip()
    identity = check_token(request, token)
    response, secure = redirect_home(identity), base_url(request).startswith("https:")
    cookie = session_cookie(request, token, identity)
    response.set_cookie(COOKIE, cookie, secure=secure, httponly=True, samesite="lax")
    return response


@routers.forms.post("/sign-out")
def sign_out() -> Response:
    """Delete the cookie. The sign-in link still works afterwards."""
    response = redirect("/sign-in")
    response.delete_cookie(COOKIE)
    return response


@routers.pages.get("/")
def redirect_home(identity: Visitor) -> Response:
    """Redirect to the planner's or the member's home page."""
    return redirect("/consortia" if identity.consortium is None else "/me")
