"""For short rows: mask out seen givers' goods. Each giver seen costs one pass over a row.

A giver's row of `notes` is the set of goods she gives the searching member. The last row is the
union of the settled goods and those of the givers seen. `skipping.py` says what each step does.
"""

from clearswap.protocols.kernel.jit import index
from clearswap.protocols.kernel.state import Draft, Search, add_settled, first_outside


def begin(draft: Draft, search: Search, i: int, root: int, pair: int, way: None) -> None:
    """Mask out the settled goods."""
    blocked = index(len(search.notes) - 1)
    for word in range(draft.settled.shape[1]):
        search.notes[blocked, word] = draft.settled[i, word]


def meet(draft: Draft, search: Search, i: int, good: int, pair: int, end: int, way: None) -> int:
    """Mask out the giver's goods. They stand around this one in `out`, which ends at `end`."""
    out, notes, words = draft.out, search.notes, draft.settled.shape[1]
    at = index(draft.slot[i, good])
    giver = index(out[index(at - 1)])
    if search.known[giver] != pair:
        search.known[giver] = pair
        for word in range(words):
            notes[giver, word] = 0
        while at >= 4 and out[at - 5] == giver and out[(at - 5) ^ 2] == i:
            at -= 4
        while at < end and out[at - 1] == giver and out[(at - 1) ^ 2] == i:
            notes[giver, index(out[at]) >> 6] |= 1 << (out[at] & 63)
            at += 4
    blocked = index(len(notes) - 1)
    for word in range(words):
        notes[blocked, word] |= notes[giver, word]
    return giver


def next_good(
    draft: Draft, search: Search, i: int, giver: int, start: int, stamp: int, way: None
) -> int:
    """Find the first good that is not masked out."""
    return first_outside(draft.offered, giver, search.notes, len(search.notes) - 1, start)


def move(
    draft: Draft, search: Search, i: int, good: int, old: int, new: int, searched: bool, way: None
) -> None:
    """Keep the notes true. Until a pair's first search there are none."""
    if searched:
        search.notes[old, good >> 6] &= ~(1 << (good & 63))
        search.notes[new, good >> 6] |= 1 << (good & 63)


def settle(draft: Draft, i: int, giver: int, way: None) -> None:
    """The bit set is all there is to keep."""
    add_settled(draft, i, giver)
