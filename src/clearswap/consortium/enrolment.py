"""Enrolment: the terms, joining and declining, and the start of the exchange."""

from dataclasses import dataclass
from functools import partial

from clearswap.consortium import jobs, rate_limit, rounds
from clearswap.consortium.confirmation import require_unchanged
from clearswap.consortium.declines import forget_decline, log_decline
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.jobs import JobKind, Work
from clearswap.consortium.joining import queue_gains
from clearswap.consortium.log import events
from clearswap.consortium.log.events import TermsSet
from clearswap.consortium.mail import outbox
from clearswap.consortium.own_lists import keep_claims, merged_instance, own_list
from clearswap.consortium.redaction import redact_instance, redact_preview
from clearswap.consortium.settings import load_settings
from clearswap.consortium.states import BEFORE_START, Actor, Enrolment, MessageKind, State
from clearswap.consortium.storage import schema, uploads
from clearswap.consortium.storage.repository import Consortium, PackedHistory, pack_instance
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
_WITH_ALL, _WITH_JOINED = "enrol all", "those who joined"
"""The subjects of the job that starts the exchange."""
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
    The planner cannot change a member's own reply. Returns a receipt if anything changed.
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
    name = consortium.instance.members[member]
    if by == Actor.PLANNER and row.enrolled_by == Actor.MEMBER:
        raise ConflictError(
            f"{quote(name)} has {row.enrolment} itself; only the member can change its reply"
        )
    if by == Actor.MEMBER:
        rate_limit.count_change(consortium, member)
    values = {"enrolment": reply, "note": note, "enrolled_by": by}
    consortium.update(schema.members, values, member=member)
    if not joins:
        return log_decline(consortium, member, by, had_joined=row.enrolment == Enrolment.JOINED)
    forget_decline(consortium, member)
    return consortium.log(events.Joined(name, by, terms=terms))


def joining_facts(consortium: Consortium, member: int) -> object:
    """Return what a member confirms by joining, besides the terms."""
    return own_list(consortium, member).entries, load_settings(consortium)


def start(consortium: Consortium, *, enrol_all: bool = False, seen: str | None = None) -> None:
    """Queue the job that freezes the instance and opens round 1, and wait for it.

    The members that have joined take part. `enrol_all` also enrols every member that has not
    replied. `seen` is the digest of the `start_facts` that the planner confirmed. Until the job has
    finished or failed, replies and lists cannot change.
    """
    if consortium.has_started or not consortium.is_planning:
        consortium.require(*BEFORE_START, to="start")
        require_unchanged(seen, start_facts(consortium))
        joined = consortium.select(schema.members, "member", enrolment=Enrolment.JOINED)
        if not enrol_all and len(joined) < 2:
            raise ConflictError(
                "fewer than two members have joined; wait, or enrol everyone at once"
            )
        consortium.delete(schema.jobs, kind=JobKind.START)
        jobs.add(consortium, JobKind.START, _WITH_ALL if enrol_all else _WITH_JOINED)
    jobs.wait_for(consortium, JobKind.START, raises=True)


def start_facts(consortium: Consortium) -> object:
    """Return all that decides who takes part, with which goods, and on what terms."""
    replies = consortium.select(schema.members, "enrolment")
    rows = [tuple(row) for row in (*replies, *consortium.select(schema.lists))]
    return (
        consortium.fingerprint,
        consortium.protocol,
        consortium.terms,
        load_settings(consortium),
        rows,
    )


def prepare_start(consortium: Consortium, subject: str) -> Work:
    """Prepare the job that starts the exchange. It keeps only the names of absent members."""
    members, old_protocol = consortium.select(schema.members), consortium.protocol
    silent = [row.member for row in members if row.enrolment == Enrolment.UNDECIDED]
    entered = silent if subject == _WITH_ALL else []
    enrolled = set(entered) - consortium.instance.absent
    absent = (
        frozenset(row.member for row in members if row.enrolment != Enrolment.JOINED) - enrolled
    )
    instance = redact_instance(merged_instance(consortium, absent))
    protocol = protocol_or_default(old_protocol, instance)
    body, digest = pack_instance(instance), fingerprint(instance)

    def commit(consortium: Consortium, planned: bytes) -> None:
        for member in entered:
            enrol(consortium, member, member in enrolled, by=Actor.PLANNER)
        keep_claims(consortium, absent)
        consortium.update(schema.instances, {"body": body})
        consortium.delete(schema.lists)
        consortium.delete(schema.jobs)  # A report on the draft shows every member's list.
        uploads.drop_all(consortium)
        if absent:
            redact_preview(consortium)
            consortium.needs_purge = True
        consortium.change(fingerprint=digest, protocol=protocol)
        consortium.log(events.Started(digest, None if protocol == old_protocol else protocol))
        rounds.open_next(consortium, planned)
        outbox.queue(consortium, MessageKind.LEFT_OUT, _left_out(consortium))
        queue_gains(consortium)

    return Work(partial(_plan_first, PackedHistory(body, protocol)), commit)


def _left_out(consortium: Consortium) -> set[int]:
    """Return the members without a reply that were invited, even if only to earlier tables."""
    unheard = consortium.select(schema.members, "member", enrolment=Enrolment.UNDECIDED)
    entries = consortium.stored_events() if unheard else []
    names = (
        entry["data"]["member"] for entry in entries if entry["kind"] == events.LinkIssued.kind
    )
    invited = set(map(consortium.instance.members.get, names))
    return {row.member for row in unheard if row.member in invited}


def _plan_first(packed: PackedHistory) -> bytes:
    checked_protocol(packed.protocol, packed.history.instance)
    return rounds.plan_next(packed)


def checked_protocol(protocol: str, instance: Instance, count_swaps: bool = True) -> str:
    """Return `protocol`, after checking that a consortium can run it on this instance.

    This lets the planner learn of a problem before anyone is invited. Counting the possible swaps
    can take a second, so leave that out inside a transaction.
    """
    if not traits_of(protocol).runs_live:
        first, *others, last = LIVE_PROTOCOLS
        choices = ", ".join([setting("protocol", first), *others])
        raise InputError(f"a consortium cannot run {quote(protocol)}; give {choices} or {last}")
    protocol_for(instance, protocol)
    if count_swaps and traits_of(protocol).searches:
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
        if lapsed := consortium.end_enrolments():
            outbox.queue(consortium, MessageKind.LAPSED, lapsed)
            warn(f"the terms have changed, so {counted(len(lapsed), 'member')} must join again")
    consortium.change(organiser=organiser, organiser_contact=contact, terms=terms)
    consortium.log(TermsSet(organiser, contact, terms))


def _stored_terms(consortium: Consortium) -> tuple[str, str, str]:
    return consortium.organiser, consortium.organiser_contact, consortium.terms
