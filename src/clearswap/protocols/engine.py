"""Choose between the compiled kernel and plain Python, which plan the same round.

The kernel is far quicker, but takes about a second to load and several to compile. The choice
depends only on the size of the work, and on whether the caller has said `short_lived()`.
This module also turns a history into the arrays that the kernels of `clear` and `clear-fast` read.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Flags, Indices, frozen, locate
from clearswap.model.levels import Levels
from clearswap.model.names import Names
from clearswap.model.progress import report_progress
from clearswap.model.swaps import GOOD_B
from clearswap.protocols.reference import plain_round

NO_REJECTED_KEYS = frozen(np.empty(0, np.int64))
LOADING = "loading the engine (its first run compiles it)"
PYTHON_STEPS = 500
"""Up to this much work, plain Python is about as quick as a call of the loaded kernel."""
_PYTHON_STEPS_IF_SHORT_LIVED = 1_500_000
"""Up to this much work, plain Python is quicker than loading the kernel."""

_is_short_lived = ContextVar("is_short_lived", default=False)


@contextmanager
def short_lived() -> Iterator[None]:
    """Declare that the process makes only a few plans, so small ones should avoid the kernel."""
    token = _is_short_lived.set(True)
    try:
        yield
    finally:
        _is_short_lived.reset(token)


def is_small(instance: Instance) -> bool:
    """Whether plain Python plans a round of this instance within a fraction of a second."""
    members, goods = len(instance.members), len(instance.goods)
    return members <= 40 and members * goods**2 <= 250_000


def max_python_steps() -> int:
    """Return the most work for which plain Python is preferred to compiled code."""
    return _PYTHON_STEPS_IF_SHORT_LIVED if _is_short_lived.get() else PYTHON_STEPS


def prefers_python(instance: Instance, rounds: int) -> bool:
    """Return whether plain Python is the faster way to plan `rounds` rounds of this instance."""
    members, goods = instance.holdings.shape
    steps = rounds * members * goods * (members + goods // 3)  # Fitted; a step takes about 0.7 us.
    return is_small(instance) and steps <= max_python_steps()


def next_round(
    history: History,
    pairs: Indices,
    *,
    retrospect: bool,
    on_progress: Callable[[float], object] | None = None,
) -> Swaps:
    """Schedule as many swaps as possible for each of `pairs` in turn."""
    if prefers_python(history.instance, rounds=len(history.rounds) + 1):
        return plain_round(history, pairs, retrospect=retrospect)
    return _compiled_round(history, pairs, retrospect, on_progress)


def next_round_by_shortest_paths(history: History) -> Swaps:
    """Plan a round of `clear-fast`, which leaves no helpful swap open if everyone accepts it.

    The matching knows nothing of rejected swaps. A pair for which it repeats one has its goods
    paired in another way. Any swap that is then still a repeat is dropped, and the goods that this
    frees are swapped where they can be, without making room.
    """
    report_progress(LOADING)
    from clearswap.protocols.kernel.shortest_paths import match_round

    instance = history.instance
    offered, taken, pairs, rejected = _round_input(history, instance.pair_order)
    matched = Swaps(instance, match_round(offered, taken, pairs))
    if not len(rejected):
        return matched
    _, is_repeated = locate(matched.keys, rejected)
    matched = _paired_anew(matched, is_repeated)
    _, is_repeated = locate(matched.keys, rejected)
    if not is_repeated.any():
        return matched
    kept, taken = matched.select(~is_repeated), taken.copy()
    taken[kept.parties, kept.goods_received] = True
    # The matching left no swap open, so only a pair in which a member lost a swap can have more.
    lost_a_swap = np.zeros(len(instance.members), bool)
    lost_a_swap[matched.parties[is_repeated]] = True
    pairs = pairs[lost_a_swap[pairs[:, 0]] | lost_a_swap[pairs[:, 1]]]
    rows = _kernel()(
        offered, taken, pairs, rejected, retrospect=False, is_sparse=_is_sparse(instance)
    )
    return Swaps.joined(instance, [kept, Swaps(instance, rows)])


def _paired_anew(swaps: Swaps, is_repeated: Flags) -> Swaps:
    """In each pair with a repeated swap, move member b's goods on by one swap, in a circle.

    A pair's swaps must be adjacent. Every member still gives and receives the same goods.
    """
    rows = swaps.array.copy()
    a, b = swaps.parties.T
    starts_a_pair = np.ones(len(rows), bool)
    starts_a_pair[1:] = (a[1:] != a[:-1]) | (b[1:] != b[:-1])
    ends_a_pair = np.roll(starts_a_pair, -1)
    previous_row = np.arange(len(rows)) - 1
    previous_row[starts_a_pair] = np.flatnonzero(ends_a_pair)
    pair_of_row = np.cumsum(starts_a_pair)
    moves = np.isin(pair_of_row, pair_of_row[is_repeated])
    rows[moves, GOOD_B] = rows[previous_row[moves], GOOD_B]
    return Swaps(swaps.instance, rows)


class _RoundInput(NamedTuple):
    """What the earlier rounds and the standing refusals leave for the next round."""

    offered: Flags
    """By member, the goods that it may give."""
    taken: Flags
    """By member, the goods that it holds or does not want."""
    pairs: Indices
    """The pairs that may swap, in the order of their turns."""
    rejected: Indices
    """The sorted `Swaps.keys` of earlier rejections."""


def _round_input(history: History, pairs: Indices) -> _RoundInput:
    offered, taken, rejected = history.instance.holdings, history.final.matrix, NO_REJECTED_KEYS
    if history.rounds:
        rejected = frozen(np.sort(history.rejected.keys))
        if history.refusals:
            openings = history.openings
            offered, taken = openings.offered, taken | openings.unwanted
            pairs = pairs[openings.pairs[*pairs.T]]
    return _RoundInput(offered, taken, pairs, rejected)


def _compiled_round(
    history: History,
    pairs: Indices,
    retrospect: bool,
    on_progress: Callable[[float], object] | None,
) -> Swaps:
    instance = history.instance
    rows = _kernel()(
        *_round_input(history, pairs),
        retrospect=retrospect,
        is_sparse=_is_sparse(instance),
        on_progress=on_progress,
    )
    return Swaps(instance, rows)


@cache
def _kernel() -> Callable[..., Indices]:
    report_progress(LOADING)
    from clearswap.protocols.kernel.round import schedule_round

    return schedule_round


def load_engine(instance: Instance | None = None) -> None:
    """Load or compile the kernel that `instance` needs, so that no later round waits for it."""
    if instance is None:
        instance = Instance(
            Names(["m"]), Names(["g"]), np.ones((1, 1), bool), Levels.uniform(1, 0.5)
        )
    _compiled_round(History(instance), np.empty((0, 2), np.int32), True, None)


def _is_sparse(instance: Instance) -> bool:
    """Return whether lists are faster than bit sets: there are many goods, and members hold few."""
    members, goods = instance.holdings.shape
    short_list = min(goods // 32, 1000)
    return bool(goods >= 1024 and instance.initial.counts.sum() < members * short_list)
