"""Price every edge by a dual solution, and choose which of the underpriced ones to take in."""

import numpy as np

from clearswap.protocols.blossom.graph import NONE, Array, Graph, Matching
from clearswap.protocols.kernel.jit import compiled, index

_EDGES_A_VERTEX = 4
_MIXER = np.uint64(0x9E3779B97F4A7C15)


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
