"""Store a draft, and replace its tables."""

import sqlalchemy as sa

from clearswap.consortium.answering import rounds
from clearswap.consortium.enrolling.enrolment import checked_protocol, start
from clearswap.consortium.enrolling.intake import NO_INTAKE, Intake
from clearswap.consortium.enrolling.people import add_people
from clearswap.consortium.enrolling.terms import Terms, set_terms
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log import events
from clearswap.consortium.log.chain import GENESIS
from clearswap.consortium.states import BEFORE_START, Access, Enrolment, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium, packed
from clearswap.consortium.storage.store import Store
from clearswap.files.record import fingerprint
from clearswap.files.strict_json import Json
from clearswap.model import Instance
from clearswap.model.errors import located
from clearswap.model.formatting import quote
from clearswap.model.names import clean_name
from clearswap.model.traits import default_protocol, kept_or_default


def create(
    store: Store,
    name: str,
    instance: Instance,
    *,
    protocol: str | None = None,
    round_hours: float | None = None,
    intake: Intake = NO_INTAKE,
    own_lists: bool = False,
    terms: Terms | None = None,
    start_now: bool = False,
) -> int:
    """Store a draft, or with `start_now` enrol everyone and open round 1. Returns its number."""
    with located("the consortium's name"):
        name = clean_name(name)
    protocol = checked_protocol(protocol or default_protocol(instance), instance)
    values = {
        "name": name,
        "state": State.DRAFT,
        "fingerprint": "",
        "head": GENESIS,
        "protocol": protocol,
        "own_lists": own_lists,
    }
    counts = {"round": 0, "events": 0, "round_seconds": rounds.as_seconds(round_hours)}
    with store.transaction(write=True) as connection:
        try:
            connection.execute(schema.consortia.insert().values(values | counts))
        except sa.exc.IntegrityError:
            raise ConflictError(f"{quote(name)} exists already; choose another name") from None
        consortium = Consortium(store, connection, name, lock=True)
        _set_tables(consortium, instance, intake)
        add_people(consortium, intake.contacts)
        consortium.log(events.Created(name, protocol))
        if terms is not None:
            set_terms(consortium, terms)
        if start_now:
            start(consortium, enrol_all=True)
        return consortium.id


def revise(
    consortium: Consortium,
    instance: Instance,
    intake: Intake = NO_INTAKE,
    protocol: str | None = None,
) -> None:
    """Replace the tables. Members confirmed the old ones, so links and enrolments lapse.

    A member who is in both keeps her people, and her own list. The protocol stays, unless
    another is given or the new values need one.
    """
    consortium.require(*BEFORE_START, to="replace the tables")
    old = consortium.protocol
    protocol = checked_protocol(protocol or kept_or_default(old, instance), instance)
    kept = {
        table: _renumbered(consortium, table, instance) for table in (schema.people, schema.lists)
    }
    for table in (
        schema.instances,
        schema.members,
        schema.tokens,
        schema.messages,
        schema.uploads,
        *kept,
    ):
        consortium.delete(table)
    # Positions now mean other members, who must not be shown these events as their own.
    consortium.update(schema.events, {"member": None})
    _set_tables(consortium, instance, intake)
    for table, rows in kept.items():
        consortium.insert(table, rows)
    consortium.update(schema.people, {"access": Access.NOT_INVITED}, access=Access.INVITED)
    add_people(consortium, intake.contacts)
    consortium.change(state=State.DRAFT, protocol=protocol)
    consortium.log(events.Revised(protocol=None if protocol == old else protocol))


def _renumbered(consortium: Consortium, table: sa.Table, new: Instance) -> list[Json]:
    """The rows of those members who are also in the new instance, under their numbers there."""
    names = consortium.instance.members
    moved = ((row, new.members.get(names[row.member])) for row in consortium.select(table))
    return [row._asdict() | {"member": i} for row, i in moved if i is not None]


def _set_tables(consortium: Consortium, instance: Instance, intake: Intake) -> None:
    about = {"preview": list(intake.preview), "is_overlap": intake.is_overlap}
    consortium.insert(schema.instances, [about | {"body": packed(instance)}])
    undecided = {"enrolment": Enrolment.UNDECIDED, "note": "", "invited": False}
    members = [undecided | {"member": i} for i in range(len(instance.members))]
    consortium.insert(schema.members, members)
    consortium.change(fingerprint=fingerprint(instance))
