"""A claim, and the short notation in which values are compared."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from clearswap.model import Allocation, Swap


@dataclass(frozen=True)
class Claim:
    """What the paper says, and what we compute."""

    claim: str
    paper: str
    computed: str
    refutation: str | None = None
    """The value that our documentation gives, where the paper is wrong."""

    @property
    def ok(self) -> bool:
        """Whether the computed value is the documented one."""
        return self.computed == (self.paper if self.refutation is None else self.refutation)

    @property
    def verdict(self) -> str:
        """`confirmed`, `refuted` as documented, or `UNEXPECTED`."""
        if not self.ok:
            return "UNEXPECTED"
        return "confirmed" if self.refutation is None else "refuted"


def notation(swaps: Iterable[Swap]) -> str:
    """Swaps as `i1-j2`: i gives good 1, and j gives good 2."""
    return " ".join(f"{s.member_a}{s.good_a}-{s.member_b}{s.good_b}" for s in swaps) or "none"


def exactly(*values: Fraction | int) -> str:
    """Numbers as decimals where that loses nothing, so equal texts mean equal numbers."""
    return ", ".join(f"{float(v):g}" if Fraction(f"{float(v):g}") == v else str(v) for v in values)


def yes(holds: object) -> str:
    """A truth value in a word."""
    return "yes" if holds else "no"


def is_stable(allocation: Allocation) -> bool:
    """Whether no swap would help both its sides."""
    return next(allocation.open_swaps(), None) is None


def dominates(one: Allocation, other: Allocation) -> bool:
    """Whether `one` is better for some member and worse for none."""
    changes = [one.utility(member) - other.utility(member) for member in one.instance.members]
    return any(changes) and min(changes) >= 0
