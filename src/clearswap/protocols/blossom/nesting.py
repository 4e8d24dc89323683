"""Make a blossom out of a ring of others, and take one apart.

The matching inside a blossom follows from its base, so it is worked out only when the blossom is
taken apart. A blossom keeps the group of its largest child, so only the smaller ones are walked.
"""

from typing import Any

from clearswap.protocols.blossom.forest import Forest, top_of
from clearswap.protocols.blossom.graph import NONE, Matching
from clearswap.protocols.kernel.jit import called, compiled, index, inlined


@inlined
def link(forest: Forest, b: int, following: int, own: int, other: int) -> None:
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
