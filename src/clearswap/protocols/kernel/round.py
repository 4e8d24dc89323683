"""The way into the kernel: from matrices of flags to the rows of a round's swaps."""

import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from clearswap.model.arrays import Flags, Indices, frozen, pack_rows
from clearswap.model.swap import COLUMNS
from clearswap.protocols.kernel.lists import new_lists
from clearswap.protocols.kernel.masks import new_masks
from clearswap.protocols.kernel.schedule import Workspace, new_workspace, schedule
from clearswap.protocols.kernel.state import SIDE
from clearswap.protocols.kernel.summaries import new_summaries
from clearswap.protocols.pacing import budgets, tell_swaps

WIDE_FROM = 8192
"""From this many goods on, the kernel skips by `Summaries` and not by `Masks`."""
_SMALL_UP_TO_CELLS = 20_000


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
        share = tell_swaps(count, most_swaps, done / len(pairs))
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
