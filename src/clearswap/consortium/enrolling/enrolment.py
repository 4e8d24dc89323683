"""Joining, declining, and the start."""

from dataclasses import replace

from clearswap.consortium.answering import rounds
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log import events
from clearswap.consortium.states import BEFORE_START, Actor, Enrolment, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium, packed
from clearswap.files.record.instance import fingerprint
from clearswap.model.names import clean_name, tidy


def open_enrolment(consortium: Consortium) -> None:
    """Move a draft on to enrolling."""
    if consortium.state == State.DRAFT:
        consortium.change(state=State.ENROLLING)
        consortium.log(events.Invited())


def enrol(
    consortium: Consortium, member: int, joins: bool, note: str = "", by: Actor = Actor.MEMBER
) -> str | None:
    """Join, which confirms her holdings, or decline. Returns a receipt if anything changed."""
    if by == Actor.PLANNER:
        open_enrolment(consortium)
    consortium.require(State.ENROLLING, to="join or decline")
    values = {
        "enrolment": Enrolment.JOINED if joins else Enrolment.DECLINED,
        "note": clean_name(note) if tidy(note) else "",
    }
    [row] = consortium.select(schema.members, *values, member=consortium.check_member(member))
    if row._asdict() == values:
        return None
    consortium.update(schema.members, values, member=member)
    kind = events.Joined if joins else events.Declined
    return consortium.log(kind(consortium.instance.members[member], by, values["note"]))


def start(consortium: Consortium, *, enrol_all: bool = False) -> None:
    """Freeze the instance with those who joined, and open round 1.

    `enrol_all` first enrols every member who has not answered. Whoever declined stays out.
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
    instance = replace(consortium.instance, absent=absent)
    consortium.update(schema.instances, {"body": packed(instance)})
    consortium.change(fingerprint=fingerprint(instance))
    consortium.log(events.Started(consortium.fingerprint))
    rounds.open_next(consortium)
