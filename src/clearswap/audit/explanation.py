"""Explain to one member what it gets from an exchange, and why it does not get more."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from clearswap.audit.joining import joining_gains
from clearswap.audit.promises import unrejected
from clearswap.audit.tight_sets import TightSets
from clearswap.model import History, InputError, Instance, UtilitySplit
from clearswap.model.arrays import Flags
from clearswap.model.ceilings import Ceilings
from clearswap.model.formatting import amount, counted, format_decimal, listed, quote
from clearswap.model.helpful import helpful_between
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.remaining import wanted_goods
from clearswap.model.summary import partner_totals
from clearswap.model.swaps import OwnSide
from clearswap.model.traits import can_run_by_name, traits_of
from clearswap.protocols import Protocol

# Why the member has no further swap with some partners, by reason code.
_OBSTACLES = {
    "absent": "{partners} stayed out",
    "barred": "{member} is barred from swapping with {partners}",
    "nothing-to-get": "{partners} began with nothing that {member} lacked",
    "nothing-to-give": "{partners} already began with every good that {member} could give",
    "got-everything": "{member} already has or gets every good that {partners} could give",
    "gave-everything": "every good that {member} could give is already held by or going to "
    "{partners}",
    "refused": "standing refusals rule out the remaining swaps with {partners}",
    "unhelpful": "no remaining swap with {partners} would help both sides",
    "ceiling": "{member} rejected in an earlier round, so it cannot be offered more than in that "
    "round, which rules out the remaining swaps with {partners}",
    "closed": "the remaining swaps with {partners} were closed by an earlier rejection",
    "rejected": "the remaining swaps with {partners} were rejected, left unanswered or refused",
    "open": "a swap with {partners} is still open and has not been offered",
}


def explain(history: History, member: str, protocol: str | Protocol | None = None) -> "Explanation":
    """Explain a history to one member.

    Args:
        history: A plan, or a game that was played.
        member: The member to explain it to.
        protocol: The history's protocol as a function; needed only if it is not built in.

    Returns:
        The member's swaps, utility and gain from joining, with methods for its questions.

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


@dataclass(frozen=True)
class Reason:
    """The reply to a member's question: a code for programs, a text, and the members involved."""

    code: str
    text: str
    members: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Dealings:
    """A member's swaps with one partner. `gives[k]` is swapped for `gets[k]`."""

    partner: str
    level: Fraction
    gives: tuple[str, ...]
    gets: tuple[str, ...]
    gain: Fraction = Fraction(0)
    """What these swaps add to the member's utility."""
    amounts: tuple[Fraction, ...] = ()
    """For each swap, how much each side gives. That is 1 for whole goods."""
    total_given: Fraction = Fraction(0)
    """What the member gives in all: a number of goods, their value to the member, or a volume."""
    total_received: Fraction = Fraction(0)


def describe_dealings(instance: Instance, dealings: Dealings, max_goods: int) -> tuple[str, str]:
    """What the member gives the partner and what it gets, each as a total and a list of goods."""
    valuation = instance.valuation

    def describe(total: Fraction, goods: tuple[str, ...]) -> str:
        names = listed(goods, max_goods)
        if valuation.is_divisible:
            parts: dict[str, Fraction] = defaultdict(Fraction)
            for good, part in zip(goods, dealings.amounts, strict=True):
                parts[good] += part
            names = listed(list(parts), max_goods, list(map(format_decimal, parts.values())))
        return f"{valuation.describe(int(total / valuation.values.unit))}: {names}"

    gives = describe(dealings.total_given, dealings.gives)
    return gives, describe(dealings.total_received, dealings.gets)


@dataclass(frozen=True)
class Explanation(NotebookDisplay):
    """One member's part in a history, with methods that reply to the member's questions."""

    history: History = field(repr=False)
    member: str
    utility: UtilitySplit
    gain_from_joining: Fraction | None
    """The member's utility, less its utility if it had stayed out.

    This is None if the member does stay out, or if the protocol could not be run again.
    """

    def dealings(self, most: int | None = None) -> tuple[Dealings, ...]:
        """The member's swaps by partner, starting with the partner that it has most volume with.

        `most` limits the number of partners.
        """
        instance = self.history.instance
        i = instance.members.find(self.member)
        own = self.history.swaps.involving(self.member)
        side = OwnSide.of(own, self.member)
        totals, valuation = partner_totals(own, self.member), instance.valuation
        partners = np.unique(side.partners)
        busiest_first = partners[np.argsort(-own.volumes[i, partners], kind="stable")]
        found, exact = [], cache(valuation.sizes.exact)
        for j in busiest_first[:most].tolist():
            is_with_j = side.partners == j
            gives = tuple(instance.goods[good] for good in side.goods_given[is_with_j].tolist())
            gets = tuple(instance.goods[good] for good in side.goods_received[is_with_j].tolist())
            # A history that breaks the rules may have a member swap with itself.
            level = instance.levels.between(i, j) if i != j else Fraction(0)
            shared = own.select(np.flatnonzero((own.parties == j).any(axis=1)))
            gain = valuation.utility(i, shared.worth_added)
            amounts = tuple(map(exact, side.amounts[is_with_j].tolist()))
            given, received = (total * valuation.values.unit for total in totals[j])
            found.append(
                Dealings(instance.members[j], level, gives, gets, gain, amounts, given, received)
            )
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
        """The member's result in a few plain sentences."""
        history, utility = self.history, self.utility
        sentences = [self._swaps_in_words()]
        if (gain := self.gain_from_joining) is not None:
            sentences.append(_joining_in_words(self.member, gain))
            if gain < 0 and not history.instance.valuation.is_close:
                sentences.append("That can happen when the goods differ this much in value.")
            elif gain < 0 and history.rejected:
                sentences.append(
                    "Joining is sure to pay only if all accept, and some members did not."
                )
        sentences.append(
            f"Its utility goes from {amount(utility.start)} to {amount(utility.total)}: "
            f"{amount(utility.own_swaps, signed=True)} from its own swaps and "
            f"{amount(utility.others_swaps, signed=True)} from swaps between other members."
        )
        if utility.total < utility.start:
            sentences.append("Its utility falls because its rivals gain goods too.")
        return tuple(sentences)

    def _swaps_in_words(self) -> str:
        history = self.history
        i = history.instance.members.find(self.member)
        volumes, valuation = history.swaps.volumes[i], history.instance.valuation
        if not volumes.any():
            return self.why_nothing().text
        held, gets = counted(int(history.initial.counts[i]), "good"), f"{volumes.sum():,}"
        if valuation.is_divisible:
            held, gets = map(valuation.describe, (history.initial.worth[i], volumes.sum()))
        if (history.initial.amounts[i] * ~history.instance.holdings[i]).any():
            held += ", including what it received earlier"
        partners = counted(int(np.count_nonzero(volumes)), "partner")
        return f"{self.member} holds {held}, and gets {gets} more from {partners}."

    @cached_property
    def _questions(self) -> "Questions":
        return Questions(self.history, self.member)

    def __str__(self) -> str:
        return " ".join(self.summary)


def _joining_in_words(member: str, gain: Fraction) -> str:
    if not gain:
        return f"By joining, {member} ends with the same utility as by staying out."
    difference = f"{amount(abs(gain))} {'more' if gain > 0 else 'less'}"
    return f"By joining, {member} ends with {difference} utility than by staying out."


class Questions:
    """The questions that one member can ask about a history.

    With `discreet`, no reply reveals whom another member swaps with.
    """

    def __init__(self, history: History, member: str, *, discreet: bool = False) -> None:
        self._discreet = discreet
        self._history, self._instance = history, history.instance
        self._i = self._instance.members.find(member)
        self._member = self._instance.members[self._i]

    @cached_property
    def _tight_sets(self) -> TightSets:
        takes_turns = traits_of(self._history.protocol).takes_turns
        return TightSets(self._history.swaps, takes_turns=takes_turns)

    @cached_property
    def _wanted(self) -> Flags:
        return wanted_goods(self._history)

    @cached_property
    def _ceilings(self) -> Ceilings:
        return Ceilings.left_by(self._history)

    def why_not(self, good: str) -> Reason:
        """Why do I not get this good?"""
        instance, member = self._instance, self._member
        g = instance.goods.find(good)
        good, holders = instance.goods[g], np.flatnonzero(instance.holdings[:, g]).tolist()
        own = OwnSide.of(self._history.swaps, member)
        givers = self._named(np.unique(own.partners[own.goods_received == g]).tolist())
        if instance.holdings[self._i, g]:
            return Reason("held", f"{member} holds {good} from the start.")
        if instance.initial.matrix[self._i, g]:
            return Reason("received-earlier", f"{member} received {good} in an earlier exchange.")
        if self._history.final.matrix[self._i, g]:
            return Reason("received", f"{member} does get {good}, from {listed(givers)}.", givers)
        if not holders:
            return Reason("unheld", f"Nobody holds {good}.")
        if not instance.valuation.value(self._i, g):
            return Reason("unwanted", f"The value of {good} to {member} is given as 0.")
        lead = f"Only {listed(self._named(holders))} can give {good}, and only for a good in return"
        if part := self._history.final.amount_of(member, good):
            size = format_decimal(instance.value(member, good), instance.valuation.sizes.unit)
            lead = f"{member} ends with {format_decimal(part)} of the {size} of {good}. {lead}"
        only_this_good = np.arange(len(instance.goods)) == g
        return self._cannot_swap() or self._reason_by_obstacle(lead, holders, only_this_good)

    def why_no_more(self, partner: str) -> Reason:
        """Why do I have no more swaps with this partner?"""
        j = self._instance.members.find(partner)
        if j == self._i:
            raise InputError(f"{quote(partner)} cannot swap with itself; name another member")
        if reason := self._cannot_swap():
            return reason
        volume, valuation = int(self._history.swaps.volumes[self._i, j]), self._instance.valuation
        dealt = f"have {counted(volume, 'swap')}"
        if valuation.is_divisible:
            dealt = f"get {valuation.describe(volume)} from each other"
        lead = f"{self._member} and {self._instance.members[j]} {dealt}"
        reason = self._reason_by_obstacle(lead, [j], None)
        goes_by_counts = self._instance.valuation.counts_fix_utility and not self._history.rejected
        if reason.code in ("got-everything", "gave-everything") and goes_by_counts:
            partner_reason = None if self._discreet else self._tight_set_reason(lead, j, self._i)
            return self._tight_set_reason(lead, self._i, j) or partner_reason or reason
        return reason

    def why_nothing(self) -> Reason:
        """Why do I get nothing at all?"""
        instance, i, member = self._instance, self._i, self._member
        if count := int(self._history.swaps.pair_counts[i].sum()):
            return Reason("has-swaps", f"{member} does have {counted(count, 'swap')}.")
        if reason := self._cannot_swap():
            return reason
        if not (instance.in_play & ~instance.initial.matrix[i]).any():
            return Reason("holds-everything", f"{member} began with every good there is to get.")
        others = [j for j in range(len(instance.members)) if j != i]
        return self._reason_by_obstacle(f"{member} has no swaps", others, None)

    def _cannot_swap(self) -> Reason | None:
        """The reason why the member cannot swap with anybody, or None if it can swap."""
        if self._i in self._instance.absent:
            return Reason("stays-out", f"{self._member} does not take part.")
        if not self._instance.holdings[self._i].any():
            return Reason("holds-nothing", f"{self._member} holds nothing to give in return.")
        return None

    def _reason_by_obstacle(self, lead: str, partners: list[int], goods: Flags | None) -> Reason:
        """A reason that begins with `lead` and then lists the partners, grouped by obstacle."""
        groups = defaultdict(list)
        for j in partners:
            groups[self._obstacle(j, goods)].append(j)
        clauses = (
            sentence.format(member=self._member, partners=listed(self._named(groups[code])))
            for code, sentence in _OBSTACLES.items()
            if code in groups
        )
        code = next(iter(groups)) if len(groups) == 1 else "several"
        text = f"{lead}: {'; '.join(clauses)}"
        return Reason(code, text if text.endswith(".") else f"{text}.", self._named(partners))

    def _obstacle(self, j: int, goods: Flags | None) -> str:
        """The code of what prevents one more swap in which `j` gives the member one of `goods`.

        If `goods` is None, any good counts.
        """
        history, i = self._history, self._i
        start, end, openings = history.initial.matrix, history.final.matrix, history.openings
        held = self._instance.holdings
        partner_goods = held[j] if goods is None else held[j] & goods
        for code, applies in (
            ("absent", j in self._instance.absent),
            ("barred", not self._instance.permitted[i, j]),
            ("nothing-to-get", not (partner_goods & ~start[i]).any()),
            ("nothing-to-give", not (held[i] & ~start[j]).any()),
            ("got-everything", not (partner_goods & ~end[i]).any()),
            ("gave-everything", not (held[i] & ~end[j]).any()),
        ):
            if applies:
                return code
        from_i = np.flatnonzero(openings.offered[i] & self._wanted[j])
        from_j = np.flatnonzero(openings.offered[j] & self._wanted[i] & partner_goods)
        if not (openings.pairs[i, j] and len(from_i) and len(from_j)):
            return "refused"
        if next(helpful_between(self._instance.valuation, i, from_i, j, from_j), None) is None:
            return "unhelpful"
        obstacle = "rejected"
        for swaps in unrejected(history, i, from_i, j, from_j):
            exceeded = self._ceilings.exceeded_by(swaps)
            if not exceeded.any(axis=1).all():
                return "open"
            # The code is "ceiling" only if the member's own ceilings block every swap.
            exceeds_own_ceilings = exceeded[swaps.sides_of(self._member)].all()
            obstacle = "ceiling" if exceeds_own_ceilings and obstacle != "closed" else "closed"
        return obstacle

    def _tight_set_reason(self, lead: str, i: int, j: int) -> Reason | None:
        """If `j` lies in a tight set of `i`, explain why other goods would give no more swaps."""
        instance = self._instance
        found = self._tight_sets.containing(i, j)
        if not found:
            return None
        receiver = instance.members[i]
        giver, *others = self._named(found)
        text = f"{lead}: {receiver} already has or gets every good that {giver} could give."
        if instance.valuation.is_divisible:
            text = f"{lead}: {receiver} has no room left for any good that {giver} could give."
        if others and traits_of(self._history.protocol).takes_turns:
            text += (
                f" The same goes for the goods of {listed(others)}. Choosing other goods cannot "
                f"help: more from {giver} would mean less from a partner whose turn came earlier."
            )
        elif others:
            text += (
                f" {receiver} also has or gets every good of {listed(others)}, which came earlier "
                "in the order of competition. Choosing other goods cannot help: one more good "
                f"from {giver} would mean one fewer from an earlier partner."
            )
        return Reason("tight", text, self._named(found))

    def _named(self, members: list[int]) -> tuple[str, ...]:
        return tuple(self._instance.members[k] for k in members)
