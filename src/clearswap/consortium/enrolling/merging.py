"""Merge members' own lists into the planner's tables, and show her what that changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from clearswap.consortium.enrolling.own_lists import entered_lists, listed_by_planner
from clearswap.consortium.states import Enrolment
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.tables.holdings.name_checks import lookalikes
from clearswap.files.tables.own_list import Entry
from clearswap.model import InputError, Instance
from clearswap.model.formatting import counted, listed, quote
from clearswap.model.levels import Levels
from clearswap.model.limits import check_size
from clearswap.model.names import Names
from clearswap.model.values import Values

Lists = Mapping[int, list[Entry]]


@dataclass(frozen=True)
class ListChange:
    """How a member's own list differs from what the planner had for her."""

    member: str
    added: list[str]
    removed: list[str]
    revalued: list[str]


@dataclass(frozen=True)
class Spelling:
    """One of some names that look alike, and who holds a good by that name."""

    good: str
    holders: list[str]

    def __str__(self) -> str:
        return f"{quote(self.good)} ({listed(self.holders)})"


@dataclass(frozen=True)
class Review:
    """What the planner should see before she starts. Those who have declined are left out."""

    changes: list[ListChange]
    alike: list[list[Spelling]]
    """They count as different goods, so a member could be offered what she has."""
    warnings: list[str]

    def all_warnings(self) -> list[str]:
        """The names that look alike and the warnings, each in a line."""
        groups = (" and ".join(map(str, group)) for group in self.alike)
        cure = "if they are one good, ask the holders to spell it alike"
        return [*(f"{names} count as different goods; {cure}" for names in groups), *self.warnings]


def merged(consortium: Consortium, absent: frozenset[int]) -> Instance:
    """The instance with the own lists of all who are not absent."""
    base, lists = replace(consortium.instance, absent=absent), _lists(consortium, absent)
    if not lists:
        return base
    held = {i: listed_by_planner(base, i) for i in range(len(base.members)) if i not in absent}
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
    values = _values(base, lists, goods)
    return replace(base, goods=goods, holdings=holdings, levels=levels, values=values)


def _lists(consortium: Consortium, absent: frozenset[int]) -> Lists:
    return {i: entries for i, entries in entered_lists(consortium).items() if i not in absent}


def _values(base: Instance, lists: Lists, goods: Names) -> Values | None:
    """A member's own value; or else the planner's; or else the lowest of a holder's; or else 1."""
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
    """By good. A holder's 0 says that she has no use for it, not that nobody has."""
    lowest: dict[int, Fraction] = {}
    for entries in lists.values():
        for good, held, value in entries:
            if held and value:
                at = goods.find(good)
                lowest[at] = min(value, lowest.get(at, value))
    return lowest


def review(consortium: Consortium) -> Review:
    """The changes that members have made, and what may be wrong with their lists taken together."""
    declined = consortium.select(schema.members, enrolment=Enrolment.DECLINED)
    absent = frozenset(row.member for row in declined)
    base, lists = consortium.instance, _lists(consortium, absent)
    if not lists:
        return Review([], [], [])
    changes = [_change(base, i, entries) for i, entries in lists.items()]
    changes = [change for change in changes if change.added or change.removed or change.revalued]
    try:
        instance = merged(consortium, absent)
    except InputError as error:
        return Review(changes, [], [f"the lists cannot be merged: {error}"])

    def spelling(good: str) -> Spelling:
        holders = np.flatnonzero(instance.holdings[:, instance.goods.find(good)]).tolist()
        return Spelling(good, [instance.members[i] for i in holders])

    alike = [list(map(spelling, group)) for group in lookalikes(instance.goods)]
    return Review(changes, alike, _missing_values(base, lists, instance))


def _change(base: Instance, member: int, entries: list[Entry]) -> ListChange:
    old = {base.goods.key(entry.good): entry for entry in listed_by_planner(base, member)}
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
