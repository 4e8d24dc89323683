"""Round 1 of `clear-fast`: CLEAR's number of swaps for each pair, by shortest paths.

What one member receives is a matching between her partners and the goods that she lacks. To take
one more good from a partner, she may have to get some of that partner's goods from others. Which
path makes that room does not change how many swaps fit, so this takes a shortest one. It is the
method of distance labels for maximum flow, with the labels kept from one pair to the next.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags, Indices, frozen
from clearswap.model.limits import MAX_MEMBERS
from clearswap.model.swap import COLUMNS
from clearswap.model.swaps import GOOD_A, GOOD_B
from clearswap.protocols.kernel.bits import (
    NONE,
    Array,
    add,
    add_all,
    first_good,
    first_outside,
    has,
    word_count,
)
from clearswap.protocols.kernel.jit import bit_count, compiled, index, inlined
from clearswap.protocols.kernel.state import SIDE, SIDES_PER_SWAP
from clearswap.protocols.time_slices import budgets, report_swaps

TIGHT = 2 * MAX_MEMBERS
"""The label of a giver from whom no path leads to a free good. That never changes."""
GIVER = np.dtype([("resume_at", np.int32), ("label", np.int32)], align=True)
"""What one member knows of one giver.

`label` never exceeds the number of other givers on the shortest path from her to a free good, and
only rises. `resume_at` is a good if the label is 0, and otherwise a position in `listed`. Nothing
of hers before that leads one step nearer.
"""
_MEMBERS_PER_CALL = 64
_RELABELS_BEFORE_A_CHECK = 16


class Matchings(NamedTuple):
    """Each member has a row in all but the first array."""

    listed: Array
    """Every member's own goods, one list after another."""
    starts: Array
    """Where her list starts in `listed`. One more entry ends the last."""
    offered: Array
    """The set of her own goods."""
    taken: Array
    """The set of goods that she holds or is to receive. All others are free."""
    settled: Array
    """The taken goods that are known never to change giver: her own, and tight givers'."""
    giver_of: Array
    """For each taken good, who gives it to her: she herself, if it is her own."""
    givers: Array
    """For each member, a `GIVER`. She herself is tight."""
    lacking: Array
    """How many goods that anyone holds she has yet to take."""


class Hints(NamedTuple):
    """The swaps of a similar round. Taking their goods first saves most searches."""

    rows: Array
    """As in `Swaps.array`, pair by pair, but with goods by rank."""
    starts: Array
    """By pair, its first row. One more entry ends the last pair's."""


class Path(NamedTuple):
    """Scratch space for the searches of one member of the current pair."""

    givers: Array
    """By depth. The first is her partner in the pair."""
    goods: Array
    """By depth, the good that this giver is to give: now the next one's or, at the end, free."""
    reached: Array
    """The givers whom a check for tightness has reached, in order."""
    is_reached: Array
    """By giver. It is all false between checks."""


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
        report_swaps((room - int(state.lacking.sum())) // 2, room // 2, done / len(pairs))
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


@compiled
def match_pairs(
    state: Matchings,
    for_i: Path,
    for_j: Path,
    pairs: Array,
    hints: Hints,
    counts: Array,
    first: int,
    work: int,
) -> int:
    """Note the number of swaps of each pair from `first` on, and return where to go on.

    It stops after about `work` pairs and swaps.
    """
    lacking = state.lacking
    for pair in range(first, len(pairs)):
        i, j = index(pairs[index(pair), 0]), index(pairs[index(pair), 1])
        if lacking[i] and lacking[j]:
            hinted = hints.rows[hints.starts[index(pair)] : hints.starts[index(pair + 1)]]
            count = _match_pair(state, for_i, for_j, i, j, hinted)
            counts[index(pair)] = count
            lacking[i] -= count
            lacking[j] -= count
            work -= 1 + count
            if work <= 0:
                return pair + 1
    return len(pairs)


@inlined
def _match_pair(state: Matchings, for_i: Path, for_j: Path, i: int, j: int, hinted: Array) -> int:
    most_for_i, free_for_i = _on_offer(state, i, j)
    if most_for_i == 0:
        return 0
    most_for_j, free_for_j = _on_offer(state, j, i)
    most = min(most_for_i, most_for_j, state.lacking[i], state.lacking[j])
    count = min(free_for_i, free_for_j)
    _take_free(state, i, j, _take_hinted(state, i, j, count, hinted[:, GOOD_B]))
    _take_free(state, j, i, _take_hinted(state, j, i, count, hinted[:, GOOD_A]))
    for_i.givers[0], for_j.givers[0] = j, i
    while count < most:
        # Both paths are found before either is applied, so nothing is ever undone.
        length_i = find_path(state, for_i, i)
        length_j = find_path(state, for_j, j) if length_i else 0
        if length_j == 0:
            return count
        apply_path(state, for_i, i, length_i)
        apply_path(state, for_j, j, length_j)
        count += 1
    # One who now gives all that she could is a tight set by herself.
    if count and count == most_for_i:
        settle(state, i, j)
    if count and count == most_for_j:
        settle(state, j, i)
    return count


@inlined
def _on_offer(state: Matchings, i: int, giver: int) -> tuple[int, int]:
    """How many of the giver's goods are not settled for member `i`, and how many are free."""
    offered, settled, taken = state.offered[giver], state.settled[i], state.taken[i]
    unsettled = free = 0
    for word in range(len(offered)):
        unsettled += bit_count(offered[word] & ~settled[word])
        free += bit_count(offered[word] & ~taken[word])
    return unsettled, free


@inlined
def _take_hinted(state: Matchings, i: int, giver: int, count: int, goods: Array) -> int:
    """Take up to `count` of these goods of the giver's that are free. Returns how many are left."""
    for position in range(len(goods)):
        good = index(goods[position])
        if count and not has(state.taken[i], good):
            state.giver_of[i, good] = giver
            add(state.taken[i], good)
            count -= 1
    return count


@inlined
def _take_free(state: Matchings, i: int, giver: int, count: int) -> None:
    """Take the giver's rarest free goods, which later partners are least likely to need."""
    word = 0
    while count:
        bits = state.offered[giver, word] & ~state.taken[i, word]
        while bits and count:
            good = first_good(word, bits)
            state.giver_of[i, good] = giver
            add(state.taken[i], good)
            bits &= bits - 1  # Drops the lowest bit.
            count -= 1
        word = index(word + 1)


@inlined
def find_path(state: Matchings, path: Path, i: int) -> int:
    """Follow falling labels from the path's first giver. Returns the path's length, or 0."""
    depth, relabels, next_check = 0, 0, _RELABELS_BEFORE_A_CHECK
    while True:
        giver = index(path.givers[depth])
        label = state.givers[i, giver]["label"]
        if label == TIGHT:
            return 0
        good = _next_step(state, i, giver, label)
        if good != NONE:
            path.goods[depth] = good
            depth = index(depth + 1)
            if label == 0:
                return depth
            path.givers[depth] = state.giver_of[i, index(good)]
            continue
        _relabel(state, i, giver)
        relabels += 1
        if depth > 0:
            depth = index(depth - 1)
        elif relabels >= next_check:  # In a tight set, labels would chase each other upwards.
            _settle_if_tight(state, path, i, giver)
            next_check = 4 * relabels


@inlined
def _next_step(state: Matchings, i: int, giver: int, label: int) -> int:
    """A good of the giver's that is free or, above label 0, has a giver one label lower."""
    known = state.givers[i]
    at = index(known[giver]["resume_at"])
    if label == 0:
        good = first_outside(state.offered[giver], state.taken[i], at)
        known[giver]["resume_at"] = good
        return good
    for position in range(at, state.starts[giver + 1]):
        good = index(state.listed[index(position)])
        if known[index(state.giver_of[i, good])]["label"] == label - 1:
            known[giver]["resume_at"] = position
            return good
    return NONE


@inlined
def _relabel(state: Matchings, i: int, giver: int) -> None:
    """Raise the label of a giver who has no next step, and so no free good, to what it can be."""
    known, lowest, lowest_at = state.givers[i], TIGHT, 0
    floor = known[giver]["label"]
    known[giver]["label"] = TIGHT  # The goods that she gives herself lead nowhere.
    for position in range(state.starts[giver], state.starts[giver + 1]):
        good = index(state.listed[index(position)])
        label = known[index(state.giver_of[i, good])]["label"]
        if label < lowest:
            lowest, lowest_at = label, position
            if label == floor:  # None is lower, or it would have been a next step.
                break
    if lowest + 1 >= TIGHT:
        settle(state, i, giver)
    else:
        known[giver]["label"], known[giver]["resume_at"] = lowest + 1, lowest_at


@inlined
def _settle_if_tight(state: Matchings, path: Path, i: int, root: int) -> None:
    """Visit all givers that `root` leads to. If none has a free good, they are a tight set."""
    known, count, is_tight = state.givers[i], 1, True
    path.reached[0], path.is_reached[root] = root, True
    visited = 0
    while is_tight and visited < count:
        giver = index(path.reached[index(visited)])
        visited += 1
        for position in range(state.starts[giver], state.starts[giver + 1]):
            good = index(state.listed[index(position)])
            if not has(state.taken[i], good):
                is_tight = False
                break
            other = index(state.giver_of[i, good])
            if not path.is_reached[other] and known[other]["label"] != TIGHT:
                path.reached[index(count)], path.is_reached[other] = other, True
                count += 1
    for position in range(count):
        giver = index(path.reached[position])
        path.is_reached[giver] = False
        if is_tight:
            settle(state, i, giver)


@inlined
def settle(state: Matchings, i: int, giver: int) -> None:
    """Record that a giver is in a tight set of member `i`."""
    state.givers[i, giver]["label"] = TIGHT
    add_all(state.settled[i], state.offered[giver])


@inlined
def apply_path(state: Matchings, path: Path, i: int, length: int) -> None:
    """Let each giver on the path give her good. Only the first gives one more than before."""
    for depth in range(length):
        state.giver_of[i, index(path.goods[depth])] = path.givers[depth]
    add(state.taken[i], index(path.goods[index(length - 1)]))
