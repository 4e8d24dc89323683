"""Turn the members' flows into few pieces of goods, and pair the pieces into swaps."""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Indices, changes, running_totals, stable_order
from clearswap.model.matching import NONE, Array
from clearswap.protocols.even.flows import Pieces
from clearswap.protocols.running import inlined, run


def without_surplus(pieces: Pieces, volumes: Indices) -> Pieces:
    """Shorten the pieces until each pair's add up to its entry in the matrix `volumes`."""
    sides = pieces.receivers * len(volumes) + pieces.givers
    order = stable_order(sides)
    sides, amounts = sides[order], pieces.amounts[order]
    before = running_totals(amounts, changes(sides)) - amounts
    shortened = np.empty_like(amounts)
    shortened[order] = np.minimum(amounts, volumes.ravel()[sides] - before)
    return pieces._replace(amounts=shortened).select(shortened > 0)


def with_unfilled_room(pieces: Pieces, room: Indices) -> Pieces:
    """Add a piece for the room that is left in each class that has pieces.

    Its giver is the number of members. `pieces` and the result are sorted by receiver and class.
    """
    members, classes = room.shape
    cells = pieces.receivers * classes + pieces.goods
    firsts = np.flatnonzero(changes(cells))
    left = room.ravel()[cells[firsts]] - np.add.reduceat(pieces.amounts, firsts)
    has_room = np.flatnonzero(left)
    ends = np.append(firsts[1:], len(cells))[has_room]
    unfilled = pieces.select(firsts[has_room])
    unfilled = unfilled._replace(givers=np.full(len(ends), members), amounts=left[has_room])
    return Pieces._make(
        np.insert(old, ends, new) for old, new in zip(pieces, unfilled, strict=True)
    )


class _Forest(NamedTuple):
    """One member's pieces as a forest, whose nodes are the givers and then the classes."""

    parents: Array
    edges: Array
    """By node, the piece that joins it to its parent."""


def without_cycles(pieces: Pieces, members: int, classes: int) -> Pieces:
    """Shift amounts around the cycles of each member's pieces, until they form a forest.

    Every giver's total and every class's total stay the same. A forest has fewer edges than nodes,
    so few goods are split between givers. The unfilled room counts as a giver, so that no partner
    is left with two incomplete goods.
    """
    pieces = pieces._replace(amounts=pieces.amounts.copy())
    nodes = members + 1 + classes
    forest = _Forest(np.full(nodes, NONE, np.int64), np.zeros(nodes, np.int64))
    run(_cancel_cycles, pieces, forest, members + 1)
    return pieces.select(pieces.amounts > 0)


def _cancel_cycles(pieces: Pieces, forest: _Forest, givers: int) -> None:
    first = 0  # The current receiver's first piece.
    for piece in range(len(pieces.amounts)):
        if pieces.receivers[piece] != pieces.receivers[first]:
            for earlier in range(first, piece):
                forest.parents[pieces.givers[earlier]] = NONE
                forest.parents[givers + pieces.goods[earlier]] = NONE
            first = piece
        giver, kind = pieces.givers[piece], givers + pieces.goods[piece]
        _make_root(forest, kind)
        _cancel_cycle(pieces, forest, piece, kind, givers)
        if pieces.amounts[piece]:
            forest.parents[kind], forest.edges[kind] = giver, piece


@inlined
def _make_root(forest: _Forest, node: int) -> None:
    parent, edge = NONE, NONE
    while node != NONE:
        next_node, next_edge = forest.parents[node], forest.edges[node]
        forest.parents[node], forest.edges[node] = parent, edge
        parent, edge, node = node, next_edge, next_node


@inlined
def _cancel_cycle(pieces: Pieces, forest: _Forest, piece: int, root: int, givers: int) -> None:
    """If `piece` closes a cycle, shrink it and every second edge of the cycle until one is empty.

    On the way from the piece's giver up to the root, edges that leave a giver grow, and edges that
    leave a class shrink.
    """
    node, shift = pieces.givers[piece], pieces.amounts[piece]
    while forest.parents[node] != NONE:
        if node >= givers:
            shift = min(shift, pieces.amounts[forest.edges[node]])
        node = forest.parents[node]
    if node != root:
        return
    pieces.amounts[piece] -= shift
    node = pieces.givers[piece]
    while node != root:
        parent, edge = forest.parents[node], forest.edges[node]
        pieces.amounts[edge] += -shift if node >= givers else shift
        if not pieces.amounts[edge]:
            forest.parents[node] = NONE
        node = parent


def split_into_goods(pieces: Pieces, room: Indices, class_of: Indices) -> Pieces:
    """Cut the result of `with_unfilled_room` into pieces of goods, and drop the unfilled room.

    `room` has a column for each good. Filling a class's goods one after the other adds no cycle.
    """
    members, by_class = len(room), np.argsort(class_of, kind="stable")
    has_pieces = np.zeros((members, class_of.max() + 1), bool)
    has_pieces[pieces.receivers, pieces.goods] = True
    room = room[:, by_class]
    is_cut = has_pieces[:, class_of[by_class]] & (room > 0)
    goods = np.broadcast_to(by_class.astype(np.int32), room.shape)[is_cut]
    piece, cell, amounts = _side_by_side(pieces.amounts, room[is_cut])
    split = Pieces(pieces.receivers[piece], pieces.givers[piece], goods[cell], amounts)
    return split.select(split.givers < members)


def paired(pieces: Pieces, pairs: Indices, members: int) -> tuple[Indices, Indices]:
    """Lay each pair's two lists of pieces side by side. Returns the swaps and their amounts."""
    receivers, givers, goods, amounts = pieces
    # Sorting by this puts what the members a give first, and then what the members b give. Both
    # halves are in the order of pairs, and a pair has the same total in each.
    position = np.zeros((members, members), np.int32)
    a, b = pairs.T
    position[b, a], position[a, b] = np.arange(2 * len(pairs)).reshape(2, -1)
    order = stable_order(position.ravel()[receivers * members + givers])
    from_a, from_b = np.split(order, [np.count_nonzero(givers < receivers)])
    in_a, in_b, shared = _side_by_side(amounts[from_a], amounts[from_b])
    from_a, from_b = from_a[in_a], from_b[in_b]
    return np.column_stack([givers[from_a], goods[from_a], givers[from_b], goods[from_b]]), shared


def _side_by_side(first: Indices, second: Indices) -> tuple[Indices, Indices, Indices]:
    """Lay two lists of lengths with the same total side by side, and cut wherever either ends.

    Returns each stretch's position in the first list, its position in the second, and its length.

    >>> [column.tolist() for column in _side_by_side(np.array([3, 2]), np.array([1, 4]))]
    [[0, 0, 1], [0, 1, 1], [1, 2, 2]]
    """
    if np.array_equal(first, second):  # Whole goods need no cutting.
        return np.arange(len(first)), np.arange(len(first)), first
    first_ends, second_ends = first.cumsum(dtype=np.int64), second.cumsum(dtype=np.int64)
    cuts = np.sort(np.concatenate([first_ends, second_ends]), kind="stable")
    cuts = cuts[changes(cuts)]
    lengths = np.diff(cuts, prepend=0)
    return np.searchsorted(first_ends, cuts), np.searchsorted(second_ends, cuts), lengths
