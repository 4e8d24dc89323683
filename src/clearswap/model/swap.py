"""A single swap, with its members and goods given by name."""

from dataclasses import dataclass

from clearswap.model.errors import InputError
from clearswap.model.formatting import quote

COLUMNS = ("member_a", "good_a", "member_b", "good_b")


@dataclass(frozen=True, eq=False, slots=True)
class Swap:
    """`member_a` gives a copy of `good_a`, and `member_b` a copy of `good_b`.

    >>> Swap("Alder", "trial", "Birch", "imaging") == Swap("Birch", "imaging", "Alder", "trial")
    True
    """

    member_a: str
    good_a: str
    member_b: str
    good_b: str

    def seen_by(self, member: str) -> "Swap":
        """This swap with `member` as side a, so that it gives `good_a` and gets `good_b`."""
        if member == self.member_a:
            return self
        if member != self.member_b:
            raise InputError(
                f"{quote(member)} is not a party to {quote(self)}; name one of its two members"
            )
        return Swap(self.member_b, self.good_b, self.member_a, self.good_a)

    def _sides(self) -> frozenset[tuple[str, str]]:
        return frozenset({(self.member_a, self.good_a), (self.member_b, self.good_b)})

    def __eq__(self, other: object) -> bool:
        return self._sides() == other._sides() if isinstance(other, Swap) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._sides())

    def __str__(self) -> str:
        return f"{self.member_a} gives {self.good_a} to {self.member_b} for {self.good_b}"
