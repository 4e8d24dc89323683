"""The working arrays of a round of CLEAR, and look-ups in them."""

from typing import Any, NamedTuple

import numpy as np

from clearswap.protocols.kernel.bits import Array
from clearswap.protocols.kernel.jit import index, inlined

SIDE = np.dtype([("giver", np.int32), ("good", np.int32)], align=True)
"""One side of a swap. Two consecutive sides have the memory layout of a row of `Swaps.array`."""
SIDES_PER_SWAP = 2


class RoundState(NamedTuple):
    """A round that is being planned. The first four arrays have one row for each member."""

    offered: Array
    """The set of goods that the member may give. It is constant during the round."""
    taken: Array
    """The set of goods that the member holds, does not want, or is to receive. It only grows."""
    settled: Array
    """The subset of `taken` that no search can free: held, unwanted, or offered by a tight set."""
    side_of: Array
    """For each good that the member is to receive, the position in `sides` that gives it.

    `sides[side_of[i, good]]["good"] == good` for those goods. All other entries are uninitialised.
    """
    sides: Array
    """The swaps so far, as `SIDE`s. A pair's swaps are adjacent."""
    rejected: Array
    """The sorted `Swaps.keys` of earlier rejections."""
    retrospect: bool
    """Whether to search for room when a member has no free good left to take."""


class Search(NamedTuple):
    """Scratch space for the searches of one member of the current pair, the receiver."""

    path: Array
    """By depth, the good that `givers[depth]` is to give.

    At present it comes from `givers[depth + 1]`, except that the last good of a path is free.
    """
    givers: Array
    """By depth, the givers on the path. `givers[0]` is the receiver's partner in the pair."""
    visited: Array
    """The givers seen by the current search, in order."""
    seen_by: Array
    """By giver, the ID of the last search that saw it. IDs are unique within a round."""
    skip_index: Any
    """The `Masks`, `Summaries` or `Lists` with which the search skips the goods of seen givers."""


@inlined
def giver_of(state: RoundState, i: int, good: int) -> int:
    """Return the member that gives `good` to member `i`, which must be about to receive it."""
    return index(state.sides[index(state.side_of[i, good])]["giver"])


@inlined
def opposite(side: int) -> int:
    """The other side of the same swap. Swap `k` has the sides `2 * k` and `2 * k + 1`."""
    return index(side ^ 1)


@inlined
def was_rejected(state: RoundState, a: int, good_a: int, b: int, good_b: int) -> bool:
    """Return whether this swap was rejected in an earlier round, by binary search."""
    low, count = 0, len(state.rejected)
    if count == 0:
        return False
    members, goods = state.side_of.shape
    if a > b:
        a, good_a, b, good_b = b, good_b, a, good_a
    key = ((a * goods + good_a) * members + b) * goods + good_b
    while count > 1:
        half = count // 2
        low += half if state.rejected[index(low + half)] <= key else 0
        count -= half
    return bool(state.rejected[low] == key)
