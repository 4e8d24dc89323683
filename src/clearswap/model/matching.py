"""Weighted matchings in a general graph, and the dual values that prove one the heaviest.

A matching touches each vertex at most once, and has at most `size // 2` edges inside a blossom. So
if no dual and no slack is negative, no matching weighs more than half of `dual_total`, and a
matching of exactly that weight is the heaviest. The check here uses whole numbers, and shares no
code with the solver.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
NONE = -1
"""Stands for no vertex, or no blossom."""
MAX_WEIGHT = 2**58
"""Weights up to this leave room in 64 bits for every sum of dual values."""
EDGE_BONUS = 2**57
"""More than all gains of a matching of up to 2**25 edges, so that one more edge outweighs them."""
_EDGES_PER_BLOCK = 1 << 18


class Graph(NamedTuple):
    """Edges between the vertices from 0 up to `size`. There are no loops or parallel edges."""

    size: int
    ends: Array
    """For each edge, a row of two 32-bit vertices."""
    weights: Array
    """For each edge, a 64-bit whole number from 0 to `MAX_WEIGHT`."""


class Matching(NamedTuple):
    """A matching and a solution of the dual program. Duals are doubled, which keeps them whole.

    A blossom is an odd set of vertices. Two blossoms are disjoint, or one lies inside the other.
    An edge's *slack* is the sum of the duals of its two ends and of the blossoms that hold both
    ends, less twice its weight. An edge without slack is *tight*.
    """

    mates: Array
    """For each vertex, the vertex that it is matched to, or `NONE`."""
    duals: Array
    """For each vertex, its dual value."""
    innermost: Array
    """For each vertex, the smallest blossom that holds it, or `NONE`."""
    parents: Array
    """For each blossom, the next one around it, which has a lower number, or `NONE`."""
    blossom_duals: Array
    """For each blossom, its dual value."""


class Proof(NamedTuple):
    """What shows that a matching has the most edges, then the most weight, then the lowest ends."""

    heaviest: Matching
    """Solves the graph with `EDGE_BONUS` added to every weight."""
    lowest: Matching
    """Solves the graph of the edges that `heaviest` leaves tight, weighted by `tie_prices`."""


class FalseProofError(Exception):
    """The duals do not prove a matching the heaviest. The message says why."""


def only_duals(duals: Array) -> Matching:
    """A solution with these duals for the vertices, in which nothing is matched."""
    mates, innermost = np.full((2, len(duals)), NONE, np.int32)
    return Matching(mates, duals, innermost, np.empty(0, np.int32), np.empty(0, np.int64))


def matched_edges(graph: Graph, matching: Matching) -> Array:
    """The numbers of a matching's edges."""
    u, v = graph.ends.T
    return np.flatnonzero(matching.mates[u] == v)


def tie_prices(heaviest: Matching) -> Matching:
    """What an edge earns for each vertex that it covers, and each blossom that it lies in.

    The matchings that are as heavy as `heaviest` are those of tight edges that cover every vertex,
    and fill every blossom, that has a dual. Each such vertex and blossom pays a bonus, which
    outweighs any two other vertices: flipping one path can change no more than that. Of the other
    vertices, the lower ones pay more. An edge's earnings are its slack, if it has no weight.
    """
    size = len(heaviest.duals)
    bonus = 2 * size + 1
    return heaviest._replace(
        duals=np.where(heaviest.duals > 0, bonus, size - np.arange(size)),
        blossom_duals=np.where(heaviest.blossom_duals > 0, bonus, 0),
    )


def check_heaviest(graph: Graph, matching: Matching) -> Array:
    """Confirm that the duals prove the matching the heaviest, and return the tight edges' numbers.

    Raises:
        FalseProofError: They do not.
    """
    _check_form(graph, matching)
    mates, edges = matching.mates, matched_edges(graph, matching)
    matched = np.flatnonzero(mates != NONE)
    if (mates[mates[matched]] != matched).any() or len(matched) != 2 * len(edges):
        raise FalseProofError("the mates are no matching of this graph")
    every_dual = np.concatenate([[0], matching.duals, matching.blossom_duals])
    largest = max(every_dual.max(), *_enclosing_duals(matching))
    if every_dual.min() < 0 or largest > 4 * MAX_WEIGHT:
        raise FalseProofError("a dual is negative, or too large to add")
    tight = [np.empty(0, np.intp)]
    for candidates, slacks in _slacks_below(graph, matching, 1):
        if (slacks < 0).any():
            raise FalseProofError("an edge has a negative slack")
        tight.append(candidates)
    if dual_total(matching) != 2 * sum(graph.weights[edges].tolist()):
        raise FalseProofError("the duals allow a heavier matching")
    return np.concatenate(tight)


def edge_slacks(graph: Graph, matching: Matching) -> Array:
    """The slack of every edge."""
    blocks = _slacks_below(graph, matching, np.iinfo(np.int64).max)
    return np.concatenate([np.empty(0, np.int64), *(slacks for _, slacks in blocks)])


def dual_total(matching: Matching) -> int:
    """Twice the weight that no matching can exceed, if no slack is negative."""
    parents, innermost = matching.parents.tolist(), matching.innermost
    sizes = np.bincount(innermost[innermost != NONE], minlength=len(parents) + 1).tolist()
    total = sum(matching.duals.tolist())
    for blossom in reversed(range(len(parents))):
        total += sizes[blossom] // 2 * int(matching.blossom_duals[blossom])
        sizes[parents[blossom]] += sizes[blossom]
    return int(total)


def _check_form(graph: Graph, matching: Matching) -> None:
    blossoms = len(matching.parents)
    lengths = (graph.size, graph.size, graph.size, blossoms, blossoms)
    for array, length in zip(matching, lengths, strict=True):
        if array.dtype.kind != "i" or array.shape != (length,):
            raise FalseProofError("it does not give a whole number for each vertex and blossom")
    if ((matching.mates < NONE) | (matching.mates >= graph.size)).any():
        raise FalseProofError("the mates are no matching of this graph")
    is_unknown = (matching.innermost < NONE) | (matching.innermost >= blossoms)
    is_misplaced = (matching.parents < NONE) | (matching.parents >= np.arange(blossoms))
    if is_unknown.any() or is_misplaced.any():
        raise FalseProofError("the blossoms are not nested")


def _enclosing_duals(matching: Matching) -> list[int]:
    """For each blossom, the sum of its own dual and those around it. The last entry is `NONE`'s."""
    enclosing = [*matching.blossom_duals.tolist(), 0]
    for blossom, parent in enumerate(matching.parents.tolist()):
        enclosing[blossom] += enclosing[parent]
    return enclosing


def _slacks_below(graph: Graph, matching: Matching, bound: int) -> Iterator[tuple[Array, Array]]:
    """Yield, block by block, the edges whose slack is below `bound`, and their slacks."""
    shared, duals = _SharedDuals(matching), matching.duals.astype(np.int64)
    for start in range(0, len(graph.weights), _EDGES_PER_BLOCK):
        block = slice(start, start + _EDGES_PER_BLOCK)
        u, v = graph.ends[block].T
        slacks = duals[u] + duals[v] - 2 * graph.weights[block]
        candidates = np.flatnonzero(slacks < bound)  # Blossoms can only add to a slack.
        slacks = slacks[candidates] + shared.between(u[candidates], v[candidates])
        yield start + candidates[slacks < bound], slacks[slacks < bound]


class _SharedDuals:
    """Finds the sum of the duals of the blossoms that hold both of two vertices.

    The vertices are lined up so that each blossom's stand together. A blossom then holds two
    vertices just if it holds every two neighbours between them, so the answer is the least of the
    neighbours' answers. A sparse table gives that minimum in one step.
    """

    def __init__(self, matching: Matching) -> None:
        self._positions, neighbours_share = _line_up(matching)
        rows, span = [neighbours_share], 1
        while 2 * span <= len(neighbours_share):
            rows.append(np.minimum(rows[-1], np.roll(rows[-1], -span)))
            span *= 2
        self._minima = np.stack(rows)
        """Row `k` has the minimum of the `2**k` entries from each position on."""

    def between(self, u: Array, v: Array) -> Array:
        left = np.minimum(self._positions[u], self._positions[v])
        right = np.maximum(self._positions[u], self._positions[v])
        _, bit_lengths = np.frexp(right - left)
        row = bit_lengths - 1
        shared: Array = np.minimum(self._minima[row, left], self._minima[row, right - (1 << row)])
        return shared


def _line_up(matching: Matching) -> tuple[Array, Array]:
    """Each vertex's position in a depth-first order, and the duals that it shares with the next."""
    enclosing, size = _enclosing_duals(matching), len(matching.innermost)
    blossoms_in: list[list[int]] = [[] for _ in enclosing]
    for blossom, parent in enumerate(matching.parents.tolist()):
        blossoms_in[parent].append(blossom)
    # By blossom, how many vertices it holds directly, and the position of the first of them.
    counts, starts = np.zeros((2, len(enclosing)), np.int64)
    np.add.at(counts, matching.innermost, 1)
    shares_with_previous = np.empty(size, np.int64)
    stack, shared, position = [(NONE, 0)], 0, 0
    while stack:
        blossom, around = stack.pop()
        shared = min(shared, around)
        if count := int(counts[blossom]):
            shares_with_previous[position : position + count] = enclosing[blossom]
            shares_with_previous[position] = shared
            starts[blossom], shared = position, enclosing[blossom]
            position += count
        stack += [(inner, enclosing[blossom]) for inner in blossoms_in[blossom]]
    positions = np.empty(size, np.int32)
    positions[np.argsort(starts[matching.innermost], kind="stable")] = np.arange(size)
    return positions, shares_with_previous[1:]
