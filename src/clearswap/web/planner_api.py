"""The planner's half of the JSON API."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Form, Response

from clearswap.consortium import service
from clearswap.consortium.answering import answers, rounds
from clearswap.consortium.ending import endings, exports
from clearswap.consortium.enrolling import drafts, enrolment, tokens
from clearswap.consortium.service import opened
from clearswap.consortium.views import planner_view
from clearswap.consortium.views.planner_view import Status
from clearswap.model.cures import settings_spelt
from clearswap.web.access import ApiPlanner
from clearswap.web.responses import download
from clearswap.web.uploads import NewConsortium, Tables

router = APIRouter(prefix="/api/consortia", tags=["planner"])
Format = Literal["csv", "xlsx", "json", "jsonld", "html"]
_FILES = Form(media_type="multipart/form-data")


@dataclass(frozen=True)
class Invitation:
    """A member's sign-in link. It cannot be shown again."""

    member: int
    name: str
    token: str
    link: str


@router.get("")
def list_consortia(planner: ApiPlanner) -> list[dict[str, Any]]:
    """Every consortium."""
    return service.listing(planner.store)


@router.post("", status_code=201)
def create(planner: ApiPlanner, form: Annotated[NewConsortium, _FILES]) -> Status:
    """Upload the tables as a draft. `preview` in the reply says how they were read."""
    with settings_spelt(planner.spelling):
        instance, preview = form.read()
        key = drafts.create(
            planner.store,
            form.name,
            instance,
            protocol=form.protocol,
            round_hours=form.round_hours,
            preview=preview,
            start_now=form.start,
        )
    return status(planner, key)


@router.get("/{key}")
def status(planner: ApiPlanner, key: int) -> Status:
    """The state, the members, and who has yet to answer."""
    with opened(planner.store, key) as consortium:
        return planner_view.status(consortium)


@router.post("/{key}/tables")
def revise(planner: ApiPlanner, key: int, form: Annotated[Tables, _FILES]) -> Status:
    """Replace the tables before the start. All links and enrolments lapse."""
    with settings_spelt(planner.spelling):
        instance, preview = form.read()
        with opened(planner.store, key, write=True) as consortium:
            drafts.revise(consortium, instance, preview, form.protocol)
    return status(planner, key)


@router.post("/{key}/invitations")
def invite(planner: ApiPlanner, key: int, member: int | None = None) -> list[Invitation]:
    """Make links for all members who never had one, or a new one for `member`."""
    with opened(planner.store, key, write=True) as consortium:
        names, issued = consortium.instance.members, tokens.invite(consortium, member)
    link = partial(tokens.link, planner.base_url)
    return [Invitation(i, names[i], token, link(token)) for i, token in issued.items()]


@router.post("/{key}/members/{member}/revoke")
def revoke(planner: ApiPlanner, key: int, member: int) -> Status:
    """End a member's access at once."""
    with opened(planner.store, key, write=True) as consortium:
        tokens.revoke(consortium, member)
    return status(planner, key)


@router.post("/{key}/start")
def start(planner: ApiPlanner, key: int, enrol_all: bool = False) -> Status:
    """Freeze the instance and open round 1. `enrol_all` takes in all who have not declined."""
    with opened(planner.store, key, write=True) as consortium:
        enrolment.start(consortium, enrol_all=enrol_all)
    return status(planner, key)


@router.post("/{key}/rounds/{number}/close")
def close(planner: ApiPlanner, key: int, number: int) -> Status:
    """Close a round. What is unanswered counts as rejected. Closing it again does nothing."""
    with opened(planner.store, key, write=True) as consortium:
        rounds.close(consortium, number)
    return status(planner, key)


@router.post("/{key}/rounds/{number}/deadline")
def set_deadline(
    planner: ApiPlanner,
    key: int,
    number: int,
    hours: Annotated[float | None, Body(embed=True)] = None,
) -> Status:
    """Let the open round end so many hours from now, or have no deadline."""
    with opened(planner.store, key, write=True) as consortium:
        rounds.set_deadline(consortium, number, hours)
    return status(planner, key)


@router.post("/{key}/rounds/{number}/members/{member}/withdraw")
def withdraw(planner: ApiPlanner, key: int, number: int, member: int) -> Status:
    """Withdraw a member who has said nothing in the open round."""
    with opened(planner.store, key, write=True) as consortium:
        answers.withdraw_silent(consortium, number, member)
    return status(planner, key)


@router.post("/{key}/cancel")
def cancel(planner: ApiPlanner, key: int) -> Status:
    """End the exchange early. Swaps of closed rounds stand."""
    with opened(planner.store, key, write=True) as consortium:
        endings.cancel(consortium)
    return status(planner, key)


@router.get("/{key}/export.{kind}", response_class=Response)
def export(planner: ApiPlanner, key: int, kind: Format) -> Response:
    """The swaps (csv, xlsx), the record (json), ODRL agreements (jsonld) or the report (html)."""
    with opened(planner.store, key) as consortium:
        found = exports.export(consortium)
    return download(f"consortium-{key}.{kind}", partial(found.write, f".{kind}"))
