"""Run the compiled kernel on a history. Numba is imported at the first run, not before."""

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices, frozen

NO_KEYS = frozen(np.empty(0, np.int64))


def next_round(
    history: History, pairs: Indices, *, retrospect: bool, short_searches: bool = False
) -> Swaps:
    """Schedule as many swaps as possible for each of `pairs` in turn."""
    from clearswap.protocols.kernel.round import schedule_round

    instance = history.instance
    offered, taken, rejected = instance.holdings, instance.holdings, NO_KEYS
    if history.rounds:
        taken, rejected = history.final.matrix, frozen(np.sort(history.rejected.keys))
        if history.refusals:
            openings = history.openings
            offered, taken = openings.offered, taken | openings.unwanted
            pairs = pairs[openings.pairs[*pairs.T]]
    rows = schedule_round(
        offered,
        taken,
        pairs,
        rejected,
        retrospect=retrospect,
        short_searches=short_searches,
        is_sparse=_is_sparse(instance),
    )
    return Swaps(instance, rows)


def load_engine(instance: Instance | None = None) -> None:
    """Load the kernel that `instance` needs, compiling it at its first use on this machine."""
    instance = instance or Instance.from_matrix([[1]], 0.5)
    next_round(History(instance), np.empty((0, 2), np.int32), retrospect=True)


def _is_sparse(instance: Instance) -> bool:
    """Whether `lists` beat bit sets: rows are long, and members hold little of them."""
    members, goods = instance.holdings.shape
    short_list = min(goods // 32, 1000)
    return bool(goods >= 1024 and instance.initial.counts.sum() < members * short_list)
