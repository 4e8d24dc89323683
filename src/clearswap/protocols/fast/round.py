"""The way in: from a matrix of holdings to each pair's number of swaps, and to the swaps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags, Indices, frozen
from clearswap.model.swap import COLUMNS
from clearswap.protocols.fast.pairs import match_pairs
from clearswap.protocols.fast.state import GIVER, TIGHT, Hints, Matchings, Path
from clearswap.protocols.kernel.bits import Array, add, first_good, word_count
from clearswap.protocols.kernel.jit import compiled, index
from clearswap.protocols.kernel.state import SIDE, SIDES_PER_SWAP
from clearswap.protocols.pacing import budgets, tell_swaps

_MEMBERS_PER_CALL = 64


class Offers(NamedTuple):
    """The holdings as `Matchings` has them. They serve any number of rounds, on any thread."""

    by_rank: Array
    """The goods' positions in the instance, rarest first."""
    listed: Array
    starts: Array
    offered: Array
    lacking: Array


def first_round(holdings: Flags, pairs: Indices) -> Indices:
    """The rows of round 1, pair by pair."""
    offers = _offers_of(holdings)
    counts, state = _match(offers, pairs, _no_hints(pairs))
    return _rows(state, pairs, counts, offers.by_rank)


def counts_without(holdings: Flags, pairs: Indices) -> Callable[[int], Indices]:
    """A function that says how many goods each member gets in round 1 if one more stays out.

    Several threads can call it at once.
    """
    offers = _offers_of(holdings)
    counts, state = _match(offers, pairs, _no_hints(pairs))
    ranks = np.arange(len(offers.by_rank), dtype=np.int32)
    starts = np.zeros(len(pairs) + 1, np.int32)
    np.cumsum(counts, out=starts[1:])
    hints = Hints(_rows(state, pairs, counts, ranks), starts)

    def received(absent: int) -> Indices:
        _, without = _match(offers, pairs, hints, absent)
        goods: Indices = offers.lacking - without.lacking
        goods[absent] = 0
        return goods

    return received


def _offers_of(holdings: Flags) -> Offers:
    """Rank the goods by how many members hold them."""
    members, goods = holdings.shape
    holders = holdings.view(np.uint8).sum(axis=0, dtype=np.int16)
    by_rank = np.argsort(holders, kind="stable").astype(np.int32)
    rank_of = np.empty(goods, np.int32)
    rank_of[by_rank] = np.arange(goods)
    offered = np.zeros((members, word_count(goods)), np.int64)
    listed, starts = np.empty(holders.sum(), np.int32), np.zeros(members + 1, np.int64)
    _list_offers(holdings, rank_of, offered, listed, starts)
    return Offers(by_rank, listed, starts, offered, np.count_nonzero(holders) - np.diff(starts))


def _no_hints(pairs: Indices) -> Hints:
    return Hints(np.empty((0, len(COLUMNS)), np.int32), np.zeros(len(pairs) + 1, np.int32))


def _match(
    offers: Offers, pairs: Indices, hints: Hints, absent: int | None = None
) -> tuple[Indices, Matchings]:
    """Each pair's number of swaps, and the matchings that give them. `absent` is passed over."""
    members, goods = len(offers.offered), len(offers.by_rank)
    state = Matchings(
        listed=offers.listed,
        starts=offers.starts,
        offered=offers.offered,
        taken=offers.offered.copy(),
        settled=offers.offered.copy(),
        giver_of=np.empty((members, goods), np.int16),
        givers=np.zeros((members, members), GIVER),
        lacking=offers.lacking.copy(),
    )
    _take_own_goods(state)
    if absent is not None:
        state.lacking[absent] = 0
    for_i, for_j = _new_path(members), _new_path(members)
    counts, done, room = np.zeros(len(pairs), np.int32), 0, int(offers.lacking.sum())
    for work in budgets():
        done = match_pairs(state, for_i, for_j, frozen(pairs), hints, counts, done, work)
        if done == len(pairs):
            break
        tell_swaps((room - int(state.lacking.sum())) // 2, room // 2, done / len(pairs))
    return counts, state


def _new_path(members: int) -> Path:
    givers, goods, reached = np.empty((3, members), np.int64)
    return Path(givers, goods, reached, np.zeros(members, bool))


def _rows(state: Matchings, pairs: Indices, counts: Indices, by_rank: Indices) -> Indices:
    members, active = len(state.offered), np.flatnonzero(counts)
    (i, j), counts = pairs.take(active, axis=0).T, counts[active]
    # By receiver and giver, the next side to fill. Member i gives on a swap's first side.
    next_side = np.empty((members, members), np.int32)
    next_side[j, i] = SIDES_PER_SWAP * (np.cumsum(counts) - counts)
    next_side[i, j] = next_side[j, i] + 1
    rows = np.empty((counts.sum(), len(COLUMNS)), np.int32)
    for first in range(0, members, _MEMBERS_PER_CALL):  # Between calls, Ctrl-C is heard.
        end = min(first + _MEMBERS_PER_CALL, members)
        _write_sides(state, by_rank, next_side, first, end, rows.ravel().view(SIDE))
    return rows


@compiled
def _list_offers(
    holdings: Array, rank_of: Array, offered: Array, listed: Array, starts: Array
) -> None:
    count = 0
    for i in range(len(holdings)):
        for good in range(len(rank_of)):
            if holdings[i, good]:
                add(offered[i], rank_of[good])
        for word in range(offered.shape[1]):
            bits = offered[i, word]
            while bits:
                listed[index(count)] = first_good(word, bits)
                count += 1
                bits &= bits - 1  # Drops the lowest bit.
        starts[i + 1] = count


@compiled
def _take_own_goods(state: Matchings) -> None:
    for i in range(len(state.offered)):
        state.givers[i, i]["label"] = TIGHT
        for position in range(state.starts[i], state.starts[i + 1]):
            state.giver_of[i, index(state.listed[index(position)])] = i


@compiled
def _write_sides(
    state: Matchings, by_rank: Array, next_side: Array, first: int, end: int, sides: Array
) -> None:
    """Write what these members receive into their pairs' swaps."""
    for member in range(first, end):
        i = index(member)
        for word in range(state.taken.shape[1]):
            received = state.taken[i, word] & ~state.offered[i, word]
            while received:
                good = first_good(word, received)
                giver = index(state.giver_of[i, good])
                side = index(next_side[i, giver])
                sides[side]["giver"], sides[side]["good"] = giver, by_rank[good]
                next_side[i, giver] = side + SIDES_PER_SWAP
                received &= received - 1
