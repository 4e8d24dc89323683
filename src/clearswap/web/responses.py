"""The kinds of response that routes share: pages, redirects and downloads."""

import base64
import io
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, BinaryIO

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import URL

from clearswap.consortium import member_overview, planner_status, receipts
from clearswap.consortium.clock import format_time
from clearswap.consortium.log.events import decode_event
from clearswap.consortium.states import State
from clearswap.model.formatting import amount, format_decimal
from clearswap.report.templating import template_environment
from clearswap.web.auth import COOKIE, Acknowledgement, Member, check_form, csrf_token
from clearswap.web.event_sentences import event_sentence
from clearswap.web.labels import UPLOAD_FIELDS
from clearswap.web.waiting import WaitingRoute, note_arrival

TEMPLATES = template_environment("clearswap.web", "clearswap.consortium")
TEMPLATES.globals["upload_fields"] = UPLOAD_FIELDS
TEMPLATES.filters["event_sentence"] = lambda entry: event_sentence(decode_event(entry))
TEMPLATES.filters["base64"] = lambda data: base64.b64encode(data).decode()
TEMPLATES.filters["time"] = format_time
TEMPLATES.filters["percent"] = lambda level: f"{float(Fraction(level)):.1%}"
TEMPLATES.filters["exact_amount"] = lambda value: amount(Fraction(value))
TEMPLATES.filters["quantity"] = lambda value, unit: format_decimal(Fraction(str(value)), unit)
TEMPLATES.filters["total"] = lambda amounts: sum(map(Fraction, map(str, amounts)))
TEMPLATES.filters["with_amounts"] = lambda amounts, unit: [
    f"{good}: {format_decimal(Fraction(str(part)), unit)}" for good, part in amounts.items()
]
_RELOAD_SECONDS = 2
_MEMBERS_PATH = re.compile(r"/(me|check)([/?#][!-~]*)?")
_MEDIA_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "jsonld": "application/ld+json",
    "txt": "text/plain",
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class FeatureRouters:
    """The routers of one feature: three for the API, by who may call it, and two for the pages."""

    def __init__(self) -> None:
        self.public_api = _router(tags=["anyone"])
        self.planner_api = _router(tags=["planner"])
        self.member_api = _router(tags=["member"])
        self.pages = _router(include_in_schema=False)
        # Every route of this router checks the form's CSRF token.
        self.forms = _router(check_form, include_in_schema=False)

    def __iter__(self) -> Iterator[APIRouter]:
        return iter((self.public_api, self.planner_api, self.member_api, self.pages, self.forms))


def _router(*checks: Callable[..., None], **options: Any) -> APIRouter:
    dependencies = [Depends(note_arrival), *map(Depends, checks)]
    return APIRouter(route_class=WaitingRoute, dependencies=dependencies, **options)


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    """Render a template, with the CSRF token that its forms need."""
    common = {"csrf": csrf_token(request), "signed_in": COOKIE in request.cookies}
    return HTMLResponse(TEMPLATES.get_template(template).render(common | values), status)


def reloading(response: HTMLResponse) -> HTMLResponse:
    """Have the browser load a page again in a moment. This needs no script."""
    response.headers["Refresh"] = str(_RELOAD_SECONDS)
    return response


def redirect(path: str) -> RedirectResponse:
    """Redirect after a form, so that reloading the page does not send the form again."""
    return RedirectResponse(path, 303)


def download(name: str, write: Callable[[BinaryIO], object]) -> Response:
    """Send what `write` writes as a file. `name` is not escaped, so it must not be user input."""
    stream = io.BytesIO()
    write(stream)
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(stream.getvalue(), 200, headers, _MEDIA_TYPES[name.rpartition(".")[2]])


def member_page(
    request: Request, me: Member, template: str, status: int = 200, /, **values: Any
) -> HTMLResponse:
    """Render a member's page, with its overview and any receipt named in the query string."""
    new_receipts = []
    with me.opened() as consortium:
        planning = planner_status.planning(consortium)
        if consortium.has_started and not consortium.takes_part(me.number):
            planning = None
        if wanted := request.query_params.get("receipt"):
            new_receipts = [
                r for r in receipts.list_receipts(consortium, me.number) if r.receipt == wanted
            ]
        overview = values.pop("overview", None) or member_overview.overview(consortium, me.number)
        sizes = consortium.instance.sizes if overview.takes_part else None
    values |= {
        "size_unit": sizes and (sizes.unit or "units"),
        "overview": overview,
        "may_answer": overview.takes_part and overview.state == State.ROUND_OPEN and not planning,
        "planning": planning,
        "has_values": overview.values is not None,
    }
    return page(request, template, status, new_receipts=new_receipts, **values)


def redirect_with_receipt(path: str, done: Acknowledgement) -> RedirectResponse:
    """Redirect a member to `path`, where the page shows the new receipt.

    The path may come from a form, so anything but a member's page is replaced by the home page.
    """
    if not _MEMBERS_PATH.fullmatch(path):
        path = "/me"
    address = URL(path).remove_query_params("receipt")
    return redirect(
        str(address.include_query_params(receipt=done.receipt) if done.receipt else address)
    )
