"""Store a draft, and replace its tables."""

from collections.abc import Sequence

import sqlalchemy as sa

from clearswap.consortium.answering import rounds
from clearswap.consortium.enrolling.enrolment import start
from clearswap.consortium.enrolling.terms import Terms, set_terms
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log import events
from clearswap.consortium.log.chain import GENESIS
from clearswap.consortium.states import BEFORE_START, Enrolment, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium, packed
from clearswap.consortium.storage.store import Store
from clearswap.files.record.instance import fingerprint
from clearswap.model import History, InputError, Instance
from clearswap.model.cures import setting
from clearswap.model.errors import located, quote
from clearswap.model.names import clean_name
from clearswap.model.remaining import RemainingSwaps
from clearswap.model.traits import CLEAR, MAX_SWAPS, default_protocol, traits_of
from clearswap.protocols.most.by_matching import count_within_limit
from clearswap.protocols.registry import protocol_for

Preview = Sequence[tuple[str, str]]
"""How the planner's files were read, as labels and texts."""


def create(
    store: Store,
    name: str,
    instance: Instance,
    *,
    protocol: str | None = None,
    round_hours: float | None = None,
    preview: Preview = (),
    terms: Terms | None = None,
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
        consortium.log(events.Created(name, protocol))
        if terms is not None:
            set_terms(consortium, terms)
        if start_now:
            start(consortium, enrol_all=True)
        return consortium.id


def revise(
    consortium: Consortium, instance: Instance, preview: Preview = (), protocol: str | None = None
) -> None:
    """Replace the tables. Members confirmed the old ones, so links and enrolments lapse.

    The protocol stays, unless another is given or the new values need one.
    """
    consortium.require(*BEFORE_START, to="replace the tables")
    old = consortium.protocol
    protocol = _checked(protocol or (old if instance.valuation.is_equal else MAX_SWAPS), instance)
    for table in (schema.instances, schema.members, schema.tokens):
        consortium.delete(table)
    # Positions now mean other members, who must not be shown these events as their own.
    consortium.update(schema.events, {"member": None})
    _set_tables(consortium, instance, preview)
    consortium.change(state=State.DRAFT, protocol=protocol)
    consortium.log(events.Revised(protocol=None if protocol == old else protocol))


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
    consortium.insert(schema.instances, [{"body": packed(instance), "preview": list(preview)}])
    undecided = {"enrolment": Enrolment.UNDECIDED, "note": "", "invited": False}
    members = [undecided | {"member": i} for i in range(len(instance.members))]
    consortium.insert(schema.members, members)
    consortium.change(fingerprint=fingerprint(instance))
