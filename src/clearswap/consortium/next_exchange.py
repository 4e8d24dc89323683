"""Start the next exchange from one that has ended, with its contacts, terms and received goods."""

from dataclasses import replace

from clearswap.consortium import drafts
from clearswap.consortium.claims import stored_claims
from clearswap.consortium.drafts import Intake, Predecessor, same_member
from clearswap.consortium.enrolment import Terms
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.invitations import contacts_by_member
from clearswap.consortium.received import ReceivedByName, received_before
from clearswap.consortium.service import opened
from clearswap.consortium.settings import load_settings
from clearswap.consortium.states import ENDED, Access
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.files import ReadOptions
from clearswap.files.tables.contacts import Contact
from clearswap.files.tables.received import statement_of_record
from clearswap.model import Instance
from clearswap.model.errors import warn
from clearswap.model.formatting import listed, quote


def create_next(
    store: Store,
    after: str | int,
    name: str,
    tables: tuple[Instance, Intake] | None = None,
    *,
    protocol: str | None = None,
    round_hours: float | None = None,
    own_lists: bool = False,
    terms: Terms | None = None,
    escrow: bool | None = None,
    delivery_date: str | None = None,
    start_now: bool = False,
) -> int:
    """Store the draft of the exchange that follows `after`, and return its number.

    Whatever is not given is as it was in that exchange, except that there is no delivery date.
    """
    with opened(store, after) as old:
        old.require(*ENDED, to="start the next exchange")
        if not old.has_started:
            raise ConflictError(
                f"{quote(old.name)} was cancelled before its start; create a new consortium"
            )
        instance, intake = tables or _same_tables(old, own_lists or old.own_lists)
        contacts = [*_contacts(old, instance), *intake.contacts]
        statement = statement_of_record(old.history, old.name, ReadOptions())
        received = ReceivedByName.of([statement], old.instance) | received_before(old)
        stated = {key: text for key, text in vars(terms or Terms()).items() if text is not None}
        terms = replace(Terms(old.organiser, old.organiser_contact, old.terms), **stated)
        escrow = load_settings(old).escrow if escrow is None else escrow
    if round_hours is None and old.round_seconds:
        round_hours = old.round_seconds / 3600
    return drafts.create(
        store,
        name,
        instance,
        protocol=protocol,
        round_hours=round_hours,
        intake=replace(intake, contacts=contacts),
        own_lists=own_lists or old.own_lists,
        terms=terms,
        escrow=escrow,
        delivery_date=delivery_date,
        start_now=start_now,
        after=Predecessor(old.id, old.protocol, received),
    )


def _same_tables(old: Consortium, own_lists: bool) -> tuple[Instance, Intake]:
    """Return the tables as they were frozen. Who stayed out takes part only by joining."""
    instance = old.instance
    preview = [("Tables", f"as in {quote(old.name)}, with the lists that its members entered")]
    if outside := [instance.members[i] for i in sorted(instance.absent)]:
        hint = "to let such a member join this time, give new tables"
        if own_lists:
            hint = "such a member can enter its list again, but only new tables restore the rest"
        warning = (
            f"{listed(outside)} stayed out of {quote(old.name)}. Whoever stayed out now has no "
            "goods, no values of its own, no barred pairs and the lowest level, because all that "
            f"was deleted; {hint}"
        )
        warn(warning)
        preview.append(("Warning", warning))
    [stored] = old.select(schema.instances, "is_overlap", "per_member_goods")
    return replace(instance, received=None), Intake(
        preview,
        is_overlap=stored.is_overlap,
        per_member_goods=stored.per_member_goods,
        claims=stored_claims(old),
    )


def _contacts(old: Consortium, new: Instance) -> list[Contact]:
    return [
        Contact(new.members[i], person.email)
        for member, people in contacts_by_member(old).items()
        if (i := same_member(old.instance.members, member, new.members)) is not None
        for person in people
        if person.access != Access.REVOKED
    ]
