"""CLEAR, the default protocol, and `clear-fast`."""

import logging
import time
from collections.abc import Callable

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.errors import setting
from clearswap.model.traits import CLEAR_FAST
from clearswap.protocols.engine import is_small, next_round, next_round_by_shortest_paths

WATCHED_SECONDS, LONG_SECONDS = 2.0, 15.0
_NEARLY_DONE = 0.9


def clear(history: History) -> Swaps:
    """The next proposals of CLEAR (Yang and Kandasamy, Algorithm 1).

    Pairs go from least to most competitive, and each gets as many swaps as can be had without
    changing the number of any earlier pair's. The result equals `reference` swap for swap.

    With n members and m goods, a round makes at most n * m / 2 swaps, each after at most two
    searches of O(n * m) steps. Most swaps need no search.
    """
    if has_ended(history):
        return Swaps.of(history.instance)
    on_progress = None if history.rounds else _SlowRunWarning()
    return next_round(
        history, history.instance.pair_order, retrospect=True, on_progress=on_progress
    )


def clear_fast(history: History) -> Swaps:
    """CLEAR with another choice of goods, which is quicker to find on large tables.

    In round 1, each pair has as many swaps as under `clear`. In a later round the numbers can
    differ where a rejected swap is in the way, but the exchange still ends stable. Small instances
    follow `clear`.
    """
    if is_small(history.instance):
        return clear(history)
    if has_ended(history):
        return Swaps.of(history.instance)
    return next_round_by_shortest_paths(history)


def has_ended(history: History) -> bool:
    """Whether the last round was accepted in full, which leaves no helpful swap open."""
    return bool(history.rounds) and not history.rounds[-1].rejected


def counts_under_clear_without(instance: Instance) -> Callable[[int], Indices]:
    """Return a function from an absent member to the number of goods that each member receives.

    The numbers assume that every proposal is accepted. Several threads can call the function at
    once.
    """
    from clearswap.protocols.kernel import repair, shortest_paths

    if _is_repair_quicker(instance):
        return repair.counts_without(instance.holdings, instance.pair_order)
    return shortest_paths.counts_without(instance.holdings, instance.pair_order)


def _is_repair_quicker(instance: Instance) -> bool:
    """Whether repairing the round is quicker than planning it again. Both give the same numbers.

    The repair's searches read whole lists of goods and can visit every member, so they need short
    lists and not too many members. Most members must also be well below the average size, as in
    real tables: among members of one size, the repair can be the slower way.
    """
    members, goods = instance.holdings.shape
    held = instance.initial.counts
    is_sparse = held.sum() < members * min(goods // 32, 40)
    return bool(is_sparse and members <= 1000 and np.median(held) < 0.7 * held.mean())


class _SlowRunWarning:
    """A progress callback that suggests `clear-fast` once, if round 1 is going to be slow."""

    def __init__(self) -> None:
        self._began: float | None = None  # Set at the first call, to exclude compile time.
        self._has_warned = False

    def __call__(self, share_done: float) -> None:
        self._began = self._began or time.monotonic()
        elapsed = time.monotonic() - self._began
        will_be_long = elapsed >= max(WATCHED_SECONDS, LONG_SECONDS * share_done)
        if will_be_long and share_done < _NEARLY_DONE and not self._has_warned:
            self._has_warned = True
            logging.getLogger("clearswap").warning(
                "Planning will be slow: %.1f%% is done after %.0f s. %s gives each pair as many "
                "swaps, with the same guarantees, and is far quicker on tables like this.",
                100 * share_done,
                elapsed,
                setting("protocol", CLEAR_FAST),
            )
