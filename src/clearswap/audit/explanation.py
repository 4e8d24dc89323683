"""What an exchange means for one member."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from clearswap.audit.joining import joining_gains
from clearswap.audit.promises import unrejected
from clearswap.audit.tight_sets import NOBODY, givers, pair_turns, tight_set
from clearswap.model import History, InputError, UtilitySplit
from clearswap.model.arrays import Flags, Indices
from clearswap.model.ceilings import Ceilings
from clearswap.model.formatting import amount, counted, listed, quote
from clearswap.model.helpful import helpful_between
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.remaining import wanted_goods
from clearswap.model.swaps import OwnSide
from clearswap.model.traits import can_run_by_name
from clearswap.protocols import Protocol

# Why she has no further swap with some partners. Each reads on from their names.
_OBSTACLES = {
    "absent": "{they} stayed out",
    "barred": "{she} is barred from swapping with {they}",
    "nothing-to-get": "{they} began with nothing that {she} lacked",
    "nothing-to-give": "{they} already began with every good that {she} could give",
    "got-everything": "{she} already has or gets every good that {they} could give",
    "gave-everything": "every good that {she} could give is already held by or going to {they}",
    "refused": "standing refusals rule out the remaining swaps with {they}",
    "unhelpful": "no remaining swap with {they} would help both sides",
    "ceiling": "{she} rejected in an earlier round, and the remaining swaps with {they} would "
    "offer her more than that round did",
    "closed": "the remaining swaps with {they} were closed by an earlier rejection",
    "rejected": "the remaining swaps with {they} were rejected, left unanswered or refused",
    "open": "a swap with {they} is still open and has not been offered",
}


@dataclass(frozen=True)
class Reason:
    """An answer: a code for programs, a sentence or two, and the members it rests on."""

    code: str
    text: str
    members: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.text


class Questions:
    """The questions that one member can ask of a history.

    `discreet` answers never say whom another member swaps with.
    """

    def __init__(self, history: History, member: str, *, discreet: bool = False) -> None:
        self._discreet = discreet
        self._history, self._instance = history, history.instance
        self._i = self._instance.members.find(member)
        self._she = self._instance.members[self._i]

    @cached_property
    def _givers(self) -> Indices:
        return givers(self._history.swaps)

    @cached_property
    def _wanted(self) -> Flags:
        return wanted_goods(self._history)

    @cached_property
    def _ceilings(self) -> Ceilings:
        return Ceilings.left_by(self._history)

    def why_not(self, good: str) -> Reason:
        """Why do I not get this good?"""
        instance, she = self._instance, self._she
        g = instance.goods.find(good)
        good, giver = instance.goods[g], self._givers[self._i, g]
        holders = np.flatnonzero(instance.holdings[:, g]).tolist()
        if giver == self._i:
            return Reason("held", f"{she} holds {good} from the start.")
        if giver != NOBODY:
            name = instance.members[giver]
            return Reason("received", f"{she} does get {good}, from {name}.", (name,))
        if not holders:
            return Reason("unheld", f"Nobody holds {good}.")
        if not instance.valuation.value(self._i, g):
            return Reason("unwanted", f"The value of {good} to {she} is given as 0.")
        lead = f"Only {listed(self._named(holders))} can give {good}, and only for a good in return"
        only_this_good = np.arange(len(instance.goods)) == g
        return self._cannot_swap() or self._grouped(lead, holders, only_this_good)

    def why_no_more(self, partner: str) -> Reason:
        """Why do I have no more swaps with this partner?"""
        j = self._instance.members.find(partner)
        if j == self._i:
            raise InputError(f"{quote(partner)} cannot swap with herself; name another member")
        if reason := self._cannot_swap():
            return reason
        count = counted(int(self._history.swaps.pair_counts[self._i, j]), "swap")
        lead = f"{self._she} and {self._instance.members[j]} have {count}"
        reason = self._grouped(lead, [j], None)
        goes_by_counts = self._instance.valuation.counts_fix_utility and not self._history.rejected
        if reason.code in ("got-everything", "gave-everything") and goes_by_counts:
            theirs = None if self._discreet else self._tight(lead, j, self._i)
            return self._tight(lead, self._i, j) or theirs or reason
        return reason

    def why_nothing(self) -> Reason:
        """Why do I get nothing at all?"""
        instance, i, she = self._instance, self._i, self._she
        if count := int(self._history.swaps.pair_counts[i].sum()):
            return Reason("has-swaps", f"{she} does have {counted(count, 'swap')}.")
        if reason := self._cannot_swap():
            return reason
        if not (instance.in_play & ~instance.holdings[i]).any():
            return Reason("holds-everything", f"{she} began with every good there is to get.")
        others = [j for j in range(len(instance.members)) if j != i]
        return self._grouped(f"{she} has no swaps", others, None)

    def _cannot_swap(self) -> Reason | None:
        if self._i in self._instance.absent:
            return Reason("stays-out", f"{self._she} does not take part.")
        if not self._instance.holdings[self._i].any():
            return Reason("holds-nothing", f"{self._she} holds nothing to give in return.")
        return None

    def _grouped(self, lead: str, partners: list[int], goods: Flags | None) -> Reason:
        groups = defaultdict(list)
        for j in partners:
            groups[self._obstacle(j, goods)].append(j)
        clauses = (
            sentence.format(she=self._she, they=listed(self._named(groups[code])))
            for code, sentence in _OBSTACLES.items()
            if code in groups
        )
        code = next(iter(groups)) if len(groups) == 1 else "several"
        text = f"{lead}: {'; '.join(clauses)}"
        return Reason(code, text if text.endswith(".") else f"{text}.", self._named(partners))

    def _obstacle(self, j: int, goods: Flags | None) -> str:
        """What stands in the way of one more swap in which `j` gives her one of `goods`."""
        history, i = self._history, self._i
        start, end, openings = history.initial.matrix, history.final.matrix, history.openings
        theirs = start[j] if goods is None else start[j] & goods
        for code, applies in (
            ("absent", j in self._instance.absent),
            ("barred", not self._instance.permitted[i, j]),
            ("nothing-to-get", not (theirs & ~start[i]).any()),
            ("nothing-to-give", not (start[i] & ~start[j]).any()),
            ("got-everything", not (theirs & ~end[i]).any()),
            ("gave-everything", not (start[i] & ~end[j]).any()),
        ):
            if applies:
                return code
        from_i = np.flatnonzero(openings.offered[i] & self._wanted[j])
        from_j = np.flatnonzero(openings.offered[j] & self._wanted[i] & theirs)
        if not (openings.pairs[i, j] and len(from_i) and len(from_j)):
            return "refused"
        if next(helpful_between(self._instance.valuation, i, from_i, j, from_j), None) is None:
            return "unhelpful"
        obstacle = "rejected"
        for swaps in unrejected(history, i, from_i, j, from_j):
            exceeded = self._ceilings.exceeded_by(swaps)
            if not exceeded.any(axis=1).all():
                return "open"
            is_hers = exceeded[swaps.sides_of(self._she)].all() and obstacle != "closed"
            obstacle = "ceiling" if is_hers else "closed"
        return obstacle

    def _tight(self, lead: str, i: int, j: int) -> Reason | None:
        """The reason, if `j` lies in a tight set of `i`, that no other choice of goods helps."""
        instance = self._instance
        found = tight_set(instance, self._givers[i], pair_turns(instance)[i], i, j)
        if not found:
            return None
        receiver = instance.members[i]
        giver, *others = self._named(found)
        text = f"{lead}: {receiver} already has or gets every good that {giver} could give."
        if others:
            text += (
                f" {receiver} also has or gets every good of {listed(others)}, who came earlier "
                "in the order of competition. So other choices of goods cannot help: one more "
                f"from {giver} would be one less from an earlier partner."
            )
        return Reason("tight", text, self._named(found))

    def _named(self, members: list[int]) -> tuple[str, ...]:
        return tuple(self._instance.members[k] for k in members)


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
