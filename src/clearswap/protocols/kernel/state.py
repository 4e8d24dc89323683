"""The arrays that a round is planned in, and the questions everything asks of them."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from clearswap.protocols.kernel.jit import bit_count, index, inlined, lowest_bit

Array = NDArray[Any]
NONE = -1


class Draft(NamedTuple):
    """A round being planned. A set of goods is a row of 64-bit words, and each member has one."""

    offered: Array
    """The goods she may give."""
    taken: Array
    """The goods she holds, does not want, or is to receive."""
    settled: Array
    """The taken goods that can never be freed: held, unwanted, or from a tight set of partners."""
    out: Array
    """The swaps so far, flat: member a, good a, member b, good b. A pair's swaps are adjacent."""
    slot: Array
    """Where in `out` each good she is to receive stands. Its giver stands just before it."""
    rejected: Array
    """The sorted `Swaps.keys` of earlier rejections."""
    retrospect: bool
    short_searches: bool
    """End a search at the first giver with any free good. Round 1 then has other goods in its
    swaps than Algorithm 1, but the same number for each pair, and is found much sooner."""


class Search(NamedTuple):
    """Scratch space for one member's searches during one pair. Rows are indexed by giver."""

    path: Array
    """The goods that change giver: each is taken over from the giver of the one after it."""
    givers: Array
    """The new giver of each."""
    visited: Array
    """The givers seen by the current search, in order."""
    seen: Array
    """The number of the last search that saw the giver."""
    known: Array
    """The number of the last pair during which the giver's row of `notes` was filled."""
    notes: Array
    """What the way of skipping remembers of each giver, and a last row of its own."""


@inlined
def has(sets: Array, member: int, good: int) -> bool:
    """Whether `good` is in the member's set."""
    return bool(sets[member, good >> 6] >> (good & 63) & 1)


@inlined
def first_outside(sets: Array, member: int, others: Array, other: int, start: int) -> int:
    """The first good from `start` on that is in `sets[member]` and not in `others[other]`."""
    keep = -1 << (start & 63)
    for word in range(index(start) >> 6, sets.shape[1]):
        bits = sets[index(member), index(word)] & ~others[index(other), word] & keep
        if bits:
            return index((word << 6) + lowest_bit(bits))
        keep = -1
    return NONE


@inlined
def count_unsettled(draft: Draft, i: int, j: int) -> int:
    """How many of `j`'s goods are not settled for `i`: the most that `i` could get from her."""
    count = 0
    for word in range(draft.offered.shape[1]):
        count += bit_count(draft.offered[j, word] & ~draft.settled[i, word])
    return count


@inlined
def add_settled(draft: Draft, i: int, giver: int) -> None:
    """Add the giver's goods to those settled for `i`."""
    for word in range(draft.offered.shape[1]):
        draft.settled[i, word] |= draft.offered[giver, word]


@inlined
def was_rejected(draft: Draft, a: int, good_a: int, b: int, good_b: int) -> bool:
    """Whether this swap was rejected in an earlier round."""
    low, count = 0, len(draft.rejected)
    if count == 0:
        return False
    members, goods = draft.slot.shape
    if a > b:
        a, good_a, b, good_b = b, good_b, a, good_a
    key = ((a * goods + good_a) * members + b) * goods + good_b
    while count > 1:
        half = count >> 1
        low += half * (draft.rejected[low + half] <= key)
        count -= half
    return bool(draft.rejected[low] == key)
