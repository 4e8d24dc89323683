"""Turn the members' flows into few pieces of goods, and pair the pieces into swaps.

A *piece* is a row of receiver, giver, good and amount. Until `split_into_goods`, it has a class of
goods in place of the good.
"""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Indices, changes, running_totals, stable_order
from clearswap.model.matching import NONE, Array
from clearswap.protocols.running import inlined, run

RECEIVER, GIVER, GOOD, AMOUNT = range(4)


def without_surplus(pieces: Indices, volumes: Indices) -> Indices:
    """Shorten the pieces until each pair's add up to its entry in the matrix `volumes`."""
    sides = pieces[:, RECEIVER] * len(volumes) + pieces[:, GIVER]
    order = stable_order(sides)
    sides, amounts = sides[order], pieces[order, AMOUNT]
    before = running_totals(amounts, changes(sides)) - amounts
    shortened = pieces.copy()
    shortened[order, AMOUNT] = np.minimum(amounts, volumes.ravel()[sides] - before)
    return shortened.compress(shortened[:, AMOUNT] > 0, axis=0)


def with_unfilled_room(pieces: Indices, room: Indices) -> Indices:
    """Add a piece for the room that is left in each class that has pieces.

    Its giver is the number of members. `pieces` and the result are sorted by receiver and class.
    """
    members, classes = room.shape
    cells = pieces[:, RECEIVER] * classes + pieces[:, GOOD]
    firsts = np.flatnonzero(changes(cells))
    unfilled = pieces[firsts]
    unfilled[:, GIVER] = members
    unfilled[:, AMOUNT] = room.ravel()[cells[firsts]] - np.add.reduceat(pieces[:, AMOUNT], firsts)
    ends, has_room = np.append(firsts[1:], len(pieces)), unfilled[:, AMOUNT] > 0
    return np.insert(pieces, ends[has_room], unfilled[has_room], axis=0)


class _Forest(NamedTuple):
    """One member's pieces as a forest, whose nodes are the givers and then the classes."""

    parents: Array
    edges: Array
    """By node, the piece that joins it to its parent."""


def without_cycles(pieces: Indices, members: int, classes: int) -> Indices:
    """Shift amounts around the cycles of each member's pieces, until they form a forest.

    Every giver's total and every class's total stay the same. A forest has fewer edges than nodes,
    so few goods are split between givers. The unfilled room counts as a giver, so that no partner
    is left with two incomplete goods.
    """
    pieces = pieces.copy()
    nodes = members + 1 + classes
    forest = _Forest(np.full(nodes, NONE, np.int64), np.zeros(nodes, np.int64))
    run(_cancel_cycles, pieces, forest, members + 1)
    return pieces.compress(pieces[:, AMOUNT] > 0, axis=0)


def _cancel_cycles(pieces: Array, forest: _Forest, givers: int) -> None:
    first = 0  # The current receiver's first piece.
    for piece in range(pieces.shape[0]):
        if pieces[piece, RECEIVER] != pieces[first, RECEIVER]:
            for earlier in range(first, piece):
                forest.parents[pieces[earlier, GIVER]] = NONE
                forest.parents[givers + pieces[earlier, GOOD]] = NONE
            first = piece
        giver, kind = pieces[piece, GIVER], givers + pieces[piece, GOOD]
        _make_root(forest, kind)
        _cancel_cycle(pieces, forest, piece, kind, givers)
        if pieces[piece, AMOUNT]:
            forest.parents[kind], forest.edges[kind] = giver, piece


@inlined
def _make_root(forest: _Forest, node: int) -> None:
    parent, edge = NONE, NONE
    while node != NONE:
        next_node, next_edge = forest.parents[node], forest.edges[node]
        forest.parents[node], forest.edges[node] = parent, edge
        parent, edge, node = node, next_edge, next_node


@inlined
def _cancel_cycle(pieces: Array, forest: _Forest, piece: int, root: int, givers: int) -> None:
    """If `piece` closes a cycle, shrink it and every second edge of the cycle until one is empty.

    On the way from the piece's giver up to the root, edges that leave a giver grow, and edges that
    leave a class shrink.
    """
    node, shift = pieces[piece, GIVER], pieces[piece, AMOUNT]
    while forest.parents[node] != NONE:
        if node >= givers:
            shift = min(shift, pieces[forest.edges[node], AMOUNT])
        node = forest.parents[node]
    if node != root:
        return
    pieces[piece, AMOUNT] -= shift
    node = pieces[piece, GIVER]
    while node != root:
        parent, edge = forest.parents[node], forest.edges[node]
        pieces[edge, AMOUNT] += -shift if node >= givers else shift
        if not pieces[edge, AMOUNT]:
            forest.parents[node] = NONE
        node = parent


def split_into_goods(pieces: Indices, room: Indices, class_of: Indices) -> Indices:
    """Cut the result of `with_unfilled_room` into pieces of goods, and drop the unfilled room.

    `room` has a column for each good. Filling a class's goods one after the other adds no cycle.
    """
    members, by_class = len(room), np.argsort(class_of, kind="stable")
    has_pieces = np.zeros((members, class_of.max() + 1), bool)
    has_pieces[pieces[:, RECEIVER], pieces[:, GOOD]] = True
    receivers, columns = np.nonzero((has_pieces[:, class_of] & (room > 0))[:, by_class])
    goods = by_class[columns]
    piece, cell, amounts = _side_by_side(pieces[:, AMOUNT], room[receivers, goods])
    givers = pieces[piece, GIVER]
    split = np.column_stack([receivers[cell], givers, goods[cell], amounts])
    return split.compress(givers < members, axis=0)


def paired(pieces: Indices, pairs: Indices, members: int) -> Indices:
    """Lay each pair's two lists of pieces side by side. Returns rows of a swap and its amount."""
    receivers, givers, goods, amounts = pieces.T
    position = np.zeros((members, members), np.int32)
    position[*pairs.T] = position[*pairs.T[::-1]] = np.arange(len(pairs))
    is_from_b = receivers < givers
    # Both halves are sorted by pair, and a pair has the same total in each.
    order = stable_order(position[receivers, givers] + is_from_b * len(pairs))
    from_a, from_b = np.split(order, [len(order) - np.count_nonzero(is_from_b)])
    in_a, in_b, shared = _side_by_side(amounts[from_a], amounts[from_b])
    a, b = from_a[in_a], from_b[in_b]
    return np.column_stack([givers[a], goods[a], givers[b], goods[b], shared])


def _side_by_side(first: Indices, second: Indices) -> tuple[Indices, Indices, Indices]:
    """Lay two lists of lengths with the same total side by side, and cut wherever either ends.

    Returns each stretch's position in the first list, its position in the second, and its length.

    >>> [column.tolist() for column in _side_by_side(np.array([3, 2]), np.array([1, 4]))]
    [[0, 0, 1], [0, 1, 1], [1, 2, 2]]
    """
    first_ends, second_ends = first.cumsum(dtype=np.int64), second.cumsum(dtype=np.int64)
    cuts = np.sort(np.concatenate([first_ends, second_ends]), kind="stable")
    cuts = cuts[changes(cuts)]
    lengths = np.diff(cuts, prepend=0)
    return np.searchsorted(first_ends, cuts), np.searchsorted(second_ends, cuts), lengths
