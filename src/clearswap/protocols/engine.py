"""Run the compiled kernel on a history. Numba is imported at the first run, not before."""

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices, frozen, pack_rows

WIDE_FROM = 8192
"""From this many goods on, the kernel skips by `summaries` and not by `masks`."""

NO_KEYS = frozen(np.empty(0, np.int64))


def next_round(history: History, pairs: Indices, *, retrospect: bool, hasty: bool = False) -> Swaps:
    """Schedule as many swaps as possible for each of `pairs` in turn."""
    from clearswap.protocols.kernel.schedule import schedule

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
    wide = goods >= WIDE_FROM or None
    offered_bits = pack_rows(offered)
    taken_bits = offered_bits.copy() if taken is offered else pack_rows(taken)
    count = schedule(
        offered_bits, taken_bits, frozen(pairs), rejected, goods, retrospect, hasty, wide, out
    )
    out.resize((count, 4), refcheck=False)
    return Swaps(instance, out)


def load_engine(goods: int = 0) -> None:
    """Load the kernel for so many goods now, compiling it at its first use on this machine."""
    empty = Instance.from_matrix(np.zeros((2, min(goods, WIDE_FROM)), dtype=bool), 0.5)
    next_round(History(empty), empty.pair_order, retrospect=True)
