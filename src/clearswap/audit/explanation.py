"""What an exchange means for one member."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from clearswap.audit.joining import joining_gains
from clearswap.audit.reasons import Questions, Reason
from clearswap.model import History, UtilitySplit
from clearswap.model.formatting import amount, counted
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.swaps import OwnSide
from clearswap.model.traits import can_run_by_name
from clearswap.protocols import Protocol


@dataclass(frozen=True)
class Dealings:
    """What a member gives one partner and gets from her. `gives[k]` is swapped for `gets[k]`."""

    partner: str
    level: Fraction
    gives: tuple[str, ...]
    gets: tuple[str, ...]
    gain: Fraction = Fraction(0)
    """What these swaps add to her utility."""


@dataclass(frozen=True)
class Explanation(NotebookDisplay):
    """One member's part in a history, and the answers to her questions."""

    history: History = field(repr=False)
    member: str
    utility: UtilitySplit
    gain_from_joining: Fraction | None
    """Her utility less hers had she stayed out; None if she does, or it was not worked out."""

    def dealings(self, most: int | None = None) -> tuple[Dealings, ...]:
        """Her swaps by partner, beginning with the partners she has most with."""
        instance = self.history.instance
        i = instance.members.find(self.member)
        own = self.history.swaps.involving(self.member)
        hers = OwnSide.of(own, self.member)
        partners, counts = np.unique(hers.partners, return_counts=True)
        most_first = partners[np.argsort(-counts, kind="stable")]
        found = []
        for j in most_first[:most].tolist():
            gives = tuple(instance.goods[good] for good in hers.goods_given[hers.partners == j])
            gets = tuple(instance.goods[good] for good in hers.goods_received[hers.partners == j])
            # A history that breaks the rules may have her swap with herself.
            level = instance.levels.between(i, j) if i != j else Fraction(0)
            shared = own.select(np.flatnonzero((own.parties == j).any(axis=1)))
            added = instance.valuation.worth_received(shared.parties, shared.goods_received)
            gain = instance.valuation.utility(i, added)
            found.append(Dealings(instance.members[j], level, gives, gets, gain))
        return tuple(found)

    def why_not(self, good: str) -> Reason:
        """Why do I not get this good?"""
        return self._questions.why_not(good)

    def why_no_more(self, partner: str) -> Reason:
        """Why do I have no more swaps with this partner?"""
        return self._questions.why_no_more(partner)

    def why_nothing(self) -> Reason:
        """Why do I get nothing at all?"""
        return self._questions.why_nothing()

    @cached_property
    def summary(self) -> tuple[str, ...]:
        """Her result in a few plain sentences."""
        history, utility = self.history, self.utility
        sentences = [self._swaps_in_words()]
        if (gain := self.gain_from_joining) is not None:
            worth = f"{amount(abs(gain))} {'more' if gain > 0 else 'less'} to her than"
            sentences.append(
                f"Joining is worth {worth if gain else 'as much to her as'} staying out while the "
                "others swap."
            )
            if gain < 0 and not history.instance.valuation.is_close:
                sentences.append("With values as far apart as these, joining is not sure to pay.")
            elif gain < 0 and history.rejected:
                sentences.append("Joining is sure to pay only if all accept, and some did not.")
        sentences.append(
            f"Her utility goes from {amount(utility.start)} to {amount(utility.total)}: "
            f"{amount(utility.own_swaps, signed=True)} from her own swaps and "
            f"{amount(utility.others_swaps, signed=True)} from those between others."
        )
        if utility.total < utility.start:
            sentences.append("It falls because her competitors gain goods too.")
        return tuple(sentences)

    def _swaps_in_words(self) -> str:
        history = self.history
        i = history.instance.members.find(self.member)
        with_her = history.swaps.pair_counts[i]
        if not with_her.any():
            return self.why_nothing().text
        held = counted(int(history.initial.counts[i]), "good")
        partners = counted(int(np.count_nonzero(with_her)), "partner")
        return f"{self.member} holds {held}, and gets {with_her.sum():,} more from {partners}."

    @cached_property
    def _questions(self) -> Questions:
        return Questions(self.history, self.member)

    def __str__(self) -> str:
        return " ".join(self.summary)


def explain(history: History, member: str, protocol: str | Protocol | None = None) -> Explanation:
    """Explain a history to one member.

    Args:
        history: A plan, or a game that was played.
        member: Whose view to take.
        protocol: The history's protocol as a function; needed only if it is not built in.

    Returns:
        Her swaps, her utility, her gain from joining, and the answers to her questions.

    Raises:
        InputError: There is no such member.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> print(cs.explain(cs.plan(pool), "Alder").why_not("imaging"))
    Alder does get imaging, from Birch.
    """
    instance = history.instance
    i = instance.members.find(member)
    member, gain = instance.members[i], None
    can_plan_again = protocol is not None or can_run_by_name(history.protocol, instance)
    if can_plan_again and i not in instance.absent:
        gain = joining_gains(history, [member], protocol=protocol)[member]
    return Explanation(history, member, history.utility(member), gain)
