"""The state of the solver: vertices, blossoms, and the one alternating tree that is growing.

A search measures its dual changes as time. In each unit of time, the dual of an outer vertex falls
by 1 and that of an inner vertex rises by 1. The dual of a top (outermost) blossom moves by 2 in the
opposite direction. Duals are stored extrapolated back to time 0, so advancing the time updates
nothing: a vertex's present dual is `dual + label * now`.

The matching inside a blossom follows from its base, so it is computed only when the blossom is
dissolved. A new blossom reuses the group number of its largest child, so only the vertices of the
smaller children are renumbered.
"""

from typing import Any, NamedTuple

import numpy as np

from clearswap.model.matching import NONE, Array, Matching
from clearswap.protocols.running import index, inlined, not_inlined

OUTER, UNLABELLED, INNER = -1, 0, 1
"""The labels in the alternating tree. Each is also the rate at which a vertex's dual moves."""
NEVER = 2**62
VERTEX = np.dtype(
    [
        ("dual", np.int64),
        # For a vertex that is not outer: the minimum, over the recorded edges from outer vertices,
        # of the outer end's stored dual minus the weight. NEVER if no edge is recorded.
        ("slack_key", np.int64),
        # The other end of the edge that gives `slack_key`. For an outer vertex, the other end of
        # its edge to another outer blossom that becomes tight first.
        ("best_neighbour", np.int32),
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
        ("visit", np.int64),  # The last `_common_ancestor` call that visited it.
        ("label", np.int32),
        ("base", np.int32),  # Its one vertex that is not matched inside it.
        ("group", np.int32),  # The group of its largest child.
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
        # The number of valid entries in `Forest.touched`, `Forest.queue` and `Forest.unused`.
        ("touched", np.int64),
        ("queued", np.int64),
        ("unused", np.int64),
        ("visits", np.int64),  # The number of `_common_ancestor` calls so far.
        ("edges_scanned", np.int64),  # The work done in this time slice.
    ]
)


class Forest(NamedTuple):
    """The solver's arrays. Blossom `v` is the single vertex `v`; larger ones are numbered next."""

    starts: Array
    """Where each vertex's edges begin in the next two arrays."""
    neighbours: Array
    """The adjacency lists: vertex `v` has `neighbours[starts[v] : starts[v + 1]]`."""
    weights: Array
    """The weight of each edge in `neighbours`, doubled like the duals."""
    vertices: Array
    """A `VERTEX` for each vertex."""
    blossoms: Array
    """A `BLOSSOM` for each blossom number, whether or not it is in use."""
    tops: Array
    """By group, the top blossom that holds the vertices of that group."""
    next_vertex: Array
    """By vertex, its successor in a linked list in which each blossom's vertices are adjacent."""
    touched: Array
    """The vertices that this search has changed. Exactly these have `is_touched` set."""
    queue: Array
    """The outer vertices, in the order in which their edges are scanned."""
    unused: Array
    """A stack of the blossom numbers that are not in use."""
    search: Array
    """A single `SEARCH`, with the scalar state of the current search."""


def new_forest(starts: Array, neighbours: Array, weights: Array) -> Forest:
    """A forest with nothing matched, in which each vertex is a blossom of its own."""
    size = len(starts) - 1
    each = np.arange(size, dtype=np.int32)
    unused = np.arange(size, size + size // 2, dtype=np.int32)
    vertices, blossoms = np.zeros(size, VERTEX), np.zeros(size + len(unused), BLOSSOM)
    vertices["slack_key"], vertices["group"], vertices["mate"] = NEVER, each, NONE
    for field in ("base", "group", "first_vertex", "last_vertex"):
        blossoms[field][:size] = each
    blossoms["size"][:size] = 1
    search = np.zeros(1, SEARCH)
    search["unused"] = len(unused)
    next_vertex, touched, queue = np.zeros((3, size), np.int32)
    return Forest(
        starts, neighbours, weights, vertices, blossoms, each, next_vertex, touched, queue, unused,
        search,
    )  # fmt: skip


@inlined
def top_of(forest: Forest, v: int) -> int:
    """The largest blossom that holds a vertex."""
    return index(forest.tops[index(forest.vertices[index(v)].group)])


@inlined
def top_blossom(forest: Forest, v: int) -> Any:
    """Return the `BLOSSOM` record of the largest blossom that holds a vertex."""
    return forest.blossoms[top_of(forest, v)]


@inlined
def touch(forest: Forest, v: int) -> None:
    """Record that a vertex must be reset when the search ends."""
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
    """Create a top blossom from the ring of children through `first`, and return its number.

    The new blossom has the same base as `first`.
    """
    search, blossoms = forest.search[0], forest.blossoms
    search.unused -= 1
    b = index(forest.unused[search.unused])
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


@not_inlined
def dissolve(forest: Forest, b: int) -> None:
    """Turn a top blossom's children into top blossoms, and match all but the base's in pairs."""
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
    forest.unused[search.unused] = b
    search.unused += 1


@inlined
def _regroup(forest: Forest, blossom: Any, group: int) -> None:
    v = blossom.first_vertex
    for _ in range(blossom.size):
        forest.vertices[index(v)].group = group
        v = forest.next_vertex[index(v)]


def extract_matching(forest: Forest, result: Matching) -> int:
    """Dissolve all blossoms and fill in `result`. The forest cannot be used afterwards.

    Returns the number of blossoms with a positive dual, which are the only ones that `result`
    lists.
    """
    count, size = 0, len(forest.vertices)
    # By group, the smallest blossom of `result` around the group's top blossom. No search is
    # running, so the queue's memory is reused.
    around = forest.queue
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
            dissolve(forest, b)
            child = forest.blossoms[blossom.child]
            around[child.group] = holder
            while child.next != blossom.child:
                child = forest.blossoms[child.next]
                around[child.group] = holder
    for v in range(size):
        vertex = forest.vertices[v]
        result.mates[v], result.duals[v], result.innermost[v] = vertex.mate, vertex.dual, around[v]
    return count
