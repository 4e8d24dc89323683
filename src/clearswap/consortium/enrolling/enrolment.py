"""Joining, declining, and the start."""

from clearswap.consortium.answering import rounds
from clearswap.consortium.enrolling.confidences import among_participants
from clearswap.consortium.enrolling.merging import merged
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log import events
from clearswap.consortium.states import BEFORE_START, Actor, Enrolment, State
from clearswap.consortium.storage import pace, schema
from clearswap.consortium.storage.ledger import Consortium, packed
from clearswap.consortium.texts import clean_line
from clearswap.files.record import fingerprint
from clearswap.model import History, InputError, Instance
from clearswap.model.errors import setting
from clearswap.model.formatting import quote
from clearswap.model.remaining import RemainingSwaps
from clearswap.model.slots import count_within_limit
from clearswap.model.traits import LIVE_PROTOCOLS, kept_or_default, traits_of
from clearswap.protocols.registry import protocol_for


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
    """Decline, or join, which confirms her list and accepts the terms.

    `terms_seen` is the digest of the terms that she was shown, or "" if she was shown none.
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
    # The planner's word adds nothing to the member's own.
    if (row.enrolment, row.note) == (reply, note) and by in (row.enrolled_by, Actor.PLANNER):
        return None
    if by == Actor.MEMBER:
        pace.count_change(consortium, member)
    values = {"enrolment": reply, "note": note, "enrolled_by": by}
    consortium.update(schema.members, values, member=member)
    name = consortium.instance.members[member]
    return consortium.log(
        events.Joined(name, by, terms=terms) if joins else events.Declined(name, by)
    )


def checked_protocol(protocol: str, instance: Instance) -> str:
    """Refuse now, before anyone is invited, what could not be planned at the start."""
    if not traits_of(protocol).runs_live:
        first, *others, last = LIVE_PROTOCOLS
        choices = ", ".join([setting("protocol", first), *others])
        raise InputError(f"a consortium cannot run {quote(protocol)}; give {choices} or {last}")
    protocol_for(instance, protocol)
    if traits_of(protocol).searches:
        count_within_limit(RemainingSwaps(History(instance)))
    return protocol


def vouched_for(consortium: Consortium) -> list[str]:
    """The members who have joined on the planner's word alone."""
    rows = consortium.select(schema.members, enrolment=Enrolment.JOINED, enrolled_by=Actor.PLANNER)
    return [consortium.instance.members[row.member] for row in rows]


def start(consortium: Consortium, *, enrol_all: bool = False) -> None:
    """Freeze the instance with those who joined, and open round 1.

    `enrol_all` first enrols every member who has not answered. Whoever declined stays out.
    Of those who stay out, only the names are kept.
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
    instance = among_participants(merged(consortium, absent))
    old = consortium.protocol
    protocol = checked_protocol(kept_or_default(old, instance), instance)
    consortium.update(schema.instances, {"body": packed(instance)})
    consortium.delete(schema.lists)
    consortium.delete(schema.uploads)
    consortium.change(fingerprint=fingerprint(instance), protocol=protocol)
    consortium.log(events.Started(consortium.fingerprint, None if protocol == old else protocol))
    rounds.open_next(consortium)
