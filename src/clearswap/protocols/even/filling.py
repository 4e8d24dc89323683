"""Fill room with any swaps that were not rejected, pair by pair."""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags, Indices
from clearswap.model.matching import Array
from clearswap.model.progress import report_progress
from clearswap.protocols.running import inlined, run

_ROWS_PER_TIME_SLICE = 100_000


class _Filling(NamedTuple):
    offers: Array
    """The goods that each member offers, one member after the other."""
    offer_starts: Array
    room: Array
    rejected: Array
    rows: Array
    """The swaps of this time slice."""
    wanted: Array
    """The goods of the current pair's member b for which member a had room at first."""


def fill_room(
    offered: Flags, room: Indices, rejected: Indices, pairs: Indices, limits: Indices
) -> tuple[Indices, Indices]:
    """Give each pair in turn all the swaps that fit, up to its limit on their total amount.

    `room` is reduced by the swaps, which are returned with their amounts. `rejected` has sorted
    `Swaps.keys`. A pair that stays below its limit is left with no allowed swap.
    """
    counts, width = np.count_nonzero(offered, axis=1), offered.shape[1]
    rows = np.empty((min(room.size, _ROWS_PER_TIME_SLICE) + 2 * width, 5), np.int64)
    offers, starts = np.nonzero(offered)[1].copy(), np.concatenate([[0], counts.cumsum()])
    filling = _Filling(offers, starts, room, rejected, rows, np.empty(width, np.int64))
    pairs, limits = pairs.astype(np.int64, order="C"), limits.astype(np.int64)
    found, done = [rows[:0]], 0
    while done < len(pairs):
        done, count = run(_fill_pairs, filling, pairs, limits, done)
        found.append(rows[:count].copy())
        report_progress("replacing rejected swaps", done / len(pairs))
    swaps = np.concatenate(found)
    return swaps[:, :-1], swaps[:, -1]


def _fill_pairs(filling: _Filling, pairs: Array, limits: Array, pair: int) -> tuple[int, int]:
    """Go on from `pair` while its swaps are sure to fit. Returns the next pair and the row count.

    Each swap fills the room for a good or reaches the limit, so a pair has at most two for a good.
    """
    count, width = 0, filling.room.shape[1]
    while pair < len(limits) and count + 2 * width <= filling.rows.shape[0]:
        count = _fill_pair(filling, pairs[pair, 0], pairs[pair, 1], limits[pair], count)
        pair += 1
    return pair, count


@inlined
def _fill_pair(filling: _Filling, a: int, b: int, limit: int, count: int) -> int:
    room, rows, wanted = filling.room, filling.rows, 0
    for position in range(filling.offer_starts[b], filling.offer_starts[b + 1]):
        if room[a, filling.offers[position]]:
            filling.wanted[wanted] = filling.offers[position]
            wanted += 1
    first = 0  # Member a has no room left for the wanted goods before this one.
    for position in range(filling.offer_starts[a], filling.offer_starts[a + 1]):
        good_a = filling.offers[position]
        while first < wanted and not room[a, filling.wanted[first]]:
            first += 1
        for at in range(first, wanted):
            if not (limit and room[b, good_a]):
                break
            good_b = filling.wanted[at]
            amount = min(limit, room[b, good_a], room[a, good_b])
            if amount and not _is_rejected(filling, a, good_a, b, good_b):
                rows[count, 0], rows[count, 1], rows[count, 2] = a, good_a, b
                rows[count, 3], rows[count, 4] = good_b, amount
                room[b, good_a] -= amount
                room[a, good_b] -= amount
                limit, count = limit - amount, count + 1
    return count


@inlined
def _is_rejected(filling: _Filling, a: int, good_a: int, b: int, good_b: int) -> bool:
    members, goods = filling.room.shape
    key = ((a * goods + good_a) * members + b) * goods + good_b
    low, high = 0, len(filling.rejected)
    while low < high:
        middle = (low + high) // 2
        if filling.rejected[middle] < key:
            low = middle + 1
        else:
            high = middle
    return bool(low < len(filling.rejected) and filling.rejected[low] == key)
