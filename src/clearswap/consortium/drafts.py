"""Read the planner's tables and contacts, store them as a draft, and replace them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import sqlalchemy as sa

from clearswap.consortium import rounds
from clearswap.consortium.claims import Claims
from clearswap.consortium.confirmation import require_unchanged
from clearswap.consortium.declines import keep_own_declines, restore_own_declines
from clearswap.consortium.enrolment import Terms, checked_protocol, set_terms, start
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.invitations import add_contacts
from clearswap.consortium.log import events
from clearswap.consortium.log.chain import GENESIS
from clearswap.consortium.mail import outbox
from clearswap.consortium.own_lists import Preview
from clearswap.consortium.received import ReceivedByName, carried_over
from clearswap.consortium.settings import set_handover, store_settings
from clearswap.consortium.states import BEFORE_START, Access, Enrolment, MessageKind, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium, pack_instance
from clearswap.consortium.storage.store import Store
from clearswap.files import ReadOptions
from clearswap.files.amounts import unit_key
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
from clearswap.model.errors import located, setting, warn
from clearswap.model.formatting import counted, listed, quote
from clearswap.model.names import Names, clean_name
from clearswap.model.traits import CLEAR, CLEAR_EVEN, protocol_or_default, ties_decide_shares

_NOT_OF_HOLDINGS = "Members", "Merged spellings", "Alike, not merged", "Barred pairs", "Warning"


@dataclass(frozen=True)
class Intake:
    """The preview and the contacts that were read from files together with an instance."""

    preview: Preview = ()
    contacts: Sequence[Contact] = ()
    is_overlap: bool = False
    """Whether the levels follow from the holdings, and so from members' own lists."""
    per_member_goods: bool = False
    received: ReceivedByName = field(default_factory=ReceivedByName)
    claims: Claims = field(default_factory=Claims)


@dataclass(frozen=True)
class Predecessor:
    """The exchange that a new one follows, and all that was received up to its end."""

    id: int
    protocol: str
    received: ReceivedByName


_NO_INTAKE = Intake()


def read_intake(
    holdings: Source | None,
    contacts: Source | None,
    options: ReadOptions,
    read: Callable[[Source], Tables],
    contacts_member_column: str | None = None,
) -> tuple[Tables, Intake]:
    """Read the planner's tables and contacts.

    `read` reads the tables from a source of holdings. If `holdings` is None, the contacts name the
    members, and every member starts with no goods.
    """
    document = None if contacts is None else Document(contacts, options.encoding)
    if holdings is not None:
        tables = read(holdings)
    elif document is not None:
        named, _ = read_contacts(document, None, options, contacts_member_column)
        tables = read(empty_holdings(document.name, named))
    else:
        raise InputError(
            "the holdings are missing; give them or, if members will bring their own lists, give "
            f"{setting('contacts')}"
        )
    if document is None and has_filled_sheet(tables.document, "contacts"):
        document = tables.document
    intake = Intake(
        is_overlap=tables.is_overlap,
        per_member_goods=options.per_member_goods,
        received=ReceivedByName.of(tables.received, tables.instance),
    )
    if document is None:
        return tables, replace(intake, preview=preview_of(tables))
    members = tables.instance.members
    found, report = read_contacts(document, members, options, contacts_member_column)
    issue_warnings([report])
    tables.holdings.reports[0].count_as_read([report])
    tables = replace(tables, other_reports=[*tables.other_reports, report])
    preview = preview_of(tables)
    if holdings is None:
        preview = [fact for fact in preview if fact[0] in _NOT_OF_HOLDINGS]
        preview += inspection.facts_of_tables(tables.other_reports)
        if sizes := tables.instance.sizes:
            preview.append(("Sizes", f"stated by the members, in {quote(sizes.unit)}"))
    addresses = {contact for contact in found if contact.email}
    reached = counted(len({contact.member for contact in addresses}), "member")
    preview.append(("Email addresses", f"{len(addresses):,}, for {reached}"))
    return tables, replace(intake, preview=preview, contacts=found)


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
    after: Predecessor | None = None,
    take_turns: bool = False,
) -> int:
    """Store a draft, or with `start_now` enrol everyone and open round 1. Returns its number.

    With `take_turns`, the default protocol is `clear-even` where ties would decide the shares.
    """
    with located("the consortium's name"):
        name = clean_name(name)
    if after is not None:
        instance, intake = _with_carried_over(instance, intake, after.received)
    protocol = _chosen_protocol(protocol, after.protocol if after else CLEAR, instance, take_turns)
    checked_protocol(protocol, instance)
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
        if after is not None:
            _follow(consortium, after)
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


def _chosen_protocol(asked: str | None, old: str, instance: Instance, take_turns: bool) -> str:
    protocol = asked or protocol_or_default(old, instance)
    if take_turns and not asked and protocol == CLEAR and ties_decide_shares(CLEAR, instance):
        return CLEAR_EVEN
    return protocol


def _with_carried_over(
    instance: Instance, intake: Intake, carried: ReceivedByName
) -> tuple[Instance, Intake]:
    """Add what the exchange before handed on to what the tables themselves say was received."""
    if not carried.amounts:
        return instance, intake
    carried.check_unit(instance)
    warnings, received = carried.warnings(instance), carried | intake.received
    for warning in warnings:
        warn(warning)
    count = counted(len(carried.amounts), "member")
    preview = [
        *intake.preview,
        ("Carried over", f"all that {count} received in earlier exchanges"),
        *(("Warning", warning) for warning in warnings),
    ]
    return received.applied_to(instance), replace(intake, preview=preview, received=received)


def _follow(consortium: Consortium, after: Predecessor) -> None:
    """Make this the one exchange that follows `after`. Two would hand out the same parts twice."""
    old = Consortium(consortium.store, consortium.connection, after.id, lock=True)
    for link in old.select(schema.settings, "followed_by"):
        query = schema.consortia.select().filter_by(id=link.followed_by)
        for other in consortium.connection.execute(query):
            if other.state == State.DELETED and other.round:
                raise ConflictError(
                    f"an exchange that was since deleted followed {quote(old.name)}; create a new "
                    "consortium, and give that exchange's record as what was received"
                )
            if other.round or other.state not in (State.CANCELLED, State.DELETED):
                raise ConflictError(
                    f"{quote(other.name)} already follows {quote(old.name)}; go on from that one, "
                    "so that no member gets the same data twice"
                )
    store_settings(old, followed_by=consortium.id)
    store_settings(consortium, carried_over=after.received.encode())


def revise(
    consortium: Consortium,
    instance: Instance,
    intake: Intake = _NO_INTAKE,
    protocol: str | None = None,
    take_turns: bool = False,
    seen: str | None = None,
) -> None:
    """Replace the tables. All links and enrolments end, as members confirmed the old tables.

    A member that is in both the old and the new tables keeps its contacts, its own list and its
    own decline. What was carried over from the exchange before still counts as received. The
    protocol stays, unless another is given or the new tables need another. `seen` is the digest of
    the `revision_facts` that the planner was shown.
    """
    consortium.require(*BEFORE_START, to="replace the tables")
    require_unchanged(seen, revision_facts(consortium))
    old = consortium.protocol
    instance, intake = _with_carried_over(instance, intake, carried_over(consortium))
    protocol = _chosen_protocol(protocol, old, instance, take_turns)
    checked_protocol(
        protocol, instance, count_swaps=False
    )  # Counting would hold the lock too long.
    kept = {
        table: _renumbered(consortium, table, instance) for table in (schema.contacts, schema.lists)
    }
    warnings = [*_namesakes(consortium, instance), *_in_old_unit(consortium, instance)]
    intake = replace(intake, preview=[*intake.preview, *warnings])
    old_members, lapsed = consortium.instance.members, _lapsed_members(consortium, instance)
    keep_own_declines(consortium)
    for table in (
        schema.instances,
        schema.members,
        schema.tokens,
        schema.messages,
        schema.uploads,
        schema.jobs,
        *kept,
    ):
        consortium.delete(table)
    # The members are renumbered, so an old event's number could show it to the wrong member.
    consortium.update(schema.events, {"member": None})
    _set_tables(consortium, instance, intake)
    for table, rows in kept.items():
        consortium.insert(table, rows)
    restore_own_declines(consortium, old_members)
    consortium.update(schema.contacts, {"access": Access.NOT_INVITED}, access=Access.INVITED)
    add_contacts(consortium, intake.contacts)
    consortium.change(state=State.DRAFT, protocol=protocol)
    consortium.log(events.Revised(protocol=None if protocol == old else protocol))
    outbox.queue(consortium, MessageKind.TABLES_REPLACED, lapsed)


def _lapsed_members(consortium: Consortium, new: Instance) -> set[int]:
    """Return the new numbers of the members that must be told that their enrolment has ended.

    That includes those whose message about an earlier replacement has not been sent yet.
    """
    joined = _renumbered(consortium, schema.members, new, enrolment=Enrolment.JOINED)
    queued = _renumbered(consortium, schema.messages, new, kind=MessageKind.TABLES_REPLACED)
    unsent = [message for message in queued if message["due"]]
    return {row["member"] for row in joined + unsent}


def revision_facts(consortium: Consortium) -> object:
    """Return who would lose a link or a reply if the tables were replaced."""
    return [tuple(row) for row in consortium.select(schema.members, "invited", "enrolment")]


def same_member(old: Names, member: int, new: Names) -> int | None:
    """Return the number that a member of the old tables has in the new ones, if it is there.

    If either table keeps names such as Acme and ACME apart, only the exact name is the same member.
    """
    i, is_exact = new.get(old[member]), old.case_sensitive or new.case_sensitive
    return None if i is None or (is_exact and new[i] != old[member]) else i


def _namesakes(consortium: Consortium, new: Instance) -> Preview:
    """Warn of the members whose names differ only in case from those of other, new members."""
    old = consortium.instance.members
    dropped = [
        quote(name)
        for member, name in enumerate(old)
        if new.members.get(name) is not None and same_member(old, member, new.members) is None
    ]
    warning = (
        f"the new tables have {listed(dropped)} only in other capitals, which may be another "
        "member, so its contacts and own list were removed; if it is the same, add them again"
    )
    return [("Warning", warning)] if dropped else []


def _in_old_unit(consortium: Consortium, new: Instance) -> Preview:
    """Warn that the sizes in members' own lists are not converted to the new tables' unit."""
    old = consortium.instance
    if old.sizes is None or new.sizes is None or not old.sizes.unit:
        return []
    names = [new.members[row["member"]] for row in _renumbered(consortium, schema.lists, new)]
    if not names or unit_key(old.sizes.unit) == unit_key(new.sizes.unit):
        return []
    warning = (
        f"the sizes in the own lists of {listed(names)} were entered in {quote(old.sizes.unit)}, "
        "and have not been converted; invite the members, and then send these lists back"
    )
    return [("Warning", warning)]


def _renumbered(
    consortium: Consortium, table: sa.Table, new: Instance, **where: object
) -> list[Json]:
    """Return the rows of the members that are also in the new instance, with their new numbers."""
    old, rows = consortium.instance.members, consortium.select(table, **where)
    moved = ((row, same_member(old, row.member, new.members)) for row in rows)
    return [row._asdict() | {"member": i} for row, i in moved if i is not None]


def _set_tables(consortium: Consortium, instance: Instance, intake: Intake) -> None:
    about = {
        "preview": list(intake.preview),
        "is_overlap": intake.is_overlap,
        "per_member_goods": intake.per_member_goods,
        "received": intake.received.encode(),
        "claims": vars(intake.claims),
    }
    consortium.insert(schema.instances, [about | {"body": pack_instance(instance)}])
    undecided = {"enrolment": Enrolment.UNDECIDED, "note": "", "invited": False}
    members = [undecided | {"member": i} for i in range(len(instance.members))]
    consortium.insert(schema.members, members)
    consortium.change(fingerprint=fingerprint(instance))
