"""Read the planner's tables and contacts, store them as a draft, and replace them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa

from clearswap.consortium import rounds
from clearswap.consortium.declines import keep_own_declines, restore_own_declines
from clearswap.consortium.enrolment import Terms, checked_protocol, set_terms, start
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.invitations import add_contacts
from clearswap.consortium.log import events
from clearswap.consortium.log.chain import GENESIS
from clearswap.consortium.own_lists import Preview
from clearswap.consortium.settings import set_handover
from clearswap.consortium.states import BEFORE_START, Access, Enrolment, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium, pack_instance
from clearswap.consortium.storage.store import Store
from clearswap.files import ReadOptions
from clearswap.files.formats.document import Document
from clearswap.files.record import fingerprint
from clearswap.files.source import Source
from clearswap.files.strict_json import Json
from clearswap.files.tables import inspection
from clearswap.files.tables.contacts import Contact, empty_holdings, read_contacts
from clearswap.files.tables.inspection import preview_of
from clearswap.files.tables.instances import Tables
from clearswap.files.tables.read_report import issue_warnings
from clearswap.files.tables.sheets import has_filled_sheet
from clearswap.model import InputError, Instance
from clearswap.model.errors import located, setting
from clearswap.model.formatting import counted, quote
from clearswap.model.names import clean_name
from clearswap.model.traits import default_protocol, protocol_or_default

_NOT_OF_HOLDINGS = "Members", "Merged spellings", "Alike, not merged", "Barred pairs", "Warning"


@dataclass(frozen=True)
class Intake:
    """The preview and the contacts that were read from files together with an instance."""

    preview: Preview = ()
    contacts: Sequence[Contact] = ()
    is_overlap: bool = False
    """Whether the levels follow from the holdings, and so from members' own lists."""


_NO_INTAKE = Intake()


def read_intake(
    holdings: Source | None,
    contacts: Source | None,
    options: ReadOptions,
    read: Callable[[Source], Tables],
) -> tuple[Tables, Intake]:
    """Read the planner's tables and contacts.

    `read` reads the tables from a source of holdings. If `holdings` is None, the contacts name the
    members, and every member starts with no goods.
    """
    document = None if contacts is None else Document(contacts, options.encoding)
    if holdings is not None:
        tables = read(holdings)
    elif document is not None:
        tables = read(empty_holdings(document.name, read_contacts(document, None, options)[0]))
    else:
        raise InputError(
            "the holdings are missing; give them or, if members will bring their own lists, give "
            f"{setting('contacts')}"
        )
    if document is None and has_filled_sheet(tables.document, "contacts"):
        document = tables.document
    if document is None:
        return tables, Intake(preview_of(tables), (), tables.is_overlap)
    found, report = read_contacts(document, tables.instance.members, options)
    issue_warnings([report])
    tables.holdings.reports[0].count_as_read([report])
    tables = replace(tables, other_reports=[*tables.other_reports, report])
    preview = preview_of(tables)
    if holdings is None:
        preview = [fact for fact in preview if fact[0] in _NOT_OF_HOLDINGS]
        preview += inspection.facts_of_tables(tables.other_reports)
    addresses = {contact for contact in found if contact.email}
    reached = counted(len({contact.member for contact in addresses}), "member")
    preview.append(("Email addresses", f"{len(addresses):,}, for {reached}"))
    return tables, Intake(preview, found, tables.is_overlap)


def create(
    store: Store,
    name: str,
    instance: Instance,
    *,
    protocol: str | None = None,
    round_hours: float | None = None,
    intake: Intake = _NO_INTAKE,
    own_lists: bool = False,
    terms: Terms | None = None,
    escrow: bool | None = None,
    delivery_date: str | None = None,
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
        add_contacts(consortium, intake.contacts)
        consortium.log(events.Created(name, protocol, declines_are_final=True))
        if terms is not None:
            set_terms(consortium, terms)
        set_handover(consortium, escrow, delivery_date)
        if start_now:
            start(consortium, enrol_all=True)
    if consortium.needs_purge:
        store.purge_deleted()
    return consortium.id


def revise(
    consortium: Consortium,
    instance: Instance,
    intake: Intake = _NO_INTAKE,
    protocol: str | None = None,
) -> None:
    """Replace the tables. All links and enrolments end, as members confirmed the old tables.

    A member that is in both the old and the new tables keeps its contacts, its own list and its
    own decline. The protocol stays, unless another is given or the new tables need another.
    """
    consortium.require(*BEFORE_START, to="replace the tables")
    old = consortium.protocol
    protocol = checked_protocol(protocol or protocol_or_default(old, instance), instance)
    kept = {
        table: _renumbered(consortium, table, instance) for table in (schema.contacts, schema.lists)
    }
    keep_own_declines(consortium)
    for table in (
        schema.instances,
        schema.members,
        schema.tokens,
        schema.messages,
        schema.uploads,
        *kept,
    ):
        consortium.delete(table)
    # The members are renumbered, so an old event's number could show it to the wrong member.
    consortium.update(schema.events, {"member": None})
    _set_tables(consortium, instance, intake)
    for table, rows in kept.items():
        consortium.insert(table, rows)
    restore_own_declines(consortium)
    consortium.update(schema.contacts, {"access": Access.NOT_INVITED}, access=Access.INVITED)
    add_contacts(consortium, intake.contacts)
    consortium.change(state=State.DRAFT, protocol=protocol)
    consortium.log(events.Revised(protocol=None if protocol == old else protocol))


def _renumbered(consortium: Consortium, table: sa.Table, new: Instance) -> list[Json]:
    """Return the rows of the members that are also in the new instance, with their new numbers.

    If either table keeps names such as Acme and ACME apart, only the exact name is the same member.
    """
    old, kept = consortium.instance.members, []
    is_exact = old.case_sensitive or new.members.case_sensitive
    for row in consortium.select(table):
        i = new.members.get(old[row.member])
        if i is not None and (new.members[i] == old[row.member] or not is_exact):
            kept.append(row._asdict() | {"member": i})
    return kept


def _set_tables(consortium: Consortium, instance: Instance, intake: Intake) -> None:
    about = {"preview": list(intake.preview), "is_overlap": intake.is_overlap}
    consortium.insert(schema.instances, [about | {"body": pack_instance(instance)}])
    undecided = {"enrolment": Enrolment.UNDECIDED, "note": "", "invited": False}
    members = [undecided | {"member": i} for i in range(len(instance.members))]
    consortium.insert(schema.members, members)
    consortium.change(fingerprint=fingerprint(instance))
