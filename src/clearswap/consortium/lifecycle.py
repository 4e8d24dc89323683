"""From a draft to the first round, and cancelling."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import sqlalchemy as sa

from clearswap.consortium import events, rounds, schema
from clearswap.consortium.chain import GENESIS
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.ledger import Consortium
from clearswap.consortium.states import Actor, Enrolment, State
from clearswap.consortium.store import Store
from clearswap.files.record.instance import encode_instance, fingerprint
from clearswap.files.record.jsonfile import canonical
from clearswap.model import History, InputError, Instance
from clearswap.model.cures import setting
from clearswap.model.errors import located, quote
from clearswap.model.names import clean_name, tidy
from clearswap.model.remaining import RemainingSwaps
from clearswap.model.traits import CLEAR, MAX_SWAPS, default_protocol, traits_of
from clearswap.protocols.most.by_matching import count_within_limit
from clearswap.protocols.registry import protocol_for

Preview = Sequence[tuple[str, str]]
"""How the planner's files were read, as labels and texts."""
_BEFORE_START = State.DRAFT, State.ENROLLING


def create(
    store: Store,
    name: str,
    instance: Instance,
    *,
    protocol: str | None = None,
    round_hours: float | None = None,
    preview: Preview = (),
    start_now: bool = False,
) -> int:
    """Store a draft, or with `start_now` enrol everyone and open round 1. Returns its number."""
    with located("the consortium's name"):
        name = clean_name(name)
    protocol = _checked(protocol or default_protocol(instance), instance)
    values = {
        "name": name,
        "state": State.DRAFT,
        "fingerprint": "",
        "head": GENESIS,
        "protocol": protocol,
    }
    counts = {"round": 0, "events": 0, "round_seconds": rounds.as_seconds(round_hours)}
    with store.transaction(write=True) as connection:
        try:
            connection.execute(schema.consortia.insert().values(values | counts))
        except sa.exc.IntegrityError:
            raise ConflictError(f"{quote(name)} exists already; choose another name") from None
        consortium = Consortium(store, connection, name, lock=True)
        _set_tables(consortium, instance, preview)
        consortium.log(events.Created(name, protocol, consortium.fingerprint))
        if start_now:
            start(consortium, enrol_all=True)
        return consortium.id


def revise(
    consortium: Consortium, instance: Instance, preview: Preview = (), protocol: str | None = None
) -> None:
    """Replace the tables. Members confirmed the old ones, so links and enrolments lapse.

    The protocol stays, unless another is given or the new values need one.
    """
    consortium.require(*_BEFORE_START, to="replace the tables")
    old = consortium.protocol
    protocol = _checked(protocol or (old if instance.valuation.is_equal else MAX_SWAPS), instance)
    for table in (schema.instances, schema.members, schema.tokens):
        consortium.delete(table)
    # Positions now mean other members, who must not be shown these events as their own.
    consortium.update(schema.events, {"member": None})
    _set_tables(consortium, instance, preview)
    consortium.change(state=State.DRAFT, protocol=protocol)
    consortium.log(events.Revised(consortium.fingerprint, None if protocol == old else protocol))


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
    consortium.require(*_BEFORE_START, to="start")
    if enrol_all:
        for row in consortium.select(schema.members, enrolment=Enrolment.UNDECIDED):
            joins = row.member not in consortium.instance.absent
            enrol(consortium, row.member, joins, by=Actor.PLANNER)
    rows = consortium.select(schema.members)
    absent = frozenset(row.member for row in rows if row.enrolment != Enrolment.JOINED)
    if not enrol_all and len(rows) - len(absent) < 2:
        raise ConflictError("fewer than two members have joined; wait, or enrol everyone at once")
    instance = replace(consortium.instance, absent=absent)
    consortium.update(schema.instances, {"body": _packed(instance)})
    consortium.change(fingerprint=fingerprint(instance))
    consortium.log(events.Started(consortium.fingerprint))
    rounds.open_next(consortium)


def cancel(consortium: Consortium) -> None:
    """End the exchange early. Swaps of closed rounds stand; the open round makes none."""
    if consortium.state != State.CANCELLED:
        consortium.require(*_BEFORE_START, State.ROUND_OPEN, to="cancel")
        consortium.change(state=State.CANCELLED, deadline=None)
        consortium.log(events.Cancelled())


def _checked(protocol: str, instance: Instance) -> str:
    """Refuse now, before anyone is invited, what could not be planned at the start."""
    if protocol not in (CLEAR, MAX_SWAPS):
        raise InputError(
            f"a consortium cannot run {quote(protocol)}; give {setting('protocol', CLEAR)} or "
            f"{setting('protocol', MAX_SWAPS)}"
        )
    protocol_for(instance, protocol)
    if traits_of(protocol).searches:
        count_within_limit(RemainingSwaps(History(instance)))
    return protocol


def _set_tables(consortium: Consortium, instance: Instance, preview: Preview) -> None:
    consortium.insert(schema.instances, [{"body": _packed(instance), "preview": list(preview)}])
    undecided = {"enrolment": Enrolment.UNDECIDED, "note": "", "invited": False}
    members = [undecided | {"member": i} for i in range(len(instance.members))]
    consortium.insert(schema.members, members)
    consortium.change(fingerprint=fingerprint(instance))


def _packed(instance: Instance) -> bytes:
    return zlib.compress(canonical(encode_instance(instance)), 1)
