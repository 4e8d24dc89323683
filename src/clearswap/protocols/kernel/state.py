"""The arrays that a round is planned in, and the questions everything asks of them."""

from typing import Any, NamedTuple

import numpy as np

from clearswap.protocols.kernel.bits import Array
from clearswap.protocols.kernel.jit import index, inlined

SIDE = np.dtype([("giver", np.int32), ("good", np.int32)], align=True)
"""One side of a swap. Two in a row lie in memory like a row of `Swaps.array`."""
SIDES_PER_SWAP = 2


class Draft(NamedTuple):
    """A round being planned. Each member has a row in the first four arrays."""

    offered: Array
    """The set of goods she may give."""
    taken: Array
    """The set of goods she holds, does not want, or is to receive."""
    settled: Array
    """The taken goods that can never be freed: held, unwanted, or from a tight set of partners."""
    side_of: Array
    """For each good that she is to receive, the side that gives it. Other entries are unset."""
    sides: Array
    """The swaps so far, as `SIDE`s. A pair's swaps are adjacent."""
    rejected: Array
    """The sorted `Swaps.keys` of earlier rejections."""
    retrospect: bool
    """Whether to search for room when a member has no free good left to take."""


class Search(NamedTuple):
    """Scratch space for the searches of one member of the current pair."""

    path: Array
    """By depth, the goods that change giver: each is taken over from the giver of the next."""
    givers: Array
    """By depth, the new giver of that good. The first is her partner in the pair."""
    visited: Array
    """The givers seen by the current search, in order."""
    seen_by: Array
    """By giver, the number of the last search that saw her."""
    way: Any
    """The `Masks`, `Summaries` or `Lists` by which seen givers' goods are skipped."""


@inlined
def giver_of(draft: Draft, i: int, good: int) -> int:
    """Who gives `good` to member `i`, who is to receive it."""
    return index(draft.sides[index(draft.side_of[i, good])]["giver"])


@inlined
def opposite(side: int) -> int:
    """The other side of the same swap. Swap `k` has the sides `2 * k` and `2 * k + 1`."""
    return index(side ^ 1)


@inlined
def was_rejected(draft: Draft, a: int, good_a: int, b: int, good_b: int) -> bool:
    """Whether this swap was rejected in an earlier round."""
    low, count = 0, len(draft.rejected)
    if count == 0:
        return False
    members, goods = draft.side_of.shape
    if a > b:
        a, good_a, b, good_b = b, good_b, a, good_a
    key = ((a * goods + good_a) * members + b) * goods + good_b
    while count > 1:
        half = count // 2
        low += half if draft.rejected[index(low + half)] <= key else 0
        count -= half
    return bool(draft.rejected[low] == key)
