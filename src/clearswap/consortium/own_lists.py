"""Members' own lists of goods and values: entering, reviewing and merging them.

The lists are stored apart from the planner's tables until the start merges them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from clearswap.consortium import rate_limit
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log.events import ListChanged
from clearswap.consortium.states import BEFORE_START, Enrolment, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.tables import inspection
from clearswap.files.tables.holdings.name_checks import lookalikes
from clearswap.files.tables.own_list import OwnListItem
from clearswap.files.tables.read_report import ReadReport
from clearswap.model import InputError, Instance
from clearswap.model.formatting import counted, listed, quote
from clearswap.model.levels import Levels
from clearswap.model.limits import check_size
from clearswap.model.names import Names, clean_name
from clearswap.model.values import Values

MAX_ENTRIES = 100_000
Preview = Sequence[tuple[str, str]]
"""How files were read, as labels and texts."""
Lists = Mapping[int, list[OwnListItem]]


@dataclass(frozen=True)
class OwnList:
    """A member's goods in name order, and a preview of how its latest file was read."""

    entries: list[OwnListItem]
    preview: Preview


def allow_own_lists(consortium: Consortium, allowed: bool) -> None:
    """Allow or forbid members to change their lists. Lists that were already entered stay."""
    if allowed != consortium.own_lists:
        consortium.require(*BEFORE_START, to="change who enters the lists")
        consortium.change(own_lists=allowed)


def _listed_by_planner(instance: Instance, member: int) -> list[OwnListItem]:
    """Return the member's goods in the planner's tables, with the member's value of each."""
    entries = []
    for good in np.flatnonzero(instance.holdings[member]).tolist():
        value = None if instance.values is None else instance.valuation.value(member, good)
        entries.append(OwnListItem(instance.goods[good], True, value))
    return entries


def entered_lists(consortium: Consortium) -> dict[int, list[OwnListItem]]:
    """Return the lists of the members that have changed theirs, by member."""
    return {row.member: _decoded(row.entries) for row in consortium.select(schema.lists)}


def own_list(consortium: Consortium, member: int) -> OwnList:
    """Return the list that the member entered, or else its list in the planner's tables."""
    for row in consortium.select(schema.lists, member=member):
        return OwnList(_decoded(row.entries), [(label, text) for label, text in row.preview])
    return OwnList(_listed_by_planner(consortium.instance, member), [])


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
    preview = [
        ("File", report.table.title),
        *inspection.as_facts(inspection.used(report), inspection.left_out(report)),
        *(("Warning", text) for text in (*report.notices, *report.warnings)),
    ]
    return _store(consortium, member, entries, preview)


def correct_list(consortium: Consortium, member: int, changes: Iterable[OwnListItem]) -> str | None:
    """Add or change these entries. An entry that is not held and has no value is removed."""
    old, goods = own_list(consortium, member), consortium.instance.goods
    entries = {goods.key(entry.good): entry for entry in old.entries}
    for change in changes:
        good = clean_name(change.good)
        entries[goods.key(good)] = change._replace(good=good)
    kept = [entry for entry in entries.values() if entry.held or entry.value is not None]
    return _store(consortium, member, kept, old.preview)


def _store(
    consortium: Consortium, member: int, entries: list[OwnListItem], preview: Preview
) -> str | None:
    require_changeable(consortium)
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
        [good, held, None if value is None else str(value)] for good, held, value in in_order
    ]
    consortium.delete(schema.lists, member=member)
    consortium.insert(schema.lists, [{"member": member, "entries": encoded, "preview": preview}])
    if is_same:
        return None
    # The member joined with a different list, and its file may have been misread, so it must
    # check the new list and join again.
    consortium.end_enrolments(member=member)
    return consortium.log(ListChanged(consortium.instance.members[member]))


def _decoded(stored: list[Any]) -> list[OwnListItem]:
    return [OwnListItem(good, held, None if v is None else Fraction(v)) for good, held, v in stored]


@dataclass(frozen=True)
class ListChange:
    """How a member's own list differs from its list in the planner's tables."""

    member: str
    added: list[str]
    removed: list[str]
    revalued: list[str]


@dataclass(frozen=True)
class Spelling:
    """One of several names that look alike, and the members that hold a good of that name."""

    good: str
    holders: list[str]

    def __str__(self) -> str:
        return f"{quote(self.good)} ({listed(self.holders)})"


@dataclass(frozen=True)
class Review:
    """What the planner should see before the start. Members that declined are left out."""

    changes: list[ListChange]
    alike: list[list[Spelling]]
    """Names that look alike but count as different goods. A member could be offered its own."""
    warnings: list[str]

    def all_warnings(self) -> list[str]:
        """Return one line for each group of names that look alike, and then the other warnings."""
        groups = (" and ".join(map(str, group)) for group in self.alike)
        hint = "if they are one good, ask the holders to spell it alike"
        return [*(f"{names} count as different goods; {hint}" for names in groups), *self.warnings]


def merged_instance(consortium: Consortium, absent: frozenset[int]) -> Instance:
    """Return the instance with the own lists of all members that are not absent merged in."""
    base, lists = replace(consortium.instance, absent=absent), _lists_without(consortium, absent)
    if not lists:
        return base
    held = {i: _listed_by_planner(base, i) for i in range(len(base.members)) if i not in absent}
    held |= {i: [entry for entry in entries if entry.held] for i, entries in lists.items()}
    spellings = {base.goods.key(e.good): e.good for entries in held.values() for e in entries}
    in_order = sorted(sorted(spellings.values()), key=str.casefold)
    goods = Names(in_order, base.goods.kind, base.goods.case_sensitive)
    check_size(len(base.members), len(goods))
    holdings = np.zeros((len(base.members), len(goods)), bool)
    for i, entries in held.items():
        holdings[i, list(goods.positions_of(entry.good for entry in entries))] = True
    [stored] = consortium.select(schema.instances, "is_overlap")
    levels = Levels.overlap(holdings) if stored.is_overlap else base.levels
    values = _merged_values(base, lists, goods)
    return replace(base, goods=goods, holdings=holdings, levels=levels, values=values)


def _lists_without(consortium: Consortium, absent: frozenset[int]) -> Lists:
    return {i: entries for i, entries in entered_lists(consortium).items() if i not in absent}


def _merged_values(base: Instance, lists: Lists, goods: Names) -> Values | None:
    """Merge the values in members' own lists with the planner's values.

    A member's value of a good is the first that exists of: its own value, the planner's value, the
    lowest value that a holder gave, and 1.
    """
    stated = [
        (i, at, entry.value)
        for i, entries in lists.items()
        for entry in entries
        if entry.value is not None and (at := goods.get(entry.good)) is not None
    ]
    if not goods or (base.values is None and not stated):
        return None
    table = list(base.values.table) if base.values else []
    of_holders = _lowest_of_holders(lists, goods)
    codes = np.empty((len(base.members), len(goods)), np.int32)
    for at, good in enumerate(goods):
        if base.values and (known := base.goods.get(good)) is not None:
            codes[:, at] = base.values.ranks[:, known]
        else:
            codes[:, at] = len(table)
            table.append(of_holders.get(at, Fraction(1)))
    for i, at, value in stated:
        codes[i, at] = len(table)
        table.append(value)
    return Values.from_codes(codes, table)


def _lowest_of_holders(lists: Lists, goods: Names) -> dict[int, Fraction]:
    """Return, by good, the lowest value above 0 that a holder gave it.

    A holder's 0 means only that this holder has no use for the good, so it is ignored.
    """
    lowest: dict[int, Fraction] = {}
    for entries in lists.values():
        for good, held, value in entries:
            if held and value:
                at = goods.find(good)
                lowest[at] = min(value, lowest.get(at, value))
    return lowest


def review(consortium: Consortium) -> Review:
    """Report the members' changes, and what may be wrong with their lists taken together."""
    declined = consortium.select(schema.members, enrolment=Enrolment.DECLINED)
    absent = frozenset(row.member for row in declined)
    base, lists = consortium.instance, _lists_without(consortium, absent)
    if not lists:
        return Review([], [], [])
    changes = [_list_change(base, i, entries) for i, entries in lists.items()]
    changes = [change for change in changes if change.added or change.removed or change.revalued]
    try:
        instance = merged_instance(consortium, absent)
    except InputError as error:
        return Review(changes, [], [f"the lists cannot be merged: {error}"])

    def spelling(good: str) -> Spelling:
        holders = np.flatnonzero(instance.holdings[:, instance.goods.find(good)]).tolist()
        return Spelling(good, [instance.members[i] for i in holders])

    alike = [list(map(spelling, group)) for group in lookalikes(instance.goods)]
    return Review(changes, alike, _missing_values(base, lists, instance))


def _list_change(base: Instance, member: int, entries: list[OwnListItem]) -> ListChange:
    old = {base.goods.key(entry.good): entry for entry in _listed_by_planner(base, member)}
    new = {base.goods.key(entry.good): entry for entry in entries}
    held = {key for key, entry in new.items() if entry.held}
    return ListChange(
        member=base.members[member],
        added=[entry.good for key, entry in new.items() if key in held and key not in old],
        removed=[entry.good for key, entry in old.items() if key not in held],
        revalued=[
            entry.good
            for key, entry in new.items()
            if entry.value is not None and (key not in old or old[key].value != entry.value)
        ],
    )


def _missing_values(base: Instance, lists: Lists, instance: Instance) -> list[str]:
    if instance.values is None:
        return []
    valued = _lowest_of_holders(lists, instance.goods)
    missing = [
        good
        for at, good in enumerate(instance.goods)
        if at not in valued and not (base.values and base.goods.get(good) is not None)
    ]
    if not missing:
        return []
    return [
        f"no holder gives a value to {counted(len(missing), 'good')} ({listed(missing)}), so each "
        "is worth 1 to members who give none; ask the holders to add values"
    ]
