"""Give members and their people sign-in links, by hand or by mail, and end them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

from clearswap.consortium.enrolling import enrolment, tokens
from clearswap.consortium.errors import ConflictError, NotFoundError
from clearswap.consortium.log.events import LinkIssued, LinkRevoked
from clearswap.consortium.states import Access, Notice
from clearswap.consortium.storage import outbox, schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.formats.delimited import csv_field
from clearswap.model import InputError
from clearswap.model.errors import setting


@dataclass(frozen=True)
class Invitation:
    """A sign-in link: of one person or, for a member who has no people, of the member."""

    member: int
    name: str
    token: str
    link: str
    person: int | None
    email: str | None


def invite(
    consortium: Consortium,
    member: int | None = None,
    person: int | None = None,
    *,
    site: str = "",
    secret: str = "",
) -> list[Invitation]:
    """Links for all who never had one, or new ones in place of a member's or a person's."""
    enrolment.open_enrolment(consortium)
    people = _people(consortium, member, person)
    holders: list[tuple[int, int | None]]
    if member is None:
        holders = [(r.member, r.person) for r in people if r.access == Access.NOT_INVITED]
        uninvited = {row.member for row in consortium.select(schema.members, invited=False)}
        holders += [(i, None) for i in uninvited - {row.member for row in people}]
    else:
        _end_tokens(consortium, member, person)
        holders = [(member, row.person) for row in people] or [(member, None)]
    issued = {}
    for holder in sorted(holders, key=_in_order):
        note_invited(consortium, *holder)
        issued[holder] = tokens.issue(consortium, *holder, secret)
    return _invitations(consortium, issued, site)


def shown_again(consortium: Consortium, site: str, secret: str) -> list[Invitation]:
    """The valid links that were made with this secret."""
    return _invitations(consortium, tokens.issued_with(consortium, secret), site)


def invite_by_mail(
    consortium: Consortium, member: int | None = None, person: int | None = None, *, site: str
) -> int:
    """Queue invitations, and return how many. The link is made only as a message goes out.

    They go to all who were never sent one or, in place of all her links, to a member or person.
    """
    enrolment.open_enrolment(consortium)
    remember_site(consortium, site)
    people = _people(consortium, member, person)
    if not people:
        raise ConflictError("there is no email address to send to; add contacts first")
    if member is None:
        sent = consortium.select(schema.messages, "member", "person", kind=Notice.INVITATION)
        had_one = set(map(tuple, sent))
        people = [
            r for r in people if r.access != Access.REVOKED and (r.member, r.person) not in had_one
        ]
    else:
        _end_tokens(consortium, member, person)
    for row in people:
        note_invited(consortium, row.member, row.person)
    outbox.queue_for(consortium, Notice.INVITATION, [(row.member, row.person) for row in people])
    return len(people)


def note_invited(consortium: Consortium, member: int, person: int | None) -> None:
    """Store and log that she gets a link."""
    consortium.update(schema.members, {"invited": True}, member=member)
    if person is not None:
        consortium.update(schema.people, {"access": Access.INVITED}, member=member, person=person)
    consortium.log(LinkIssued(consortium.instance.members[member], person=person))


def revoke(consortium: Consortium, member: int, person: int | None = None) -> None:
    """End the access and the mail of a member, or of one of her people, until a new invitation."""
    people = _people(consortium, member, person)
    had_access = _end_tokens(consortium, member, person) > 0
    for row in people:
        had_access = had_access or row.access == Access.INVITED
        consortium.update(
            schema.people, {"access": Access.REVOKED}, member=member, person=row.person
        )
        outbox.drop_unsent(consortium, member=member, person=row.person)
    if had_access:
        consortium.log(LinkRevoked(consortium.instance.members[member], person=person))


def write_links(invitations: Sequence[Invitation], key: str, stream: BinaryIO) -> None:
    """A CSV for a mail merge. `key` is the service's verifier key, which invitations show."""
    rows = [("member", "email", "link", "key")]
    rows += [(each.name, each.email or "", each.link, key) for each in invitations]
    stream.write("".join(",".join(map(csv_field, row)) + "\n" for row in rows).encode("utf-8-sig"))


def checked_site(url: str) -> str:
    """The address at which members reach the service."""
    if not (url.isprintable() and re.fullmatch(r"https?://[^\s/?#]+/?", url)):
        raise InputError(f"{setting('public_url', url)} is not like https://swaps.example.org")
    return url


def remember_site(consortium: Consortium, site: str) -> None:
    """Keep the address for the links in later mail."""
    consortium.change(site=site)


def _people(consortium: Consortium, member: int | None, person: int | None) -> list[Any]:
    """The rows of everyone, of one member's people, or of one person."""
    where = {} if member is None else {"member": consortium.check_member(member)}
    rows = [r for r in consortium.select(schema.people, **where) if r.access != Access.REMOVED]
    if person is not None:
        rows = [row for row in rows if (row.member, row.person) == (member, person)]
        if not rows:
            raise NotFoundError(f"this member has no person number {person}; see her people")
    return rows


def _end_tokens(consortium: Consortium, member: int, person: int | None) -> int:
    where = {} if person is None else {"person": person}
    return consortium.delete(schema.tokens, member=member, **where)


def _in_order(holder: tuple[int, int | None]) -> tuple[int, int]:
    member, person = holder
    return member, person or 0


def _invitations(
    consortium: Consortium, issued: dict[tuple[int, int | None], str], site: str
) -> list[Invitation]:
    emails = {(row.member, row.person): row.email for row in consortium.select(schema.people)}
    found = []
    for member, person in sorted(issued, key=_in_order):
        name, token = consortium.instance.members[member], issued[member, person]
        email = emails.get((member, person))
        found.append(Invitation(member, name, token, tokens.link(site, token), person, email))
    return found
