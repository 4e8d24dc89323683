"""Find a maximum-weight matching by solving growing samples of the edges (column generation).

The solver matches a sample of the edges, and computes the slack of all edges from the resulting
duals. An edge with a negative slack is *underpriced*. Some underpriced edges join the sample, which
is solved again from the previous solution. Once no edge is underpriced, the duals prove the
matching optimal in the whole graph.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from clearswap.model.matching import NONE, Array, Graph, Matching, only_duals
from clearswap.protocols.blossom.forest import Forest, extract_matching, new_forest
from clearswap.protocols.blossom.heap import new_heap
from clearswap.protocols.blossom.search import search_from
from clearswap.protocols.running import index, is_uncompiled, low_64_bits, prepared, run

_EDGES_PER_TIME_SLICE = 10_000_000
_MAX_SCANS_PER_EDGE = 30
_SAMPLED_EDGES_PER_VERTEX = 4
_RANDOM_MULTIPLIER = 0x9E3779B97F4A7C15 - 2**64  # As a signed 64-bit number.


class SlowSearchError(Exception):
    """The searches scan each edge of a sample so often that a better start would be quicker."""


@dataclass(frozen=True)
class WarmStart:
    """A guess at the solution. It affects the running time, but never the weight that is found."""

    duals: Array
    order: Array
    """The order in which to search from the vertices. Put first those likely to stay exposed.

    A vertex that is left out keeps its dual, and must have no edge in the sample.
    """
    edges: Array
    """The first sample."""
    mates: Array | None = None
    """A matching. Those of its edges that are in the sample and tight are matched at the start."""
    may_give_up: bool = False
    """Whether to raise `SlowSearchError`. That depends on the work done, never on the clock."""


def improving_matchings(
    graph: Graph, start: WarmStart, check_deadline: Callable[[], None]
) -> Iterator[tuple[Matching, int]]:
    """Yield the optimal matching of each sample, with the number of edges that it underprices.

    The last matching underprices none. `check_deadline` is called several times a second, and may
    raise an exception to stop the work.
    """
    search_rank = np.zeros(graph.size, np.int64)
    search_rank[start.order] = np.arange(len(start.order))
    edges, duals = start.edges, start.duals.copy()
    mates = np.full(graph.size, NONE, np.int32) if start.mates is None else start.mates
    while True:
        part = subgraph(graph, edges)
        forest = prepared(new_forest(*adjacency_lists(part)))
        run(_warm_start, part, search_rank, duals, mates, forest.vertices)
        matching = _solve(forest, start, check_deadline)
        underpriced, slacks = edges_below(graph, matching, 0)
        yield matching, len(underpriced)
        if not len(underpriced):
            return
        edges = np.concatenate([edges, sample(graph, underpriced, slacks)])
        duals, mates = without_blossoms(matching), matching.mates


def first_sample(graph: Graph, *included: Array) -> Array:
    """Return the included edges, the heaviest edge at each vertex, and a few more at random."""
    no_duals = only_duals(np.zeros(graph.size, np.int64))
    return union(graph, sample(graph, *edges_below(graph, no_duals, 0)), *included)


def union(graph: Graph, *edge_sets: Array) -> Array:
    """Return the edges that are in any of the sets, sorted. This is far quicker than NumPy's."""
    is_included = np.zeros(len(graph.weights), dtype=bool)
    for edges in edge_sets:
        is_included[edges] = True
    return np.flatnonzero(is_included)


def subgraph(graph: Graph, edges: Array) -> Graph:
    """Return the graph with all vertices and only these edges."""
    return Graph(graph.size, graph.ends.take(edges, axis=0), graph.weights.take(edges))


def by_degree(graph: Graph) -> Array:
    """Return the vertices in order of increasing degree."""
    return np.argsort(degrees(graph), kind="stable")


def degrees(graph: Graph) -> Array:
    """Return each vertex's number of edges."""
    if is_uncompiled():
        return np.bincount(graph.ends.ravel(), minlength=graph.size)
    counts = np.zeros(graph.size, np.int64)
    run(_count_edges, graph, counts)  # NumPy would first copy the ends as 64-bit numbers.
    return counts


def adjacency_lists(graph: Graph) -> tuple[Array, Array, Array]:
    """Return the arrays `starts`, `neighbours` and `weights` that `Forest` describes."""
    starts = np.concatenate([[0], degrees(graph).cumsum()])
    neighbours, weights = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int64)
    run(_list_neighbours, graph, starts.copy(), neighbours, weights)
    return starts, neighbours, weights


def _solve(forest: Forest, start: WarmStart, check_deadline: Callable[[], None]) -> Matching:
    size, heap = len(forest.vertices), new_heap(len(forest.blossoms))
    roots, scanned = start.order, 0
    while len(roots):
        check_deadline()
        if start.may_give_up and scanned > _MAX_SCANS_PER_EDGE * len(forest.neighbours):
            raise SlowSearchError
        scanned += _EDGES_PER_TIME_SLICE
        roots = roots[run(search_from, forest, heap, roots, _EDGES_PER_TIME_SLICE) :]
    mates, innermost, parents = np.empty((3, size), np.int32)
    duals, blossom_duals = np.empty((2, size), np.int64)
    count = run(extract_matching, forest, Matching(mates, duals, innermost, parents, blossom_duals))
    return Matching(mates, duals, innermost, parents[:count], blossom_duals[:count])


def _count_edges(graph: Graph, counts: Array) -> None:
    for edge in range(len(graph.weights)):
        for side in range(2):
            counts[index(graph.ends[edge, side])] += 1


def _list_neighbours(graph: Graph, next_position: Array, neighbours: Array, weights: Array) -> None:
    """Fill the adjacency lists. `next_position` has the next unused position of each list."""
    for edge in range(len(graph.weights)):
        for side in range(2):
            v = index(graph.ends[edge, side])
            neighbours[next_position[v]] = graph.ends[edge, 1 - side]
            weights[next_position[v]] = 2 * graph.weights[edge]
            next_position[v] += 1


def _warm_start(
    graph: Graph, search_rank: Array, duals: Array, mates: Array, vertices: Array
) -> None:
    """Make the duals feasible, and keep the matched edges that are still tight.

    For each underpriced edge, this raises the dual of the end that is searched later.
    """
    for edge in range(len(graph.weights)):
        u, v = index(graph.ends[edge, 0]), index(graph.ends[edge, 1])
        if search_rank[u] > search_rank[v]:
            u, v = v, u
        duals[v] = max(duals[v], 2 * graph.weights[edge] - duals[u])
    for v in range(graph.size):
        vertices[v].dual, vertices[v].mate = duals[v], NONE
    for edge in range(len(graph.weights)):
        u, v = index(graph.ends[edge, 0]), index(graph.ends[edge, 1])
        if mates[u] == v and duals[u] + duals[v] == 2 * graph.weights[edge]:
            vertices[u].mate, vertices[v].mate = v, u


def edges_below(graph: Graph, matching: Matching, bound: int) -> tuple[Array, Array]:
    """The edges whose slack is below `bound`, and their slacks."""
    if not is_uncompiled():
        return _edges_below(graph, matching, bound)
    # Blossoms only add to a slack, so NumPy can spare the slow loop most of the edges.
    u, v = graph.ends.T
    slacks = matching.duals[u] + matching.duals[v] - 2 * graph.weights
    edges = np.flatnonzero(slacks < bound)
    if not len(matching.parents):
        return edges, slacks[edges]
    below, slacks = _edges_below(subgraph(graph, edges), matching, bound)
    return edges[below], slacks


def _edges_below(graph: Graph, matching: Matching, bound: int) -> tuple[Array, Array]:
    edges, slacks = np.empty(len(graph.weights), np.int32), np.empty_like(graph.weights)
    count = run(_find_below, graph, matching, *_heavy_paths(matching), bound, edges, slacks)
    return edges[:count], slacks[:count]


def without_blossoms(matching: Matching) -> Array:
    """Return vertex duals that need no blossoms and reduce the slack of no edge.

    Each vertex takes half of the dual of every blossom that holds it.
    """
    _, enclosing = _heavy_paths(matching)
    duals: Array = matching.duals + enclosing[matching.innermost] // 2
    return duals


def _heavy_paths(matching: Matching) -> tuple[Array, Array]:
    """Return each blossom's heavy-path top, and the sum of its own and all enclosing duals.

    A heavy path continues into the child that contains the most blossoms, so a walk towards the
    root crosses few paths. Both arrays end with an entry for `NONE`.
    """
    parents, duals = matching.parents.tolist(), matching.blossom_duals.tolist()
    inside, heavy_child = [1] * len(parents) + [0], [NONE] * (len(parents) + 1)
    for b in reversed(range(len(parents))):
        if (parent := parents[b]) != NONE:
            inside[parent] += inside[b]
            heavy_child[parent] = max(heavy_child[parent], b, key=inside.__getitem__)
    tops, enclosing = [*range(len(parents)), NONE], [*duals, 0]
    for b, parent in enumerate(parents):
        enclosing[b] += enclosing[parent]
        if heavy_child[parent] == b:
            tops[b] = tops[parent]
    return np.array(tops, np.int32), np.array(enclosing, np.int64)


def _find_below(
    graph: Graph,
    matching: Matching,
    tops: Array,
    enclosing: Array,
    bound: int,
    edges: Array,
    slacks: Array,
) -> int:
    count = 0
    for edge in range(len(graph.weights)):
        u, v = index(graph.ends[edge, 0]), index(graph.ends[edge, 1])
        slack = matching.duals[u] + matching.duals[v] - 2 * graph.weights[edge]
        if slack >= bound:
            continue
        a, b = matching.innermost[u], matching.innermost[v]
        while tops[a] != tops[b]:
            if tops[a] > tops[b]:
                a = matching.parents[tops[a]]
            else:
                b = matching.parents[tops[b]]
        slack += enclosing[min(a, b)]
        if slack < bound:
            edges[count], slacks[count] = edge, slack
            count += 1
    return count


def sample(graph: Graph, edges: Array, slacks: Array) -> Array:
    """Choose from `edges` the one with the least slack at each vertex, and a few more at random."""
    counts, least = np.zeros(graph.size, np.int32), np.full(graph.size, NONE, np.int32)
    is_chosen = np.zeros(len(edges), dtype=bool)
    run(_choose, graph, edges, slacks, counts, least, is_chosen)
    is_chosen[least[least != NONE]] = True
    chosen: Array = edges[is_chosen]
    return chosen


def _choose(
    graph: Graph, edges: Array, slacks: Array, counts: Array, least: Array, is_chosen: Array
) -> None:
    for position in range(len(edges)):
        for side in range(2):
            v = index(graph.ends[edges[position], side])
            counts[v] += 1
            if least[v] == NONE or slacks[position] < slacks[least[v]]:
                least[v] = position
    random_state = len(edges)  # Seeded by the input, so results are repeatable.
    for position in range(len(edges)):
        random_state = low_64_bits(random_state * _RANDOM_MULTIPLIER + 1)
        lower_degree = min(
            counts[graph.ends[edges[position], 0]], counts[graph.ends[edges[position], 1]]
        )
        random_32_bits = random_state >> 32 & 0xFFFF_FFFF
        is_chosen[position] = random_32_bits * lower_degree >> 32 < _SAMPLED_EDGES_PER_VERTEX
