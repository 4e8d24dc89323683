"""Merge members' own lists with the planner's tables.

Nothing that the tables say only of an absent member reaches the result. Otherwise a participant
could add a guessed good to its list, and learn from its value or spelling who else was listed.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from clearswap.consortium.claims import Claims
from clearswap.files.tables.own_list import OwnListItem
from clearswap.model import InputError, Instance
from clearswap.model.formatting import format_decimal, listed, quote
from clearswap.model.limits import check_size
from clearswap.model.names import Names
from clearswap.model.sizes import Sizes
from clearswap.model.values import Values

Lists = Mapping[int, list[OwnListItem]]


def listed_by_planner(instance: Instance, member: int) -> list[OwnListItem]:
    """Return the member's goods in the planner's tables, with its value or the size of each."""
    entries = []
    for good in np.flatnonzero(instance.holdings[member]).tolist():
        value = None if instance.values is None else instance.valuation.value(member, good)
        size = None if instance.sizes is None else instance.valuation.value(member, good)
        entries.append(OwnListItem(instance.goods[good], True, value, size))
    return entries


@dataclass(frozen=True)
class Merge:
    """The planner's tables, and the own lists of members that are not absent from them."""

    base: Instance
    lists: Lists

    @cached_property
    def held(self) -> dict[int, list[OwnListItem]]:
        """Each participant's goods, from its own list if it has one."""
        return {
            i: [entry for entry in self.lists[i] if entry.held]
            if i in self.lists
            else listed_by_planner(self.base, i)
            for i in np.flatnonzero(self.base.taking_part).tolist()
        }

    @cached_property
    def goods(self) -> Names:
        """The goods in the planner's spelling, or else in the spelling of most of their holders."""
        names, uses = self.base.goods, Counter(e.good for own in self.held.values() for e in own)
        spellings = {names.key(good): good for good in sorted(uses, key=lambda g: (uses[g], g))}
        chosen = (
            good if (at := self._in_tables(good)) is None else names[at]
            for good in spellings.values()
        )
        return Names(sorted(sorted(chosen), key=str.casefold), names.kind, names.case_sensitive)

    def instance(self) -> Instance:
        """Return the merged instance, with the planner's levels, and with nothing received."""
        base, goods = self.base, self.goods
        check_size(len(base.members), len(goods))
        holdings = np.zeros((len(base.members), len(goods)), bool)
        for i, entries in self.held.items():
            holdings[i, list(goods.positions_of(entry.good for entry in entries))] = True
        amounts = {"values": self._values(), "sizes": self._sizes()}
        return replace(base, goods=goods, holdings=holdings, received=None, **amounts)  # type: ignore[arg-type]

    def claims(self, earlier: Claims) -> Claims:
        """Return what only holders have stated, including what still holds of `earlier`."""
        names, claims = self.base.members, Claims()
        for i, entries in self.held.items():
            for entry in entries:
                good, at = self.goods[self.goods.find(entry.good)], self._in_tables(entry.good)
                is_added = at is None or not self.base.holdings[i, at]
                if is_added or names[i] in earlier.holders.get(good, ()):
                    claims.holders.setdefault(good, []).append(names[i])
                if at is not None and good in earlier.amounts:
                    claims.amounts[good] = []
                if entry.size is not None and entry.size != self._size_in_tables(entry.good):
                    claims.amounts[good] = []
        for at in self._holders_values:
            if not self._has_planners_value(self.goods[at]):
                claims.amounts[self.goods[at]] = []
        for i, at, _ in self._stated_values:
            claims.amounts.get(self.goods[at], []).append(names[i])
        return claims

    def unvalued_goods(self) -> list[str]:
        """List the goods that count as 1 because neither the planner nor a holder values them."""
        if self.base.values is None and not self._stated_values:
            return []
        return [
            good
            for at, good in enumerate(self.goods)
            if at not in self._holders_values and not self._has_planners_value(good)
        ]

    def _in_tables(self, good: str) -> int | None:
        """Return a good's position in the planner's tables, unless only absent members hold it."""
        at = self.base.goods.get(good)
        if at is None or (not self.base.in_play[at] and self.base.holdings[:, at].any()):
            return None
        return at

    def _has_planners_value(self, good: str) -> bool:
        return self.base.values is not None and self._in_tables(good) is not None

    def _size_in_tables(self, good: str) -> Fraction | None:
        sizes, at = self.base.sizes, self._in_tables(good)
        return None if sizes is None or at is None else sizes.exact(sizes.steps[at])

    @cached_property
    def _stated_values(self) -> list[tuple[int, int, Fraction]]:
        return [
            (i, at, entry.value)
            for i, entries in self.lists.items()
            for entry in entries
            if entry.value is not None and (at := self.goods.get(entry.good)) is not None
        ]

    @cached_property
    def _holders_values(self) -> dict[int, Fraction]:
        """By good, the lowest value above 0 that a holder gave it.

        A holder's 0 means only that this holder has no use for the good, so it is ignored.
        """
        lowest: dict[int, Fraction] = {}
        for entries in self.lists.values():
            for entry in entries:
                if entry.held and entry.value:
                    at = self.goods.find(entry.good)
                    lowest[at] = min(entry.value, lowest.get(at, entry.value))
        return lowest

    def _values(self) -> Values | None:
        """Merge the values in members' own lists with the planner's values.

        A member's value of a good is the first that exists of: its own value, the planner's value,
        the lowest value that a holder gave, and 1.
        """
        base = self.base
        if not self.goods or (base.values is None and not self._stated_values):
            return None
        table = list(base.values.table) if base.values else []
        codes = np.empty((len(base.members), len(self.goods)), np.int32)
        for at, good in enumerate(self.goods):
            if base.values and (known := self._in_tables(good)) is not None:
                codes[:, at] = base.values.ranks[:, known]
            else:
                codes[:, at] = len(table)
                table.append(self._holders_values.get(at, Fraction(1)))
        for i, at, value in self._stated_values:
            codes[i, at] = len(table)
            table.append(value)
        return Values.from_codes(codes, table)

    def _sizes(self) -> Sizes | None:
        """Merge the sizes. A good's holders must agree, as they owe parts of the same good."""
        if self.base.sizes is None:
            return None
        stated: dict[int, dict[Fraction | None, list[str]]] = defaultdict(dict)
        for i, entries in self.held.items():
            for entry in entries:
                size = entry.size or self._size_in_tables(entry.good)
                holders = stated[self.goods.find(entry.good)].setdefault(size, [])
                holders.append(self.base.members[i])
        unit = self.base.sizes.unit
        sizes = [_agreed_size(good, stated[at], unit) for at, good in enumerate(self.goods)]
        return Sizes.of(sizes, unit)


def _agreed_size(good: str, holders_of: dict[Fraction | None, list[str]], unit: str) -> Fraction:
    sizes = [size for size in holders_of if size is not None]
    if not sizes:
        raise InputError(
            f"{quote(good)}, which {listed(holders_of[None])} listed, has no size; send the list "
            "back, and ask for its sizes"
        )
    if len(sizes) > 1:
        stated = (f"{format_decimal(size, unit)} for {listed(holders_of[size])}" for size in sizes)
        raise InputError(
            f"the size of {quote(good)} is {', but '.join(stated)}; send the wrong list back or, "
            "if each holder has data of its own under that name, replace the tables and choose "
            "per-member goods"
        )
    return sizes[0]
