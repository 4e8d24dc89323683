"""Check a history without the engine that made it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from clearswap.audit.bounds import bounds_under_ceilings, rejection_bounds
from clearswap.audit.promises import broken_ceiling, unhelpful_proposal
from clearswap.audit.stability import unoffered_swap
from clearswap.audit.tight import pair_turns, tight_pairs
from clearswap.model import History, Swaps
from clearswap.model.arrays import Flags, as_bits
from clearswap.model.display import amount
from clearswap.model.errors import counted
from clearswap.model.matching import fill_greedily
from clearswap.model.rules import RULES, SWAP_RULES, Proposals, Witness
from clearswap.model.showable import Showable
from clearswap.model.traits import traits_of

_STABLE = "At the end, every swap that would help both sides was rejected or refused."
_STABLE_UNDER_CEILINGS = (
    "At the end, every swap that would help both sides was rejected or refused, or lies above a "
    "ceiling."
)
_HELPS = "Every proposal helps both sides."
_CEILINGS = "After rejecting, nobody is offered more for a good than that round offered her."
_DUE = "In round 1, every pair has exactly the number of swaps that CLEAR owes it."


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
class Verdict(Showable):
    """The result of `verify`. It is true if every check holds."""

    checks: tuple[Check, ...]
    rejection_bounds: Mapping[str, Fraction] | None
    """The most that each participant could gain by rejecting while the others accept. None if
    swaps break the rules, or if accepting round 1 would not end the exchange."""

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
        """The bounds in one sentence."""
        bounds = self.rejection_bounds
        if bounds is None:
            why = "round 1 alone is no stable plan"
            if {check.rule for check in self.failures} & {"helps-both", "ceilings"}:
                why = "a promise above is broken"
            return f"The gain from rejecting has no bound here: {why}."
        if not any(bounds.values()):
            return "While the others accept, no member can gain anything by rejecting."
        most = max(bounds, key=bounds.__getitem__)
        tempted = [member for member, bound in bounds.items() if bound]
        return (
            f"{counted(len(tempted), 'member')} might gain by rejecting; "
            f"the highest bound is {amount(bounds[most])}, for {most}."
        )


def verify(history: History) -> Verdict:
    """Check every rule, and bound each member's gain from rejecting.

    The rule `due` is checked if the history names CLEAR and its swaps obey the first three rules.
    It accepts any choice of goods that gives each pair its due, not only the engine's. Where
    values differ, `helps-both` and `ceilings` take its place.

    Args:
        history: Any history, from anywhere.

    Returns:
        Each check, with a witness if it fails. A broken rule raises nothing.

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
    are_swaps_sound = not any(breaches[rule] for rule in SWAP_RULES)
    first = history.rounds[0].proposals if history.rounds else Swaps.of(history.instance)
    if not history.instance.valuation.is_equal:
        return (
            _with_values(checks, proposals, first)
            if are_swaps_sound
            else Verdict(tuple(checks), None)
        )
    checks.append(Check("stability", _STABLE, unoffered_swap(history)))
    if not are_swaps_sound:
        return Verdict(tuple(checks), None)
    tight = tight_pairs(first)
    if traits_of(history.protocol).gives_due:
        checks.append(Check("due", _DUE, _due(first, tight)))
    return Verdict(tuple(checks), rejection_bounds(first, tight))


def _with_values(checks: list[Check], proposals: Proposals, first: Swaps) -> Verdict:
    """The rest of the verdict where values differ."""
    promises = (
        Check("helps-both", _HELPS, unhelpful_proposal(proposals)),
        Check("ceilings", _CEILINGS, broken_ceiling(proposals)),
    )
    stability = Check("stability", _STABLE_UNDER_CEILINGS, unoffered_swap(proposals.history))
    bounds = bounds_under_ceilings(first) if all(check.ok for check in promises) else None
    return Verdict((*checks, *promises, stability), bounds)


def _due(first: Swaps, tight: Flags) -> Witness | None:
    """The first pair that no tight set stops. All before it have their due, so it has less."""
    instance = first.instance
    stopped = (tight | tight.T)[*instance.pair_order.T]
    if stopped.all():
        return None
    i, j = instance.pair_order[stopped.argmin()].tolist()
    due = min(_most_from(first, i, j), _most_from(first, j, i))
    a, b = instance.members[i], instance.members[j]
    return Witness(
        f"In round 1, {a} and {b} have {counted(int(first.pair_counts[i, j]), 'swap')}, but "
        f"{due} can be arranged without costing any earlier pair one.",
        round=1,
        members=(a, b),
    )


def _most_from(first: Swaps, i: int, j: int) -> int:
    """The most goods `i` could get from `j` while her earlier partners keep their numbers."""
    instance = first.instance
    turns = pair_turns(instance)[i]
    earlier = np.flatnonzero((turns >= 0) & (turns < turns[j])).tolist()
    offers = [as_bits(instance.holdings[k] & ~instance.holdings[i]) for k in [*earlier, j]]
    caps = [*first.pair_counts[i, earlier].tolist(), len(instance.goods)]
    return fill_greedily(offers, caps)[-1].bit_count()
