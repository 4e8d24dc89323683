"""The planner manages members' contacts, their sign-in links and their mail."""

from functools import partial
from typing import Annotated

from fastapi import Body, Form, Request, Response, UploadFile

from clearswap.consortium import invitations
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.invitations import Invitation, write_links
from clearswap.consortium.mail import outbox
from clearswap.consortium.planner_status import Status
from clearswap.files.tables.contacts import Contact
from clearswap.model.errors import SettingValue, collect_warnings, settings_formatted_by
from clearswap.web.auth import ApiPlanner, PagePlanner, Planner
from clearswap.web.labels import as_member_hint
from clearswap.web.requests import PageNumber, paginate, required
from clearswap.web.responses import FeatureRouters, download, page, redirect

routers = FeatureRouters()
_Text = Annotated[str, Form()]


@routers.planner_api.post("/api/consortia/{key}/contacts")
def add_contacts(
    planner: ApiPlanner, key: int, file: UploadFile, contacts_member_column: _Text = ""
) -> Status:
    """Add contacts from a table of members and their email addresses.

    `contacts_member_column` names the member's column, by its title, letter or number.
    """

    def as_field(name: str, value: SettingValue) -> str:
        is_offered = name == "contacts_member_column"
        return (planner.setting_format if is_offered else as_member_hint)(name, value)

    with (
        settings_formatted_by(as_field),
        collect_warnings() as warnings,
        planner.opened(key, write=True) as consortium,
    ):
        invitations.add_contacts_from_file(consortium, required(file), contacts_member_column)
    status = planner.status(key)
    status.warnings.extend(warnings)
    return status


@routers.planner_api.post("/api/consortia/{key}/members/{member}/people", name="add_person")
def add_contact(
    planner: ApiPlanner, key: int, member: int, email: Annotated[str, Body(embed=True)]
) -> Status:
    """Add one contact, who can then act for the member."""
    with collect_warnings() as warnings, planner.opened(key, write=True) as consortium:
        contact = Contact(consortium.instance.members[consortium.check_member(member)], email)
        invitations.add_contacts(consortium, [contact])
        invitations.warn_of_shared_addresses(consortium, [contact])
    status = planner.status(key)
    status.warnings.extend(warnings)
    return status


@routers.planner_api.post(
    "/api/consortia/{key}/members/{member}/people/{person}/remove", name="remove_person"
)
def remove_contact(planner: ApiPlanner, key: int, member: int, person: int) -> Status:
    """Remove a contact, whose sign-in links stop working and who gets no more mail."""
    with planner.opened(key, write=True) as consortium:
        invitations.remove_contact(consortium, member, person)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/invitations")
def invite(
    planner: ApiPlanner, key: int, member: int | None = None, person: int | None = None
) -> list[Invitation]:
    """Make sign-in links for everyone who has never had one.

    With `member`, make new links for that member only. Add `person` to choose one of its contacts.
    """
    with planner.opened(key, write=True) as consortium:
        invitations.remember_site(consortium, planner.base_url)
        return invitations.invite(
            consortium, member, person, site=planner.base_url, secret=planner.token
        )


@routers.planner_api.get("/api/consortia/{key}/invitations", name="invitations")
def list_invitations(planner: ApiPlanner, key: int) -> list[Invitation]:
    """List the valid sign-in links that were made with the planner's token in this request."""
    with planner.opened(key) as consortium:
        return invitations.existing_links(consortium, planner.base_url, planner.token)


@routers.planner_api.post("/api/consortia/{key}/members/{member}/revoke")
def revoke(planner: ApiPlanner, key: int, member: int) -> Status:
    """Revoke all of a member's sign-in links at once."""
    with planner.opened(key, write=True) as consortium:
        invitations.revoke(consortium, member)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/mail/invitations")
def send_invitations(
    planner: ApiPlanner, key: int, member: int | None = None, person: int | None = None
) -> Status:
    """Mail a sign-in link to every contact who has never been sent one.

    With `member`, mail new links to that member only. Add `person` to choose one of its contacts.
    """
    _require_mail(planner)
    with planner.opened(key, write=True) as consortium:
        invitations.invite_by_mail(consortium, member, person, site=planner.base_url)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/mail/reminders")
def remind(planner: ApiPlanner, key: int) -> Status:
    """Mail a reminder to the members that have not submitted, or not replied to the invitation."""
    _require_mail(planner)
    with planner.opened(key, write=True) as consortium:
        outbox.remind(consortium)
    return planner.status(key)


@routers.planner_api.post("/api/consortia/{key}/mail/retry", name="retry")
def retry_mail(planner: ApiPlanner, key: int) -> Status:
    """Retry the failed messages now."""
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


@routers.pages.get("/consortia/{key}/members/{member}")
def contacts_page(request: Request, planner: PagePlanner, key: int, member: int) -> Response:
    with planner.opened(key) as consortium:
        consortium.check_member(member)
    return _contacts_page(request, planner, planner.status(key), member)


def _contacts_page(request: Request, planner: Planner, status: Status, member: int) -> Response:
    values = {"consortium": status, "member": status.members[member], "can_mail": planner.can_mail}
    return page(request, "invitations/contacts.html", **values)


@routers.pages.get("/consortia/{key}/links")
def links_page(
    request: Request, planner: PagePlanner, key: int, member: int | None = None, at: PageNumber = 1
) -> Response:
    """Show the sign-in links that the planner has made, for all members or for one."""
    found = [each for each in list_invitations(planner, key) if member in (None, each.member)]
    values = {
        "part": paginate(found, at),
        "member": member,
        "verifier_key": _verifier_key(planner, key),
    }
    return page(request, "invitations/links.html", consortium=planner.status(key), **values)


@routers.pages.get("/consortia/{key}/links.csv")
def download_links(planner: PagePlanner, key: int) -> Response:
    """Send the sign-in links as a CSV file for a mail merge."""
    write = partial(write_links, list_invitations(planner, key), _verifier_key(planner, key) or "")
    return download("links.csv", write)


def _verifier_key(planner: Planner, key: int) -> str | None:
    with planner.opened(key) as consortium:
        return consortium.key


@routers.forms.post("/consortia/{key}/invitations")
def invite_form(
    planner: PagePlanner, key: int, member: int | None = None, person: int | None = None
) -> Response:
    invite(planner, key, member, person)
    return redirect(f"/consortia/{key}/links" + ("" if member is None else f"?member={member}"))


@routers.forms.post("/consortia/{key}/contacts")
def add_contacts_form(
    request: Request,
    planner: PagePlanner,
    key: int,
    file: UploadFile,
    contacts_member_column: _Text = "",
) -> Response:
    """Add the contacts in a file, and show any warnings about the file."""
    status = add_contacts(planner, key, file, contacts_member_column)
    if status.warnings:
        return page(request, "enrolment/set-up.html", consortium=status)
    return redirect(f"/consortia/{key}")


@routers.forms.post("/consortia/{key}/members/{member}/people")
def add_contact_form(
    request: Request, planner: PagePlanner, key: int, member: int, email: _Text
) -> Response:
    status = add_contact(planner, key, member, email)
    if status.warnings:
        return _contacts_page(request, planner, status, member)
    return redirect(f"/consortia/{key}/members/{member}")


@routers.forms.post("/consortia/{key}/members/{member}/people/{person}/remove")
def remove_contact_form(planner: PagePlanner, key: int, member: int, person: int) -> Response:
    remove_contact(planner, key, member, person)
    return redirect(f"/consortia/{key}/members/{member}")


@routers.forms.post("/consortia/{key}/members/{member}/revoke")
def revoke_form(planner: PagePlanner, key: int, member: int) -> Response:
    revoke(planner, key, member)
    return redirect(f"/consortia/{key}/members/{member}")


@routers.forms.post("/consortia/{key}/mail/invitations")
def send_invitations_form(
    planner: PagePlanner, key: int, member: int | None = None, person: int | None = None
) -> Response:
    send_invitations(planner, key, member, person)
    return redirect(f"/consortia/{key}#mail")


@routers.forms.post("/consortia/{key}/mail/reminders")
def remind_form(planner: PagePlanner, key: int) -> Response:
    remind(planner, key)
    return redirect(f"/consortia/{key}#mail")


@routers.forms.post("/consortia/{key}/mail/retry")
def retry_mail_form(planner: PagePlanner, key: int) -> Response:
    retry_mail(planner, key)
    return redirect(f"/consortia/{key}#mail")
