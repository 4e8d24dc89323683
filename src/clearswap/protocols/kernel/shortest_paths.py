"""The kernel of `clear-fast`: CLEAR's number of swaps for each pair, by shortest augmenting paths.

The goods that one member receives form a matching between its partners and the goods that it lacks.
To take one more good from a partner, the member may have to get some of that partner's goods from
other givers. The choice of augmenting path does not change how many swaps fit, so this module takes
a shortest one. It uses the distance labels of maximum-flow algorithms, and keeps them from one pair
to the next.

Goods are numbered by rank here, with the rarest first. This module ignores earlier rejections.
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
    count_outside,
    first_good,
    first_outside,
    has,
    word_count,
)
from clearswap.protocols.kernel.jit import bit_count, compiled, index, inlined
from clearswap.protocols.kernel.state import SIDE, SIDES_PER_SWAP
from clearswap.protocols.time_slices import budgets, report_swaps

TIGHT = 2 * MAX_MEMBERS
"""The label of a giver from which no path leads to a free good. This label is final."""
GIVER = np.dtype([("resume_at", np.int32), ("label", np.int32)], align=True)
"""The search state that one receiver keeps for one giver.

`label` is a lower bound on the number of other givers on a path from this giver to a free good, and
it only rises. `resume_at` is a good if the label is 0, and otherwise a position in `listed`. None
of the giver's goods before `resume_at` leads one step closer to a free good.
"""
_MEMBERS_PER_CALL = 64
_RELABELS_BEFORE_A_CHECK = 16


class Matchings(NamedTuple):
    """The matchings of all members. Every array but `listed` is indexed by member first."""

    listed: Array
    """Every member's offered goods, one list after another."""
    starts: Array
    """The position in `listed` at which the member's list starts. A last entry ends the lists."""
    offered: Array
    """The set of goods that the member may give."""
    taken: Array
    """The set of goods that the member holds, does not want, or is to receive. Others are free."""
    settled: Array
    """The subset of `taken` that never changes giver: held, unwanted, or offered by a tight set."""
    giver_of: Array
    """For each taken good, its giver. That is the member itself for held and unwanted goods."""
    givers: Array
    """A `GIVER` for each possible giver. The member's entry for itself is `TIGHT`."""
    lacking: Array
    """The number of goods that some member offers and that are still free for this member."""


class WarmStart(NamedTuple):
    """The swaps of a similar round. Making them first saves most searches."""

    rows: Array
    """As in `Swaps.array`, pair by pair, but with goods by rank."""
    starts: Array
    """By pair, the position of its first row. A last entry ends the rows."""


class Path(NamedTuple):
    """Scratch space for the searches of one member of the current pair."""

    givers: Array
    """By depth, the givers on the path. `givers[0]` is the receiver's partner in the pair."""
    goods: Array
    """By depth, the good that `givers[depth]` is to give.

    At present it comes from `givers[depth + 1]`, except that the last good of a path is free.
    """
    reached: Array
    """The queue of the breadth-first search in `_settle_if_tight`."""
    is_reached: Array
    """By giver, whether it is in `reached`. All entries are false outside `_settle_if_tight`."""


class Offers(NamedTuple):
    """The initial values of the arrays of the same names in `Matchings`.

    They are never changed, so any number of rounds and threads can share them.
    """

    by_rank: Array
    """The goods' positions in the instance, rarest first."""
    listed: Array
    starts: Array
    offered: Array
    taken: Array
    lacking: Array


def match_round(offered: Flags, taken: Flags, pairs: Indices) -> Indices:
    """Return one round's swaps, pair by pair, as rows of `Swaps.array`.

    `offered` has the goods that each member may give, and `taken` has the goods that it holds or
    does not want. In round 1, both are the holdings.
    """
    offers = _offers_of(offered, taken)
    counts, state = _match(offers, pairs, _cold_start(pairs))
    return _rows(state, offers.taken, pairs, counts, offers.by_rank)


def counts_without(holdings: Flags, pairs: Indices) -> Callable[[int], Indices]:
    """Return a function from an absent member to the number of goods that each member receives.

    The numbers are those of round 1. Several threads can call the function at once.
    """
    offers = _offers_of(holdings, holdings)
    counts, state = _match(offers, pairs, _cold_start(pairs))
    ranks = np.arange(len(offers.by_rank), dtype=np.int32)
    starts = np.zeros(len(pairs) + 1, np.int32)
    np.cumsum(counts, out=starts[1:])
    warm_start = WarmStart(_rows(state, offers.taken, pairs, counts, ranks), starts)

    def received(absent: int) -> Indices:
        _, without = _match(offers, pairs, warm_start, absent)
        goods: Indices = offers.lacking - without.lacking
        goods[absent] = 0
        return goods

    return received


def _offers_of(offered: Flags, taken: Flags) -> Offers:
    """Rank the goods by how many members offer them."""
    members, goods = offered.shape
    holders = offered.view(np.uint8).sum(axis=0, dtype=np.int16)
    by_rank = np.argsort(holders, kind="stable").astype(np.int32)
    rank_of = np.empty(goods, np.int32)
    rank_of[by_rank] = np.arange(goods)
    offered_sets = _ranked_sets(offered, rank_of)
    taken_sets = offered_sets if taken is offered else _ranked_sets(taken, rank_of)
    listed, starts = np.empty(holders.sum(), np.int32), np.zeros(members + 1, np.int64)
    lacking = np.empty(members, np.int64)
    on_offer = np.bitwise_or.reduce(offered_sets, axis=0)
    _list_offers(offered_sets, taken_sets, on_offer, listed, starts, lacking)
    return Offers(by_rank, listed, starts, offered_sets, taken_sets, lacking)


def _ranked_sets(flags: Flags, rank_of: Indices) -> Array:
    """Turn each row of flags into a set of ranks."""
    sets = np.zeros((len(flags), word_count(len(rank_of))), np.int64)
    _add_ranks(frozen(flags.view()), rank_of, sets)
    return sets


def _cold_start(pairs: Indices) -> WarmStart:
    return WarmStart(np.empty((0, len(COLUMNS)), np.int32), np.zeros(len(pairs) + 1, np.int32))


def _match(
    offers: Offers, pairs: Indices, warm_start: WarmStart, absent: int | None = None
) -> tuple[Indices, Matchings]:
    """Return each pair's number of swaps and the matchings. The member `absent` gets no swaps."""
    members, goods = len(offers.offered), len(offers.by_rank)
    state = Matchings(
        listed=offers.listed,
        starts=offers.starts,
        offered=offers.offered,
        taken=offers.taken.copy(),
        settled=offers.taken.copy(),
        giver_of=np.empty((members, goods), np.int16),
        givers=np.zeros((members, members), GIVER),
        lacking=offers.lacking.copy(),
    )
    _take_own_goods(state)
    if absent is not None:
        state.lacking[absent] = 0
    for_i, for_j = _new_path(members), _new_path(members)
    counts, done, lacking_at_start = np.zeros(len(pairs), np.int32), 0, int(offers.lacking.sum())
    for budget in budgets():
        done = _match_pairs(state, for_i, for_j, frozen(pairs), warm_start, counts, done, budget)
        if done == len(pairs):
            break
        report_swaps(
            (lacking_at_start - int(state.lacking.sum())) // 2,
            lacking_at_start // 2,
            done / len(pairs),
        )
    return counts, state


def _new_path(members: int) -> Path:
    givers, goods, reached = np.empty((3, members), np.int64)
    return Path(givers, goods, reached, np.zeros(members, bool))


def _rows(
    state: Matchings, taken_at_start: Array, pairs: Indices, counts: Indices, by_rank: Indices
) -> Indices:
    members, active = len(state.offered), np.flatnonzero(counts)
    (i, j), counts = pairs.take(active, axis=0).T, counts[active]
    # By receiver and giver, the next side to fill. Member i gives on a swap's first side.
    next_side = np.empty((members, members), np.int32)
    next_side[j, i] = SIDES_PER_SWAP * (np.cumsum(counts) - counts)
    next_side[i, j] = next_side[j, i] + 1
    rows = np.empty((counts.sum(), len(COLUMNS)), np.int32)
    for first in range(0, members, _MEMBERS_PER_CALL):  # Python handles Ctrl-C between calls.
        end = min(first + _MEMBERS_PER_CALL, members)
        _write_sides(state, taken_at_start, by_rank, next_side, first, end, rows.ravel().view(SIDE))
    return rows


@compiled
def _add_ranks(flags: Array, rank_of: Array, sets: Array) -> None:
    for i in range(len(flags)):
        for good in range(len(rank_of)):
            if flags[i, good]:
                add(sets[i], rank_of[good])


@compiled
def _list_offers(
    offered: Array, taken: Array, on_offer: Array, listed: Array, starts: Array, lacking: Array
) -> None:
    """Fill in `listed`, `starts` and `lacking`. `on_offer` is the set of all offered goods."""
    count = 0
    for i in range(len(offered)):
        lacking[i] = count_outside(on_offer, taken[i])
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
        for word in range(state.taken.shape[1]):
            bits = state.taken[i, word]
            while bits:
                state.giver_of[i, first_good(word, bits)] = i
                bits &= bits - 1  # Drops the lowest bit.


@compiled
def _write_sides(
    state: Matchings,
    taken_at_start: Array,
    by_rank: Array,
    next_side: Array,
    first: int,
    end: int,
    sides: Array,
) -> None:
    """Write the goods that the members from `first` up to `end` receive into their pairs' swaps."""
    for member in range(first, end):
        i = index(member)
        for word in range(state.taken.shape[1]):
            received = state.taken[i, word] & ~taken_at_start[i, word]
            while received:
                good = first_good(word, received)
                giver = index(state.giver_of[i, good])
                side = index(next_side[i, giver])
                sides[side]["giver"], sides[side]["good"] = giver, by_rank[good]
                next_side[i, giver] = side + SIDES_PER_SWAP
                received &= received - 1


@compiled
def _match_pairs(
    state: Matchings,
    for_i: Path,
    for_j: Path,
    pairs: Array,
    warm_start: WarmStart,
    counts: Array,
    first: int,
    budget: int,
) -> int:
    """Write the number of swaps of each pair from `first` on into `counts`.

    Stops after about `budget` pairs and swaps, and returns the next pair.
    """
    lacking = state.lacking
    for pair in range(first, len(pairs)):
        i, j = index(pairs[index(pair), 0]), index(pairs[index(pair), 1])
        if lacking[i] and lacking[j]:
            earlier_swaps = warm_start.rows[
                warm_start.starts[index(pair)] : warm_start.starts[index(pair + 1)]
            ]
            count = _match_pair(state, for_i, for_j, i, j, earlier_swaps)
            counts[index(pair)] = count
            lacking[i] -= count
            lacking[j] -= count
            budget -= 1 + count
            if budget <= 0:
                return pair + 1
    return len(pairs)


@inlined
def _match_pair(
    state: Matchings, for_i: Path, for_j: Path, i: int, j: int, earlier_swaps: Array
) -> int:
    count = _repeat_swaps(state, i, j, earlier_swaps)
    if count and _settle_if_exhausted(state, i, j, count):
        return count
    max_for_i, free_for_i = _count_offered(state, i, j)
    if max_for_i == 0:
        return 0
    max_for_j, free_for_j = _count_offered(state, j, i)
    max_swaps = min(max_for_i, max_for_j, state.lacking[i], state.lacking[j])
    free_for_both = min(free_for_i, free_for_j)
    _take_free(state, i, j, free_for_both)
    _take_free(state, j, i, free_for_both)
    count += free_for_both
    for_i.givers[0], for_j.givers[0] = j, i
    while count < max_swaps:
        # Both paths are found before either is applied, so nothing is ever undone.
        length_i = _find_path(state, for_i, i)
        length_j = _find_path(state, for_j, j) if length_i else 0
        if length_j == 0:
            return count
        _apply_path(state, for_i, i, length_i)
        _apply_path(state, for_j, j, length_j)
        count += 1
    # A member that gives every unsettled good that it offers is a tight set on its own.
    if count and count == max_for_i:
        _settle(state, i, j)
    if count and count == max_for_j:
        _settle(state, j, i)
    return count


@inlined
def _count_offered(state: Matchings, i: int, giver: int) -> tuple[int, int]:
    """How many of the giver's goods are not settled for member `i`, and how many are free."""
    offered, settled, taken = state.offered[giver], state.settled[i], state.taken[i]
    unsettled = free = 0
    for word in range(len(offered)):
        unsettled += bit_count(offered[word] & ~settled[word])
        free += bit_count(offered[word] & ~taken[word])
    return unsettled, free


@inlined
def _repeat_swaps(state: Matchings, i: int, j: int, earlier_swaps: Array) -> int:
    """Make each of the pair's earlier swaps whose two goods are still free, and count them."""
    count = 0
    for row in range(len(earlier_swaps)):
        for_i, for_j = index(earlier_swaps[row, GOOD_B]), index(earlier_swaps[row, GOOD_A])
        if not (has(state.taken[i], for_i) | has(state.taken[j], for_j)):
            state.giver_of[i, for_i], state.giver_of[j, for_j] = j, i
            add(state.taken[i], for_i)
            add(state.taken[j], for_j)
            count += 1
    return count


@inlined
def _settle_if_exhausted(state: Matchings, i: int, j: int, count: int) -> bool:
    """Return whether the pair's `count` swaps use up the member that offers fewer goods.

    That member is then a tight set on its own. Most pairs of a warm start end with this quick test.
    """
    starts = state.starts
    giver = index(i if starts[i + 1] - starts[i] < starts[j + 1] - starts[j] else j)
    receiver = index(i + j - giver)
    if count_outside(state.offered[giver], state.settled[receiver]) > count:
        return False
    _settle(state, receiver, giver)
    return True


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
def _find_path(state: Matchings, path: Path, i: int) -> int:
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
        elif relabels >= next_check:  # In a tight set, labels would rise slowly up to TIGHT.
            _settle_if_tight(state, path, i, giver)
            next_check = 4 * relabels


@inlined
def _next_step(state: Matchings, i: int, giver: int, label: int) -> int:
    """Return a good of the giver that leads one step closer to a free good, or NONE.

    At label 0 that is a free good. Otherwise it is a good whose present giver's label is one lower.
    """
    records = state.givers[i]
    resume_at = index(records[giver]["resume_at"])
    if label == 0:
        good = first_outside(state.offered[giver], state.taken[i], resume_at)
        records[giver]["resume_at"] = good
        return good
    for position in range(resume_at, state.starts[giver + 1]):
        good = index(state.listed[index(position)])
        if records[index(state.giver_of[i, good])]["label"] == label - 1:
            records[giver]["resume_at"] = position
            return good
    return NONE


@inlined
def _relabel(state: Matchings, i: int, giver: int) -> None:
    """Raise the label of a giver with no next step to one above the lowest that it leads to."""
    records, lowest, lowest_at = state.givers[i], TIGHT, 0
    floor = records[giver]["label"]
    records[giver]["label"] = TIGHT  # Ignore the goods that already come from this giver.
    for position in range(state.starts[giver], state.starts[giver + 1]):
        good = index(state.listed[index(position)])
        label = records[index(state.giver_of[i, good])]["label"]
        if label < lowest:
            lowest, lowest_at = label, position
            if label == floor:  # None is lower, or it would have been a next step.
                break
    if lowest + 1 >= TIGHT:
        _settle(state, i, giver)
    else:
        records[giver]["label"], records[giver]["resume_at"] = lowest + 1, lowest_at


@inlined
def _settle_if_tight(state: Matchings, path: Path, i: int, root: int) -> None:
    """Visit all givers that `root` leads to. If none has a free good, they are a tight set."""
    records, count, is_tight = state.givers[i], 1, True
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
            if not path.is_reached[other] and records[other]["label"] != TIGHT:
                path.reached[index(count)], path.is_reached[other] = other, True
                count += 1
    for position in range(count):
        giver = index(path.reached[position])
        path.is_reached[giver] = False
        if is_tight:
            _settle(state, i, giver)


@inlined
def _settle(state: Matchings, i: int, giver: int) -> None:
    """Record that a giver is in a tight set of member `i`."""
    state.givers[i, giver]["label"] = TIGHT
    add_all(state.settled[i], state.offered[giver])


@inlined
def _apply_path(state: Matchings, path: Path, i: int, length: int) -> None:
    """Assign each good on the path to its new giver. Only the first giver gives one more."""
    for depth in range(length):
        state.giver_of[i, index(path.goods[depth])] = path.givers[depth]
    add(state.taken[i], index(path.goods[index(length - 1)]))
