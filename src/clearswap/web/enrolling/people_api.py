"""The planner's routes for members' people, their links and their mail."""

from typing import Annotated

from fastapi import APIRouter, Body, UploadFile

from clearswap.consortium.answering import notices
from clearswap.consortium.enrolling import links, people
from clearswap.consortium.enrolling.links import Invitation
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.storage import outbox
from clearswap.consortium.views.planner_view import Status
from clearswap.files.tables.contacts import Contact
from clearswap.model.errors import collect_warnings, settings_formatted_by
from clearswap.web.access import ApiPlanner, Planner
from clearswap.web.labels import as_members_cure
from clearswap.web.requests import required

router = APIRouter(prefix="/api/consortia/{key}", tags=["planner"])


@router.post("/contacts")
def add_contacts(planner: ApiPlanner, key: int, file: UploadFile) -> Status:
    """Add the people in a table with the columns member and email."""
    with (
        settings_formatted_by(as_members_cure),
        collect_warnings() as warnings,
        planner.opened(key, write=True) as consortium,
    ):
        people.add_from_file(consortium, required(file))
    status = planner.status(key)
    status.warnings.extend(warnings)
    return status


@router.post("/members/{member}/people")
def add_person(
    planner: ApiPlanner, key: int, member: int, email: Annotated[str, Body(embed=True)]
) -> Status:
    """Add one person who answers for a member."""
    with planner.opened(key, write=True) as consortium:
        name = consortium.instance.members[consortium.check_member(member)]
        people.add_people(consortium, [Contact(name, email)])
    return planner.status(key)


@router.post("/members/{member}/people/{person}/remove")
def remove_person(planner: ApiPlanner, key: int, member: int, person: int) -> Status:
    """End one person's links and mail."""
    with planner.opened(key, write=True) as consortium:
        people.remove_person(consortium, member, person)
    return planner.status(key)


@router.post("/invitations")
def invite(
    planner: ApiPlanner, key: int, member: int | None = None, person: int | None = None
) -> list[Invitation]:
    """Make links for all who never had one, or new ones for `member` or her `person`."""
    with planner.opened(key, write=True) as consortium:
        links.remember_site(consortium, planner.base_url)
        return links.invite(consortium, member, person, site=planner.base_url, secret=planner.token)


@router.get("/invitations")
def invitations(planner: ApiPlanner, key: int) -> list[Invitation]:
    """The valid links that were made with the planner's token that asks."""
    with planner.opened(key) as consortium:
        return links.shown_again(consortium, planner.base_url, planner.token)


@router.post("/members/{member}/revoke")
def revoke(planner: ApiPlanner, key: int, member: int) -> Status:
    """End a member's access at once."""
    with planner.opened(key, write=True) as consortium:
        links.revoke(consortium, member)
    return planner.status(key)


@router.post("/mail/invitations")
def send_invitations(
    planner: ApiPlanner, key: int, member: int | None = None, person: int | None = None
) -> Status:
    """Mail a link to all who were never sent one, or a new one to `member` or her `person`."""
    _require_mail(planner)
    with planner.opened(key, write=True) as consortium:
        links.invite_by_mail(consortium, member, person, site=planner.base_url)
    return planner.status(key)


@router.post("/mail/reminders")
def remind(planner: ApiPlanner, key: int) -> Status:
    """Remind those who have not submitted, or not replied to their invitation."""
    _require_mail(planner)
    with planner.opened(key, write=True) as consortium:
        notices.remind(consortium)
    return planner.status(key)


@router.post("/mail/retry")
def retry(planner: ApiPlanner, key: int) -> Status:
    """Try the messages that have failed again at once."""
    _require_mail(planner)
    with planner.opened(key, write=True) as consortium:
        outbox.retry_now(consortium)
    return planner.status(key)


def _require_mail(planner: Planner) -> None:
    if not planner.can_mail:
        raise ConflictError(
            "this service has no mail server; start it with CLEARSWAP_SMTP and "
            "CLEARSWAP_MAIL_FROM set, or send the links yourself"
        )
