"""The planner's pages for members' people, their links and their mail."""

from functools import partial
from typing import Annotated

from fastapi import Form, Request, Response, UploadFile

from clearswap.consortium.enrolling.links import write_links
from clearswap.web.access import PagePlanner
from clearswap.web.enrolling import people_api as api
from clearswap.web.requests import PageNumber, part_of
from clearswap.web.responses import download, page, page_routers, see

pages, forms = page_routers("/consortia/{key}")


@pages.get("/members/{member}")
def member_page(request: Request, planner: PagePlanner, key: int, member: int) -> Response:
    """One member, her people and their links."""
    with planner.opened(key) as consortium:
        consortium.check_member(member)
    status = planner.status(key)
    values = {"consortium": status, "member": status.members[member], "can_mail": planner.can_mail}
    return page(request, "enrolling/member.html", **values)


@pages.get("/links")
def links(
    request: Request, planner: PagePlanner, key: int, member: int | None = None, at: PageNumber = 1
) -> Response:
    """The links that she has made: all, or one member's."""
    found = [each for each in api.invitations(planner, key) if member in (None, each.member)]
    values = {"part": part_of(found, at), "member": member, "verifier_key": planner.store.key}
    return page(request, "enrolling/links.html", consortium=planner.status(key), **values)


@pages.get("/links.csv")
def links_file(planner: PagePlanner, key: int) -> Response:
    """The same, for a mail merge."""
    write = partial(write_links, api.invitations(planner, key), planner.store.key or "")
    return download("links.csv", write)


@forms.post("/invitations")
def invite(
    planner: PagePlanner, key: int, member: int | None = None, person: int | None = None
) -> Response:
    """Make links, and show them."""
    api.invite(planner, key, member, person)
    return see(f"/consortia/{key}/links" + ("" if member is None else f"?member={member}"))


@forms.post("/contacts")
def add_contacts(request: Request, planner: PagePlanner, key: int, file: UploadFile) -> Response:
    """Add the people in a file, and show any doubt about it."""
    status = api.add_contacts(planner, key, file)
    if status.warnings:
        return page(request, "enrolling/set-up.html", consortium=status)
    return see(f"/consortia/{key}")


@forms.post("/members/{member}/people")
def add_person(
    planner: PagePlanner, key: int, member: int, email: Annotated[str, Form()]
) -> Response:
    """Add one person."""
    api.add_person(planner, key, member, email)
    return see(f"/consortia/{key}/members/{member}")


@forms.post("/members/{member}/people/{person}/remove")
def remove_person(planner: PagePlanner, key: int, member: int, person: int) -> Response:
    """Remove one person."""
    api.remove_person(planner, key, member, person)
    return see(f"/consortia/{key}/members/{member}")


@forms.post("/members/{member}/revoke")
def revoke(planner: PagePlanner, key: int, member: int) -> Response:
    """End all of a member's links."""
    api.revoke(planner, key, member)
    return see(f"/consortia/{key}/members/{member}")


@forms.post("/mail/invitations")
def send_invitations(
    planner: PagePlanner, key: int, member: int | None = None, person: int | None = None
) -> Response:
    """Send invitations."""
    api.send_invitations(planner, key, member, person)
    return see(f"/consortia/{key}#mail")


@forms.post("/mail/reminders")
def remind(planner: PagePlanner, key: int) -> Response:
    """Send reminders."""
    api.remind(planner, key)
    return see(f"/consortia/{key}#mail")


@forms.post("/mail/retry")
def retry(planner: PagePlanner, key: int) -> Response:
    """Try failed messages again."""
    api.retry(planner, key)
    return see(f"/consortia/{key}#mail")
