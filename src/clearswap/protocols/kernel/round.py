"""The way into the kernel: from matrices of flags to the rows of a round's swaps."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags, Indices, frozen, pack_rows
from clearswap.model.swap import COLUMNS
from clearswap.protocols.kernel.bits import (
    NONE,
    Array,
    add_all,
    count_outside,
    fill,
    first_outside,
    word_count,
)
from clearswap.protocols.kernel.jit import compiled, index, inlined, pasted
from clearswap.protocols.kernel.lists import new_lists
from clearswap.protocols.kernel.masks import new_masks
from clearswap.protocols.kernel.search import apply_path, find_path
from clearswap.protocols.kernel.skipping import Way, reset, settle
from clearswap.protocols.kernel.state import (
    SIDE,
    SIDES_PER_SWAP,
    Draft,
    Search,
    opposite,
    was_rejected,
)
from clearswap.protocols.kernel.summaries import new_summaries
from clearswap.protocols.time_slices import budgets, report_swaps

WIDE_FROM = 8192
"""From this many goods on, the kernel skips by `Summaries` and not by `Masks`."""
_SMALL_UP_TO_CELLS = 20_000


class Workspace(NamedTuple):
    """Scratch space for `schedule`, which may use it again and again."""

    settled: Array
    """See `Draft`."""
    side_of: Array
    """See `Draft`."""
    on_offer: Array
    """The set of goods that anyone offers."""
    is_complete: Array
    """By member, whether she is known to have taken all of those."""
    for_i: Search
    """For the first member of the current pair."""
    for_j: Search
    """For the second."""


def new_workspace(members: int, goods: int, way_i: Way, way_j: Way) -> Workspace:
    """Space for instances of this size, with a way of skipping for each side of a pair."""

    def new_search(way: Way) -> Search:
        # `Lists` looks up a giver one past the last member.
        path, givers, visited, seen_by = np.empty((4, members + 1), np.int64)
        return Search(path, givers, visited, seen_by, way)

    return Workspace(
        settled=np.empty((members, word_count(goods)), np.int64),
        side_of=np.empty((members, goods), np.int32),
        on_offer=np.empty(word_count(goods), np.int64),
        is_complete=np.empty(members, np.bool_),
        for_i=new_search(way_i),
        for_j=new_search(way_j),
    )


@compiled
def schedule(
    offered: Array,
    taken: Array,
    pairs: Array,
    rejected: Array,
    retrospect: bool,
    space: Workspace,
    sides: Array,
    first_pair: int,
    swaps_so_far: int,
    work: int,
) -> tuple[int, int]:
    """Write one round's swaps into `sides`, but pause after about `work` pairs and swaps.

    Returns the pair to go on with, and how many swaps there are. `taken` is updated in place.
    `Draft` describes the arguments.
    """
    draft = Draft(offered, taken, space.settled, space.side_of, sides, rejected, retrospect)
    if first_pair == 0:
        _reset(draft, space)
    is_complete, end = space.is_complete, swaps_so_far * SIDES_PER_SWAP
    for pair in range(first_pair, len(pairs)):
        i, j = index(pairs[index(pair), 0]), index(pairs[index(pair), 1])
        if not (is_complete[i] or is_complete[j]):  # The paper's optimisation 2.
            start, end = end, _schedule_pair(draft, space.for_i, space.for_j, i, j, pair, end)
            is_complete[i] = first_outside(space.on_offer, taken[i], 0) == NONE
            is_complete[j] = first_outside(space.on_offer, taken[j], 0) == NONE
            work -= 1 + (end - start) // SIDES_PER_SWAP
            if work <= 0:
                return pair + 1, end // SIDES_PER_SWAP
    return len(pairs), end // SIDES_PER_SWAP


@inlined
def _reset(draft: Draft, space: Workspace) -> None:
    members, words = draft.offered.shape
    fill(space.on_offer, 0)
    for i in range(members):
        space.is_complete[i] = False
        add_all(space.on_offer, draft.offered[i])
        for word in range(words):
            draft.settled[i, word] = draft.taken[i, word]
    fill(space.for_i.seen_by, NONE)
    fill(space.for_j.seen_by, NONE)
    reset(space.for_i.way)
    reset(space.for_j.way)


@pasted
def _schedule_pair(
    draft: Draft, for_i: Search, for_j: Search, i: int, j: int, pair: int, end: int
) -> int:
    """Add the swaps of `i < j` from side `end` on, and return the new end."""
    offered, taken = draft.offered, draft.taken
    most_for_i = count_outside(offered[j], draft.settled[i])
    most_for_j = count_outside(offered[i], draft.settled[j]) if most_for_i else 0
    if most_for_j == 0:
        return end
    for_i.givers[0], for_j.givers[0] = j, i
    free_for_i = free_for_j = 0  # The first goods to be had without a search. They only move up.
    for _ in range(most_for_i if most_for_i < most_for_j else most_for_j):
        if free_for_j != NONE:
            free_for_j = first_outside(offered[i], taken[j], free_for_j)
        if free_for_i != NONE:
            free_for_i = first_outside(offered[j], taken[i], free_for_i)
        if not draft.retrospect and (free_for_i == NONE or free_for_j == NONE):
            return end
        for_j.path[0], for_i.path[0] = free_for_j, free_for_i
        length_j = 1 if free_for_j != NONE else find_path(draft, for_j, j, pair, end)
        if length_j == 0:
            return end
        length_i = 1 if free_for_i != NONE else find_path(draft, for_i, i, pair, end)
        if length_i == 0 or not _avoid_rejected(draft, for_i.path, for_j.path, i, j):
            return end
        side_i, side_j = index(end), opposite(end)
        draft.sides[side_i]["giver"], draft.sides[side_j]["giver"] = i, j
        apply_path(draft, for_j, j, length_j, side_i)
        apply_path(draft, for_i, i, length_i, side_j)
        end += SIDES_PER_SWAP
    # One of the two now gets all she could from the other, who is a tight set by herself.
    if most_for_i <= most_for_j:
        settle(for_i.way, draft, i, j)
    if most_for_j <= most_for_i:
        settle(for_j.way, draft, j, i)
    return end


@inlined
def _avoid_rejected(draft: Draft, to_i: Array, to_j: Array, i: int, j: int) -> bool:
    """Move the two paths' first goods on to the first swap not rejected before, if there is one."""
    first_for_i = to_i[0]
    while was_rejected(draft, i, to_j[0], j, to_i[0]):
        to_i[0] = first_outside(draft.offered[j], draft.taken[i], to_i[0] + 1)
        if to_i[0] == NONE:
            to_i[0] = first_for_i
            to_j[0] = first_outside(draft.offered[i], draft.taken[j], to_j[0] + 1)
            if to_j[0] == NONE:
                return False
    return True


def schedule_round(
    offered: Flags,
    taken: Flags,
    pairs: Indices,
    rejected: Indices,
    *,
    retrospect: bool,
    is_sparse: bool,
    on_pause: Callable[[float], object] | None = None,
) -> Indices:
    """The rows of one round's swaps. `Draft` describes the arguments.

    `on_pause` is told from time to time what share of the round is done.
    """
    members, goods = offered.shape
    if is_sparse:
        space = new_workspace(members, goods, *new_lists(offered, taken))
    elif offered.size <= _SMALL_UP_TO_CELLS:
        space = _small_workspace(members, goods, threading.get_ident())
    else:
        space = bit_set_workspace(members, goods)
    # Each swap fills two empty cells. Pages of the array that stay unwritten cost no memory.
    most_swaps = (taken.size - int(np.count_nonzero(taken))) // 2
    rows = np.empty((most_swaps, len(COLUMNS)), np.int32)
    offered_bits = pack_rows(offered)
    taken_bits = offered_bits.copy() if taken is offered else pack_rows(taken)
    sides = rows.ravel().view(SIDE)
    given = offered_bits, taken_bits, frozen(pairs), rejected, retrospect, space, sides
    done = count = 0
    for work in budgets():
        done, count = schedule(*given, done, count, work)
        if done == len(pairs):
            break
        share = report_swaps(count, most_swaps, done / len(pairs))
        if on_pause is not None:
            on_pause(share)
    rows.resize((count, len(COLUMNS)), refcheck=False)
    return rows


def bit_set_workspace(members: int, goods: int) -> Workspace:
    """Scratch space for dense holdings. It serves any instance of this size."""
    new_way = new_summaries if goods >= WIDE_FROM else new_masks
    return new_workspace(members, goods, new_way(members, goods), new_way(members, goods))


@lru_cache(maxsize=8)
def _small_workspace(members: int, goods: int, _thread: int) -> Workspace:
    """A small round takes hardly longer than making its space, so each thread keeps that."""
    return bit_set_workspace(members, goods)
