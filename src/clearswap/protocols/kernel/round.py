"""Plan one round of CLEAR: allocate the working arrays, and loop over the pairs."""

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
from clearswap.protocols.kernel.jit import compiled, index, inlined, inlined_by_numba
from clearswap.protocols.kernel.lists import new_lists
from clearswap.protocols.kernel.masks import new_masks
from clearswap.protocols.kernel.search import apply_path, find_path
from clearswap.protocols.kernel.skipping import SkipIndex, reset, settle
from clearswap.protocols.kernel.state import (
    SIDE,
    SIDES_PER_SWAP,
    RoundState,
    Search,
    opposite,
    was_rejected,
)
from clearswap.protocols.kernel.summaries import new_summaries
from clearswap.protocols.time_slices import budgets, report_swaps

WIDE_FROM = 8192
"""The number of goods from which the kernel uses `Summaries` instead of `Masks`."""
_SMALL_UP_TO_CELLS = 20_000


class Workspace(NamedTuple):
    """Scratch space for `schedule`, which resets it at the start of each round."""

    settled: Array
    """The memory for `RoundState.settled`."""
    side_of: Array
    """The memory for `RoundState.side_of`."""
    on_offer: Array
    """The set of goods that anyone offers."""
    is_complete: Array
    """By member, whether it is known to have taken every good in `on_offer`."""
    for_i: Search
    """The search space of the first member of the current pair."""
    for_j: Search
    """The search space of the second member of the current pair."""


def schedule_round(
    offered: Flags,
    taken: Flags,
    pairs: Indices,
    rejected: Indices,
    *,
    retrospect: bool,
    is_sparse: bool,
    on_progress: Callable[[float], object] | None = None,
) -> Indices:
    """Return one round's swaps, as rows of `Swaps.array`. `RoundState` describes the arguments.

    `on_progress` is called between time slices with the share of the round that is done.
    """
    members, goods = offered.shape
    if is_sparse:
        space = new_workspace(members, goods, *new_lists(offered, taken))
    elif offered.size <= _SMALL_UP_TO_CELLS:
        space = _small_workspace(members, goods, threading.get_ident())
    else:
        space = bit_set_workspace(members, goods)
    # Each swap fills two empty cells. Pages of the array that stay unwritten cost no memory.
    max_swaps = (taken.size - int(np.count_nonzero(taken))) // 2
    rows = np.empty((max_swaps, len(COLUMNS)), np.int32)
    offered_bits = pack_rows(offered)
    taken_bits = offered_bits.copy() if taken is offered else pack_rows(taken)
    sides = rows.ravel().view(SIDE)
    arguments = offered_bits, taken_bits, frozen(pairs), rejected, retrospect, space, sides
    done = count = 0
    for budget in budgets():
        done, count = schedule(*arguments, done, count, budget)
        if done == len(pairs):
            break
        share = report_swaps(count, max_swaps, done / len(pairs))
        if on_progress is not None:
            on_progress(share)
    rows.resize((count, len(COLUMNS)), refcheck=False)
    return rows


def bit_set_workspace(members: int, goods: int) -> Workspace:
    """Allocate a workspace for dense holdings. It can be reused for any instance of this size."""
    new_skip_index = new_summaries if goods >= WIDE_FROM else new_masks
    return new_workspace(
        members, goods, new_skip_index(members, goods), new_skip_index(members, goods)
    )


@lru_cache(maxsize=8)
def _small_workspace(members: int, goods: int, _thread: int) -> Workspace:
    """Cache one workspace per thread, since allocating takes about as long as a small round."""
    return bit_set_workspace(members, goods)


def new_workspace(
    members: int, goods: int, skip_index_i: SkipIndex, skip_index_j: SkipIndex
) -> Workspace:
    """Allocate a workspace for instances of this size, with a skip index for each of a pair."""

    def new_search(skip_index: SkipIndex) -> Search:
        # `Lists` looks up a giver one past the last member.
        path, givers, visited, seen_by = np.empty((4, members + 1), np.int64)
        return Search(path, givers, visited, seen_by, skip_index)

    return Workspace(
        settled=np.empty((members, word_count(goods)), np.int64),
        side_of=np.empty((members, goods), np.int32),
        on_offer=np.empty(word_count(goods), np.int64),
        is_complete=np.empty(members, np.bool_),
        for_i=new_search(skip_index_i),
        for_j=new_search(skip_index_j),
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
    budget: int,
) -> tuple[int, int]:
    """Write a round's swaps into `sides`, and return early after about `budget` pairs and swaps.

    Returns the next pair and the number of swaps so far. To continue, pass them as `first_pair` and
    `swaps_so_far`. `taken` is updated in place. `RoundState` describes the arrays.
    """
    state = RoundState(offered, taken, space.settled, space.side_of, sides, rejected, retrospect)
    if first_pair == 0:
        _reset(state, space)
    is_complete, end = space.is_complete, swaps_so_far * SIDES_PER_SWAP
    for pair in range(first_pair, len(pairs)):
        i, j = index(pairs[index(pair), 0]), index(pairs[index(pair), 1])
        if not (is_complete[i] or is_complete[j]):  # The paper's optimisation 2.
            start, end = end, _schedule_pair(state, space.for_i, space.for_j, i, j, pair, end)
            is_complete[i] = first_outside(space.on_offer, taken[i], 0) == NONE
            is_complete[j] = first_outside(space.on_offer, taken[j], 0) == NONE
            budget -= 1 + (end - start) // SIDES_PER_SWAP
            if budget <= 0:
                return pair + 1, end // SIDES_PER_SWAP
    return len(pairs), end // SIDES_PER_SWAP


@inlined
def _reset(state: RoundState, space: Workspace) -> None:
    members, words = state.offered.shape
    fill(space.on_offer, 0)
    for i in range(members):
        space.is_complete[i] = False
        add_all(space.on_offer, state.offered[i])
        for word in range(words):
            state.settled[i, word] = state.taken[i, word]
    fill(space.for_i.seen_by, NONE)
    fill(space.for_j.seen_by, NONE)
    reset(space.for_i.skip_index)
    reset(space.for_j.skip_index)


@inlined_by_numba
def _schedule_pair(
    state: RoundState, for_i: Search, for_j: Search, i: int, j: int, pair: int, end: int
) -> int:
    """Add the swaps of `i < j` from side `end` on, and return the new end."""
    offered, taken = state.offered, state.taken
    max_for_i = count_outside(offered[j], state.settled[i])
    max_for_j = count_outside(offered[i], state.settled[j]) if max_for_i else 0
    if max_for_j == 0:
        return end
    for_i.givers[0], for_j.givers[0] = j, i
    # Each member's first free good among the other's offers. These numbers only increase.
    free_for_i = free_for_j = 0
    for _ in range(max_for_i if max_for_i < max_for_j else max_for_j):
        if free_for_j != NONE:
            free_for_j = first_outside(offered[i], taken[j], free_for_j)
        if free_for_i != NONE:
            free_for_i = first_outside(offered[j], taken[i], free_for_i)
        if not state.retrospect and (free_for_i == NONE or free_for_j == NONE):
            return end
        for_j.path[0], for_i.path[0] = free_for_j, free_for_i
        length_j = 1 if free_for_j != NONE else find_path(state, for_j, j, pair, end)
        if length_j == 0:
            return end
        length_i = 1 if free_for_i != NONE else find_path(state, for_i, i, pair, end)
        if length_i == 0 or not _avoid_rejected(state, for_i.path, for_j.path, i, j):
            return end
        side_i, side_j = index(end), opposite(end)
        state.sides[side_i]["giver"], state.sides[side_j]["giver"] = i, j
        apply_path(state, for_j, j, length_j, side_i)
        apply_path(state, for_i, i, length_i, side_j)
        end += SIDES_PER_SWAP
    # A member that gives every unsettled good that it offers is a tight set on its own.
    if max_for_i <= max_for_j:
        settle(for_i.skip_index, state, i, j)
    if max_for_j <= max_for_i:
        settle(for_j.skip_index, state, j, i)
    return end


@inlined
def _avoid_rejected(state: RoundState, to_i: Array, to_j: Array, i: int, j: int) -> bool:
    """Advance the first goods of both paths until they make a swap that was not rejected before.

    Returns whether there is such a swap.
    """
    first_for_i = to_i[0]
    while was_rejected(state, i, to_j[0], j, to_i[0]):
        to_i[0] = first_outside(state.offered[j], state.taken[i], to_i[0] + 1)
        if to_i[0] == NONE:
            to_i[0] = first_for_i
            to_j[0] = first_outside(state.offered[i], state.taken[j], to_j[0] + 1)
            if to_j[0] == NONE:
                return False
    return True
