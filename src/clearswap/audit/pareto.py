"""Welfare, and an exact test of Pareto efficiency."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from clearswap.model import Allocation, History
from clearswap.model.arrays import Flags, Indices
from clearswap.model.formatting import amount, listed
from clearswap.model.notebook_display import NotebookDisplay

Coalition = Literal["low", "high", "neither"]


@dataclass(frozen=True)
class Efficiency(NotebookDisplay):
    """The welfare of an allocation, and whether it is Pareto-efficient for the participants."""

    welfare_before: Fraction
    welfare: Fraction
    coalition: Coalition | None
    """The participants' externality, or None if the goods have sizes or differ in value.

    It is `low` if one more good for each participant would help all of them, `high` if that would
    help none of them, and `neither` otherwise.
    """
    complete_members: tuple[str, ...]
    dominating: Allocation | None
    """An allocation that is better for some participant and worse for none, if there is one."""

    @property
    def pareto_efficient(self) -> bool | None:
        """Whether no allocation dominates this one, or None if `coalition` is None.

        Only allocations in which every member keeps its initial goods are considered.
        """
        return None if self.coalition is None else self.dominating is None

    @property
    def summary(self) -> tuple[str, ...]:
        """The findings in plain sentences."""
        welfare = (
            f"Welfare, the sum of utilities, goes from {amount(self.welfare_before)} to "
            f"{amount(self.welfare)}."
        )
        complete = f"Ending with every good: {listed(self.complete_members) or 'nobody'}"
        if self.coalition is None:
            return welfare, complete, "The Pareto test applies only to whole goods of equal value."
        helped = {"low": "all of them", "high": "none of them", "neither": "only some of them"}
        kind = "Neither low nor high" if self.coalition == "neither" else self.coalition.title()
        return (
            welfare,
            f"{kind} externality: one more good for each participant would help "
            f"{helped[self.coalition]}.",
            complete,
            "The outcome is Pareto-efficient."
            if self.pareto_efficient
            else "The outcome is not Pareto-efficient: another allocation is better for some "
            "participants and worse for none. CLEAR does not promise Pareto efficiency.",
        )


def efficiency(outcome: History | Allocation) -> Efficiency:
    """Work out welfare, and test Pareto efficiency exactly.

    Args:
        outcome: An allocation, or a history for the one that it ends with.

    Returns:
        The findings. A dominating allocation may hand out copies freely; pairwise swaps need not
        reach it.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.efficiency(cs.plan(pool)).pareto_efficient, cs.efficiency(pool.initial).pareto_efficient
    (True, False)
    """
    allocation = outcome.final if isinstance(outcome, History) else outcome
    instance = allocation.instance
    welfare = instance.initial.welfare(), allocation.welfare()
    complete = allocation.complete_members()
    if instance.valuation.is_divisible or not instance.valuation.counts_fix_utility:
        return Efficiency(*welfare, None, complete, None)
    inside = instance.taking_part
    one_each = inside.astype(np.int64)
    is_helped = instance.valuation.rivals_cost(one_each, math.floor) < 1
    coalition = _coalition(is_helped[inside])
    change: Indices | None
    if coalition == "low":
        # By the paper's lemma, the allocation is efficient exactly if some member has everything.
        change = None if complete or not inside.any() else one_each
    else:
        change = _improvement(allocation)
    dominating = None if change is None else _changed(allocation, change)
    return Efficiency(*welfare, coalition, complete, dominating)


def _coalition(helped: Flags) -> Coalition:
    if helped.all():
        return "low"
    return "neither" if helped.any() else "high"


def _improvement(allocation: Allocation) -> Indices | None:
    """Find a change d in the members' numbers of goods that helps some and hurts none, or None.

    Nobody is hurt when each d[i] is at least the sum of level(i, j) * d[j]. That sum never falls
    when d rises. Above any floor there is therefore a least d that hurts nobody, and raising each
    d[i] as far as needed finds it.

    The first floor is the initial allocation. If the least d above that floor is not 0, it is the
    candidate. Otherwise no valid d has a negative entry, and one positive entry forces all entries
    to be positive, so the second floor is 1 for every participant.

    A candidate may leave everybody exactly as well off as before. It is then, up to its sign, a
    Perron vector of the levels. The utilities weighted by that vector have a constant sum, so no
    allocation dominates this one.
    """
    instance = allocation.instance
    inside = instance.taking_part
    max_change = np.where(inside, (instance.in_play & ~allocation.matrix).sum(axis=1), 0)
    back_to_the_start = np.where(inside, instance.initial.counts - allocation.counts, 0)
    one_each = inside.astype(np.int64)
    for floor in (back_to_the_start, one_each):
        change, raised = floor - 1, floor
        while (raised != change).any() and (raised <= max_change).all():
            change = raised
            needed = instance.valuation.rivals_cost(change, math.ceil)
            raised = np.where(inside, np.maximum(change, needed), 0)
        if raised.any() and (raised <= max_change).all():
            strictly = (instance.valuation.rivals_cost(raised, math.floor) < raised)[inside]
            return raised if strictly.any() else None
    return None


def _changed(allocation: Allocation, change: Indices) -> Allocation:
    instance, matrix = allocation.instance, allocation.matrix.copy()
    for i, more in enumerate(change.tolist()):
        if more > 0:
            lacking = np.flatnonzero(instance.in_play & ~matrix[i])
            matrix[i, lacking[:more]] = True
        else:
            received = np.flatnonzero(matrix[i] & ~instance.initial.matrix[i])
            matrix[i, received[: abs(more)]] = False
    return Allocation(instance, matrix)
