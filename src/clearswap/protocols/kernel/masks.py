"""For short rows: mask out seen givers' goods. Each giver seen costs one pass over a row.

`skipping.py` says what each step does.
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
from clearswap.protocols.kernel.state import SIDES_PER_SWAP, Draft, Search, giver_of, opposite


class Masks(NamedTuple):
    """What one searching member knows of her givers."""

    goods_from: Array
    """By giver, the set of goods that come from her. It holds only for the pair `filled_for`."""
    filled_for: Array
    """By giver, the last pair for which her `goods_from` was filled."""
    blocked: Array
    """The set of the settled goods and those of the givers seen by the current search."""


def new_masks(members: int, goods: int) -> Masks:
    """Space for one side of a pair."""
    words = word_count(goods)
    return Masks(
        goods_from=np.empty((members, words), np.int64),
        filled_for=np.empty(members, np.int64),
        blocked=np.empty(words, np.int64),
    )


def reset(way: Masks) -> None:
    """Forget every giver."""
    fill(way.filled_for, NONE)


def begin(way: Masks, draft: Draft, search: Search, i: int, root: int, pair: int) -> None:
    """Mask out the settled goods."""
    for word in range(len(way.blocked)):
        way.blocked[word] = draft.settled[i, word]


def meet(way: Masks, draft: Draft, i: int, good: int, pair: int, end: int) -> int:
    """Mask out the giver's goods. They stand in the swaps around this good's."""
    giver = giver_of(draft, i, good)
    hers = way.goods_from[giver]
    if way.filled_for[giver] != pair:
        way.filled_for[giver] = pair
        fill(hers, 0)
        side = index(draft.side_of[i, good])
        while side >= SIDES_PER_SWAP and _gives(draft, side - SIDES_PER_SWAP, giver, i):
            side -= SIDES_PER_SWAP
        while side < end and _gives(draft, side, giver, i):
            add(hers, draft.sides[index(side)]["good"])
            side += SIDES_PER_SWAP
    add_all(way.blocked, hers)
    return giver


@inlined
def _gives(draft: Draft, side: int, giver: int, receiver: int) -> bool:
    if draft.sides[index(side)]["giver"] != giver:
        return False
    return bool(draft.sides[opposite(side)]["giver"] == receiver)


def next_good(
    way: Masks, draft: Draft, search: Search, i: int, giver: int, start: int, number: int
) -> int:
    """Find the first good that is not masked out."""
    return first_outside(draft.offered[giver], way.blocked, start)


def move(way: Masks, draft: Draft, i: int, good: int, old: int, new: int, searched: bool) -> None:
    """Keep `goods_from` true. Until a pair's first search, none of it is filled."""
    if searched:
        way.goods_from[old, word_of(good)] &= ~bit_of(good)
        way.goods_from[new, word_of(good)] |= bit_of(good)


def settle(way: Masks, draft: Draft, i: int, giver: int) -> None:
    """The settled set is all there is to keep."""
    add_all(draft.settled[i], draft.offered[giver])
