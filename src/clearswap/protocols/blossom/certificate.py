"""Check that a matching has the maximum weight, in whole numbers and without the solver.

A matching covers each vertex at most once, and has at most `size // 2` edges inside a blossom of
`size` vertices. Count each vertex's dual once and each blossom's dual `size // 2` times. If no dual
and no slack is negative, no matching weighs more than half of this total, so a matching that
reaches that bound is optimal.
"""

import numpy as np

from clearswap.protocols.blossom.graph import MAX_WEIGHT, NONE, Array, Graph, Matching

_EDGES_PER_BLOCK = 1 << 20


def find_flaw(graph: Graph, matching: Matching) -> str | None:
    """Return why the duals fail to prove the matching optimal, or None if they prove it."""
    mates, parents = matching.mates, matching.parents
    matched = np.flatnonzero(mates != NONE)
    weights = graph.weights[mates[graph.ends[:, 0]] == graph.ends[:, 1]].tolist()
    if (mates[mates[matched]] != matched).any() or len(matched) != 2 * len(weights):
        return "the mates are no matching of this graph"
    if ((parents < NONE) | (parents >= np.arange(len(parents)))).any():
        return "the blossoms are not nested"
    enclosing = [*matching.blossom_duals.tolist(), 0]
    for b, parent in enumerate(parents.tolist()):
        enclosing[b] += enclosing[parent]
    every_dual = np.concatenate([[0], matching.duals, matching.blossom_duals])
    if every_dual.min() < 0 or max(every_dual.max(), *enclosing) > 4 * MAX_WEIGHT:
        return "a dual is negative, or too large to add"
    if _has_negative_slack(graph, matching, np.array(enclosing)):
        return "an edge has a negative slack"
    if dual_total(matching) != 2 * sum(weights):
        return "the duals allow a heavier matching"
    return None


def dual_total(matching: Matching) -> int:
    """Twice the weight that no matching can exceed, if no slack is negative."""
    parents, innermost = matching.parents.tolist(), matching.innermost
    sizes = np.bincount(innermost[innermost != NONE], minlength=len(parents) + 1).tolist()
    total = sum(matching.duals.tolist())
    for b in reversed(range(len(parents))):
        total += sizes[b] // 2 * int(matching.blossom_duals[b])
        sizes[parents[b]] += sizes[b]
    return int(total)


def _has_negative_slack(graph: Graph, matching: Matching, enclosing: Array) -> bool:
    # For each blossom, the one 1, 2, 4, ... steps further out. The last entry is for NONE.
    jumps = [np.append(matching.parents, NONE)]
    while (jumps[-1] != NONE).any():
        jumps.append(jumps[-1][jumps[-1]])
    for start in range(0, len(graph.weights), _EDGES_PER_BLOCK):
        block = slice(start, start + _EDGES_PER_BLOCK)
        u, v = graph.ends[block].T
        deficit = 2 * graph.weights[block] - matching.duals[u] - matching.duals[v]
        u, v, deficit = u[deficit > 0], v[deficit > 0], deficit[deficit > 0]
        # The blossoms that hold both ends must cover the deficit. From each end, climb to the
        # largest blossom whose own and outer duals cover it. Both ends must reach the same one.
        around = matching.innermost[np.stack([u, v])]
        for jump in reversed(jumps):
            further = jump[around]
            around = np.where(enclosing[further] >= deficit, further, around)
        if ((around[0] != around[1]) | (enclosing[around[0]] < deficit)).any():
            return True
    return False
