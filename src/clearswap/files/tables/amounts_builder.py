"""Collect the values or the sizes of goods from columns, tables, dicts and arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clearswap.files.amounts import DASHES, decimal_marks, is_gap, unit_key
from clearswap.files.source import is_series
from clearswap.files.tables.amount_cells import SIZES, AmountCell, Quantity, read_amounts
from clearswap.files.tables.holdings.reader import Holdings
from clearswap.files.tables.read_report import ReadReport
from clearswap.model import InputError
from clearswap.model.arrays import Indices
from clearswap.model.errors import located, setting
from clearswap.model.formatting import quote
from clearswap.model.names import Names
from clearswap.model.values import Values

_UNSET = -1
_Key = tuple[int | None, int]
"""A member and a good. If the member is None, the amount holds for all members."""


class _Entry(NamedTuple):
    code: int
    """The amount's position in the builder's list, or `_UNSET` for a gap."""
    given: object
    location: Callable[[], str]
    """Describes where the amount was given. It is called only for a message."""


class _Object(NamedTuple):
    """An amount that was given as a Python object."""

    member: int | None
    good: int
    given: object
    location: Callable[[], str]


class AmountsBuilder:
    """Collects the values, or the sizes, from any number of sources."""

    def __init__(self, holdings: Holdings, quantity: Quantity) -> None:
        self.members, self.quantity, self.unit = holdings.members, quantity, ""
        self._holdings, self._goods = holdings, holdings.goods
        self.names = self._goods
        """The names that a source may use: the goods, then each key of `Holdings.own_goods`."""
        if holdings.own_goods:
            names = (*self._goods, *holdings.own_goods)
            self.names = Names(names, "good", self._goods.case_sensitive)
        self.report: ReadReport | None = None
        """The report of the last table that was added."""
        self._amounts: list[Fraction] = []
        self._entries: dict[_Key, _Entry] = {}
        self._gaps: dict[_Key, _Entry] = {}

    def add_cells(self, report: ReadReport, cells: Sequence[AmountCell]) -> None:
        """Add the amounts in a table's cells."""
        table = report.table
        found = read_amounts(report, [entry.cell for entry in cells], self.quantity)
        if found.unit and self.unit and unit_key(found.unit) != unit_key(self.unit):
            raise table.error(
                f"these {self.quantity.plural} are in {quote(found.unit)}, but the others are in "
                f"{quote(self.unit)}; give all in one currency or unit"
            )
        self.unit, self.report = self.unit or found.unit, report
        codes = [_UNSET if amount is None else self._stored(amount) for amount in found.distinct]
        for (member, good, cell), code in zip(cells, found.codes, strict=True):
            text = table.text(*cell)
            if text or member is None or self.quantity is SIZES:
                self._add(member, good, _Entry(codes[code], text, partial(table.location, *cell)))

    def add_python(self, amounts: Any, decimal_mark: str | None) -> None:
        """Add the amounts in a dict, a series, a vector or a matrix."""
        if isinstance(amounts, Mapping) or is_series(amounts):
            is_floats = is_series(amounts) and amounts.dtype.kind == "f"
            # `items` would widen a 32-bit 0.1 to 0.10000000149.
            items = (
                zip(amounts.index, amounts.to_numpy(), strict=True)
                if is_floats
                else amounts.items()
            )
            objects = [each for key, given in items for each in self._in_item(key, given)]
        elif isinstance(amounts, np.ndarray | list | tuple):
            objects = list(self._in_array(amounts))
        else:
            plural = self.quantity.plural
            raise InputError(
                f"a {type(amounts).__name__} is not a table of {plural}; give {setting(plural)} a "
                "dict by good or by (member, good), a vector, a members-by-goods array or a frame"
            )
        texts = {each.given for each in objects if isinstance(each.given, str)}
        marks = decimal_marks(texts) or frozenset(decimal_mark or "")
        code_of: dict[tuple[str, bool], int] = {}
        for member, good, given, location in objects:
            key = str(given), isinstance(given, str)
            if key not in code_of:
                with located(location()):
                    amount = None if is_gap(key[0]) else self.quantity.parse(given, marks)
                code_of[key] = _UNSET if amount is None else self._stored(amount)
            self._add(member, good, _Entry(code_of[key], given, location))

    def _in_item(self, key: Any, given: Any) -> Iterator[_Object]:
        def location() -> str:
            return f"{self.quantity.plural} entry {quote(key)}"

        if isinstance(given, Mapping):  # The key is a member, and `given` has its amounts by good.
            for good, own in given.items():
                yield from self._in_item((key, good), own)
            return
        with located(location()):
            if isinstance(key, tuple) and len(key) == 2:
                member, good = self.members.find(key[0]), self.names.find(key[1])
            else:
                member, good = None, self.names.find(key)
        yield _Object(member, good, given, location)

    def _in_array(self, amounts: Any) -> Iterator[_Object]:
        cells = (
            np.asarray(amounts) if isinstance(amounts, np.ndarray) else np.array(amounts, object)
        )
        size, width, plural = len(self.members), len(self._goods), self.quantity.plural
        if cells.shape not in ((width,), (size, width)):
            raise InputError(
                f"the {plural} have shape {cells.shape}; give {width} in the order of the goods, "
                f"or {size} such rows in the order of the members"
            )
        for position, given in np.ndenumerate(cells):
            member = position[0] if cells.ndim == 2 else None
            location = partial("{}{}".format, plural, list(position))
            yield _Object(member, position[-1], given, location)

    def _stored(self, amount: Fraction) -> int:
        self._amounts.append(amount)
        return len(self._amounts) - 1

    def _add(self, member: int | None, name: int, entry: _Entry) -> None:
        for key in self._keys(member, name):
            first = (self._gaps if entry.code == _UNSET else self._entries).setdefault(key, entry)
            if first.code != entry.code and self._amounts[first.code] != self._amounts[entry.code]:
                raise self._conflict(key, first, entry)

    def _keys(self, member: int | None, name: int) -> Iterator[_Key]:
        """Yield what an amount for this member and this one of `names` applies to."""
        if name < len(self._goods):
            yield None if self.quantity is SIZES else member, name
            return
        own = self._holdings.own_goods[self.names[name]]
        if member is None:
            yield from ((None, good) for good in own.values())
        elif member in own:
            yield None, own[member]

    def _conflict(self, key: _Key, first: _Entry, second: _Entry) -> InputError:
        hint = "keep one"
        if key[0] is None and not self._holdings.own_goods:
            if self._holdings.parts:
                hint += (
                    ", or if each member has a good of its own by this name, give "
                    f"{setting('per_member_goods', True)}"
                )
            if self.quantity is not SIZES:
                hint += ", or list members' own values in a table of member, good and value"
        return InputError(
            f"{self._named(*key)} has the {self.quantity.noun} {quote(second.given)} here but "
            f"{quote(first.given)} at {first.location()}; {hint}"
        ).at(second.location())

    def given(self) -> dict[int, Fraction]:
        """Return the amount that holds for all members, for each good that has one."""
        entries = self._entries.items()
        return {good: self._amounts[at.code] for (member, good), at in entries if member is None}

    def sizes(self) -> list[Fraction]:
        """Return the size of each good."""
        [codes] = self._codes()
        self._refuse_gaps(codes[None], "add it, or delete the good")
        return [self._amounts[code] for code in codes.tolist()]

    def values(self, default: Fraction | None) -> Values:
        """Return the values. A member's own overrides the common one, and `default` fills gaps."""
        codes = self._codes()
        if default is None:
            self._refuse_gaps(
                codes, f"add it, or give one for all gaps with {setting('default_value')}"
            )
        else:
            codes[codes == _UNSET] = self._stored(default)
        return Values.from_codes(codes, self._amounts)

    def value_warnings(self) -> Iterator[str]:
        """Yield a warning if the values say only what goods are worth to their own holders."""
        held = self._holdings.matrix
        is_only_held = all(
            member is not None and held[member, good] for member, good in self._entries
        )
        if self._entries and is_only_held and not held.all():
            yield (
                f"{next(iter(self._entries.values())).location()}: each value is for a member that "
                "holds the good already, so none says what a good is worth to those who could get "
                "it; if the values hold for all members, delete the column of members"
            )

    def dash_notices(self) -> Iterator[str]:
        """Yield a notice if a dash, which may have been meant as zero, leaves a gap."""
        for (member, good), gap in self._gaps.items():
            is_filled = (member, good) in self._entries or (None, good) in self._entries
            if not is_filled and str(gap.given) in DASHES:
                yield (
                    f"{gap.location()}: the dash was read as no value, so "
                    f"{setting('default_value')} applies; if it means zero, write 0; "
                    "if not, clear it"
                )
                return

    def _codes(self) -> Indices:
        """Return a row of codes for each member, or just one if no amount is a member's own."""
        has_own = any(member is not None for member, _ in self._entries)
        codes = np.full((len(self.members) if has_own else 1, len(self._goods)), _UNSET, np.int32)
        for (member, good), entry in self._entries.items():
            if member is None:
                codes[:, good] = entry.code
        for (member, good), entry in self._entries.items():
            if member is not None:
                codes[member, good] = entry.code
        return codes

    def _refuse_gaps(self, codes: Indices, hint: str) -> None:
        if not (gaps := np.count_nonzero(codes == _UNSET)):
            return
        row, good = divmod(int(codes.argmin()), len(self._goods))
        member = row if any(member is not None for member, _ in self._entries) else None
        rest = f" (nor have {gaps - 1:,} more)" if gaps > 1 else ""
        gap = self._gaps.get((member, good)) or self._gaps.get((None, good))
        origin = self.report.table.title if self.report else setting(self.quantity.plural)
        raise InputError(
            f"{self._named(member, good)} has no {self.quantity.noun}{rest}; {hint}"
        ).at(gap.location() if gap else origin)

    def _named(self, member: int | None, good: int) -> str:
        whose = "" if member is None else f", for {quote(self.members[member])},"
        return f"the good {quote(self._goods[good])}{whose}"
