"""Edmonds's primal-dual search, from one exposed (unmatched) vertex at a time.

Two invariants hold: no edge has a negative slack, and every matched edge is tight, which means that
its slack is 0. The matching has the maximum weight once every exposed vertex has the dual 0.

A search starts at an exposed vertex with a positive dual, and grows an alternating tree along tight
edges. It ends when it reaches another exposed vertex, or when an outer vertex's dual reaches 0. It
then flips the path from that vertex to the root.
"""

from typing import Any

from clearswap.model.matching import NONE, Array
from clearswap.protocols.blossom.forest import (
    INNER,
    NEVER,
    OUTER,
    UNLABELLED,
    Forest,
    dissolve,
    enclose,
    join_in_ring,
    relabel_blossom,
    relabel_vertex,
    top_blossom,
    top_of,
    touch,
)
from clearswap.protocols.blossom.heap import Heap, clear, pop_min, push_or_update
from clearswap.protocols.running import index, inlined, not_inlined


def search_from(forest: Forest, heap: Heap, roots: Array, budget: int) -> int:
    """Search from each root until about `budget` edges are scanned.

    Returns the number of roots that are done.
    """
    search = forest.search[0]
    search.edges_scanned = 0
    for done in range(len(roots)):
        if search.edges_scanned >= budget:
            return done
        root = index(roots[done])
        vertex = forest.vertices[root]
        if vertex.dual > 0 and vertex.mate == NONE and top_blossom(forest, root).base == root:
            _grow_tree(forest, heap, root)
            _flip_path(forest, search.end_own, search.end_other)
            _reset_search(forest, heap)
    return len(roots)


@inlined
def _grow_tree(forest: Forest, heap: Heap, root: int) -> None:
    search = forest.search[0]
    search.now, search.end, search.queued, scanned = 0, NEVER, 0, 0
    _attach(forest, heap, top_of(forest, root), OUTER, root, NONE)
    while search.now < search.end:
        if scanned < search.queued:
            _scan(forest, heap, index(forest.queue[scanned]))
            scanned += 1
        elif heap.length[0] > 0 and heap.times[0] < search.end:
            search.now = heap.times[0]
            _handle_event(forest, heap, pop_min(heap))
        else:
            search.now = search.end


@inlined
def _handle_event(forest: Forest, heap: Heap, item: int) -> None:
    """Handle a blossom whose dual has reached 0, or a vertex whose best edge has become tight.

    Heap entries can be out of date, so the condition is checked again first.
    """
    if item >= len(forest.vertices):
        if forest.blossoms[item].label == INNER:
            _expand(forest, heap, item)
        return
    vertex = forest.vertices[item]
    if vertex.label == UNLABELLED and vertex.slack_key + vertex.dual == forest.search[0].now:
        inner = top_of(forest, item)
        base = forest.blossoms[inner].base
        mate = forest.vertices[base].mate
        _attach(forest, heap, inner, INNER, item, vertex.best_neighbour)
        _attach(forest, heap, top_of(forest, mate), OUTER, mate, base)
    elif vertex.label == OUTER and vertex.best_neighbour != NONE:
        if vertex.group != forest.vertices[vertex.best_neighbour].group:
            _shrink(forest, heap, item, vertex.best_neighbour)
        _scan(forest, heap, item)  # For its next best edge.


@not_inlined
def _scan(forest: Forest, heap: Heap, v: int) -> None:
    """Schedule the edges of an outer vertex that become tight before the search ends."""
    search, vertex = forest.search[0], forest.vertices[v]
    dual, earliest, earliest_neighbour = vertex.dual, search.end, NONE
    search.edges_scanned += forest.starts[v + 1] - forest.starts[v]
    for edge in range(forest.starts[v], forest.starts[v + 1]):
        u = index(forest.neighbours[index(edge)])
        other, slack_key = forest.vertices[u], dual - forest.weights[index(edge)]
        if other.label == OUTER:
            # Both ends fall. All duals in a tree are even or all odd, so this halves exactly.
            time = (slack_key + other.dual) // 2
            if time < earliest and other.group != vertex.group:
                earliest, earliest_neighbour = time, u
        elif slack_key + other.dual < search.end and slack_key < other.slack_key:
            other.slack_key, other.best_neighbour = slack_key, v
            touch(forest, u)
            if other.label == UNLABELLED:
                _schedule_reaching(forest, heap, u)
    vertex.best_neighbour = earliest_neighbour
    if earliest_neighbour != NONE:
        push_or_update(heap, v, earliest)


@inlined
def _schedule_reaching(forest: Forest, heap: Heap, u: int) -> None:
    """Schedule the time at which the tree reaches an unlabelled vertex.

    If the vertex's blossom is exposed, that time becomes the end of the search.
    """
    search, vertex = forest.search[0], forest.vertices[u]
    time = vertex.slack_key + vertex.dual
    if time >= search.end:
        return
    if forest.vertices[top_blossom(forest, u).base].mate == NONE:
        search.end, search.end_own, search.end_other = time, vertex.best_neighbour, u
    else:
        push_or_update(heap, u, time)


@inlined
def _attach(forest: Forest, heap: Heap, b: int, label: int, own: int, other: int) -> None:
    """Attach a top blossom to the tree by the edge from `own` to `other`."""
    blossom = forest.blossoms[b]
    blossom.up_own, blossom.up_other = own, other
    _relabel(forest, heap, b, label)


@not_inlined
def _relabel(forest: Forest, heap: Heap, b: int, label: int) -> None:
    """Label a top blossom and its vertices, and schedule the events that follow."""
    search, blossom = forest.search[0], forest.blossoms[b]
    relabel_blossom(blossom, label, search.now)
    if label == INNER and blossom.size > 1:
        push_or_update(heap, b, blossom.dual // 2)
    v = index(blossom.first_vertex)
    if forest.vertices[v].label == label:
        return
    for _ in range(blossom.size):
        vertex = forest.vertices[v]
        relabel_vertex(vertex, label, search.now)
        touch(forest, v)
        if label == UNLABELLED:
            _schedule_reaching(forest, heap, v)
        elif label == OUTER:
            forest.queue[search.queued] = v
            search.queued += 1
            if vertex.dual < search.end:
                search.end, search.end_own, search.end_other = vertex.dual, v, NONE
        v = index(forest.next_vertex[v])


@inlined
def _shrink(forest: Forest, heap: Heap, v: int, u: int) -> None:
    """A tight edge between two outer blossoms closes an odd cycle. Make it one outer blossom."""
    now, blossoms = forest.search[0].now, forest.blossoms
    stem = _common_ancestor(forest, top_of(forest, v), top_of(forest, u))
    join_in_ring(forest, top_of(forest, v), top_of(forest, u), v, u)
    b = top_of(forest, v)
    while b != stem:
        above = top_of(forest, blossoms[b].up_other)
        join_in_ring(forest, above, b, blossoms[b].up_other, blossoms[b].up_own)
        b = above
    b = top_of(forest, u)
    while b != stem:
        above = top_of(forest, blossoms[b].up_other)
        join_in_ring(forest, b, above, blossoms[b].up_own, blossoms[b].up_other)
        b = above
    while True:
        _relabel(forest, heap, b, OUTER)
        relabel_blossom(blossoms[b], UNLABELLED, now)  # Only a top blossom's dual moves.
        b = index(blossoms[b].next)
        if b == stem:
            break
    whole = blossoms[enclose(forest, stem)]
    whole.up_own, whole.up_other = blossoms[stem].up_own, blossoms[stem].up_other
    relabel_blossom(whole, OUTER, now)


@inlined
def _common_ancestor(forest: Forest, one: int, other: int) -> int:
    """Return the lowest common ancestor of two outer blossoms, stepping up from each in turn."""
    search = forest.search[0]
    search.visits += 1
    while True:
        if one != NONE:
            blossom = forest.blossoms[one]
            if blossom.visit == search.visits:
                return one
            blossom.visit = search.visits
            if blossom.up_other == NONE:
                one = NONE
            else:
                one = top_of(forest, top_blossom(forest, blossom.up_other).up_other)
        one, other = other, one


@inlined
def _expand(forest: Forest, heap: Heap, b: int) -> None:
    """Dissolve an inner blossom.

    The even-length path from its entry to its base stays in the tree.
    """
    blossom = forest.blossoms[b]
    relabel_blossom(blossom, UNLABELLED, forest.search[0].now)
    dissolve(forest, b)
    entry, at_base = top_of(forest, blossom.up_own), top_of(forest, blossom.base)
    first = forest.blossoms[entry]
    goes_forward = top_of(forest, forest.vertices[first.base].mate) == first.next
    _attach(forest, heap, entry, INNER, blossom.up_own, blossom.up_other)
    c, label = entry, INNER
    while c != at_base:
        child = forest.blossoms[c]
        c, label = _next_in_ring(child, goes_forward), -label
        if goes_forward:
            own, other = child.ring_other, child.ring_own
        else:
            own, other = forest.blossoms[c].ring_own, forest.blossoms[c].ring_other
        _attach(forest, heap, c, label, own, other)
    c = _next_in_ring(forest.blossoms[at_base], goes_forward)
    while c != entry:
        _attach(forest, heap, c, UNLABELLED, NONE, NONE)
        c = _next_in_ring(forest.blossoms[c], goes_forward)


@inlined
def _next_in_ring(child: Any, goes_forward: bool) -> int:
    return index(child.next if goes_forward else child.previous)


@inlined
def _flip_path(forest: Forest, v: int, mate: int) -> None:
    """Give an outer vertex a new mate, or none, and rematch the path from it to the root."""
    while True:
        outer = top_blossom(forest, v)
        outer.base, forest.vertices[v].mate = v, mate
        if mate != NONE:
            top_blossom(forest, mate).base, forest.vertices[mate].mate = mate, v
        if outer.up_other == NONE:
            return
        inner = top_blossom(forest, outer.up_other)
        v, mate = inner.up_other, inner.up_own


@inlined
def _reset_search(forest: Forest, heap: Heap) -> None:
    search = forest.search[0]
    for position in range(search.touched):
        v = index(forest.touched[position])
        vertex = forest.vertices[v]
        if vertex.label != UNLABELLED:
            relabel_vertex(vertex, UNLABELLED, search.now)
            relabel_blossom(top_blossom(forest, v), UNLABELLED, search.now)
        vertex.slack_key, vertex.is_touched = NEVER, False
    search.touched = 0
    clear(heap)
