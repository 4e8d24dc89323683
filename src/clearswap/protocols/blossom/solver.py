"""The heaviest matching of a graph, found on as few of its edges as will do.

A sample of the edges is solved. Its duals price all the others, and some of those that are too
good to leave out join the sample. The next solve starts from the last. Once no edge is underpriced,
the duals prove the matching the heaviest in the whole graph.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from clearswap.protocols.blossom.forest import Forest, new_forest, take_all_apart
from clearswap.protocols.blossom.graph import NONE, Array, Graph, Matching, only_duals
from clearswap.protocols.blossom.heap import new_heap
from clearswap.protocols.blossom.search import search_from
from clearswap.protocols.kernel.jit import compiled, index

_STEPS_BETWEEN_PAUSES = 10_000_000
_EDGES_A_VERTEX = 4
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Start:
    """A guess at the solution. It changes how long the work takes, and never the weight found."""

    duals: Array
    order: Array
    """The vertices, best with those first that are likeliest to stay exposed."""
    edges: Array
    """Edges for the first sample."""


def heaviest_matching(graph: Graph) -> Matching:
    """A matching of the greatest weight, with the dual solution that proves it.

    >>> ends = np.array([[0, 1], [1, 2], [2, 0], [2, 3]], np.int32)
    >>> heaviest_matching(Graph(4, ends, np.array([2, 5, 3, 4]))).mates.tolist()
    [1, 0, 3, 2]
    """
    start = Start(np.zeros(graph.size, np.int64), by_degree(graph), np.empty(0, np.int32))
    *_, (last, _) = improving_matchings(graph, start, lambda: None)
    return last


def by_degree(graph: Graph) -> Array:
    """The vertices, with those first that have the fewest edges."""
    degrees = np.zeros(graph.size, np.int64)
    _count_edges(graph, degrees)
    return np.argsort(degrees, kind="stable")


def improving_matchings(
    graph: Graph, start: Start, pause: Callable[[], None]
) -> Iterator[tuple[Matching, int]]:
    """The heaviest matching of each sample, and how many edges it underprices: at last, none.

    `pause` is called several times a second, and may raise to end the work.
    """
    turns = np.argsort(start.order)
    matching = only_duals(np.zeros(graph.size, np.int64))
    edges = np.union1d(start.edges, sample(graph, *edges_below(graph, matching, 0)))
    duals = start.duals.copy()
    while True:
        part = Graph(graph.size, graph.ends[edges], graph.weights[edges])
        forest = _forest_of(part)
        _resume(part, turns, duals, matching.mates, forest.vertices)
        matching = _solved(forest, start.order, pause)
        underpriced, slacks = edges_below(graph, matching, 0)
        yield matching, len(underpriced)
        if not len(underpriced):
            return
        edges = np.concatenate([edges, sample(graph, underpriced, slacks)])
        duals = without_blossoms(matching)


def _forest_of(graph: Graph) -> Forest:
    starts = np.zeros(graph.size + 1, np.int64)
    _count_edges(graph, starts[1:])
    starts = starts.cumsum()
    neighbours, weights = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int64)
    _list_neighbours(graph, starts.copy(), neighbours, weights)
    return new_forest(starts, neighbours, weights)


def _solved(forest: Forest, roots: Array, pause: Callable[[], None]) -> Matching:
    size, heap = len(forest.vertices), new_heap(len(forest.blossoms))
    while len(roots):
        pause()
        roots = roots[search_from(forest, heap, roots, _STEPS_BETWEEN_PAUSES) :]
    mates, innermost, parents = np.empty((3, size), np.int32)
    duals, blossom_duals = np.empty((2, size), np.int64)
    count = take_all_apart(forest, Matching(mates, duals, innermost, parents, blossom_duals))
    return Matching(mates, duals, innermost, parents[:count], blossom_duals[:count])


@compiled
def _count_edges(graph: Graph, degrees: Array) -> None:
    for edge in range(len(graph.weights)):
        for side in range(2):
            degrees[index(graph.ends[edge, side])] += 1


@compiled
def _list_neighbours(graph: Graph, free: Array, neighbours: Array, weights: Array) -> None:
    """Enter each edge at both its ends. `free` has the next free place for each vertex."""
    for edge in range(len(graph.weights)):
        for side in range(2):
            v = index(graph.ends[edge, side])
            neighbours[free[v]] = graph.ends[edge, 1 - side]
            weights[free[v]] = 2 * graph.weights[edge]
            free[v] += 1


@compiled
def _resume(graph: Graph, turns: Array, duals: Array, mates: Array, vertices: Array) -> None:
    """Raise each underpriced edge's later end, and keep the matched edges that are still tight."""
    for edge in range(len(graph.weights)):
        u, v = index(graph.ends[edge, 0]), index(graph.ends[edge, 1])
        if turns[u] > turns[v]:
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
    edges, slacks = np.empty(len(graph.weights), np.int32), np.empty_like(graph.weights)
    count = _find_below(graph, matching, *_paths(matching), bound, edges, slacks)
    return edges[:count], slacks[:count]


def without_blossoms(matching: Matching) -> Array:
    """Duals of vertices alone that leave no edge less slack: each takes half of her blossoms'."""
    _, enclosing = _paths(matching)
    duals: Array = matching.duals + enclosing[matching.innermost] // 2
    return duals


def _paths(matching: Matching) -> tuple[Array, Array]:
    """For each blossom, the top of its heavy path, and the sum of its own and all outer duals.

    A heavy path goes on to the child with the most blossoms in it, so a way up crosses few paths.
    Both arrays end with an entry for `NONE`.
    """
    parents, duals = matching.parents.tolist(), matching.blossom_duals.tolist()
    inside, heaviest = [1] * len(parents) + [0], [NONE] * (len(parents) + 1)
    for b in reversed(range(len(parents))):
        if (parent := parents[b]) != NONE:
            inside[parent] += inside[b]
            heaviest[parent] = max(heaviest[parent], b, key=inside.__getitem__)
    tops, enclosing = [*range(len(parents)), NONE], [*duals, 0]
    for b, parent in enumerate(parents):
        enclosing[b] += enclosing[parent]
        if heaviest[parent] == b:
            tops[b] = tops[parent]
    return np.array(tops, np.int32), np.array(enclosing, np.int64)


@compiled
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
    """Of these edges, each vertex's one with the least slack, and a few more by lot."""
    counts, least = np.zeros(graph.size, np.int32), np.full(graph.size, NONE, np.int32)
    is_chosen = np.zeros(len(edges), dtype=bool)
    _choose(graph, edges, slacks, counts, least, is_chosen)
    is_chosen[least[least != NONE]] = True
    chosen: Array = edges[is_chosen]
    return chosen


@compiled
def _choose(
    graph: Graph, edges: Array, slacks: Array, counts: Array, least: Array, is_chosen: Array
) -> None:
    for at in range(len(edges)):
        for side in range(2):
            v = index(graph.ends[edges[at], side])
            counts[v] += 1
            if least[v] == NONE or slacks[at] < slacks[least[v]]:
                least[v] = at
    lot = np.uint64(len(edges))  # The lots follow from the input, so the result does too.
    for at in range(len(edges)):
        lot = lot * _MIXER + np.uint64(1)
        fewer = min(counts[graph.ends[edges[at], 0]], counts[graph.ends[edges[at], 1]])
        is_chosen[at] = np.int64(lot >> np.uint64(32)) * fewer >> 32 < _EDGES_A_VERTEX
