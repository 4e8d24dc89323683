"""A skip index for short bit sets, which masks out the goods of seen givers.

Each giver that is seen costs one pass over a bit set. `skipping.py` describes the operations.
"""

from typing import NamedTuple

import numpy as np

from clearswap.protocols.kernel.bits import (
    NONE,
    Array,
    add,
    add_all,
    bit_of,
    fill,
    first_outside,
    word_count,
    word_of,
)
from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.state import SIDES_PER_SWAP, RoundState, Search, giver_of, opposite


class Masks(NamedTuple):
    """The goods that one receiver gets from each giver, as bit masks."""

    goods_from: Array
    """By giver, the set of goods that it gives the receiver. Rows are filled on first use."""
    valid_for_pair: Array
    """By giver, the pair for which its row of `goods_from` is valid, or NONE."""
    blocked: Array
    """The union of the settled goods and `goods_from` of every giver that this search has seen."""


def new_masks(members: int, goods: int) -> Masks:
    """Allocate the masks for one member of a pair."""
    words = word_count(goods)
    return Masks(
        goods_from=np.empty((members, words), np.int64),
        valid_for_pair=np.empty(members, np.int64),
        blocked=np.empty(words, np.int64),
    )


def reset(skip_index: Masks) -> None:
    """Mark every row of `goods_from` as invalid."""
    fill(skip_index.valid_for_pair, NONE)


def begin_search(
    skip_index: Masks, state: RoundState, search: Search, i: int, root: int, pair: int
) -> None:
    """Mask out the settled goods."""
    for word in range(len(skip_index.blocked)):
        skip_index.blocked[word] = state.settled[i, word]


def visit_giver(
    skip_index: Masks, state: RoundState, i: int, good: int, pair: int, end: int
) -> int:
    """Mask out the giver's goods. A pair's swaps are adjacent, so they lie around this good's."""
    giver = giver_of(state, i, good)
    goods_of_giver = skip_index.goods_from[giver]
    if skip_index.valid_for_pair[giver] != pair:
        skip_index.valid_for_pair[giver] = pair
        fill(goods_of_giver, 0)
        side = index(state.side_of[i, good])
        while side >= SIDES_PER_SWAP and _gives(state, side - SIDES_PER_SWAP, giver, i):
            side -= SIDES_PER_SWAP
        while side < end and _gives(state, side, giver, i):
            add(goods_of_giver, state.sides[index(side)]["good"])
            side += SIDES_PER_SWAP
    add_all(skip_index.blocked, goods_of_giver)
    return giver


@inlined
def _gives(state: RoundState, side: int, giver: int, receiver: int) -> bool:
    if state.sides[index(side)]["giver"] != giver:
        return False
    return bool(state.sides[opposite(side)]["giver"] == receiver)


def next_good(
    skip_index: Masks,
    state: RoundState,
    search: Search,
    i: int,
    giver: int,
    start: int,
    search_id: int,
) -> int:
    """Find the first good that is not masked out."""
    return first_outside(state.offered[giver], skip_index.blocked, start)


def reassign_good(
    skip_index: Masks,
    state: RoundState,
    i: int,
    good: int,
    old_giver: int,
    new_giver: int,
    searched: bool,
) -> None:
    """Update `goods_from`. Before a pair's first search no row is valid, so none needs it."""
    if searched:
        skip_index.goods_from[old_giver, word_of(good)] &= ~bit_of(good)
        skip_index.goods_from[new_giver, word_of(good)] |= bit_of(good)


def settle(skip_index: Masks, state: RoundState, i: int, giver: int) -> None:
    """Add the giver's goods to the settled set. The masks need no change."""
    add_all(state.settled[i], state.offered[giver])
