"""The main loop of Algorithm 1: each pair in turn gets all the swaps it can."""

import numpy as np

from clearswap.protocols.kernel.jit import compiled, index, inlined, pasted
from clearswap.protocols.kernel.search import apply_path, find_path
from clearswap.protocols.kernel.skipping import Way, settle
from clearswap.protocols.kernel.state import (
    NONE,
    Array,
    Draft,
    Search,
    count_unsettled,
    first_outside,
    was_rejected,
)
from clearswap.protocols.kernel.summaries import GROUP_SHIFT

Workspace = tuple[Array, Array, Array, Array]


def workspace(members: int, goods: int) -> Workspace:
    """Scratch arrays for `schedule`, which may use them again and again."""
    words = (goods + 63) // 64
    return (
        np.empty((members, goods), np.int32),
        np.empty((members + 1, words), np.int64),
        np.empty((11, members + 1), np.int64),
        np.empty((2, members + 1, words + (words >> GROUP_SHIFT) + 2), np.int64),
    )


@compiled
def schedule(
    offered: Array,
    taken: Array,
    pairs: Array,
    rejected: Array,
    retrospect: bool,
    short_searches: bool,
    way: Way,
    space: Workspace,
    out: Array,
) -> int:
    """Write one round's swaps into `out` and return how many there are. See `Draft` for the rest.

    `taken` is updated in place. `way` may be True only for rows of more than 64 words.
    """
    slot, settled, rows, notes = space
    draft = Draft(offered, taken, settled, out, slot, rejected, retrospect, short_searches)
    for_i = Search(rows[0], rows[1], rows[2], rows[3], rows[4], notes[0])
    for_j = Search(rows[5], rows[6], rows[7], rows[8], rows[9], notes[1])
    complete, in_play = rows[10], len(offered)  # The last row of `settled` has all goods on offer.
    _reset(draft, rows)
    end = 0
    for pair in range(len(pairs)):
        i, j = index(pairs[pair, 0]), index(pairs[pair, 1])
        if complete[i] == NONE and complete[j] == NONE:  # The paper's optimisation 2.
            end = _schedule_pair(draft, for_i, for_j, i, j, pair, end, way)
            complete[i] = 0 if first_outside(settled, in_play, taken, i, 0) == NONE else NONE
            complete[j] = 0 if first_outside(settled, in_play, taken, j, 0) == NONE else NONE
    return end >> 2


@inlined
def _reset(draft: Draft, rows: Array) -> None:
    members, words = draft.offered.shape
    for cell in range(rows.size):
        rows.flat[cell] = NONE
    for word in range(words):
        on_offer = 0
        for i in range(members):
            draft.settled[i, word] = draft.taken[i, word]
            on_offer |= draft.offered[i, word]
        draft.settled[members, word] = on_offer


@pasted
def _schedule_pair(
    draft: Draft, for_i: Search, for_j: Search, i: int, j: int, pair: int, end: int, way: Way
) -> int:
    """Add the swaps of `i < j` from `out[end]` on, and return the new end."""
    most_i = count_unsettled(draft, i, j)
    most_j = count_unsettled(draft, j, i) if most_i else 0
    if most_j == 0:
        return end
    for_i.givers[0], for_j.givers[0] = j, i
    r = s = 0  # The first goods that `i` and `j` can give without a search. They only move up.
    for _ in range(most_i if most_i < most_j else most_j):
        r = first_outside(draft.offered, i, draft.taken, j, r) if r != NONE else r
        s = first_outside(draft.offered, j, draft.taken, i, s) if s != NONE else s
        if not draft.retrospect and (r | s) == NONE:
            return end
        for_j.path[0], for_i.path[0] = r, s
        length_j = 1 if r != NONE else find_path(draft, for_j, j, pair, end, way)
        if length_j == 0:
            return end
        length_i = 1 if s != NONE else find_path(draft, for_i, i, pair, end, way)
        if length_i == 0 or not _avoid_rejected(draft, for_i.path, for_j.path, i, j):
            return end
        draft.out[end], draft.out[end + 2] = i, j
        apply_path(draft, for_j, j, length_j, end + 1, way)
        apply_path(draft, for_i, i, length_i, end + 3, way)
        end += 4
    # One of the two now gets all she could from the other, who is a tight set by herself.
    if most_i <= most_j:
        settle(draft, i, j, way)
    if most_j <= most_i:
        settle(draft, j, i, way)
    return end


@inlined
def _avoid_rejected(draft: Draft, to_i: Array, to_j: Array, i: int, j: int) -> bool:
    """Move the two first goods on to the first swap not rejected before, if there is one."""
    first = to_i[0]
    while was_rejected(draft, i, to_j[0], j, to_i[0]):
        to_i[0] = first_outside(draft.offered, j, draft.taken, i, to_i[0] + 1)
        if to_i[0] == NONE:
            to_i[0], to_j[0] = first, first_outside(draft.offered, i, draft.taken, j, to_j[0] + 1)
            if to_j[0] == NONE:
                return False
    return True
