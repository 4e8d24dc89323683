"""Members' own lists of goods: entering them, sending them back, and using them at the start.

The lists are stored apart from the planner's tables until the start merges them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from clearswap.consortium import rate_limit
from clearswap.consortium.claims import stored_claims
from clearswap.consortium.confirmation import require_unchanged
from clearswap.consortium.errors import ConflictError, NotFoundError
from clearswap.consortium.list_merging import Merge, listed_by_planner
from clearswap.consortium.list_review import Review, list_changes, names_that_look_alike
from clearswap.consortium.log.events import ListChanged, ListSentBack
from clearswap.consortium.mail import outbox
from clearswap.consortium.received import ReceivedByName, received_before
from clearswap.consortium.states import BEFORE_START, Actor, Enrolment, MessageKind, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.texts import clean_text
from clearswap.files.tables import inspection
from clearswap.files.tables.holdings.reader import per_member_name
from clearswap.files.tables.own_list import MAX_ENTRIES, OwnListItem, doubtful_names
from clearswap.files.tables.read_report import ReadReport
from clearswap.model import InputError, Instance
from clearswap.model.errors import located
from clearswap.model.formatting import counted, listed, quote
from clearswap.model.levels import Levels
from clearswap.model.limits import check_size
from clearswap.model.names import clean_name
from clearswap.model.sizes import Sizes

_MAX_REASON_LENGTH = 5_000
Preview = Sequence[tuple[str, str]]
"""How files were read, as labels and texts."""


@dataclass(frozen=True)
class OwnList:
    """A member's goods in name order, and a preview of how its latest file was read."""

    entries: list[OwnListItem]
    preview: Preview
    sent_back: str = ""
    """The planner's reason, if it sent the list back and the member has not changed it since."""


def allow_own_lists(consortium: Consortium, allowed: bool) -> None:
    """Allow or forbid members to change their lists. Lists that were already entered stay."""
    if allowed != consortium.own_lists:
        consortium.require(*BEFORE_START, to="change who enters the lists")
        consortium.change(own_lists=allowed)


def entered_lists(consortium: Consortium) -> dict[int, list[OwnListItem]]:
    """Return the lists of the members that have changed theirs, by member."""
    rows, is_per_member = consortium.select(schema.lists), _is_per_member(consortium)
    return {row.member: _decoded(consortium.instance, row, is_per_member) for row in rows}


def own_list(consortium: Consortium, member: int) -> OwnList:
    """Return the list that the member entered, or else its list in the planner's tables."""
    for row in consortium.select(schema.lists, member=member):
        preview = [(label, text) for label, text in row.preview]
        entries = _decoded(consortium.instance, row, _is_per_member(consortium))
        return OwnList(entries, preview, row.sent_back)
    return OwnList(listed_by_planner(consortium.instance, member), [])


def require_changeable(consortium: Consortium) -> None:
    """Raise `ConflictError` unless members may change their lists now."""
    consortium.require(State.ENROLLING, to="change your list")
    if not consortium.own_lists:
        raise ConflictError(
            "only the planner can change the lists; ask for the change in your note"
        )


def replace_list(
    consortium: Consortium, member: int, entries: list[OwnListItem], report: ReadReport
) -> str | None:
    """Replace the member's list with one read from its file. Returns a receipt if it differs."""
    require_changeable(consortium)
    if _is_per_member(consortium):
        entries = _as_own_goods(consortium.instance, member, entries)
    entries, warnings = _without_received(consortium, member, entries)
    preview = [
        ("File", report.table.title),
        *inspection.as_facts(inspection.used(report), inspection.left_out(report)),
        *(("Warning", text) for text in (*report.notices, *report.warnings, *warnings)),
    ]
    with located(report.table.title):
        entries = _completed(consortium, member, entries)
    return _store(consortium, member, entries, preview)


def correct_list(consortium: Consortium, member: int, changes: Iterable[OwnListItem]) -> str | None:
    """Add or change these entries. An entry that is not held and has no value is removed."""
    require_changeable(consortium)
    old, goods = own_list(consortium, member), consortium.instance.goods
    entries = {goods.key(entry.good): entry for entry in old.entries}
    cleaned = [change._replace(good=clean_name(change.good)) for change in changes]
    if _is_per_member(consortium):
        cleaned = _as_own_goods(consortium.instance, member, cleaned)
    entries |= {goods.key(change.good): change for change in cleaned}
    kept = [entry for entry in entries.values() if entry.held or entry.value is not None]
    kept, warnings = _without_received(consortium, member, kept)
    kept = _completed(consortium, member, kept)
    if set(kept) == set(old.entries) and not warnings:
        return None
    warnings += doubtful_names([entry.good for entry in kept], goods, "Your list")
    preview = [fact for fact in old.preview if fact[0] != "Warning"]
    return _store(consortium, member, kept, preview + [("Warning", text) for text in warnings])


def _is_per_member(consortium: Consortium) -> bool:
    [stored] = consortium.select(schema.instances, "per_member_goods")
    return bool(stored.per_member_goods)


def _as_own_goods(instance: Instance, member: int, entries: list[OwnListItem]) -> list[OwnListItem]:
    """Add the member's name to the goods' names, as per-member goods have it."""
    members = instance.members
    return [e._replace(good=per_member_name(e.good, members[member], members)) for e in entries]


def _without_received(
    consortium: Consortium, member: int, entries: list[OwnListItem]
) -> tuple[list[OwnListItem], list[str]]:
    """Leave out the goods that the member received earlier, and warn if there were any."""
    instance = consortium.instance
    received = received_before(consortium).goods_of(instance, member)
    barred = {
        entry for entry in entries if entry.held and instance.goods.key(entry.good) in received
    }
    if not barred:
        return entries, []
    names = listed(sorted(quote(entry.good) for entry in barred))
    warning = f"Left out of your list: {names}. You may not give what you received earlier."
    return [entry for entry in entries if entry not in barred], [warning]


def _completed(
    consortium: Consortium, member: int, entries: list[OwnListItem]
) -> list[OwnListItem]:
    """Check the entries' values and sizes, and fill in the sizes that the member was shown.

    Only the member's own goods in the planner's tables count here. An error that depended on any
    other good would tell the member what its rivals hold.
    """
    instance = consortium.instance
    if instance.sizes is None:
        if sized := [entry.good for entry in entries if entry.size is not None]:
            raise InputError(f"goods are swapped whole here; remove the size of {quote(sized[0])}")
        return entries
    if valued := [entry.good for entry in entries if entry.value is not None]:
        raise InputError(f"goods count by size here; remove the value of {quote(valued[0])}")
    key = instance.goods.key
    shown = {key(entry.good): entry.size for entry in listed_by_planner(instance, member)}
    entries = [entry._replace(size=entry.size or shown.get(key(entry.good))) for entry in entries]
    if missing := [entry.good for entry in entries if entry.size is None]:
        others = f" (like {len(missing) - 1:,} more)" if len(missing) > 1 else ""
        unit = f" in {instance.sizes.unit}" if instance.sizes.unit else ""
        raise InputError(
            f"{quote(missing[0])}{others} has no size; give each good's size{unit}, which in a "
            'file needs a column titled "size"'
        )
    Sizes.of([entry.size for entry in entries if entry.size])  # It checks the total.
    return entries


def _store(
    consortium: Consortium, member: int, entries: list[OwnListItem], preview: Preview
) -> str | None:
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"a list takes at most {MAX_ENTRIES:,} goods; ask the planner to load it")
    check_size(len(consortium.instance.members), len(entries))
    old = own_list(consortium, member)
    is_same = set(entries) == set(old.entries)
    if is_same and preview == old.preview:
        return None
    rate_limit.count_change(consortium, member)
    in_order = sorted(entries, key=lambda entry: (entry.good.casefold(), entry.good))
    encoded = [
        [good, held, *(None if amount is None else str(amount) for amount in amounts)]
        for good, held, *amounts in in_order
    ]
    row = {"entries": encoded, "preview": preview, "sent_back": old.sent_back if is_same else ""}
    consortium.delete(schema.lists, member=member)
    consortium.insert(schema.lists, [row | {"member": member}])
    if is_same:
        return None
    outbox.drop_unsent(consortium, kind=MessageKind.LIST_SENT_BACK, member=member)
    # The member joined with a different list, and its file may have been misread, so it must
    # check the new list and join again.
    outbox.queue(consortium, MessageKind.LAPSED, consortium.end_enrolments(member=member))
    return consortium.log(ListChanged(consortium.instance.members[member]))


def _decoded(instance: Instance, row: Any, is_per_member: bool) -> list[OwnListItem]:
    """Decode a list for the present tables, which may have replaced others since it was stored.

    An entry from an older release has no size.
    """
    goods, has_sizes = instance.goods, instance.sizes is not None
    entries = []
    for good, held, *amounts in row.entries:
        entry = OwnListItem(good, held, *(text and Fraction(text) for text in amounts))
        entry = entry._replace(value=None) if has_sizes else entry._replace(size=None)
        if held or entry.value is not None:
            entries.append(entry)
    if is_per_member:
        entries = _as_own_goods(instance, row.member, entries)
    return list({goods.key(entry.good): entry for entry in entries}.values())


def send_back(consortium: Consortium, member: int, reason: str, seen: str | None = None) -> None:
    """Ask the member to correct its own list. If it had joined, it must join again.

    `seen` is the digest of the list, as the review gives it.
    """
    consortium.require(State.ENROLLING, to="send a list back")
    name = quote(consortium.instance.members[consortium.check_member(member)])
    if not consortium.select(schema.lists, "member", member=member):
        raise NotFoundError(f"{name} has entered no list; to change yours, replace the tables")
    if consortium.select(schema.members, member=member, enrolment=Enrolment.DECLINED):
        raise ConflictError(f"{name} has declined, so its list is not used; leave it as it is")
    if not consortium.own_lists:
        raise ConflictError("members may not change their lists; allow that in the set-up first")
    if not (reason := clean_text(reason, "the reason", _MAX_REASON_LENGTH)):
        raise InputError("the reason is blank; tell the member what to correct")
    require_unchanged(seen, _merge(consortium, frozenset()).lists[member])
    consortium.update(schema.lists, {"sent_back": reason}, member=member)
    consortium.end_enrolments(member=member)
    consortium.log(ListSentBack(consortium.instance.members[member]))
    outbox.queue(consortium, MessageKind.LIST_SENT_BACK, {member})


def merged_instance(consortium: Consortium, absent: frozenset[int]) -> Instance:
    """Return the instance with the own lists of all members that are not absent merged in."""
    return _instance_of(consortium, _merge_for_start(consortium, absent))


def keep_claims(consortium: Consortium, absent: frozenset[int]) -> None:
    """Store what only holders have stated. Call this before the start replaces the instance."""
    merge, earlier = _merge_for_start(consortium, absent), stored_claims(consortium)
    if merge.lists or earlier.holders or earlier.amounts:
        consortium.update(schema.instances, {"claims": vars(merge.claims(earlier))})


def _merge_for_start(consortium: Consortium, absent: frozenset[int]) -> Merge:
    """A list that was sent back counts only if its member has since joined with it.

    Otherwise the planner's list counts, without the goods that the member has removed.
    """
    joined = consortium.select(schema.members, enrolment=Enrolment.JOINED, enrolled_by=Actor.MEMBER)
    merge = _merge(consortium, absent)
    lists, key = dict(merge.lists), merge.base.goods.key
    for i in set(_sent_back(consortium)) - {row.member for row in joined} - absent:
        held = {key(entry.good) for entry in lists[i] if entry.held}
        lists[i] = [entry for entry in listed_by_planner(merge.base, i) if key(entry.good) in held]
    return Merge(merge.base, lists)


def _merge(consortium: Consortium, absent: frozenset[int]) -> Merge:
    base, lists = replace(consortium.instance, absent=absent), entered_lists(consortium)
    for member in absent:
        lists.pop(member, None)
    earlier = received_before(consortium) if lists else ReceivedByName()
    for i, entries in lists.items():  # New tables may say more of what was received.
        received = earlier.goods_of(base, i)
        lists[i] = [e for e in entries if not (e.held and base.goods.key(e.good) in received)]
    return Merge(base, lists)


def _instance_of(consortium: Consortium, merge: Merge) -> Instance:
    if not merge.lists:
        return merge.base
    instance = received_before(consortium).applied_to(merge.instance())
    [stored] = consortium.select(schema.instances, "is_overlap")
    if stored.is_overlap:
        instance = replace(instance, levels=Levels.overlap(instance.holdings))
    return instance


def _sent_back(consortium: Consortium) -> dict[int, str]:
    rows = consortium.select(schema.lists, "member", "sent_back")
    return {row.member: row.sent_back for row in rows if row.sent_back}


def review(consortium: Consortium) -> Review:
    """Report the members' changes, and what may be wrong with their lists taken together."""
    declined = consortium.select(schema.members, enrolment=Enrolment.DECLINED)
    absent = frozenset(row.member for row in declined)
    merge = _merge(consortium, absent)
    if not merge.lists:
        return Review([], [], [])
    changes, warnings = list_changes(merge, _sent_back(consortium), _is_per_member(consortium)), []
    can_merge = True
    try:
        _instance_of(consortium, merge)
    except InputError as error:
        warnings.append(f"the lists cannot be merged: {error}")
        can_merge = _joined_lists_merge(consortium)
    if unvalued := merge.unvalued_goods():
        warnings.append(
            f"no holder gives a value to {counted(len(unvalued), 'good')} ({listed(unvalued)}), so "
            "each is worth 1 to members who give none; ask the holders to add values"
        )
    if doubtful := [change.member for change in changes if change.flags or change.flagged]:
        warnings.append(
            f"some entries of {listed(doubtful)} are out of line with your table or with the other "
            "lists; check them, and send back any list that you doubt"
        )
    has_sizes = merge.base.sizes is not None
    return Review(changes, names_that_look_alike(merge), warnings, has_sizes, can_merge)


def _joined_lists_merge(consortium: Consortium) -> bool:
    """A conflict with a member that has not joined must not keep the others from starting."""
    rows = consortium.select(schema.members, "member", "enrolment")
    absent = frozenset(row.member for row in rows if row.enrolment != Enrolment.JOINED)
    try:
        merged_instance(consortium, absent)
    except InputError:
        return False
    return True
