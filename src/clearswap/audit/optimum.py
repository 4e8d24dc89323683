"""Check that a round of `max-swaps` is the optimum of its three-step rule, without trusting anyone.

This module lists the allowed swaps itself. A solver supplies a best round with its dual values,
which are confirmed against every allowed swap in whole numbers. All optimal rounds give each member
the same goods, so the planner's round is then compared with the confirmed one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

import numpy as np

from clearswap.model import History, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.formatting import amount, counted, listed
from clearswap.model.limits import MAX_POSSIBLE_SWAPS
from clearswap.model.matching import (
    EDGE_BONUS,
    FalseProofError,
    Graph,
    Proof,
    check_heaviest,
    edge_slacks,
    matched_edges,
    tie_prices,
)
from clearswap.model.remaining import RemainingSwaps
from clearswap.model.rules import Witness, breach_by_next_round
from clearswap.model.slots import member_numbers, slot_graph

_INTEGER_PROGRAM_TOLERANCE = Fraction(1, 100_000)
"""How far the gain of an honest plan for equal values can fall short, in goods."""
_MEMBERS_SHOWN = 5


@dataclass(frozen=True)
class Solver:
    """Where better rounds and proofs come from. Nothing that it returns is believed."""

    prove: Callable[[Graph, Indices], Proof | None]
    """Solves a graph, starting from some of its edges. It returns None if it runs out of time."""
    search: Callable[[History], Swaps | None]
    """Looks for a good next round, without a proof, where the graph is too large to list."""


class Result(Enum):
    OPTIMAL = auto()
    FALLS_SHORT = auto()
    """Another round has more swaps, or a larger gain."""
    OTHER_TIES = auto()
    """Another round is as good by steps 1 and 2, and step 3 prefers it."""
    FALSE_PROOF = auto()
    """The solver is broken, so the round can be neither passed nor blamed."""
    UNSETTLED = auto()
    """No round was shown to be better, but this one was not shown to be the optimum either."""


@dataclass(frozen=True)
class Finding:
    """How one round compares with the optimum."""

    result: Result
    reason: str = ""
    """What is wrong, or why nothing is certain, as a sentence without its full stop."""
    better: Swaps | None = None
    losers: tuple[str, ...] = ()

    def witness(self, number: int) -> Witness:
        return Witness(f"In round {number}, {self.reason}.", round=number, members=self.losers)


def examine_round(before: History, planned: Swaps, solver: Solver) -> Finding:
    """Compare the round that follows `before` with the optimum. Its swaps must all be allowed."""
    if RemainingSwaps(before).helpful.count(MAX_POSSIBLE_SWAPS) > MAX_POSSIBLE_SWAPS:
        return _examine_without_proof(before, planned, solver)
    slots = slot_graph(before)
    if not slots.graph.size:
        return Finding(Result.OPTIMAL)
    graph = slots.graph
    solvers_copy = Graph(graph.size, graph.ends.copy(), graph.weights.copy())
    proof = solver.prove(solvers_copy, slots.edges_of(planned))
    del solvers_copy
    if proof is None:
        return Finding(Result.UNSETTLED, "the optimum was not found within the time limit")
    try:
        best_edges = confirm(graph, proof)
    except FalseProofError as error:
        reason = (
            f"the solver's proof is false, as {error}. This is a fault in clearswap and says "
            "nothing against the planner; please report it"
        )
        return Finding(Result.FALSE_PROOF, reason)
    return _compare(planned, slots.swaps(best_edges))


def confirm(graph: Graph, proof: Proof) -> Indices:
    """The edges of the matching that `proof` shows to be the best by all three steps.

    The first matching's duals bound the number of edges and their weight. Every matching that
    reaches that bound uses only tight edges, and earns the same bonuses under `tie_prices`. So
    one that reaches the bound, and earns the most among tight edges, has the lowest vertices.

    Raises:
        FalseProofError: The proof does not hold.
    """
    heavy = graph._replace(weights=graph.weights + EDGE_BONUS)
    tight = check_heaviest(heavy, proof.heaviest)
    unweighted = Graph(graph.size, graph.ends[tight], np.zeros(len(tight), np.int64))
    ties = unweighted._replace(weights=edge_slacks(unweighted, tie_prices(proof.heaviest)))
    check_heaviest(ties, proof.lowest)
    edges: Indices = tight[matched_edges(ties, proof.lowest)]
    heaviest_edges = tight[matched_edges(ties, proof.heaviest)]
    if sum(heavy.weights[edges].tolist()) != sum(heavy.weights[heaviest_edges].tolist()):
        raise FalseProofError("settling the ties lost a swap or some gain")
    return edges


def _examine_without_proof(before: History, planned: Swaps, solver: Solver) -> Finding:
    """A better round speaks for itself, but finding none proves nothing."""
    found = solver.search(before)
    if found is not None and not breach_by_next_round(before, found):
        finding = _compare(planned, found)
        if finding.better is not None:
            return finding
    return Finding(
        Result.UNSETTLED,
        f"more than {MAX_POSSIBLE_SWAPS:,} swaps are possible, which is the limit of the check",
    )


def _compare(planned: Swaps, best: Swaps) -> Finding:
    """Judge a round against the best one. It fails only if it is also worse in exact arithmetic.

    The rule may be applied to rounded or to exact gains, and the integer program has a tolerance.
    These can disagree where gains nearly tie, and none of them is dishonest.
    """
    valuation = planned.instance.valuation
    planned_slots, best_slots = _filled_slots(planned), _filled_slots(best)
    has_same_shares = np.array_equal(planned_slots, best_slots)
    if has_same_shares and _rounded_gain(planned) == _rounded_gain(best):
        return Finding(Result.OPTIMAL)
    if len(planned) > len(best):
        return Finding(Result.UNSETTLED, "no better round was found")
    losers, losses = _losses(planned, best)
    if len(planned) < len(best):
        fault = f"the plan has {counted(len(planned), 'swap')} where it could have {len(best):,}"
        return Finding(Result.FALLS_SHORT, f"{fault}. {losses}", best, losers)
    shortfall, tolerance = _exact_gain(best) - _exact_gain(planned), Fraction(0)
    if valuation.counts_fix_utility:
        tolerance = _INTEGER_PROGRAM_TOLERANCE * valuation.values.unit
    if shortfall > tolerance:
        fault = f"the total gain is {amount(shortfall)} less than is possible"
        return Finding(Result.FALLS_SHORT, f"{fault}. {losses}", best, losers)
    if has_same_shares:
        return Finding(Result.OPTIMAL)
    if shortfall >= 0 and planned_slots.sum() > best_slots.sum():
        fault = "a tie is not settled as the rule says"
        return Finding(Result.OTHER_TIES, f"{fault}. {losses}", best, losers)
    return Finding(
        Result.UNSETTLED,
        f"gains lie so close that their rounding decides between this round and another. {losses}",
    )


def _filled_slots(swaps: Swaps) -> Indices:
    """The numbers of the slots that the swaps fill, sorted. Alike goods are not told apart."""
    instance = swaps.instance
    slots = member_numbers(instance)[swaps.parties].astype(np.int64)
    if not instance.valuation.counts_fix_utility:
        slots = slots * len(instance.goods) + swaps.goods_received
    return np.sort(slots, axis=None)


def _rounded_gain(swaps: Swaps) -> int:
    gains = swaps.instance.valuation.integer_gains(swaps.parties, swaps.goods_received)
    return int(gains.sum())


def _exact_gain(swaps: Swaps) -> Fraction:
    return swaps.instance.valuation.total_gain(swaps.parties, swaps.goods_received)


def _losses(planned: Swaps, best: Swaps) -> tuple[tuple[str, ...], str]:
    """The members that get less than in the best round, largest loss first, and a sentence."""
    instance = planned.instance
    valuation = instance.valuation
    got, owed = planned.worth_added, best.worth_added
    losers = sorted(np.flatnonzero(got < owed).tolist(), key=lambda i: got[i] - owed[i])
    if not losers:
        return (), "No member gets less in all, but the goods or their givers differ"
    clauses = []
    for i in losers[:_MEMBERS_SHOWN]:
        if valuation.counts_fix_utility:
            share = f"{counted(int(got[i]), 'good')} instead of {owed[i]:,}"
        else:
            worth, due_worth = (amount(int(w[i]) * valuation.values.unit) for w in (got, owed))
            share = f"goods worth {worth} instead of {due_worth}"
        clauses.append(f"{instance.members[i]} gets {share}")
    names = tuple(instance.members[i] for i in losers)
    if others := names[_MEMBERS_SHOWN:]:
        clauses.append(f"{listed(others)} also {'gets' if len(others) == 1 else 'get'} less")
    return names, "; ".join(clauses)
