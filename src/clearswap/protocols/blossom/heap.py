"""The event queue of a search: an indexed binary min-heap of blossoms, ordered by time."""

from typing import NamedTuple

import numpy as np

from clearswap.model.matching import NONE, Array
from clearswap.protocols.running import index, inlined, not_inlined


class Heap(NamedTuple):
    """A heap with at most one entry for each item."""

    times: Array
    """By position, the entry's time. Invariant: `times[(p - 1) // 2] <= times[p]` for `p > 0`."""
    items: Array
    """By position, the entry's item."""
    positions: Array
    """By item, the position of its entry, or `NONE`. It is the inverse of `items`."""
    length: Array
    """A single entry: the number of positions in use."""


def new_heap(items: int) -> Heap:
    """Return an empty heap for the items from 0 up to `items`."""
    positions = np.full(items, NONE, np.int32)
    return Heap(np.zeros(items, np.int64), positions.copy(), positions, np.zeros(1, np.int64))


@not_inlined
def push_or_update(heap: Heap, item: int, time: int) -> None:
    """Insert an item, or change its time if it is already in the heap."""
    position = heap.positions[index(item)]
    if position == NONE:
        position = heap.length[0]
        heap.length[0] += 1
    while position > 0 and heap.times[index((position - 1) // 2)] > time:
        parent = index((position - 1) // 2)
        _put(heap, position, heap.items[parent], heap.times[parent])
        position = parent
    while 2 * position + 1 < heap.length[0]:
        child = index(2 * position + 1)
        if child + 1 < heap.length[0] and heap.times[child + 1] < heap.times[child]:
            child += 1
        if heap.times[child] > time:
            break
        _put(heap, position, heap.items[child], heap.times[child])
        position = child
    _put(heap, position, item, time)


@inlined
def pop_min(heap: Heap) -> int:
    """Remove and return the item with the earliest time."""
    first = index(heap.items[0])
    heap.length[0] -= 1
    last = index(heap.length[0])
    heap.positions[heap.items[last]] = 0
    if last > 0:
        push_or_update(heap, index(heap.items[last]), heap.times[last])
    heap.positions[first] = NONE
    return first


@inlined
def clear(heap: Heap) -> None:
    """Remove every item."""
    for position in range(heap.length[0]):
        heap.positions[heap.items[position]] = NONE
    heap.length[0] = 0


@inlined
def _put(heap: Heap, position: int, item: int, time: int) -> None:
    heap.times[index(position)], heap.items[index(position)] = time, item
    heap.positions[index(item)] = position
