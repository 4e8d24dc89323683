"""Skip seen givers' goods by masking them out. Each giver seen costs one pass over a row.

A giver's row of `notes` is the set of goods she gives the searching member. The last row is the
union of the settled goods and those of the givers seen.
"""

from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.state import Draft, Search, first_outside


@inlined
def begin(draft: Draft, search: Search, i: int) -> None:
    """Start a search for member `i`."""
    blocked = index(len(search.notes) - 1)
    for word in range(draft.settled.shape[1]):
        search.notes[blocked, word] = draft.settled[i, word]


@inlined
def block(draft: Draft, search: Search, giver: int, at: int, pair: int, end: int) -> None:
    """Mask out all that comes from the giver of `out[at]`. `out` is filled up to `end`."""
    out, notes, words = draft.out, search.notes, draft.settled.shape[1]
    if search.known[giver] != pair:
        search.known[giver] = pair
        for word in range(words):
            notes[giver, word] = 0
        i = out[(at - 1) ^ 2]
        while at >= 4 and out[at - 5] == giver and out[(at - 5) ^ 2] == i:
            at -= 4
        while at < end and out[at - 1] == giver and out[(at - 1) ^ 2] == i:
            notes[giver, index(out[at]) >> 6] |= 1 << (out[at] & 63)
            at += 4
    blocked = index(len(notes) - 1)
    for word in range(words):
        notes[blocked, word] |= notes[giver, word]


@inlined
def next_good(draft: Draft, search: Search, giver: int, start: int) -> int:
    """The giver's first good from `start` on that is not masked out."""
    return first_outside(draft.offered, giver, search.notes, len(search.notes) - 1, start)


@inlined
def move(search: Search, good: int, old: int, new: int) -> None:
    """Note that `good` now comes from `new` and not from `old`, who is `new` if it was free."""
    search.notes[old, good >> 6] &= ~(1 << (good & 63))
    search.notes[new, good >> 6] |= 1 << (good & 63)
