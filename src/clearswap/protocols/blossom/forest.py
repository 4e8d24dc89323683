"""The state of the solver: vertices, blossoms, and the one alternating tree that is growing.

A search runs on a clock. With each tick, the dual of an outer vertex falls by 1 and that of an
inner one rises by 1; a blossom's moves by 2 the other way. Duals are stored as they would have been
at time 0, so that a tick costs nothing.

The matching inside a blossom follows from its base, so it is worked out only when the blossom is
taken apart. A blossom keeps the group of its largest child, so only the smaller ones are walked.
"""

from typing import Any, NamedTuple

import numpy as np

from clearswap.protocols.blossom.graph import NONE, Array, Matching
from clearswap.protocols.kernel.jit import called, compiled, index, inlined

OUTER, UNLABELLED, INNER = -1, 0, 1
"""A place in the tree. Each is also the rate at which a vertex's dual moves."""
NEVER = 2**62
VERTEX = np.dtype(
    [
        ("dual", np.int64),
        # Unless it is outer: the least dual less weight over its edges from outer vertices.
        ("nearness", np.int64),
        # The other end of that edge or, if it is outer, of its best edge to another outer blossom.
        ("nearest", np.int32),
        # Shared by all vertices of one top blossom, which is `Forest.tops[group]`.
        ("group", np.int32),
        # Up to date only at the base of a top blossom.
        ("mate", np.int32),
        ("label", np.int8),
        ("is_touched", np.bool_),
    ],
    align=True,
)
BLOSSOM = np.dtype(
    [
        ("dual", np.int64),
        ("visit", np.int64),  # The last walk up the tree that passed it.
        ("label", np.int32),
        ("base", np.int32),  # Its one vertex that is not matched inside it.
        ("group", np.int32),  # That of its largest child.
        # Its vertices are a run of `Forest.next_vertex`.
        ("size", np.int32),
        ("first_vertex", np.int32),
        ("last_vertex", np.int32),
        # Its children form a ring of odd length. Each has the edge that leads to the next.
        ("child", np.int32),
        ("next", np.int32),
        ("previous", np.int32),
        ("ring_own", np.int32),
        ("ring_other", np.int32),
        # In the tree: the edge towards the root, by its end in this blossom and its other end.
        ("up_own", np.int32),
        ("up_other", np.int32),
    ],
    align=True,
)
SEARCH = np.dtype(
    [
        ("now", np.int64),
        # The earliest end that is known. At that time the dual of the outer vertex `end_own`
        # reaches 0 or, if there is an `end_other`, its edge to that exposed vertex becomes tight.
        ("end", np.int64),
        ("end_own", np.int64),
        ("end_other", np.int64),
        # How much of each list in `Forest` is filled.
        ("touched", np.int64),
        ("queued", np.int64),
        ("spare", np.int64),
        ("visits", np.int64),
        ("steps", np.int64),  # Edges scanned, as a measure of work.
    ]
)


class Forest(NamedTuple):
    """Blossom `v` is the single vertex `v`. Larger ones have the numbers after the vertices."""

    starts: Array
    """Where each vertex's edges begin in the next two arrays."""
    neighbours: Array
    weights: Array
    """Doubled, like the duals."""
    vertices: Array
    blossoms: Array
    tops: Array
    next_vertex: Array
    touched: Array
    """The vertices that this search has changed."""
    queue: Array
    """The outer vertices, in the order in which their edges are scanned."""
    spare: Array
    """The numbers that no blossom has."""
    search: Array
    """One `SEARCH`."""


def new_forest(starts: Array, neighbours: Array, weights: Array) -> Forest:
    """A forest with nothing matched, in which each vertex is a blossom of its own."""
    size = len(starts) - 1
    each = np.arange(size, dtype=np.int32)
    spare = np.arange(size, size + size // 2, dtype=np.int32)
    vertices, blossoms = np.zeros(size, VERTEX), np.zeros(size + len(spare), BLOSSOM)
    vertices["nearness"], vertices["group"], vertices["mate"] = NEVER, each, NONE
    for field in ("base", "group", "first_vertex", "last_vertex"):
        blossoms[field][:size] = each
    blossoms["size"][:size] = 1
    search = np.zeros(1, SEARCH)
    search["spare"] = len(spare)
    next_vertex, touched, queue = np.zeros((3, size), np.int32)
    return Forest(
        starts, neighbours, weights, vertices, blossoms, each, next_vertex, touched, queue, spare,
        search,
    )  # fmt: skip


@inlined
def top_of(forest: Forest, v: int) -> int:
    """The largest blossom that holds a vertex."""
    return index(forest.tops[index(forest.vertices[index(v)].group)])


@inlined
def top_blossom(forest: Forest, v: int) -> Any:
    """The same as a `BLOSSOM`."""
    return forest.blossoms[top_of(forest, v)]


@inlined
def touch(forest: Forest, v: int) -> None:
    """Note that a vertex must be tidied when the search ends."""
    vertex, search = forest.vertices[index(v)], forest.search[0]
    if not vertex.is_touched:
        vertex.is_touched = True
        forest.touched[index(search.touched)] = v
        search.touched += 1


@inlined
def relabel_vertex(vertex: Any, label: int, now: int) -> None:
    """Change the rate of a vertex's dual, and keep its present value."""
    vertex.dual += (vertex.label - label) * now
    vertex.label = label


@inlined
def relabel_blossom(blossom: Any, label: int, now: int) -> None:
    """Change the rate of a blossom's dual, and keep its present value."""
    blossom.dual -= 2 * (blossom.label - label) * now
    blossom.label = label


@inlined
def join_in_ring(forest: Forest, b: int, following: int, own: int, other: int) -> None:
    """Put one blossom after another in a ring, joined by the edge from `own` to `other`."""
    blossom = forest.blossoms[b]
    blossom.next, blossom.ring_own, blossom.ring_other = following, own, other
    forest.blossoms[following].previous = b


@inlined
def enclose(forest: Forest, first: int) -> int:
    """A new top blossom whose children are the ring through `first`, which has its base."""
    search, blossoms = forest.search[0], forest.blossoms
    search.spare -= 1
    b = index(forest.spare[search.spare])
    blossom, child, largest = blossoms[b], blossoms[first], blossoms[first]
    blossom.child, blossom.base, blossom.size = first, child.base, child.size
    blossom.first_vertex, blossom.dual = child.first_vertex, 0
    while child.next != first:
        forest.next_vertex[child.last_vertex] = blossoms[child.next].first_vertex
        child = blossoms[child.next]
        blossom.size += child.size
        if child.size > largest.size:
            largest = child
    blossom.last_vertex, blossom.group = child.last_vertex, largest.group
    forest.tops[blossom.group] = b
    while True:
        if child.group != blossom.group:
            _regroup(forest, child, blossom.group)
        if child.previous == blossoms[first].previous:
            return b
        child = blossoms[child.previous]


@called
def take_apart(forest: Forest, b: int) -> None:
    """Make a top blossom's children top blossoms, matched in pairs but for the one at its base."""
    search, blossoms = forest.search[0], forest.blossoms
    blossom = blossoms[b]
    c = blossom.child
    while True:
        child = blossoms[c]
        forest.tops[child.group] = c
        if child.group != blossom.group:
            _regroup(forest, child, child.group)
        c = child.next
        if c == blossom.child:
            break
    at_base = top_of(forest, blossom.base)
    blossoms[at_base].base = blossom.base
    c = blossoms[at_base].next
    while c != at_base:
        child, partner = blossoms[c], blossoms[blossoms[c].next]
        child.base, partner.base = child.ring_own, child.ring_other
        forest.vertices[child.base].mate = partner.base
        forest.vertices[partner.base].mate = child.base
        c = partner.next
    forest.spare[search.spare] = b
    search.spare += 1


@inlined
def _regroup(forest: Forest, blossom: Any, group: int) -> None:
    v = blossom.first_vertex
    for _ in range(blossom.size):
        forest.vertices[index(v)].group = group
        v = forest.next_vertex[index(v)]


@compiled
def take_all_apart(forest: Forest, result: Matching) -> int:
    """Fill in `result`, which ends the forest's use. Returns how many blossoms have a dual."""
    count, size = 0, len(forest.vertices)
    around = forest.queue  # By group: the smallest blossom of `result` around its top blossom.
    for group in range(size):
        around[group] = NONE
    for v in range(size):
        while top_of(forest, v) >= size:
            b = top_of(forest, v)
            blossom = forest.blossoms[b]
            holder = around[blossom.group]
            if blossom.dual > 0:
                result.parents[count], result.blossom_duals[count] = holder, blossom.dual
                holder = count
                count += 1
            take_apart(forest, b)
            child = forest.blossoms[blossom.child]
            around[child.group] = holder
            while child.next != blossom.child:
                child = forest.blossoms[child.next]
                around[child.group] = holder
    for v in range(size):
        vertex = forest.vertices[v]
        result.mates[v], result.duals[v], result.innermost[v] = vertex.mate, vertex.dual, around[v]
    return count
