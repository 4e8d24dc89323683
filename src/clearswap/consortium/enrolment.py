"""Enrolment: the terms, joining and declining, and the start of the exchange."""

from dataclasses import dataclass

from clearswap.consortium import rate_limit, rounds
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log import events
from clearswap.consortium.log.events import TermsSet
from clearswap.consortium.own_lists import merged_instance
from clearswap.consortium.redaction import redact_instance, redact_preview
from clearswap.consortium.states import BEFORE_START, Actor, Enrolment, State
from clearswap.consortium.storage import schema, uploads
from clearswap.consortium.storage.repository import Consortium, pack_instance
from clearswap.consortium.texts import clean_line, clean_text
from clearswap.files.formats.decoding import decode
from clearswap.files.record import fingerprint
from clearswap.files.source import Source, load
from clearswap.model import History, InputError, Instance
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import counted, quote
from clearswap.model.remaining import RemainingSwaps
from clearswap.model.slots import count_possible_swaps
from clearswap.model.traits import LIVE_PROTOCOLS, protocol_or_default, traits_of
from clearswap.protocols.registry import protocol_for

_MAX_TERMS_LENGTH = 100_000
_NOT_PLAIN_TEXT = b"%PDF", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf"


def open_enrolment(consortium: Consortium) -> None:
    """Move a draft on to enrolling."""
    if consortium.state == State.DRAFT:
        consortium.change(state=State.ENROLLING)
        consortium.log(events.Invited())


def enrol(
    consortium: Consortium,
    member: int,
    joins: bool,
    note: str | None = None,
    by: Actor = Actor.MEMBER,
    terms_seen: str | None = None,
) -> str | None:
    """Record that a member joins or declines. Joining confirms its list and accepts the terms.

    `terms_seen` is the digest of the terms that the member was shown, or "" if it was shown none.
    Returns a receipt if anything changed.
    """
    if by == Actor.PLANNER:
        open_enrolment(consortium)
    consortium.require(State.ENROLLING, to="join or decline")
    terms = events.terms_digest(consortium.terms)
    if joins and terms_seen not in (None, terms or ""):
        raise ConflictError("the terms have changed since you saw them; read them, and join again")
    [row] = consortium.select(schema.members, member=consortium.check_member(member))
    reply = Enrolment.JOINED if joins else Enrolment.DECLINED
    note = row.note if note is None else clean_line(note, "the note")
    # If the planner repeats a reply that the member gave itself, the member's reply stands.
    if (row.enrolment, row.note) == (reply, note) and by in (row.enrolled_by, Actor.PLANNER):
        return None
    if by == Actor.MEMBER:
        rate_limit.count_change(consortium, member)
    values = {"enrolment": reply, "note": note, "enrolled_by": by}
    consortium.update(schema.members, values, member=member)
    name = consortium.instance.members[member]
    return consortium.log(
        events.Joined(name, by, terms=terms) if joins else events.Declined(name, by)
    )


def start(consortium: Consortium, *, enrol_all: bool = False) -> None:
    """Freeze the instance with the members that have joined, and open round 1.

    `enrol_all` first enrols every member that has not replied. A member that declined stays out.
    Only the names of the members that stay out are kept.
    """
    consortium.require(*BEFORE_START, to="start")
    if enrol_all:
        for row in consortium.select(schema.members, enrolment=Enrolment.UNDECIDED):
            joins = row.member not in consortium.instance.absent
            enrol(consortium, row.member, joins, by=Actor.PLANNER)
    rows = consortium.select(schema.members)
    absent = frozenset(row.member for row in rows if row.enrolment != Enrolment.JOINED)
    if not enrol_all and len(rows) - len(absent) < 2:
        raise ConflictError("fewer than two members have joined; wait, or enrol everyone at once")
    instance = redact_instance(merged_instance(consortium, absent))
    old = consortium.protocol
    protocol = checked_protocol(protocol_or_default(old, instance), instance)
    consortium.update(schema.instances, {"body": pack_instance(instance)})
    consortium.delete(schema.lists)
    uploads.drop_all(consortium)
    if absent:
        redact_preview(consortium)
        consortium.needs_purge = True
    consortium.change(fingerprint=fingerprint(instance), protocol=protocol)
    consortium.log(events.Started(consortium.fingerprint, None if protocol == old else protocol))
    rounds.open_next(consortium)


def checked_protocol(protocol: str, instance: Instance) -> str:
    """Return `protocol`, after checking that a consortium can run it on this instance.

    This lets the planner learn of a problem before anyone is invited.
    """
    if not traits_of(protocol).runs_live:
        first, *others, last = LIVE_PROTOCOLS
        choices = ", ".join([setting("protocol", first), *others])
        raise InputError(f"a consortium cannot run {quote(protocol)}; give {choices} or {last}")
    protocol_for(instance, protocol)
    if traits_of(protocol).searches:
        count_possible_swaps(RemainingSwaps(History(instance)))
    return protocol


def enrolled_by_planner(consortium: Consortium) -> list[str]:
    """Return the names of the members that the planner enrolled, and that did not join too."""
    rows = consortium.select(schema.members, enrolment=Enrolment.JOINED, enrolled_by=Actor.PLANNER)
    return [consortium.instance.members[row.member] for row in rows]


@dataclass(frozen=True)
class Terms:
    """The planner's name and contact details, and the terms. None leaves a field unchanged."""

    organiser: str | None = None
    organiser_contact: str | None = None
    terms: str | None = None


def read_terms(source: Source) -> str:
    """Read the terms from a plain text file."""
    upload = load(source)
    if upload.data.startswith(_NOT_PLAIN_TEXT):
        raise InputError(f"{upload.name}: the terms must be plain text; save them as a .txt file")
    decoded = decode(upload, None)
    if decoded.warnings:
        warn(f"{upload.name} was read as {decoded.encoding}; if that is wrong, save it as UTF-8")
    return clean_text(decoded.text, upload.name, _MAX_TERMS_LENGTH)


def set_terms(consortium: Consortium, new: Terms) -> None:
    """Store the planner's details and the terms. After new terms, members must join again."""
    organiser, contact, terms = old = _stored_terms(consortium)
    if new.organiser is not None:
        organiser = clean_line(new.organiser, "the planner's name")
    if new.organiser_contact is not None:
        contact = clean_line(new.organiser_contact, "the planner's contact details")
    if new.terms is not None:
        terms = clean_text(new.terms, "the terms", _MAX_TERMS_LENGTH)
    if (organiser, contact, terms) == old:
        return
    if terms != consortium.terms:
        consortium.require(*BEFORE_START, to="change the terms")
        if joined := len(consortium.select(schema.members, enrolment=Enrolment.JOINED)):
            consortium.end_enrolments()
            warn(f"the terms have changed, so {counted(joined, 'member')} must join again")
    consortium.change(organiser=organiser, organiser_contact=contact, terms=terms)
    consortium.log(TermsSet(organiser, contact, terms))


def _stored_terms(consortium: Consortium) -> tuple[str, str, str]:
    return consortium.organiser, consortium.organiser_contact, consortium.terms
