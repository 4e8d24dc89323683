"""The kinds of response that routes share: pages, redirects and downloads."""

import io
from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from typing import Any, BinaryIO

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from clearswap.model.display import amount
from clearswap.report.templating import environment
from clearswap.web.access import COOKIE, check_form, csrf_token
from clearswap.web.labels import LABELS

TEMPLATES = environment("clearswap.web")
TEMPLATES.globals["labels"] = LABELS
TEMPLATES.filters["time"] = lambda stamp: f"{datetime.fromisoformat(stamp):%Y-%m-%d %H:%M} UTC"
TEMPLATES.filters["percent"] = lambda level: f"{float(Fraction(level)):.1%}"
TEMPLATES.filters["exact_amount"] = lambda value: amount(Fraction(value))
_MEDIA_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "jsonld": "application/ld+json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def page_routers(prefix: str) -> tuple[APIRouter, APIRouter]:
    """A router for pages, and one for their forms, all of which are checked for CSRF."""
    return (
        APIRouter(prefix=prefix, include_in_schema=False),
        APIRouter(prefix=prefix, include_in_schema=False, dependencies=[Depends(check_form)]),
    )


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    """A rendered page."""
    common = {"csrf": csrf_token(request), "signed_in": COOKIE in request.cookies}
    return HTMLResponse(TEMPLATES.get_template(template).render(common | values), status)


def see(path: str) -> RedirectResponse:
    """Send the browser on to a page after a form, so that reloading repeats nothing."""
    return RedirectResponse(path, 303)


def download(name: str, write: Callable[[BinaryIO], None]) -> Response:
    """A file to save. `name` is never a user's text."""
    stream = io.BytesIO()
    write(stream)
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(stream.getvalue(), 200, headers, _MEDIA_TYPES[name.rpartition(".")[2]])
