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
    """A member's standing refusal, which rejects every swap that it matches.

    `subject` is a partner for `never-with`, a good for `never-give` and `never-receive`, and None
    for `withdraw`.

    A refusal is declared with the answers to a round and applies to the rounds after that one. It
    never applies to round 1, where a member could use it to misreport its holdings and gain.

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
        """This refusal with its names spelled as in the instance. An unknown name is an error."""
        member = instance.members[instance.members.find(self.member)]
        if self.subject is None:
            return Refusal(member, self.rule)
        names = instance.members if self.rule == "never-with" else instance.goods
        return Refusal(member, self.rule, names[names.find(self.subject)])

    def __str__(self) -> str:
        return f"{self.member} {_VERBS[self.rule]} {self.subject or ''}".rstrip()


class Objection(StrEnum):
    """A member's reason for rejecting a swap."""

    PARTNER = "partner"
    GIVING = "giving"
    GETTING = "getting"
    PAIRING = "pairing"

    def refusal(self, swap: Swap) -> Refusal | None:
        """The refusal that expresses this objection for the swap's member a.

        An objection to the pairing gives None, because a rejected swap is never proposed again.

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
    """For each of one member's swaps, whether one of the member's `rules` matches it."""
    instance, own = swaps.instance, OwnSide.of(swaps, member)
    subjects: dict[str, list[str | None]] = {rule: [] for rule in RULES}
    for refusal in rules:
        subjects[refusal.rule].append(refusal.subject)
    matches = np.full(len(own.partners), bool(subjects["withdraw"]))
    for rule, names, positions in (
        ("never-with", instance.members, own.partners),
        ("never-give", instance.goods, own.goods_given),
        ("never-receive", instance.goods, own.goods_received),
    ):
        matches |= np.isin(positions, [names.find(subject) for subject in subjects[rule]])
    return matches


@dataclass(frozen=True, eq=False)
class Openings:
    """What a set of refusals leaves possible, as read-only matrices with a row for each member."""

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
        """For each swap, whether its pair is permitted, its goods are original and nobody refuses
        it.
        """
        a, good_a, b, good_b = swaps.array.T
        allowed: Flags = self.pairs[a, b] & self.offered[a, good_a] & self.offered[b, good_b]
        allowed &= ~self.unwanted[a, good_b] & ~self.unwanted[b, good_a]
        return allowed
