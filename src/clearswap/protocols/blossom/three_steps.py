"""The matching with the most edges, then the most weight, then the lowest vertices."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import numpy as np

from clearswap.protocols.blossom.certificate import dual_total, flaw_in
from clearswap.protocols.blossom.graph import Array, Graph, Matching, matched_edges
from clearswap.protocols.blossom.solver import (
    Start,
    by_degree,
    edges_below,
    improving_matchings,
    without_blossoms,
)

EDGE_BONUS = 2**57
"""More than all gains of a matching of up to 2**25 edges, so that one more edge outweighs them."""
_NO_EDGES = np.empty(0, np.int32)


@dataclass(frozen=True)
class Choice:
    """A matching with the most edges, and how far it is proved to be the best."""

    edges: Array
    steps_done: int
    shortfall: int = 0
    """No matching with as many edges has a gain larger by more than this."""


class _OutOfTimeError(Exception):
    pass


def best_matching(graph: Graph, deadline: float, tell: Callable[[str], None]) -> Choice:
    """Take the three steps, each checked by its certificate. Step 1 always runs to its end.

    The graph's weights are gains of at most `MAX_GAIN`. `deadline` goes by `time.monotonic`.
    """

    def pause() -> None:
        if monotonic() >= deadline:
            raise _OutOfTimeError

    tell("step 1 of 3, the most swaps")
    order = by_degree(graph)
    unit = graph._replace(weights=np.ones_like(graph.weights))
    largest = _proved(unit, Start(np.ones(graph.size, np.int64), order, _NO_EDGES), lambda: None)
    del unit

    # Step 1 gives 0 to vertices that are plentiful, 2 to those that are scarce and 1 to the rest.
    scarcity, edges = without_blossoms(largest), matched_edges(graph, largest)
    order = order[np.argsort(scarcity[order], kind="stable")]
    heavy, richest = graph._replace(weights=graph.weights + EDGE_BONUS), None
    tell("step 2 of 3, the largest gain")
    try:
        start = Start(scarcity * EDGE_BONUS, order, edges)
        for matching, underpriced in improving_matchings(heavy, start, pause):
            richest = matching
            tell(f"step 2 of 3, {underpriced:,} swaps left to weigh")
    except _OutOfTimeError:
        edges = edges if richest is None else matched_edges(graph, richest)
        return Choice(edges, 1, _shortfall(heavy, edges, richest))
    assert richest is not None
    _check(heavy, richest)

    tell("step 3 of 3, ties")
    try:
        return Choice(_lowest_vertices(heavy, richest, scarcity, pause), 3)
    except _OutOfTimeError:
        return Choice(matched_edges(graph, richest), 2)


def _proved(graph: Graph, start: Start, pause: Callable[[], None]) -> Matching:
    for matching, underpriced in improving_matchings(graph, start, pause):
        if not underpriced:
            _check(graph, matching)
    return matching


def _check(graph: Graph, matching: Matching) -> None:
    if flaw := flaw_in(graph, matching):
        raise AssertionError(f"the solver is at fault, as {flaw}; please report this")


def _lowest_vertices(
    graph: Graph, best: Matching, scarcity: Array, pause: Callable[[], None]
) -> Array:
    """Of the matchings as heavy as `best`, the edges of one with the least sum of vertices.

    Those are the matchings of tight edges that cover each vertex, and fill each blossom, that has a
    dual. So an edge earns a bonus for each such vertex and blossom that it serves. It outweighs
    any two vertices, which is all that flipping one path can change.
    """
    tight, _ = edges_below(graph, best, 1)
    bonus, is_required = 2 * graph.size + 1, best.duals > 0
    earned = best._replace(
        duals=np.where(is_required, bonus, graph.size - np.arange(graph.size)),
        blossom_duals=np.full_like(best.blossom_duals, bonus),
    )
    # With no weights, an edge's slack is what it earns.
    unweighted = Graph(graph.size, graph.ends[tight], np.zeros(len(tight), np.int64))
    ties = unweighted._replace(weights=edges_below(unweighted, earned, 2**62)[1])
    doubled = earned._replace(duals=2 * earned.duals, blossom_duals=2 * earned.blossom_duals)
    order = np.lexsort((~is_required, scarcity))
    start = Start(without_blossoms(doubled), order, matched_edges(ties, best))
    chosen: Array = tight[matched_edges(ties, _proved(ties, start, pause))]
    return chosen


def _shortfall(heavy: Graph, edges: Array, last: Matching | None) -> int:
    """A bound on what a matching of as many edges could weigh more than these."""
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
