"""Find the matching with the most edges, then the most weight, then the least sum of vertices."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import numpy as np

from clearswap.model.matching import (
    EDGE_BONUS,
    Array,
    Graph,
    Matching,
    Proof,
    check_heaviest,
    dual_total,
    matched_edges,
    tie_prices,
)
from clearswap.protocols.blossom.solver import (
    WarmStart,
    by_degree,
    edges_below,
    improving_matchings,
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


class _OutOfTimeError(Exception):
    pass


def best_matching(
    graph: Graph, deadline: float, report: Callable[[str], None], hint: Array = _NO_EDGES
) -> Choice:
    """Solve the three steps, and check each by its certificate. Step 1 ignores the deadline.

    The graph's weights are gains of at most `MAX_GAIN`. `deadline` is a value of `time.monotonic`,
    and `report` receives progress messages. `hint` has the edges of a matching to start from.
    """

    def check_deadline() -> None:
        if monotonic() >= deadline:
            raise _OutOfTimeError

    report("step 1 of 3, the most swaps")
    order = by_degree(graph)
    unit = graph._replace(weights=np.ones_like(graph.weights))
    largest = _solve_and_check(
        unit, WarmStart(np.ones(graph.size, np.int64), order, hint), lambda: None
    )
    del unit

    # The duals of step 1 are 0 for plentiful vertices, 2 for scarce ones and 1 for the rest.
    scarcity, edges = without_blossoms(largest), matched_edges(graph, largest)
    order = order[np.argsort(scarcity[order], kind="stable")]
    heavy, heaviest = graph._replace(weights=graph.weights + EDGE_BONUS), None
    report("step 2 of 3, the largest gain")
    try:
        start = WarmStart(scarcity * EDGE_BONUS, order, np.union1d(edges, hint))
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
        lowest = _lowest_vertices(heavy, heaviest, scarcity, check_deadline)
    except _OutOfTimeError:
        return Choice(matched_edges(graph, heaviest), 2)
    return Choice(matched_edges(graph, lowest), 3, proof=Proof(heaviest, lowest))


def _solve_and_check(
    graph: Graph, start: WarmStart, check_deadline: Callable[[], None]
) -> Matching:
    for matching, underpriced in improving_matchings(graph, start, check_deadline):
        if not underpriced:
            check_heaviest(graph, matching)
    return matching


def _lowest_vertices(
    graph: Graph, best: Matching, scarcity: Array, check_deadline: Callable[[], None]
) -> Matching:
    """Among the matchings as heavy as `best`, return one with the least sum of vertices."""
    tight, _ = edges_below(graph, best, 1)
    earned, is_required = tie_prices(best), best.duals > 0
    # With no weights, an edge's slack is what it earns.
    unweighted = Graph(graph.size, graph.ends[tight], np.zeros(len(tight), np.int64))
    ties = unweighted._replace(weights=edges_below(unweighted, earned, 2**62)[1])
    doubled = earned._replace(duals=2 * earned.duals, blossom_duals=2 * earned.blossom_duals)
    order = np.lexsort((~is_required, scarcity))
    start = WarmStart(without_blossoms(doubled), order, matched_edges(ties, best))
    return _solve_and_check(ties, start, check_deadline)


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
