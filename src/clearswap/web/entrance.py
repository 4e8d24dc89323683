"""Signing in and out, and all else that needs no link."""

from typing import Annotated

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse

from clearswap.consortium.errors import NotFoundError
from clearswap.web.access import COOKIE, Visitor, base_url, check_token, same_site
from clearswap.web.responses import TEMPLATES, page, page_routers, see

router = APIRouter(tags=["anyone"])
pages, forms = page_routers("")


@pages.get("/")
def home(identity: Visitor) -> Response:
    """Send each user to her own first page."""
    return see("/consortia" if identity.consortium is None else "/me")


@pages.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    """A script moves the link's token into this form; without scripts, it is pasted."""
    return page(request, "sign-in.html", message=None, signed_in=False)


@pages.post("/sign-in", dependencies=[Depends(same_site)])
def sign_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
    """Keep the token, or the token of a pasted link, in a cookie that scripts cannot read."""
    token = token.strip().rpartition("#")[2]
    response = home(check_token(request, token))
    secure = base_url(request).startswith("https:")
    response.set_cookie(COOKIE, token, secure=secure, httponly=True, samesite="lax")
    return response


@forms.post("/sign-out")
def sign_out() -> Response:
    """Forget the cookie. The link still works."""
    response = see("/sign-in")
    response.delete_cookie(COOKIE)
    return response


@pages.get("/site.css")
def style() -> Response:
    """The style sheet."""
    return Response(TEMPLATES.get_template("site.css").render(), media_type="text/css")


@pages.get("/site.js")
def script() -> Response:
    """The only script. Every page works without it."""
    return Response(TEMPLATES.get_template("site.js").render(), media_type="text/javascript")


@router.get("/api/key", response_class=PlainTextResponse)
def key(request: Request) -> str:
    """The verifier key for signed receipts and records, in the form of a C2SP signed note's."""
    if request.app.state.store.key is None:
        raise NotFoundError("this read-only database has no key; open a writable copy")
    return f"{request.app.state.store.key}\n"


@router.get("/health")
def health(request: Request) -> Response:
    """For a monitor: 200 while the database answers, and 503 otherwise."""
    if request.app.state.store.is_reachable():
        return JSONResponse({"status": "ok"})
    return JSONResponse({"status": "the database cannot be reached"}, 503)
