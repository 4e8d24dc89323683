"""What is next due in a search: a binary heap with at most one entry for each blossom's number."""

from typing import NamedTuple

import numpy as np

from clearswap.protocols.blossom.graph import NONE, Array
from clearswap.protocols.kernel.jit import called, index, inlined


class Heap(NamedTuple):
    """No entry is due before its parent, which for place `p` stands at `(p - 1) // 2`."""

    times: Array
    items: Array
    places: Array
    """For each item, where its entry stands, or `NONE`."""
    length: Array
    """One number."""


def new_heap(items: int) -> Heap:
    """An empty agenda for the items from 0 up to `items`."""
    places = np.full(items, NONE, np.int32)
    return Heap(np.zeros(items, np.int64), places.copy(), places, np.zeros(1, np.int64))


@called
def schedule(heap: Heap, item: int, time: int) -> None:
    """Enter an item, or move it to another time."""
    place = heap.places[index(item)]
    if place == NONE:
        place = heap.length[0]
        heap.length[0] += 1
    while place > 0 and heap.times[index((place - 1) // 2)] > time:
        parent = index((place - 1) // 2)
        _put(heap, place, heap.items[parent], heap.times[parent])
        place = parent
    while 2 * place + 1 < heap.length[0]:
        child = index(2 * place + 1)
        if child + 1 < heap.length[0] and heap.times[child + 1] < heap.times[child]:
            child += 1
        if heap.times[child] > time:
            break
        _put(heap, place, heap.items[child], heap.times[child])
        place = child
    _put(heap, place, item, time)


@inlined
def take_first(heap: Heap) -> int:
    """Remove the item that is due first."""
    first = index(heap.items[0])
    heap.length[0] -= 1
    last = index(heap.length[0])
    heap.places[heap.items[last]] = 0
    if last > 0:
        schedule(heap, index(heap.items[last]), heap.times[last])
    heap.places[first] = NONE
    return first


@inlined
def clear(heap: Heap) -> None:
    """Remove every item."""
    for place in range(heap.length[0]):
        heap.places[heap.items[place]] = NONE
    heap.length[0] = 0


@inlined
def _put(heap: Heap, place: int, item: int, time: int) -> None:
    heap.times[index(place)], heap.items[index(place)] = time, item
    heap.places[index(item)] = place
