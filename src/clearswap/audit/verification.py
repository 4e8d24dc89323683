"""Check a history without trusting the protocol that made it, and say what is not checked."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from clearswap.audit.caveats import caveats_of
from clearswap.audit.optimum import Finding, Result, Solver, examine_round
from clearswap.audit.promises import broken_ceiling, unhelpful_proposal, unoffered_swap
from clearswap.audit.rejection_bounds import bounds_under_ceilings, rejection_bounds
from clearswap.audit.tight_sets import TightSets, pair_positions
from clearswap.model import Answer, History, InputError, Round, Swaps
from clearswap.model.arrays import as_bits
from clearswap.model.bipartite import fill_greedily
from clearswap.model.formatting import amount, counted
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.rules import RULES, SWAP_RULES, Proposals, Witness
from clearswap.model.traits import follows_three_steps, traits_of
from clearswap.model.valuation import Promise
from clearswap.protocols import MaxSwaps
from clearswap.protocols.max_swaps.by_matching import prove

_SWAP_RULES = tuple(rule.name for rule in SWAP_RULES)
_NEEDED_FOR_BOUNDS = (*_SWAP_RULES, "helps-both", "ceilings")
_NEEDED_FOR_OPTIMUM = (*(rule.name for rule in RULES), "helps-both", "ceilings")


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
    unchecked_shares: str | None = None
    """Why some of what members receive was not checked, or None if all of it was."""
    caveats: tuple[str, ...] = ()
    """Everything else that was not checked, and that the planner could have used unfairly."""
    better_plan: History | None = None
    """If a round is not the optimum of `max-swaps`: the rounds before it, and then the optimum."""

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

    @property
    def summary(self) -> tuple[str, ...]:
        """What is certain and what is not, in plain sentences. The last one is the conclusion."""
        if not self.ok:
            return self.on_rejecting, "NOT verified."
        certain, conclusion = "Certain: the plan keeps every rule above.", "Verified."
        if self.unchecked_shares is None:
            certain += " Each member gets exactly the share that the protocol owes it."
        else:
            conclusion = f"Verified, except for the shares: {self.unchecked_shares}."
        not_checked = (f"Not checked: {text[0].lower()}{text[1:]}" for text in self.caveats)
        return self.on_rejecting, certain, *not_checked, conclusion


def verify(history: History, *, time_limit: float = math.inf) -> Verdict:
    """Check every rule, and bound each member's gain from rejecting.

    The rule `due` is checked if the history names CLEAR or `clear-even`, and its swaps obey the
    first three rules. Any choice of goods passes if it gives each pair the right volume.
    Where values differ, `helps-both` and `ceilings` are checked instead.
    Under `max-swaps`, the rule `optimum` is checked, which takes about as long as planning did.

    Args:
        history: Any history, from anywhere.
        time_limit: The seconds to spend on finding the optimum of each round. A round that takes
            longer is reported in `unchecked_shares`.

    Returns:
        Each check, with a witness if it fails. A broken rule does not raise an exception.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.verify(cs.plan(pool)).ok
    True
    >>> [check.rule for check in cs.verify(cs.History(pool)).failures]
    ['stability', 'due']
    """
    return judge_history(history, time_limit=time_limit)


def judge_history(history: History, *, time_limit: float, ties_must_match: bool = False) -> Verdict:
    """Do the work of `verify`.

    Release 0.1 settled ties between plans for equal values in another way, so a difference in
    those ties alone passes. It ran `max-swaps` in no consortium, where `ties_must_match`.
    """
    if not time_limit >= 0:
        raise InputError(f"{time_limit} is not a time limit; give a number of seconds")
    evidence = _Evidence(history, time_limit, ties_must_match)
    for promise in history.instance.valuation.promises:
        if check := _CHECKERS[promise](evidence):
            evidence.checks.append(check)
    return Verdict(
        tuple(evidence.checks),
        _bounds(evidence),
        _unchecked_shares(evidence),
        caveats_of(history),
        evidence.better_plan,
    )


class _Evidence:
    """A history under examination, with the results that several checks share."""

    def __init__(self, history: History, time_limit: float, ties_must_match: bool) -> None:
        self.history, self.proposals = history, Proposals(history)
        self.time_limit = time_limit
        self.ties_must_match = ties_must_match or not history.instance.valuation.counts_fix_utility
        self.checks = [
            Check(rule.name, rule.claim, rule.first_breach(self.proposals)) for rule in RULES
        ]
        """The checks made so far."""
        self.unsettled: list[str] = []
        """For each round that neither failed nor proved to be the optimum, the reason."""
        self.better_plan: History | None = None

    def keeps(self, rules: Collection[str]) -> bool:
        """Whether none of these rules has failed so far."""
        return all(check.ok for check in self.checks if check.rule in rules)

    @cached_property
    def first_round(self) -> Swaps:
        rounds = self.history.rounds
        return rounds[0].proposals if rounds else Swaps.of(self.history.instance)

    @cached_property
    def tight(self) -> TightSets:
        return TightSets(self.first_round, takes_turns=traits_of(self.history.protocol).takes_turns)


def _check_stability(evidence: _Evidence) -> Check:
    claim = "At the end, every swap that would help both sides was rejected or refused."
    return Check("stability", claim, unoffered_swap(evidence.history))


def _check_stability_under_ceilings(evidence: _Evidence) -> Check | None:
    if not evidence.keeps(_SWAP_RULES):
        return None
    claim = (
        "At the end, every swap that would help both sides was rejected or refused, or lies above "
        "a ceiling."
    )
    return Check("stability", claim, unoffered_swap(evidence.history))


def _check_helps_both(evidence: _Evidence) -> Check | None:
    if not evidence.keeps(_SWAP_RULES):
        return None
    claim = "Every proposal helps both sides."
    return Check("helps-both", claim, unhelpful_proposal(evidence.proposals))


def _check_ceilings(evidence: _Evidence) -> Check | None:
    if not evidence.keeps(_SWAP_RULES):
        return None
    claim = "After rejecting, no member is offered more for a good than that round offered it."
    return Check("ceilings", claim, broken_ceiling(evidence.proposals))


def _check_due(evidence: _Evidence) -> Check | None:
    traits = traits_of(evidence.history.protocol)
    if not (evidence.keeps(_SWAP_RULES) and traits.promises_due):
        return None
    owed = "the number of swaps that CLEAR owes it"
    if traits.takes_turns:
        owed = "the volume that taking turns gives it"
    witness = _pair_short_of_due(evidence.first_round, evidence.tight, traits.takes_turns)
    return Check("due", f"In round 1, every pair has exactly {owed}.", witness)


def _check_optimum(evidence: _Evidence) -> Check | None:
    """The check is left out unless it fails or holds for certain. `unsettled` then says why."""
    history = evidence.history
    if not (evidence.keeps(_NEEDED_FOR_OPTIMUM) and traits_of(history.protocol).promises_optimum):
        return None
    claim = "Each round that max-swaps plans has the most swaps, then the largest gain, and "
    claim += "settles ties by its rule."
    before = replace(history, rounds=())
    for number, closed in enumerate(history.rounds, 1):
        if not follows_three_steps(history.protocol, history.instance, number):
            break
        finding = _examine(before, closed.proposals, evidence.time_limit)
        if finding.better is not None and evidence.better_plan is None:
            evidence.better_plan = before.extended(Round.unanimous(finding.better, Answer.ASSUMED))
        is_unfair_tie = finding.result is Result.OTHER_TIES and evidence.ties_must_match
        if finding.result in (Result.FALLS_SHORT, Result.FALSE_PROOF) or is_unfair_tie:
            return Check("optimum", claim, finding.witness(number))
        if finding.result is not Result.OPTIMAL:
            evidence.unsettled.append(f"in round {number}, {finding.reason}")
        before = before.extended(closed)
    return None if evidence.unsettled or not history.rounds else Check("optimum", claim)


def _examine(before: History, planned: Swaps, time_limit: float) -> Finding:
    if not time_limit:
        return Finding(Result.UNSETTLED, "no time was allowed for finding the optimum")

    def search(history: History) -> Swaps | None:
        if not history.instance.valuation.counts_fix_utility:
            return None
        return MaxSwaps(min(time_limit, MaxSwaps.time_limit)).solve(history.instance).swaps

    return examine_round(before, planned, Solver(partial(prove, seconds=time_limit), search))


_CHECKERS: dict[Promise, Callable[[_Evidence], Check | None]] = {
    Promise.STABILITY: _check_stability,
    Promise.DUE: _check_due,
    Promise.OPTIMUM: _check_optimum,
    Promise.HELPS_BOTH: _check_helps_both,
    Promise.CEILINGS: _check_ceilings,
    Promise.STABILITY_UNDER_CEILINGS: _check_stability_under_ceilings,
}
"""For each promise, its check. A checker returns None if the promise does not apply."""


def _unchecked_shares(evidence: _Evidence) -> str | None:
    history = evidence.history
    name, traits = history.protocol, traits_of(history.protocol)
    if not evidence.keeps(_NEEDED_FOR_OPTIMUM):
        return "a rule is broken"
    if not (traits.can_plan(history.instance) and (traits.promises_due or traits.promises_optimum)):
        return f"the protocol {name} owes no member a set share of these goods"
    reasons = list(evidence.unsettled)
    if len(history.rounds) > 1 and not follows_three_steps(name, history.instance, 2):
        later = f"later rounds of {name} are checked against the rules only"
        reasons.append(later if reasons else f"those of round 1 are certain, but {later}")
    return "; and ".join(reasons) or None


def _bounds(evidence: _Evidence) -> dict[str, Fraction] | None:
    """The most that each participant could gain by rejecting, or None if no bound applies."""
    if not evidence.keeps(_NEEDED_FOR_BOUNDS):
        return None
    if evidence.history.instance.valuation.has_ceilings:
        return bounds_under_ceilings(evidence.first_round)
    return rejection_bounds(evidence.first_round, evidence.tight.pairs)


def _pair_short_of_due(first: Swaps, tight: TightSets, takes_turns: bool) -> Witness | None:
    """Find the pair that round 1 first gives less than it is due.

    Of the pairs that no tight set stops, that is the one whose next step comes first. All steps
    before that one are right, so this pair could have had it.
    """
    instance = first.instance
    unstopped = instance.pair_order[~(tight.pairs | tight.pairs.T)[*instance.pair_order.T]]
    if not len(unstopped):
        return None
    i, j = unstopped[tight.next_step[*unstopped.T].argmin()].tolist()
    a, b, volume = instance.members[i], instance.members[j], int(first.volumes[i, j])
    if takes_turns or instance.valuation.is_divisible:
        fault = (
            f"get {instance.valuation.describe(volume)} from each other, but they could get more "
            "without taking anything from an earlier turn"
        )
    else:
        due = min(_max_goods_from(first, i, j), _max_goods_from(first, j, i))
        fault = (
            f"have {counted(volume, 'swap')}, but {due} can be arranged without taking a swap "
            "from any earlier pair"
        )
    return Witness(f"In round 1, {a} and {b} {fault}.", round=1, members=(a, b))


def _max_goods_from(first: Swaps, i: int, j: int) -> int:
    """The most goods that `i` could get from `j` without getting fewer from an earlier partner."""
    instance = first.instance
    positions, lacking = pair_positions(instance)[i], ~instance.initial.matrix[i]
    earlier = np.flatnonzero((positions >= 0) & (positions < positions[j])).tolist()
    offers = [as_bits(instance.holdings[k] & lacking) for k in [*earlier, j]]
    caps = [*first.pair_counts[i, earlier].tolist(), len(instance.goods)]
    return fill_greedily(offers, caps)[-1].bit_count()
