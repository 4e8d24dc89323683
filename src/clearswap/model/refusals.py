"""Standing refusals: rules that reject every matching swap without listing any."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

import numpy as np

from clearswap.model.arrays import Flags, frozen
from clearswap.model.errors import InputError
from clearswap.model.formatting import quote
from clearswap.model.instance import Instance
from clearswap.model.swap import Swap
from clearswap.model.swaps import OwnSide, Swaps

_VERBS = {
    "never-with": "never swaps with",
    "never-give": "never gives",
    "never-receive": "does not want",
    "withdraw": "withdraws",
}
RULES = tuple(_VERBS)


@dataclass(frozen=True)
class Refusal:
    """A member's rule. `subject` is a partner for `never-with`, None for `withdraw`, else a good.

    A refusal is declared with the answers to a round and binds the rounds after it. In round 1
    it would be a way to misreport holdings, which can pay.

    >>> print(Refusal("Alder", "never-give", "trial"))
    Alder never gives trial
    """

    member: str
    rule: str
    subject: str | None = None

    def __post_init__(self) -> None:
        if self.rule not in RULES:
            raise InputError(f"{quote(self.rule)} is not a rule; use one of {', '.join(RULES)}")
        if self.rule == "withdraw" and self.subject is not None:
            raise InputError(f"withdraw takes no subject; remove {quote(self.subject)}")
        if self.rule != "withdraw" and self.subject is None:
            raise InputError(f"{self.rule} needs a subject; name the partner or the good")

    def checked(self, instance: Instance) -> "Refusal":
        """The same rule in the instance's own spelling. An unknown name is an error."""
        member = instance.members[instance.members.find(self.member)]
        if self.subject is None:
            return Refusal(member, self.rule)
        names = instance.members if self.rule == "never-with" else instance.goods
        return Refusal(member, self.rule, names[names.find(self.subject)])

    def __str__(self) -> str:
        return f"{self.member} {_VERBS[self.rule]} {self.subject or ''}".rstrip()


class Objection(StrEnum):
    """What a member who rejects a swap has against it."""

    PARTNER = "partner"
    GIVING = "giving"
    GETTING = "getting"
    PAIRING = "pairing"

    def refusal(self, swap: Swap) -> Refusal | None:
        """The rule that keeps it from coming back, for the swap's member a. A pairing needs none.

        >>> print(Objection.GIVING.refusal(Swap("Alder", "trial", "Birch", "imaging")))
        Alder never gives trial
        """
        match self:
            case Objection.PARTNER:
                return Refusal(swap.member_a, "never-with", swap.member_b)
            case Objection.GIVING:
                return Refusal(swap.member_a, "never-give", swap.good_a)
            case Objection.GETTING:
                return Refusal(swap.member_a, "never-receive", swap.good_b)
        return None


def refused(swaps: Swaps, member: str, rules: Iterable[Refusal]) -> Flags:
    """For each of one member's swaps, whether one of her rules matches it."""
    instance, hers = swaps.instance, OwnSide.of(swaps, member)
    subjects: dict[str, list[str | None]] = {rule: [] for rule in RULES}
    for refusal in rules:
        subjects[refusal.rule].append(refusal.subject)
    matches = np.full(len(hers.partners), bool(subjects["withdraw"]))
    for rule, names, positions in (
        ("never-with", instance.members, hers.partners),
        ("never-give", instance.goods, hers.goods_given),
        ("never-receive", instance.goods, hers.goods_received),
    ):
        matches |= np.isin(positions, [names.find(subject) for subject in subjects[rule]])
    return matches


@dataclass(frozen=True, eq=False)
class Openings:
    """What a set of refusals leaves possible, as read-only matrices with a row a member."""

    pairs: Flags
    """Whether two members may still swap."""
    offered: Flags
    """The original goods that a member will still give."""
    unwanted: Flags
    """The goods that a member will not take."""

    @classmethod
    def left_by(cls, instance: Instance, refusals: Iterable[Refusal]) -> Self:
        """The openings of `instance` under these refusals."""
        pairs, offered = instance.permitted.copy(), instance.holdings.copy()
        unwanted = np.zeros(offered.shape, dtype=bool)
        for refusal in refusals:
            i = instance.members.find(refusal.member)
            if refusal.rule == "withdraw":
                pairs[i, :] = pairs[:, i] = False
            elif refusal.rule == "never-with":
                j = instance.members.find(refusal.subject)
                pairs[i, j] = pairs[j, i] = False
            elif refusal.rule == "never-give":
                offered[i, instance.goods.find(refusal.subject)] = False
            else:
                unwanted[i, instance.goods.find(refusal.subject)] = True
        return cls(frozen(pairs), frozen(offered), frozen(unwanted))

    def allow(self, swaps: Swaps) -> Flags:
        """For each swap, whether it is of original goods, permitted, and refused by neither."""
        a, good_a, b, good_b = swaps.array.T
        allowed: Flags = self.pairs[a, b] & self.offered[a, good_a] & self.offered[b, good_b]
        allowed &= ~self.unwanted[a, good_b] & ~self.unwanted[b, good_a]
        return allowed
