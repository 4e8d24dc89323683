"""What is next due in a search: a binary heap with at most one entry for each blossom's number."""

from typing import NamedTuple

import numpy as np

from clearswap.protocols.blossom.graph import NONE, Array
from clearswap.protocols.kernel.jit import called, index, inlined


class Agenda(NamedTuple):
    """No entry is due before its parent, which for place `p` stands at `(p - 1) // 2`."""

    times: Array
    items: Array
    places: Array
    """For each item, where its entry stands, or `NONE`."""
    length: Array
    """One number."""


def new_agenda(items: int) -> Agenda:
    """An empty agenda for the items from 0 up to `items`."""
    places = np.full(items, NONE, np.int32)
    return Agenda(np.zeros(items, np.int64), places.copy(), places, np.zeros(1, np.int64))


@called
def schedule(agenda: Agenda, item: int, time: int) -> None:
    """Enter an item, or move it to another time."""
    place = agenda.places[index(item)]
    if place == NONE:
        place = agenda.length[0]
        agenda.length[0] += 1
    while place > 0 and agenda.times[index((place - 1) // 2)] > time:
        parent = index((place - 1) // 2)
        _put(agenda, place, agenda.items[parent], agenda.times[parent])
        place = parent
    while 2 * place + 1 < agenda.length[0]:
        child = index(2 * place + 1)
        if child + 1 < agenda.length[0] and agenda.times[child + 1] < agenda.times[child]:
            child += 1
        if agenda.times[child] > time:
            break
        _put(agenda, place, agenda.items[child], agenda.times[child])
        place = child
    _put(agenda, place, item, time)


@inlined
def take_first(agenda: Agenda) -> int:
    """Remove the item that is due first."""
    first = index(agenda.items[0])
    agenda.length[0] -= 1
    last = index(agenda.length[0])
    agenda.places[agenda.items[last]] = 0
    if last > 0:
        schedule(agenda, index(agenda.items[last]), agenda.times[last])
    agenda.places[first] = NONE
    return first


@inlined
def clear(agenda: Agenda) -> None:
    """Remove every item."""
    for place in range(agenda.length[0]):
        agenda.places[agenda.items[place]] = NONE
    agenda.length[0] = 0


@inlined
def _put(agenda: Agenda, place: int, item: int, time: int) -> None:
    agenda.times[index(place)], agenda.items[index(place)] = time, item
    agenda.places[index(item)] = place
