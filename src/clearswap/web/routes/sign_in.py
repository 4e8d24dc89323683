"""Signing in and out."""

from typing import Annotated

from fastapi import Depends, Form, Request, Response

from clearswap.web.auth import COOKIE, Visitor, base_url, check_token, same_site
from clearswap.web.responses import FeatureRouters, page, redirect

routers = FeatureRouters()


@routers.pages.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    """Show the sign-in form. A script fills in the token, or else the user pastes the link."""
    return page(request, "sign_in/sign-in.html", message=None, signed_in=False)


@routers.pages.post("/sign-in", dependencies=[Depends(same_site)])
def sign_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
    """Keep the token, or the token of a pasted link, in a cookie that scripts cannot read."""
    token = token.strip().rpartition("#")[2]
    response = redirect_home(check_token(request, token))
    secure = base_url(request).startswith("https:")
    response.set_cookie(COOKIE, token, secure=secure, httponly=True, samesite="lax")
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
