"""Plan a round on the compiled kernel or, while that would not pay, in plain Python."""

import math
import time
from collections.abc import Callable

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices, frozen
from clearswap.model.progress import tell_progress
from clearswap.protocols.reference import plain_round

NO_KEYS = frozen(np.empty(0, np.int64))
LOADING = "loading the engine (its first run compiles it)"
plain_seconds_left = 1.0
"""Loading the kernel takes about this long, so small rounds do without until they have used it."""


def is_small(instance: Instance) -> bool:
    """Whether plain Python plans a round of it within a fraction of a second."""
    members, goods = len(instance.members), len(instance.goods)
    return members <= 40 and members * goods**2 <= 250_000


def needs_kernel(instance: Instance) -> bool:
    """Whether its next round would run on compiled code."""
    return plain_seconds_left <= 0 or not is_small(instance)


def next_round(
    history: History,
    pairs: Indices,
    *,
    retrospect: bool,
    on_pause: Callable[[float], object] | None = None,
) -> Swaps:
    """Schedule as many swaps as possible for each of `pairs` in turn. Both ways give the same."""
    global plain_seconds_left
    if needs_kernel(history.instance):
        return _compiled_round(history, pairs, retrospect, on_pause)
    began = time.perf_counter()
    swaps = plain_round(history, pairs, retrospect=retrospect)
    plain_seconds_left -= time.perf_counter() - began
    return swaps


def _compiled_round(
    history: History, pairs: Indices, retrospect: bool, on_pause: Callable[[float], object] | None
) -> Swaps:
    global plain_seconds_left
    if plain_seconds_left > -math.inf:
        tell_progress(LOADING)
        plain_seconds_left = -math.inf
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
        is_sparse=_is_sparse(instance),
        on_pause=on_pause,
    )
    return Swaps(instance, rows)


def load_engine(instance: Instance | None = None) -> None:
    """Load the kernel that `instance` needs, and use it from now on, even for small rounds."""
    instance = instance or Instance.from_matrix([[1]], 0.5)
    _compiled_round(History(instance), np.empty((0, 2), np.int32), True, None)


def _is_sparse(instance: Instance) -> bool:
    """Whether `lists` beat bit sets: rows are long, and members hold little of them."""
    members, goods = instance.holdings.shape
    short_list = min(goods // 32, 1000)
    return bool(goods >= 1024 and instance.initial.counts.sum() < members * short_list)
