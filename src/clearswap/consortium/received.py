"""What members received in earlier exchanges, kept by name.

An instance knows only its own members and goods. Names also cover a good that a member adds later,
and a member or a good that sits out one exchange and is back in the next.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Self

import numpy as np

from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.amounts import unit_key
from clearswap.files.strict_json import Json
from clearswap.files.tables.received import Statement, by_name
from clearswap.model import InputError, Instance
from clearswap.model.errors import setting
from clearswap.model.formatting import counted, format_decimal, listed, quote
from clearswap.model.sizes import Received, Sizes, decimals_of


@dataclass(frozen=True)
class ReceivedByName:
    """How much of each good each member has received. It is always the good's first part."""

    amounts: dict[str, dict[str, Fraction | None]] = field(default_factory=dict)
    """By member and good. None stands for the whole good."""
    unit: str = ""

    @classmethod
    def of(cls, statements: Sequence[Statement], instance: Instance) -> Self:
        """Collect what records and tables state, for an exchange on this instance."""
        return cls(by_name(statements, instance.sizes is not None), instance.valuation.sizes.unit)

    @classmethod
    def decode(cls, data: Json | None) -> Self:
        """The inverse of `encode`."""
        if not data:
            return cls()
        amounts = {
            member: {good: text and Fraction(text) for good, text in goods.items()}
            for member, goods in data["amounts"].items()
        }
        return cls(amounts, data["unit"])

    def encode(self) -> Json:
        """Convert to JSON data for storing."""
        amounts = {
            member: {good: amount and str(amount) for good, amount in goods.items()}
            for member, goods in self.amounts.items()
        }
        return {"amounts": amounts, "unit": self.unit}

    def __or__(self, other: "ReceivedByName") -> "ReceivedByName":
        """Combine two accounts of the same past. Both give first parts, so the larger counts."""
        amounts = {member: dict(goods) for member, goods in self.amounts.items()}
        for member, good, amount in other._entries():
            known = amounts.setdefault(member, {}).setdefault(good, amount)
            amounts[member][good] = known and amount and max(known, amount)
        return ReceivedByName(amounts, self.unit or other.unit)

    def _entries(self) -> Iterator[tuple[str, str, Fraction | None]]:
        for member, goods in self.amounts.items():
            for good, amount in goods.items():
                yield member, good, amount

    def goods_of(self, instance: Instance, member: int) -> set[str]:
        """Return the keys of the goods of which one of the instance's members has received any."""
        return {
            instance.goods.key(good)
            for name, goods in self.amounts.items()
            if instance.members.get(name) == member
            for good in goods
        }

    def shown_to(self, instance: Instance, member: int) -> dict[str, str]:
        """Word how much of each good a member has received. A whole good has an empty text.

        This ignores the instance's goods, so that it shows nothing of what others now hold.
        """
        own = {
            good: "" if amount is None else format_decimal(amount, self.unit)
            for name, goods in self.amounts.items()
            if instance.members.get(name) == member
            for good, amount in goods.items()
        }
        return dict(sorted(own.items()))

    def check_unit(self, instance: Instance) -> None:
        """Raise an error unless the amounts mean the same for this instance's goods."""
        if not any(amount for _, _, amount in self._entries()):
            return
        if instance.sizes is None:
            raise InputError(
                "the earlier exchange swapped parts of goods, but these tables have no sizes; give "
                f"{setting('sizes')} or {setting('size_column')}"
            )
        if self.unit and unit_key(self.unit) != unit_key(instance.sizes.unit):
            raise InputError(
                f"the earlier exchange counted in {quote(self.unit)}; give the sizes in that unit, "
                f"with {setting('unit', self.unit)}"
            )

    def warnings(self, instance: Instance) -> list[str]:
        """Warn the planner of the names that these tables lack, and of goods that they misplace."""
        members, goods, found = instance.members, instance.goods, []
        received = {good for _, good, _ in self._entries()}
        for names, known in ((self.amounts, members), (received, goods)):
            if known and (gone := sorted(name for name in names if known.get(name) is None)):
                found.append(
                    f"these tables lack {counted(len(gone), known.kind)} of the earlier exchanges "
                    f"({listed([*map(quote, gone)], 3)}); if a name has changed, use the old one, "
                    "or the same data may be offered again"
                )
        if held := [(i, at) for i, at, _ in self._cells(instance) if instance.holdings[i, at]]:
            (i, at), others = held[0], f" (like {len(held) - 1:,} more)" if held[1:] else ""
            found.append(
                f"the holdings list {quote(goods[at])} for {quote(members[i])}{others}, which "
                "received it earlier and may not give it, so that entry was left out"
            )
        return found

    def _cells(self, instance: Instance) -> Iterator[tuple[int, int, Fraction | None]]:
        for member, good, amount in self._entries():
            i, at = instance.members.get(member), instance.goods.get(good)
            if i is not None and at is not None:
                yield i, at, amount

    def applied_to(self, instance: Instance) -> Instance:
        """Return the instance with these received goods, and without them among the holdings."""
        cells = list(self._cells(instance))
        if not cells:
            return instance
        sizes = instance.valuation.sizes
        if instance.sizes is not None:
            decimals = decimals_of({amount for _, _, amount in cells if amount})
            sizes = Sizes.of([*map(sizes.exact, sizes.steps)], sizes.unit, decimals)
        steps = np.zeros(instance.holdings.shape, np.int64)
        for i, at, amount in cells:
            part = whole = int(sizes.steps[at])
            if amount is not None and instance.sizes is not None:
                part = min(whole, int(amount / sizes.step))
            steps[i, at] = max(steps[i, at], part)
        return replace(
            instance,
            holdings=instance.holdings & (steps == 0),
            sizes=None if instance.sizes is None else sizes,
            received=Received.of(steps),
        )


def received_before(consortium: Consortium) -> ReceivedByName:
    """Return all that was received before this exchange: carried over, or given with its tables."""
    [row] = consortium.select(schema.instances, "received")
    return ReceivedByName.decode(row.received)


def carried_over(consortium: Consortium) -> ReceivedByName:
    """Return what the exchange before this one handed on. New tables do not change that."""
    rows = consortium.select(schema.settings, "carried_over")
    return ReceivedByName.decode(rows[0].carried_over if rows else None)
