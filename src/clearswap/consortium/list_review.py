"""What the planner should see of members' own lists: each change, and what is out of line.

Nobody can know that a list is true. A flag only says that a figure is far from the others.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from statistics import median_low

import numpy as np

from clearswap.consortium.confirmation import digest
from clearswap.consortium.list_merging import Merge, listed_by_planner
from clearswap.files.tables.holdings.name_checks import lookalikes
from clearswap.files.tables.own_list import OwnListItem, doubtful_names
from clearswap.model import Instance
from clearswap.model.formatting import counted, format_decimal, format_exact, listed, quote

_FAR = 3
"""A figure is out of line if it is over this many times another, or under this part of it."""


@dataclass(frozen=True)
class GoodChange:
    """One good that a member has `added`, `removed` or `changed`."""

    good: str
    change: str
    amount: str | None
    """The value or the size in the member's list."""
    planners_amount: str | None
    flags: list[str]


@dataclass(frozen=True)
class ListChange:
    """How a member's own list differs from its list in the planner's tables."""

    member: str
    added: list[str]
    removed: list[str]
    revalued: list[str]
    """The goods for which the member gave a new value or size."""
    number: int
    goods: list[GoodChange]
    """Every change, from the largest value or size to the smallest."""
    flags: list[str]
    """What is out of line about the list as a whole."""
    sent_back: str
    """The reason with which the planner sent the list back, if it has not changed since."""
    seen: str
    """A digest of the list. Give it when you send the list back, to cover no later list."""

    @property
    def flagged(self) -> int:
        """How many of the changed goods have a flag."""
        return sum(bool(change.flags) for change in self.goods)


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
    """The list with the largest change comes first."""
    alike: list[list[Spelling]]
    """Names that look alike but count as different goods. A member could be offered its own."""
    warnings: list[str]
    has_sizes: bool = False
    can_merge: bool = True
    """False if the lists of the members that have joined conflict, so that a start would fail."""

    def all_warnings(self) -> list[str]:
        """Return one line for each group of names that look alike, and then the other warnings."""
        groups = (" and ".join(map(str, group)) for group in self.alike)
        hint = "if they are one good, ask the holders to spell it alike"
        return [*(f"{names} count as different goods; {hint}" for names in groups), *self.warnings]


def names_that_look_alike(merge: Merge) -> list[list[Spelling]]:
    """Group the merged goods whose names look alike, each with its holders."""
    groups = lookalikes(merge.goods)
    holders = defaultdict(list)
    for i, entries in merge.held.items() if groups else ():
        for entry in entries:
            holders[merge.goods.key(entry.good)].append(merge.base.members[i])
    return [[Spelling(good, holders[merge.goods.key(good)]) for good in group] for group in groups]


def list_changes(merge: Merge, sent_back: dict[int, str], is_per_member: bool) -> list[ListChange]:
    """Compare each own list with the planner's tables, and with the other members' lists."""
    comparison = _Comparison(merge, is_per_member)
    ranked = [comparison.change(i, sent_back.get(i, "")) for i in merge.lists]
    ranked.sort(key=lambda entry: -entry[0])
    return [change for _, change in ranked if change.goods]


class _Comparison:
    def __init__(self, merge: Merge, is_per_member: bool) -> None:
        self._merge, self._base, self._key = merge, merge.base, merge.base.goods.key
        self._noun = "value" if self._base.sizes is None else "size"
        self._goods_can_be_shared = not is_per_member
        self._holders: dict[str, set[int]] = defaultdict(set)
        for i, entries in merge.held.items():
            for entry in entries:
                self._holders[self._key(entry.good)].add(i)
        self._stated: dict[str, dict[int, Fraction]] = defaultdict(dict)
        self._largest_stated: dict[int, Fraction] = {}
        for i, entries in merge.lists.items():
            for entry in entries:
                if amount := entry.amount:
                    self._stated[self._key(entry.good)][i] = amount
                    self._largest_stated[i] = max(amount, self._largest_stated.get(i, amount))

    def change(self, i: int, sent_back: str) -> tuple[Fraction | int, ListChange]:
        """Return the amount of the member's largest change, and all its changes."""
        old = {self._key(entry.good): entry for entry in listed_by_planner(self._base, i)}
        new = {self._key(entry.good): entry for entry in self._merge.lists[i]}
        held = {key for key, entry in new.items() if entry.held}
        added = [entry for key, entry in new.items() if key in held and key not in old]
        removed = [entry for key, entry in old.items() if key not in held]
        revalued = [
            entry
            for key, entry in new.items()
            if entry.amount is not None and (key not in old or old[key].amount != entry.amount)
        ]
        kinds = {"changed": revalued, "added": added, "removed": removed}
        changed = {self._key(e.good): (e, kind) for kind, some in kinds.items() for e in some}
        in_order = sorted(changed.values(), key=lambda each: -(each[0].amount or 0))
        limit = self._largest_elsewhere(i)
        largest = max((entry.amount or 0 for entry, _ in in_order), default=0)
        return largest, ListChange(
            member=self._base.members[i],
            added=[entry.good for entry in added],
            removed=[entry.good for entry in removed],
            revalued=[entry.good for entry in revalued],
            number=i,
            goods=[self._good_change(i, entry, kind, limit) for entry, kind in in_order],
            flags=list(self._list_flags(i, len(old), added, removed)),
            sent_back=sent_back,
            seen=digest(self._merge.lists[i]),
        )

    def _largest_elsewhere(self, i: int) -> tuple[Fraction, str] | None:
        """Return the largest amount in the planner's table, or else in the other lists."""
        if largest := _largest_amount(self._base):
            return largest, "in your table"
        others = [amount for j, amount in self._largest_stated.items() if j != i]
        return (max(others), "in another member's list") if others else None

    def _good_change(
        self, i: int, entry: OwnListItem, kind: str, limit: tuple[Fraction, str] | None
    ) -> GoodChange:
        base, key, flags = self._base, self._key(entry.good), []
        at, has_amounts = base.goods.get(entry.good), bool(base.values or base.sizes)
        planners = base.valuation.value(i, at) if has_amounts and at is not None else None
        amount = None if kind == "removed" else entry.amount
        is_new = kind == "added" and at is None and self._holders[key] == {i}
        if is_new and base.goods:
            flags.append("neither your table nor another member lists this good")
        if amount:
            if planners is not None and _are_far_apart(amount, planners):
                flags.append(f"the {self._noun} is far from the one in your table")
            others = [stated for j, stated in self._stated[key].items() if j != i]
            if others and _are_far_apart(amount, usual := median_low(others)):
                flags.append(f"other members state about {self._format(usual)}")
            if limit and amount > _FAR * limit[0]:
                flags.append(f"the {self._noun} is over {_FAR} times any {limit[1]}")
        return GoodChange(entry.good, kind, self._format(amount), self._format(planners), flags)

    def _list_flags(
        self, i: int, listed_before: int, added: list[OwnListItem], removed: list[OwnListItem]
    ) -> Iterator[str]:
        own, base = self._merge.held[i], self._base
        if own and removed and len(removed) == listed_before:
            yield "it holds none of the goods that your table lists for it"
        is_alone = all(self._holders[self._key(entry.good)] == {i} for entry in own)
        if own and is_alone and self._goods_can_be_shared and self._others_share_goods:
            yield "no other member holds any of its goods, though the others have goods in common"
        most = max((len(entries) for j, entries in self._merge.held.items() if j != i), default=0)
        if added and len(own) > _FAR * most > 0:
            yield f"it lists {counted(len(own), 'good')}, and no other member more than {most:,}"
        has_values = any(entry.value is not None for entry in self._merge.lists[i])
        if has_values and base.goods and base.values is None:
            yield "it gives values, and your table has none, so all goods would count by value"
        yield from doubtful_names([entry.good for entry in added], base.goods, "its list")

    @cached_property
    def _others_share_goods(self) -> bool:
        return any(len(holders) > 1 for holders in self._holders.values())

    def _format(self, amount: Fraction | None) -> str | None:
        if amount is None:
            return None
        sizes = self._base.sizes
        return format_exact(amount) if sizes is None else format_decimal(amount, sizes.unit)


def _largest_amount(instance: Instance) -> Fraction | None:
    if instance.sizes is not None:
        return instance.sizes.exact(np.max(instance.sizes.steps, initial=0))
    return max(instance.values.table, default=None) if instance.values else None


def _are_far_apart(first: Fraction, second: Fraction) -> bool:
    return max(first, second) > _FAR * min(first, second)
