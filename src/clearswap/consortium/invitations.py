"""Keep each member's contacts, give them sign-in links by hand or by mail, and revoke the links."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

from clearswap.consortium import enrolment, tokens
from clearswap.consortium.errors import ConflictError, NotFoundError
from clearswap.consortium.log.events import LinkRevoked
from clearswap.consortium.mail import outbox
from clearswap.consortium.states import Access, MessageKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.tokens import mark_invited
from clearswap.files import ReadOptions
from clearswap.files.formats.delimited import csv_field
from clearswap.files.formats.document import Document
from clearswap.files.source import Source
from clearswap.files.tables.contacts import Contact, read_contacts, shared_address_warnings
from clearswap.files.tables.email_addresses import parse_email
from clearswap.files.tables.read_report import issue_warnings
from clearswap.model import InputError
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import quote


@dataclass(frozen=True)
class Invitation:
    """A sign-in link for one contact or, if a member has no contacts, for the member itself."""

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
    """Issue sign-in links to everyone who has never had one.

    If `member` is given, replace the links of that member, or of its contact `person`, instead.
    """
    enrolment.open_enrolment(consortium)
    contacts = _contact_rows(consortium, member, person)
    holders: list[tuple[int, int | None]]
    if member is None:
        holders = [(r.member, r.person) for r in contacts if r.access == Access.NOT_INVITED]
        uninvited = {row.member for row in consortium.select(schema.members, invited=False)}
        holders += [(i, None) for i in uninvited - {row.member for row in contacts}]
    else:
        _end_tokens(consortium, member, person)
        holders = [(member, row.person) for row in contacts] or [(member, None)]
    issued = {}
    for holder in sorted(holders, key=_holder_sort_key):
        mark_invited(consortium, *holder)
        issued[holder] = tokens.issue(consortium, *holder, secret)
    return _invitations(consortium, issued, site)


def invite_by_mail(
    consortium: Consortium, member: int | None = None, person: int | None = None, *, site: str
) -> int:
    """Queue invitations, and return how many. Each link is made only when its message is sent.

    Invitations go to every contact who was never sent one. If `member` is given, they go to that
    member's contacts, or to its contact `person`, whose earlier links stop working.
    """
    enrolment.open_enrolment(consortium)
    remember_site(consortium, site)
    contacts = _contact_rows(consortium, member, person)
    if not contacts:
        raise ConflictError("there is no email address to send to; add contacts first")
    if member is None:
        sent = consortium.select(schema.messages, "member", "person", kind=MessageKind.INVITATION)
        had_one = set(map(tuple, sent))
        contacts = [
            r
            for r in contacts
            if r.access != Access.REVOKED and (r.member, r.person) not in had_one
        ]
    else:
        _end_tokens(consortium, member, person)
    for row in contacts:
        mark_invited(consortium, row.member, row.person)
    outbox.queue_for(
        consortium, MessageKind.INVITATION, [(row.member, row.person) for row in contacts]
    )
    return len(contacts)


def existing_links(consortium: Consortium, site: str, secret: str) -> list[Invitation]:
    """Return the valid links that were made with this secret."""
    return _invitations(consortium, tokens.issued_with(consortium, secret), site)


def revoke(consortium: Consortium, member: int, person: int | None = None) -> None:
    """Revoke the links and stop the mail of a member, or of one contact, until a new invitation."""
    contacts = _contact_rows(consortium, member, person)
    had_access = _end_tokens(consortium, member, person) > 0
    for row in contacts:
        had_access = had_access or row.access == Access.INVITED
        consortium.update(
            schema.contacts, {"access": Access.REVOKED}, member=member, person=row.person
        )
        outbox.drop_unsent(consortium, member=member, person=row.person)
    if had_access:
        consortium.log(LinkRevoked(consortium.instance.members[member], person=person))


def write_links(invitations: Sequence[Invitation], key: str, stream: BinaryIO) -> None:
    """Write a CSV for a mail merge. `key` is the service's verifier key, for the invitations."""
    rows = [("member", "email", "link", "key")]
    rows += [(each.name, each.email or "", each.link, key) for each in invitations]
    stream.write("".join(",".join(map(csv_field, row)) + "\n" for row in rows).encode("utf-8-sig"))


def checked_site(url: str) -> str:
    """Return `url`, after checking that it can be the public address of the service."""
    if not (url.isprintable() and re.fullmatch(r"https?://[^\s/?#]+/?", url)):
        raise InputError(f"{setting('public_url', url)} is not like https://swaps.example.org")
    return url


def remember_site(consortium: Consortium, site: str) -> None:
    """Store the service's address, with which the links in later mail begin."""
    consortium.change(site=site)


@dataclass(frozen=True)
class Person:
    """One of a member's contacts. Events refer to a contact by its number."""

    number: int
    email: str
    access: str


def contacts_by_member(consortium: Consortium) -> dict[int, list[Person]]:
    """Return each member's contacts, except those that were removed."""
    found: dict[int, list[Person]] = {}
    for row in consortium.select(schema.contacts):
        if row.access != Access.REMOVED:
            found.setdefault(row.member, []).append(Person(row.person, row.email, row.access))
    return found


def add_contacts(consortium: Consortium, contacts: Iterable[Contact]) -> None:
    """Add the contacts that are new or were removed. No link or enrolment changes."""
    known: dict[int, dict[str, int]] = {}
    for row in consortium.select(schema.contacts):
        known.setdefault(row.member, {})[row.email.casefold()] = row.person
    new, not_invited = [], {"access": Access.NOT_INVITED}
    for contact in contacts:
        if contact.email is None:
            continue
        i, email = consortium.instance.members.find(contact.member), parse_email(contact.email)
        numbers = known.setdefault(i, {})
        if person := numbers.get(email.casefold()):
            where = {"member": i, "person": person, "access": Access.REMOVED}
            consortium.update(schema.contacts, not_invited, **where)
        else:
            numbers[email.casefold()] = len(numbers) + 1
            new.append(not_invited | {"member": i, "person": len(numbers), "email": email})
    consortium.insert(schema.contacts, new)


def add_contacts_from_file(
    consortium: Consortium, source: Source, member_column: str | None = None
) -> None:
    """Read a table of contacts, and add them."""
    members = consortium.instance.members
    contacts, report = read_contacts(Document(source), members, ReadOptions(), member_column)
    issue_warnings([report])
    add_contacts(consortium, contacts)
    warn_of_shared_addresses(consortium, contacts)


def warn_of_shared_addresses(consortium: Consortium, added: Sequence[Contact]) -> None:
    """Warn if an address that was just added already served another member."""
    pairs = {(member, parse_email(email).casefold()) for member, email in added if email}
    names = consortium.instance.members
    stored = [
        Contact(names[member], person.email.casefold())
        for member, people in contacts_by_member(consortium).items()
        for person in people
    ]
    shared = {email for _, email in pairs} & {email for _, email in set(stored) - pairs}
    for warning in shared_address_warnings([each for each in stored if each.email in shared]):
        warn(warning)


def remove_contact(consortium: Consortium, member: int, person: int) -> None:
    """Remove a contact, revoke its links, and delete its messages."""
    revoke(consortium, member, person)
    consortium.update(schema.contacts, {"access": Access.REMOVED}, member=member, person=person)
    consortium.delete(schema.messages, member=member, person=person)


def remove_email(consortium: Consortium, email: str) -> None:
    """Remove every contact that has this address."""
    wanted = parse_email(email).casefold()
    rows = [row for row in consortium.select(schema.contacts) if row.email.casefold() == wanted]
    if not rows:
        raise NotFoundError(f"no contact has the address {quote(email)}; check its spelling")
    for row in rows:
        remove_contact(consortium, row.member, row.person)


def _contact_rows(consortium: Consortium, member: int | None, person: int | None) -> list[Any]:
    """Return the rows of all contacts, of one member's contacts, or of one contact."""
    where = {} if member is None else {"member": consortium.check_member(member)}
    rows = [r for r in consortium.select(schema.contacts, **where) if r.access != Access.REMOVED]
    if person is not None:
        rows = [row for row in rows if (row.member, row.person) == (member, person)]
        if not rows:
            raise NotFoundError(f"this member has no contact number {person}; see its contacts")
    return rows


def _end_tokens(consortium: Consortium, member: int, person: int | None) -> int:
    where = {} if person is None else {"person": person}
    return consortium.delete(schema.tokens, member=member, **where)


def _holder_sort_key(holder: tuple[int, int | None]) -> tuple[int, int]:
    member, person = holder
    return member, person or 0


def _invitations(
    consortium: Consortium, issued: dict[tuple[int, int | None], str], site: str
) -> list[Invitation]:
    emails = {(row.member, row.person): row.email for row in consortium.select(schema.contacts)}
    found = []
    for member, person in sorted(issued, key=_holder_sort_key):
        name, token = consortium.instance.members[member], issued[member, person]
        email = emails.get((member, person))
        found.append(
            Invitation(member, name, token, tokens.sign_in_link(site, token), person, email)
        )
    return found
