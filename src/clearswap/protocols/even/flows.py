"""What each member receives, as a flow from its partners into its room.

Goods that the same members offer are interchangeable, so the flows treat them as one *class*. A
member's flow has an *arc* for each partner and class between which something flows.

A partner can supply more than its pair has been granted so far. That *surplus* is only reserved,
and the flow may hand it to another partner at any time.
"""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags, Indices
from clearswap.model.matching import NONE, Array
from clearswap.protocols.running import inlined, not_inlined, run

FIRST_UNUSED, UNUSED_COUNT = range(2)
"""The entries of `Flows.pool`."""


class Flows(NamedTuple):
    """All members' flows. A matrix has a row for each receiving member."""

    offers: Array
    """The classes that each member offers, rarest first, one member after the other."""
    offer_starts: Array
    """By member, where its classes begin in `offers`. A last entry gives the end."""
    free: Array
    """By class, the room that no arc fills. It never grows."""
    cursors: Array
    """By partner, a position in `offers`. None of the partner's earlier classes has free room."""
    supply: Array
    """By partner, the total of its arcs."""
    first_arc: Array
    """By class, the first arc in its list, or `NONE`."""
    next_arc: Array
    """By arc, the next one in its class's list or in the list of unused arcs."""
    arc_giver: Array
    arc_amount: Array
    """By arc, its flow. It is above 0 exactly if the arc is in use."""
    pool: Array


class Pieces(NamedTuple):
    """What members get from each other. Each array has an entry for each piece."""

    receivers: Array
    givers: Array
    goods: Array
    """The class of goods or, after `split_into_goods`, the good."""
    amounts: Array

    def select(self, chosen: Flags | Indices) -> "Pieces":
        return Pieces._make(column[chosen] for column in self)


def empty_flows(offered: Flags, room: Indices, arcs: int) -> Flows:
    """Return flows of nothing. Both matrices have a row for each member and a column a class."""
    members = len(offered)
    starts = np.concatenate([[0], np.count_nonzero(offered, axis=1).cumsum()]).astype(np.int32)
    flows = Flows(
        offers=np.nonzero(offered)[1].astype(np.int32),
        offer_starts=starts,
        free=room.astype(np.int64, order="C"),
        cursors=np.tile(starts[:-1], (members, 1)),
        supply=np.zeros((members, members), np.int64),
        first_arc=np.full(room.shape, NONE, np.int32),
        next_arc=np.empty(0, np.int32),
        arc_giver=np.empty(0, np.int32),
        arc_amount=np.empty(0, np.int64),
        pool=np.array([NONE, 0], np.int64),
    )
    return with_more_arcs(flows, arcs)


def with_more_arcs(flows: Flows, count: int) -> Flows:
    """Return the same flows with `count` more unused arcs. Compiled code cannot allocate them."""
    first = len(flows.next_arc)
    links = np.arange(first + 1, first + count + 1, dtype=np.int32)
    links[-1] = flows.pool[FIRST_UNUSED]
    return flows._replace(
        next_arc=np.concatenate([flows.next_arc, links]),
        arc_giver=np.concatenate([flows.arc_giver, np.zeros(count, np.int32)]),
        arc_amount=np.concatenate([flows.arc_amount, np.zeros(count, np.int64)]),
        pool=np.array([first, flows.pool[UNUSED_COUNT] + count], np.int64),
    )


@inlined
def free_class(flows: Flows, i: int, giver: int) -> int:
    """Return the giver's rarest class for which member `i` has free room, or `NONE`."""
    position, end = flows.cursors[i, giver], flows.offer_starts[giver + 1]
    while position < end and not flows.free[i, flows.offers[position]]:
        position += 1
    flows.cursors[i, giver] = position
    return int(flows.offers[position]) if position < end else NONE


@not_inlined
def add_flow(flows: Flows, i: int, giver: int, kind: int, amount: int) -> None:
    """Change how much of a class the giver sends to member `i`. The amount can be negative."""
    previous, arc = NONE, flows.first_arc[i, kind]
    while arc != NONE and flows.arc_giver[arc] != giver:
        previous, arc = arc, flows.next_arc[arc]
    if arc == NONE:
        arc = flows.pool[FIRST_UNUSED]
        flows.pool[FIRST_UNUSED] = flows.next_arc[arc]
        flows.pool[UNUSED_COUNT] -= 1
        flows.arc_giver[arc], flows.next_arc[arc] = giver, flows.first_arc[i, kind]
        flows.first_arc[i, kind] = arc
    flows.arc_amount[arc] += amount
    flows.supply[i, giver] += amount
    if not flows.arc_amount[arc]:
        if previous == NONE:
            flows.first_arc[i, kind] = flows.next_arc[arc]
        else:
            flows.next_arc[previous] = flows.next_arc[arc]
        flows.next_arc[arc] = flows.pool[FIRST_UNUSED]
        flows.pool[FIRST_UNUSED] = arc
        flows.pool[UNUSED_COUNT] += 1


def as_pieces(flows: Flows) -> Pieces:
    """Return a piece for each arc, sorted by receiver and class."""
    count = len(flows.next_arc) - flows.pool[UNUSED_COUNT]
    receivers, givers, classes = np.empty((3, count), np.int32)
    pieces = Pieces(receivers, givers, classes, np.empty(count, np.int64))
    run(_list_arcs, flows, pieces)
    return pieces


def _list_arcs(flows: Flows, pieces: Pieces) -> None:
    piece = 0
    for i in range(flows.free.shape[0]):
        for kind in range(flows.free.shape[1]):
            arc = flows.first_arc[i, kind]
            while arc != NONE:
                pieces.receivers[piece], pieces.givers[piece] = i, flows.arc_giver[arc]
                pieces.goods[piece], pieces.amounts[piece] = kind, flows.arc_amount[arc]
                piece += 1
                arc = flows.next_arc[arc]
