"""Plan a round of `clear-even`."""

from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Flags, Indices, equal_columns, locate
from clearswap.model.limits import MAX_STEPS
from clearswap.model.progress import report_progress
from clearswap.protocols import engine
from clearswap.protocols.clear import has_ended
from clearswap.protocols.even import pieces
from clearswap.protocols.even.filling import fill_room
from clearswap.protocols.even.flows import Pieces
from clearswap.protocols.even.volumes import find_volumes
from clearswap.protocols.running import uncompiled


def clear_even(history: History) -> Swaps:
    """The next proposals of CLEAR with turns, which also swaps parts of goods that have sizes.

    The levels go from lowest to highest. The pairs of one level take turns, one step at a time, and
    a pair stops for good when one of its members cannot make room for another step. A later round
    plans the remaining room in the same way, and then replaces the swaps that were rejected before.
    """
    instance = history.instance
    if has_ended(history) or not instance.holdings.size:
        return Swaps.of(instance)
    openings = history.openings
    room = history.final.room * ~openings.unwanted
    pairs = instance.pair_order[openings.pairs[*instance.pair_order.T]]
    with _compiled_if_large(instance, rounds=len(history.rounds) + 1):
        swaps = _plan(instance, openings.offered, room, pairs)
        return _without_rejected(swaps, history, room, pairs)


def received_in_first_round(instance: Instance, plans: int = 1) -> Indices:
    """How many steps each member gets in round 1. This saves the work of choosing the goods.

    `plans` is how many such calls the caller makes, which decides whether compiling pays.
    """
    received = np.zeros(len(instance.members), np.int64)
    if instance.holdings.size:
        classes = _Classes.of(instance.holdings, instance.initial.room)
        with _compiled_if_large(instance, rounds=plans):
            volumes, _ = _take_turns(instance, classes, instance.pair_order)
        np.add.at(received, instance.pair_order, volumes[:, None])
    return received


def _compiled_if_large(instance: Instance, rounds: int) -> AbstractContextManager[None]:
    if engine.prefers_python(instance, rounds):
        return uncompiled()
    report_progress(engine.LOADING)
    return nullcontext()


class _Classes(NamedTuple):
    """The goods, grouped by the members that offer them. Rarer classes come first."""

    class_of: Indices
    offered: Flags
    room: Indices

    @classmethod
    def of(cls, offered: Flags, room: Indices) -> "_Classes":
        first, groups = equal_columns(offered)
        rarest_first = np.lexsort((first, np.count_nonzero(offered[:, first], axis=0)))
        class_of = np.argsort(rarest_first)[groups]
        by_class = np.argsort(class_of, kind="stable")
        starts = np.searchsorted(class_of[by_class], np.arange(len(first)))
        class_room = np.add.reduceat(room[:, by_class], starts, axis=1, dtype=np.int64)
        return cls(class_of, offered[:, first[rarest_first]], class_room)


def _take_turns(instance: Instance, classes: _Classes, pairs: Indices) -> tuple[Indices, Pieces]:
    levels, is_divisible = instance.levels.ranks_with(*pairs.T), instance.valuation.is_divisible
    return find_volumes(classes.offered, classes.room, pairs, levels, reserves=is_divisible)


def _plan(instance: Instance, offered: Flags, room: Indices, pairs: Indices) -> Swaps:
    """Plan a round without regard to rejections."""
    members, classes = len(offered), _Classes.of(offered, room)
    by_pair, arcs = _take_turns(instance, classes, pairs)
    if not by_pair.any():
        return Swaps.of(instance)
    report_progress("choosing the goods")
    volumes = np.zeros((members, members), np.int64)
    volumes[*pairs.T] = by_pair
    chosen = pieces.without_surplus(arcs, volumes + volumes.T)
    chosen = pieces.with_unfilled_room(chosen, classes.room)
    if instance.valuation.is_divisible:
        chosen = pieces.without_cycles(chosen, *classes.room.shape)
    chosen = pieces.split_into_goods(chosen, room, classes.class_of)
    return _as_swaps(instance, *pieces.paired(chosen, pairs, members))


def _as_swaps(instance: Instance, array: Indices, amounts: Indices) -> Swaps:
    stored = amounts.astype(np.int64) if instance.valuation.is_divisible else None
    return Swaps(instance, array.astype(np.int32, copy=False), stored)


def _without_rejected(swaps: Swaps, history: History, room: Indices, pairs: Indices) -> Swaps:
    """Drop the swaps that were rejected before, and fill the room that this leaves.

    Each pair first makes up for the volume that it lost, as far as it can. After that, any pair
    takes what is left, so that no allowed swap remains.
    """
    instance, rejected = history.instance, np.sort(history.rejected.keys)
    if not len(rejected):
        return swaps
    _, is_repeated = locate(swaps.keys, rejected)
    if not is_repeated.any():
        return swaps
    kept, lost = swaps.select(~is_repeated), swaps.select(is_repeated).volumes
    room = room.astype(np.int64, order="C")
    np.subtract.at(room, (kept.parties, kept.goods_received), kept.amounts[:, None])
    # The plan left no swap open, so only a pair in which a member lost a swap can have more.
    has_lost = lost.sum(axis=1) > 0
    pairs = pairs[has_lost[pairs].any(axis=1)]
    limits = lost[*pairs.T]
    offered = history.openings.offered
    made_up = fill_room(offered, room, rejected, pairs[limits > 0], limits[limits > 0])
    rest = fill_room(offered, room, rejected, pairs, np.full(len(pairs), MAX_STEPS))
    parts = [kept, _as_swaps(instance, *made_up), _as_swaps(instance, *rest)]
    return _one_for_each_pairing(Swaps.joined(instance, parts))


def _one_for_each_pairing(swaps: Swaps) -> Swaps:
    """Merge the swaps that have the same members and goods, and sort them."""
    _, first, pairing = np.unique(swaps.keys, return_index=True, return_inverse=True)
    amounts = np.zeros(len(first), np.int64)
    np.add.at(amounts, pairing, swaps.amounts)
    return _as_swaps(swaps.instance, swaps.array[first], amounts)
