"""The people who act for each member. Each has her own link."""

from collections.abc import Iterable
from dataclasses import dataclass

from clearswap.consortium.enrolling import links
from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.states import Access
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files import ReadOptions
from clearswap.files.formats.document import Document
from clearswap.files.source import Source
from clearswap.files.tables.contacts import Contact, parse_email, read_contacts
from clearswap.files.tables.read_report import issue_warnings
from clearswap.model.formatting import quote


@dataclass(frozen=True)
class Person:
    """Events name her by her number."""

    number: int
    email: str
    access: str


def people_by_member(consortium: Consortium) -> dict[int, list[Person]]:
    """Each member's people, without those who were removed."""
    found: dict[int, list[Person]] = {}
    for row in consortium.select(schema.people):
        if row.access != Access.REMOVED:
            found.setdefault(row.member, []).append(Person(row.person, row.email, row.access))
    return found


def add_people(consortium: Consortium, contacts: Iterable[Contact]) -> None:
    """Add those who are not there yet. Nobody's link or enrolment changes."""
    known: dict[int, dict[str, int]] = {}
    for row in consortium.select(schema.people):
        known.setdefault(row.member, {})[row.email.casefold()] = row.person
    new, not_invited = [], {"access": Access.NOT_INVITED}
    for contact in contacts:
        if contact.email is None:
            continue
        i, email = consortium.instance.members.find(contact.member), parse_email(contact.email)
        hers = known.setdefault(i, {})
        if person := hers.get(email.casefold()):
            where = {"member": i, "person": person, "access": Access.REMOVED}
            consortium.update(schema.people, not_invited, **where)
        else:
            hers[email.casefold()] = len(hers) + 1
            new.append(not_invited | {"member": i, "person": len(hers), "email": email})
    consortium.insert(schema.people, new)


def add_from_file(consortium: Consortium, source: Source) -> None:
    """Add the people in a table of contacts."""
    contacts, report = read_contacts(Document(source), consortium.instance.members, ReadOptions())
    issue_warnings([report])
    add_people(consortium, contacts)


def remove_person(consortium: Consortium, member: int, person: int) -> None:
    """End her links and her mail."""
    links.revoke(consortium, member, person)
    consortium.update(schema.people, {"access": Access.REMOVED}, member=member, person=person)
    consortium.delete(schema.messages, member=member, person=person)


def remove_email(consortium: Consortium, email: str) -> None:
    """Remove everyone who has this address."""
    wanted = parse_email(email).casefold()
    rows = [row for row in consortium.select(schema.people) if row.email.casefold() == wanted]
    if not rows:
        raise NotFoundError(f"no contact has the address {quote(email)}; check its spelling")
    for row in rows:
        remove_person(consortium, row.member, row.person)
