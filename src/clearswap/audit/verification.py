"""Check a history without using the protocol that made it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from clearswap.audit.promises import broken_ceiling, unhelpful_proposal, unoffered_swap
from clearswap.audit.rejection_bounds import bounds_under_ceilings, rejection_bounds
from clearswap.audit.tight_sets import pair_turns, tight_pairs
from clearswap.model import History, Swaps
from clearswap.model.arrays import Flags, as_bits
from clearswap.model.bipartite import fill_greedily
from clearswap.model.formatting import amount, counted
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.rules import RULES, SWAP_RULES, Proposals, Witness
from clearswap.model.traits import traits_of
from clearswap.model.valuation import Promise


@dataclass(frozen=True)
class Check:
    """One rule, what it claims, and the witness if it is broken."""

    rule: str
    claim: str
    witness: Witness | None = None

    @property
    def ok(self) -> bool:
        """Whether the rule holds."""
        return self.witness is None


@dataclass(frozen=True)
class Verdict(NotebookDisplay):
    """The result of `verify`. It is true if every check holds."""

    checks: tuple[Check, ...]
    rejection_bounds: Mapping[str, Fraction] | None
    """The most that each participant could gain by rejecting while the others accept.

    This is None if the swaps break the rules, or if accepting round 1 would not end the exchange.
    """

    @property
    def failures(self) -> tuple[Check, ...]:
        """The checks that do not hold."""
        return tuple(check for check in self.checks if not check.ok)

    @property
    def ok(self) -> bool:
        """Whether every check holds."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    @property
    def on_rejecting(self) -> str:
        """One sentence on what members could gain by rejecting."""
        bounds = self.rejection_bounds
        if bounds is None:
            why = "round 1 leaves a swap that would help both sides"
            if any(check.rule in _NEEDED_FOR_BOUNDS for check in self.failures):
                why = "a rule above is broken"
            return f"There is no bound on the gain from rejecting, because {why}."
        if not any(bounds.values()):
            return "While the others accept, no member can gain anything by rejecting."
        most_tempted = max(bounds, key=bounds.__getitem__)
        tempted = [member for member, bound in bounds.items() if bound]
        return (
            f"{counted(len(tempted), 'member')} might gain by rejecting; "
            f"the highest bound is {amount(bounds[most_tempted])}, for {most_tempted}."
        )


def verify(history: History) -> Verdict:
    """Check every rule, and bound each member's gain from rejecting.

    The rule `due` is checked if the history names CLEAR and its swaps obey the first three rules.
    Any choice of goods passes if it gives each pair the right number of swaps, even if CLEAR would
    have chosen other goods. Where values differ, `helps-both` and `ceilings` are checked instead.

    Args:
        history: Any history, from anywhere.

    Returns:
        Each check, with a witness if it fails. A broken rule does not raise an exception.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.verify(cs.plan(pool)).ok
    True
    >>> [check.rule for check in cs.verify(cs.History(pool)).failures]
    ['stability', 'due']
    """
    proposals = Proposals(history)
    breaches = {rule: rule.first_breach(proposals) for rule in RULES}
    checks = [Check(rule.name, rule.claim, breaches[rule]) for rule in RULES]
    evidence = _Evidence(proposals, are_swaps_sound=not any(breaches[rule] for rule in SWAP_RULES))
    for promise in history.instance.valuation.promises:
        checker = _CHECKERS[promise]
        if checker.applies(evidence):
            checks.append(Check(checker.rule, checker.claim, checker.first_breach(evidence)))
    return Verdict(tuple(checks), _bounds(evidence, checks))


class _Evidence:
    """A history under examination, with the results that several checks share."""

    def __init__(self, proposals: Proposals, *, are_swaps_sound: bool) -> None:
        self.proposals, self.history = proposals, proposals.history
        self.are_swaps_sound = are_swaps_sound
        """Whether the swaps follow `SWAP_RULES`. Most other checks make no sense otherwise."""

    @cached_property
    def first_round(self) -> Swaps:
        rounds = self.history.rounds
        return rounds[0].proposals if rounds else Swaps.of(self.history.instance)

    @cached_property
    def tight(self) -> Flags:
        return tight_pairs(self.first_round)


def _is_due_owed(evidence: _Evidence) -> bool:
    return evidence.are_swaps_sound and traits_of(evidence.history.protocol).promises_due


@dataclass(frozen=True)
class _Checker:
    """How one promise is checked, and the name under which a verdict reports it."""

    rule: str
    claim: str
    first_breach: Callable[[_Evidence], Witness | None]
    applies: Callable[[_Evidence], bool] = lambda evidence: evidence.are_swaps_sound


_CHECKERS = {
    Promise.STABILITY: _Checker(
        "stability",
        "At the end, every swap that would help both sides was rejected or refused.",
        lambda evidence: unoffered_swap(evidence.history),
        applies=lambda evidence: True,
    ),
    Promise.DUE: _Checker(
        "due",
        "In round 1, every pair has exactly the number of swaps that CLEAR owes it.",
        lambda evidence: _pair_short_of_due(evidence.first_round, evidence.tight),
        applies=_is_due_owed,
    ),
    Promise.HELPS_BOTH: _Checker(
        "helps-both",
        "Every proposal helps both sides.",
        lambda evidence: unhelpful_proposal(evidence.proposals),
    ),
    Promise.CEILINGS: _Checker(
        "ceilings",
        "After rejecting, no member is offered more for a good than that round offered it.",
        lambda evidence: broken_ceiling(evidence.proposals),
    ),
    Promise.STABILITY_UNDER_CEILINGS: _Checker(
        "stability",
        "At the end, every swap that would help both sides was rejected or refused, or lies above "
        "a ceiling.",
        lambda evidence: unoffered_swap(evidence.history),
    ),
}
_NEEDED_FOR_BOUNDS = (*(rule.name for rule in SWAP_RULES), "helps-both", "ceilings")


def _bounds(evidence: _Evidence, checks: list[Check]) -> dict[str, Fraction] | None:
    """The most that each participant could gain by rejecting, or None if no bound applies."""
    if any(check.rule in _NEEDED_FOR_BOUNDS and not check.ok for check in checks):
        return None
    if evidence.history.instance.valuation.has_ceilings:
        return bounds_under_ceilings(evidence.first_round)
    return rejection_bounds(evidence.first_round, evidence.tight)


def _pair_short_of_due(first: Swaps, tight: Flags) -> Witness | None:
    """Find the first pair that has fewer swaps in round 1 than it is due.

    That is the first pair in which neither member lies in a tight set of the other. All earlier
    pairs have their due, so this pair could have had another swap.
    """
    instance = first.instance
    stopped = (tight | tight.T)[*instance.pair_order.T]
    if stopped.all():
        return None
    i, j = instance.pair_order[stopped.argmin()].tolist()
    due = min(_max_goods_from(first, i, j), _max_goods_from(first, j, i))
    a, b = instance.members[i], instance.members[j]
    return Witness(
        f"In round 1, {a} and {b} have {counted(int(first.pair_counts[i, j]), 'swap')}, but "
        f"{due} can be arranged without taking a swap from any earlier pair.",
        round=1,
        members=(a, b),
    )


def _max_goods_from(first: Swaps, i: int, j: int) -> int:
    """The most goods that `i` could get from `j` without getting fewer from an earlier partner."""
    instance = first.instance
    turns = pair_turns(instance)[i]
    earlier = np.flatnonzero((turns >= 0) & (turns < turns[j])).tolist()
    offers = [as_bits(instance.holdings[k] & ~instance.holdings[i]) for k in [*earlier, j]]
    caps = [*first.pair_counts[i, earlier].tolist(), len(instance.goods)]
    return fill_greedily(offers, caps)[-1].bit_count()
