"""Find the matching with the most edges, then the most weight, then the least sum of vertices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic

import numpy as np

from clearswap.model.matching import (
    EDGE_BONUS,
    MAX_WEIGHT,
    NONE,
    Array,
    Graph,
    Matching,
    Proof,
    check_heaviest,
    dual_total,
    matched_edges,
    tie_prices,
)
from clearswap.protocols.blossom.auction import Guess, guess_duals
from clearswap.protocols.blossom.solver import (
    SlowSearchError,
    WarmStart,
    by_degree,
    degrees,
    edges_below,
    first_sample,
    improving_matchings,
    sample,
    subgraph,
    union,
    without_blossoms,
)

_NO_EDGES = np.empty(0, np.int32)


@dataclass(frozen=True)
class Choice:
    """A matching with the most edges, and how far it is proved to be the best."""

    edges: Array
    steps_done: int
    """How many of the three steps finished before the deadline."""
    shortfall: int = 0
    """No matching with as many edges has a gain larger by more than this."""
    proof: Proof | None = None
    """Given if all three steps finished."""
    needed_auction: bool = False
    """Whether searching was so slow that the solver started again from a guess."""


class _OutOfTimeError(Exception):
    pass


def best_matching(
    graph: Graph, deadline: float, report: Callable[[str], None], hint: Array = _NO_EDGES
) -> Choice:
    """Solve the three steps, and check each by its certificate. Step 1 ignores the deadline.

    The graph's weights are gains of at most `MAX_GAIN`. `deadline` is a value of `time.monotonic`,
    and `report` receives progress messages. `hint` has the edges of a matching to start from.
    """
    try:
        return _three_steps(graph, deadline, report, hint, _no_guess(graph))
    except SlowSearchError:
        pass  # Leaving this block frees the first attempt's arrays.
    choice = _three_steps(graph, deadline, report, hint, guess_duals(graph, report))
    return replace(choice, needed_auction=True)


def _no_guess(graph: Graph) -> Guess:
    return Guess(0, np.zeros(graph.size, np.int64), _NO_EDGES)


def _three_steps(
    graph: Graph, deadline: float, report: Callable[[str], None], hint: Array, guess: Guess
) -> Choice:
    check_deadline = partial(_check_deadline, deadline)
    may_give_up = not len(guess.edges)
    report("step 1 of 3, the most swaps")
    order = by_degree(graph)
    unit = graph._replace(weights=np.ones_like(graph.weights))
    mates = _mates(graph, hint)
    edges = first_sample(unit, hint, guess.edges)
    start = WarmStart(np.ones(graph.size, np.int64), order, edges, mates, may_give_up)
    largest = _solve(unit, start, lambda: None)
    check_heaviest(unit, largest)
    del unit

    # The duals of step 1 are 0 for plentiful vertices, 2 for scarce ones and 1 for the rest.
    scarcity, edges = without_blossoms(largest), matched_edges(graph, largest)
    order = order[np.argsort(scarcity[order], kind="stable")]
    heavy, heaviest = graph._replace(weights=graph.weights + EDGE_BONUS), None
    report("step 2 of 3, the largest gain")
    try:
        duals = guess.duals + scarcity * (EDGE_BONUS - guess.bonus)
        sampled = first_sample(heavy, edges, hint, guess.edges)
        start = WarmStart(duals, order, sampled, mates, may_give_up)
        for matching, underpriced in improving_matchings(heavy, start, check_deadline):
            heaviest = matching
            report(f"step 2 of 3, {underpriced:,} swaps left to check")
    except _OutOfTimeError:
        edges = edges if heaviest is None else matched_edges(graph, heaviest)
        return Choice(edges, 1, _shortfall(heavy, edges, heaviest))
    assert heaviest is not None
    check_heaviest(heavy, heaviest)

    report("step 3 of 3, ties")
    try:
        ties, lowest = _lowest_vertices(heavy, heaviest, scarcity, check_deadline)
    except _OutOfTimeError:
        return Choice(matched_edges(graph, heaviest), 2)
    check_heaviest(ties, lowest)
    return Choice(matched_edges(graph, lowest), 3, proof=Proof(heaviest, lowest))


class Removals:
    """Finds the best matching of a solved graph after some vertices are removed.

    The duals stay feasible when vertices go, so only the vertices that lose their mates need a
    search. The lowest vertices are the same as in a graph that is numbered afresh, since only the
    order of the numbers matters. Several threads may call `matched_without` at once.
    """

    def __init__(self, graph: Graph, proof: Proof) -> None:
        self._graph = graph
        self._heavy = heavy = graph._replace(weights=graph.weights + EDGE_BONUS)
        self._mates, self._duals = proof.lowest.mates, without_blossoms(proof.heaviest)
        self._scarcity = (self._duals + EDGE_BONUS // 2) // EDGE_BONUS
        self._order = np.argsort(self._duals, kind="stable")
        tight = edges_below(heavy, proof.heaviest, 1)
        self._edges = union(heavy, matched_edges(heavy, proof.lowest), sample(heavy, *tight))
        self._ends = heavy.ends[self._edges].T.copy()

    def matched_without(
        self, is_removed: Array, deadline: float, report: Callable[[str], None]
    ) -> Array | None:
        """Return for each vertex whether it is matched, or None if the deadline passes."""
        is_matched: Array = self._mates != NONE
        if not is_matched[is_removed].any():
            return is_matched

        def check_deadline() -> None:
            report("planning without a member")
            _check_deadline(deadline)

        # With so large a dual, no edge of a removed vertex is ever tight or underpriced.
        duals = np.where(is_removed, 2 * MAX_WEIGHT, self._duals)
        edges = self._edges[~is_removed[self._ends].any(axis=0)]
        order = self._order[~is_removed[self._order]]
        start = WarmStart(duals, order, edges, self._mates, may_give_up=True)
        try:
            heaviest = _solve(self._heavy, start, check_deadline)
            _, lowest = _lowest_vertices(self._heavy, heaviest, self._scarcity, check_deadline)
        except _OutOfTimeError:
            return None
        except SlowSearchError:
            rest = subgraph(self._graph, np.flatnonzero(~is_removed[self._graph.ends].any(axis=1)))
            proof = _three_steps(rest, deadline, report, _NO_EDGES, guess_duals(rest, report)).proof
            if proof is None:
                return None
            lowest = proof.lowest
        return np.asarray(lowest.mates != NONE)


def _check_deadline(deadline: float) -> None:
    if monotonic() >= deadline:
        raise _OutOfTimeError


def _mates(graph: Graph, edges: Array) -> Array:
    mates = np.full(graph.size, NONE, np.int32)
    u, v = graph.ends[edges].T
    mates[u], mates[v] = v, u
    return mates


def _solve(graph: Graph, start: WarmStart, check_deadline: Callable[[], None]) -> Matching:
    matchings = improving_matchings(graph, start, check_deadline)
    return next(matching for matching, underpriced in matchings if not underpriced)


def _lowest_vertices(
    graph: Graph, best: Matching, scarcity: Array, check_deadline: Callable[[], None]
) -> tuple[Graph, Matching]:
    """Among the matchings as heavy as `best`, find one with the least sum of vertices.

    Returns the graph of the ties, and its heaviest matching.
    """
    tight, _ = edges_below(graph, best, 1)
    earned, is_required = tie_prices(best), best.duals > 0
    # With no weights, an edge's slack is what it earns.
    unweighted = Graph(graph.size, graph.ends.take(tight, axis=0), np.zeros(len(tight), np.int64))
    ties = unweighted._replace(weights=edges_below(unweighted, earned, 2**62)[1])
    doubled = earned._replace(duals=2 * earned.duals, blossom_duals=2 * earned.blossom_duals)
    order = np.lexsort((~is_required, scarcity))
    duals = np.where(degrees(ties) > 0, without_blossoms(doubled), 0)
    start = WarmStart(duals, order, first_sample(ties, matched_edges(ties, best)))
    return ties, _solve(ties, start, check_deadline)


def _shortfall(heavy: Graph, edges: Array, last: Matching | None) -> int:
    """Return a bound on how much heavier than `edges` a matching of the same size can be."""
    heaviest_at = np.zeros(heavy.size, np.int64)
    for ends in heavy.ends.T:
        np.maximum.at(heaviest_at, ends, heavy.weights)
    bound = sum(np.sort(heaviest_at)[::-1][: 2 * len(edges)].tolist())
    if last is not None:
        # Raised at one end of each underpriced edge, the last duals hold for the whole graph.
        underpriced, slacks = edges_below(heavy, last, 0)
        raises = np.zeros(heavy.size, np.int64)
        np.maximum.at(raises, heavy.ends[underpriced, 0], -slacks)
        bound = min(bound, dual_total(last) + sum(raises.tolist()))
    return int(bound // 2 - sum(heavy.weights[edges].tolist()))
