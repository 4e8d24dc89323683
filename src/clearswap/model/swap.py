"""A single swap, with its members and goods given by name."""

from dataclasses import dataclass
from fractions import Fraction

from clearswap.model.errors import InputError
from clearswap.model.formatting import format_decimal, quote

COLUMNS = ("member_a", "good_a", "member_b", "good_b")
AMOUNT = "amount"
"""The title of a further column, which tables of swaps have only where goods have sizes."""


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Swap:
    """`member_a` gives a copy of `good_a`, and `member_b` a copy of `good_b`.

    Where goods have sizes, each side gives `amount` of its good, and `unit` is the name of the
    sizes' unit, which may be empty. For whole goods the amount is 1 and the unit is None.

    >>> Swap("Alder", "trial", "Birch", "imaging") == Swap("Birch", "imaging", "Alder", "trial")
    True
    >>> print(Swap("Alder", "trial", "Birch", "imaging", 300))
    Alder gives 300 of trial to Birch for 300 of imaging
    """

    member_a: str
    good_a: str
    member_b: str
    good_b: str
    amount: Fraction | int = 1
    unit: str | None = None

    def seen_by(self, member: str) -> "Swap":
        """This swap with `member` as side a, so that it gives `good_a` and gets `good_b`."""
        if member == self.member_a:
            return self
        if member != self.member_b:
            raise InputError(
                f"{quote(member)} is not a party to {quote(self)}; name one of its two members"
            )
        return self.turned()

    def turned(self) -> "Swap":
        """This swap with its sides exchanged."""
        return Swap(self.member_b, self.good_b, self.member_a, self.good_a, self.amount, self.unit)

    def _terms(self) -> tuple[frozenset[tuple[str, str]], Fraction | int]:
        return frozenset({(self.member_a, self.good_a), (self.member_b, self.good_b)}), self.amount

    @property
    def _is_whole(self) -> bool:
        return self.unit is None and self.amount == 1

    def __eq__(self, other: object) -> bool:
        return self._terms() == other._terms() if isinstance(other, Swap) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._terms())

    def __repr__(self) -> str:
        shown = COLUMNS if self._is_whole else (*COLUMNS, AMOUNT)
        return f"Swap({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __str__(self) -> str:
        amount = format_decimal(Fraction(str(self.amount)), self.unit or "")
        part = "" if self._is_whole else f"{amount} of "
        gives, gets = f"{part}{self.good_a}", f"{part}{self.good_b}"
        return f"{self.member_a} gives {gives} to {self.member_b} for {gets}"
