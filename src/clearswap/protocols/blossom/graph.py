"""The solver's input, a graph, and its result, a matching with duals that prove it optimal."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
NONE = -1
"""Stands for a missing vertex or blossom."""
MAX_WEIGHT = 2**58
"""Weights up to this leave room in 64 bits for every sum of dual values."""


class Graph(NamedTuple):
    """Edges between the vertices from 0 up to `size`. None is a loop, and no two are parallel."""

    size: int
    ends: Array
    """A row of two 32-bit vertices for each edge."""
    weights: Array
    """A 64-bit whole number for each edge, from 0 to `MAX_WEIGHT`."""


class Matching(NamedTuple):
    """A matching and a solution of the dual program. Duals are doubled, which keeps them whole.

    A blossom is an odd set of vertices. Two are disjoint, or one lies inside the other. An edge's
    *slack* is the sum of the duals of its ends and of the blossoms that hold both ends, minus twice
    its weight.
    """

    mates: Array
    """For each vertex, the one that it is matched to, or `NONE`."""
    duals: Array
    """For each vertex, its dual value, doubled."""
    innermost: Array
    """For each vertex, the smallest blossom that holds it, or `NONE`."""
    parents: Array
    """For each blossom, the next one around it, which has a lower number, or `NONE`."""
    blossom_duals: Array
    """For each blossom, its dual value, doubled."""


def only_duals(duals: Array) -> Matching:
    """Return an empty matching with these vertex duals and no blossoms."""
    mates, innermost = np.full((2, len(duals)), NONE, np.int32)
    return Matching(mates, duals, innermost, np.empty(0, np.int32), np.empty(0, np.int64))


def matched_edges(graph: Graph, matching: Matching) -> Array:
    """Return the positions in `graph.ends` of the matched edges."""
    u, v = graph.ends.T
    return np.flatnonzero(matching.mates[u] == v)
