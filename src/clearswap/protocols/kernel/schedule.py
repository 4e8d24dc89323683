"""The main loop of Algorithm 1: each pair in turn gets all the swaps it can."""

import numpy as np

from clearswap.protocols.kernel.jit import compiled, index, inlined
from clearswap.protocols.kernel.search import apply_path, find_path
from clearswap.protocols.kernel.state import (
    NONE,
    Array,
    Draft,
    Search,
    count_unsettled,
    first_outside,
    settle,
    was_rejected,
)
from clearswap.protocols.kernel.summaries import GROUP_SHIFT


@compiled
def schedule(
    offered: Array,
    taken: Array,
    pairs: Array,
    rejected: Array,
    goods: int,
    retrospect: bool,
    hasty: bool,
    wide: bool | None,
    out: Array,
) -> int:
    """Write one round's swaps into `out` and return how many there are. See `Draft` for the rest.

    `taken` is updated in place. `wide` may be True only for rows of more than 64 words.
    """
    members, words = offered.shape
    settled, in_play = np.empty((members, words), np.int64), np.empty((1, words), np.int64)
    complete = np.empty(members, np.int64)
    for word in range(words):
        in_play[0, word] = 0
    for i in range(members):
        complete[i] = 0
        for word in range(words):
            settled[i, word] = taken[i, word]
            in_play[0, word] |= offered[i, word]
    slot = np.empty((members, goods), np.int32)
    draft = Draft(offered, taken, settled, out, slot, rejected, hasty)
    for_i, for_j = _new_search(members, words), _new_search(members, words)
    end = 0
    for pair in range(len(pairs)):
        i, j = index(pairs[pair, 0]), index(pairs[pair, 1])
        if complete[i] | complete[j]:  # The paper's optimisation 2.
            continue
        end = _schedule_pair(draft, for_i, for_j, i, j, pair, end, retrospect, wide)
        complete[i] = first_outside(in_play, 0, taken, i, 0) == NONE
        complete[j] = first_outside(in_play, 0, taken, j, 0) == NONE
    return end >> 2


@compiled
def _new_search(members: int, words: int) -> Search:
    seen, known = np.empty(members, np.int64), np.empty(members, np.int64)
    for member in range(members):
        seen[member] = known[member] = NONE
    notes = np.empty((members + 1, words + (words >> GROUP_SHIFT) + 2), np.int64)
    return Search(np.empty(members, np.int64), np.empty(members, np.int64), seen, known, notes)


@inlined
def _schedule_pair(
    draft: Draft,
    for_i: Search,
    for_j: Search,
    i: int,
    j: int,
    pair: int,
    end: int,
    retrospect: bool,
    wide: bool | None,
) -> int:
    """Add the swaps of `i < j` from `out[end]` on, and return the new end."""
    most_i = count_unsettled(draft, i, j)
    most_j = count_unsettled(draft, j, i) if most_i else 0
    if most_j == 0:
        return end
    r = s = 0  # The first goods that `i` and `j` can give without a search. They only move up.
    for _ in range(most_i if most_i < most_j else most_j):
        if r != NONE:
            r = first_outside(draft.offered, i, draft.taken, j, r)
        if s != NONE:
            s = first_outside(draft.offered, j, draft.taken, i, s)
        if not retrospect and NONE in (r, s):
            return end
        for_j.path[0], for_i.path[0] = r, s
        stamp = pair + end  # Rises with every pass of this loop, and with every pair.
        length_j = 1 if r != NONE else find_path(draft, for_j, j, i, pair, stamp, end, wide)
        if length_j == 0:
            return end
        length_i = 1 if s != NONE else find_path(draft, for_i, i, j, pair, stamp, end, wide)
        if length_i == 0 or not _avoid_rejected(draft, for_i.path, for_j.path, i, j):
            return end
        draft.out[end], draft.out[end + 2] = i, j
        apply_path(draft, for_j, j, length_j, end + 1, wide)
        apply_path(draft, for_i, i, length_i, end + 3, wide)
        end += 4
    # One of the two now gets all she could from the other, who is a tight set by herself.
    if most_i <= most_j:
        settle(draft, i, j)
    if most_j <= most_i:
        settle(draft, j, i)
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
