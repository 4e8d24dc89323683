"""The planner's pages."""

from typing import Annotated

from fastapi import Form, Request, Response

from clearswap.consortium.views.planner_view import Status
from clearswap.web import planner_api as api
from clearswap.web.access import PagePlanner
from clearswap.web.responses import page, page_routers, see
from clearswap.web.uploads import NewConsortium, Tables

pages, forms = page_routers("/consortia")


@pages.get("")
def home(request: Request, planner: PagePlanner) -> Response:
    """All consortia, and the upload form."""
    return page(request, "consortia.html", consortia=api.list_consortia(planner))


@pages.get("/{key}")
def consortium(request: Request, planner: PagePlanner, key: int) -> Response:
    """One consortium."""
    return page(request, "consortium.html", consortium=api.status(planner, key))


@pages.get("/{key}/export.{kind}")
def export(planner: PagePlanner, key: int, kind: api.Format) -> Response:
    """A download."""
    return api.export(planner, key, kind)


@forms.post("")
def create(planner: PagePlanner, form: Annotated[NewConsortium, Form()]) -> Response:
    """Upload, and show the preview."""
    return _back(api.create(planner, form))


@forms.post("/{key}/tables")
def revise(planner: PagePlanner, key: int, form: Annotated[Tables, Form()]) -> Response:
    """Upload again."""
    return _back(api.revise(planner, key, form))


@forms.post("/{key}/invitations")
def invite(request: Request, planner: PagePlanner, key: int, member: int | None = None) -> Response:
    """Show new links, this once."""
    return page(request, "invitations.html", key=key, links=api.invite(planner, key, member))


@forms.post("/{key}/members/{member}/revoke")
def revoke(planner: PagePlanner, key: int, member: int) -> Response:
    """Revoke a link."""
    return _back(api.revoke(planner, key, member))


@forms.post("/{key}/start")
def start(planner: PagePlanner, key: int, enrol_all: bool = False) -> Response:
    """Open round 1."""
    return _back(api.start(planner, key, enrol_all))


@forms.post("/{key}/rounds/{number}/close")
def close(planner: PagePlanner, key: int, number: int) -> Response:
    """Close a round."""
    return _back(api.close(planner, key, number))


@forms.post("/{key}/rounds/{number}/deadline")
def set_deadline(
    planner: PagePlanner, key: int, number: int, hours: Annotated[float | None, Form()] = None
) -> Response:
    """Move the deadline."""
    return _back(api.set_deadline(planner, key, number, hours))


@forms.post("/{key}/rounds/{number}/members/{member}/withdraw")
def withdraw(planner: PagePlanner, key: int, number: int, member: int) -> Response:
    """Withdraw a silent member."""
    return _back(api.withdraw(planner, key, number, member))


@forms.post("/{key}/cancel")
def cancel(planner: PagePlanner, key: int) -> Response:
    """Cancel the exchange."""
    return _back(api.cancel(planner, key))


def _back(status: Status) -> Response:
    return see(f"/consortia/{status.id}")
