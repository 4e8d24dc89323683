"""Run the compiled kernel on a history. Numba is imported at the first run, not before."""

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices, frozen, pack_rows

WIDE_FROM = 8192
"""From this many goods on, the kernel skips by `summaries` and not by `masks`."""

NO_KEYS = frozen(np.empty(0, np.int64))


def next_round(
    history: History, pairs: Indices, *, retrospect: bool, short_searches: bool = False
) -> Swaps:
    """Schedule as many swaps as possible for each of `pairs` in turn."""
    from clearswap.protocols.kernel.lists import as_lists
    from clearswap.protocols.kernel.schedule import schedule, workspace

    instance = history.instance
    offered, taken, rejected = instance.holdings, instance.holdings, NO_KEYS
    if history.rounds:
        taken, rejected = history.final.matrix, frozen(np.sort(history.rejected.keys))
        if history.refusals:
            openings = history.openings
            offered, taken = openings.offered, taken | openings.unwanted
            pairs = pairs[openings.pairs[pairs[:, 0], pairs[:, 1]]]
    goods = len(instance.goods)
    # Each swap fills two empty cells. Pages of the array that stay unwritten cost no memory.
    out = np.empty((taken.size - np.count_nonzero(taken)) * 2, np.int32)
    way = as_lists(offered, taken) if _is_sparse(instance) else row_way(goods)
    offered_bits = pack_rows(offered)
    taken_bits = offered_bits.copy() if taken is offered else pack_rows(taken)
    settings = retrospect, short_searches, way, workspace(*offered.shape)
    count = schedule(offered_bits, taken_bits, frozen(pairs), rejected, *settings, out)
    out.resize((count, 4), refcheck=False)
    return Swaps(instance, out)


def row_way(goods: int) -> bool | None:
    """The kernel's `Way` for bit sets of so many goods."""
    return goods >= WIDE_FROM or None


def load_engine(instance: Instance | None = None) -> None:
    """Load the kernel that `instance` needs, compiling it at its first use on this machine."""
    instance = instance or Instance.from_matrix([[1]], 0.5)
    next_round(History(instance), np.empty((0, 2), np.int32), retrospect=True)


def _is_sparse(instance: Instance) -> bool:
    """Whether `lists` beat bit sets: rows are long, and members hold little of them."""
    members, goods = instance.holdings.shape
    return bool(goods >= 1024 and instance.initial.counts.sum() < members * min(goods // 32, 1000))
