"""CLEAR's numbers of swaps when one member stays out, found by repairing the round with everyone.

If members hold few goods each, the absence of one changes the numbers of few pairs. So this module
starts from the finished round, and gives a new turn only to the pairs that a change has touched.
During a turn, a good that a later partner gives counts as available, and taking it touches that
later pair. A pair that is not touched keeps its swaps, and the tight set that proves their number.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags, Indices, pack_rows
from clearswap.protocols.kernel.bits import NONE, Array, add, first_good, has
from clearswap.protocols.kernel.jit import compiled, index, inlined, not_inlined

_NEVER = np.iinfo(np.int32).max
_TURNS_PER_CALL = 50_000


class Layout(NamedTuple):
    """What all repairs of one instance share. It never changes."""

    pairs: Array
    """By turn, the two members."""
    turns: Array
    """By receiver and giver, their turn. It is NONE for the receiver itself and for barred pairs.

    A last column stands for the giver of a free good, whose turn is `_NEVER`.
    """
    listed: Array
    """Every member's goods, rarest first, one list after another."""
    starts: Array
    """By member, the position in `listed` at which its list starts. A last entry ends the lists."""
    holders: Array
    """By good, the set of members that hold it."""


class Assignment(NamedTuple):
    """A round that is being repaired. Every array but `is_touched` is indexed by receiver first."""

    giver_of: Array
    """By good, its giver: the receiver for its own goods, and the number of members if free."""
    received: Array
    """By giver, how many goods it gives. The two sides of a pair that is not touched are equal."""
    tight: Array
    """The set of givers that are known to lie in a tight set."""
    tight_since: Array
    """By giver in `tight`, a turn that is no earlier than its own.

    Each good of the giver is the receiver's own, or comes from a giver in `tight` whose entry is no
    later. So the giver can give nothing more from that turn on.
    """
    is_touched: Array
    """By turn, whether the pair needs a new turn. If not, one side is tight by that turn.

    Only the entries of the turns to come have a meaning.
    """


class Search(NamedTuple):
    """Scratch space for a breadth-first search of one receiver's givers."""

    queue: Array
    """The givers reached so far, in order. Between searches, `_reassign` uses it as a stack."""
    is_reached: Array
    """By giver, whether it is in `queue`. All entries are false outside `_search`."""
    parent: Array
    """By reached giver, the giver that is to take over one of its goods. The first has NONE."""
    good: Array
    """By reached giver, the good that `parent` is to take over."""


def counts_without(holdings: Flags, pairs: Indices) -> Callable[[int], Indices]:
    """Return a function from an absent member to the number of goods that each member receives.

    The numbers are those of round 1. Several threads can call the function at once.
    """
    layout, members = _layout_of(holdings, pairs), len(holdings)
    own = np.arange(members, dtype=np.int16)[:, None]
    with_everyone = Assignment(
        giver_of=np.ascontiguousarray(np.where(holdings, own, np.int16(members))),
        received=np.zeros((members, members), np.int32),
        tight=pack_rows(np.zeros((members, members), bool)),
        tight_since=np.zeros((members, members), np.int32),
        is_touched=np.ones(len(pairs), bool),
    )
    _repair(layout, with_everyone, NONE)

    def received(absent: int) -> Indices:
        without = Assignment(*(array.copy() for array in with_everyone))
        without.is_touched[:] = False
        turns = layout.turns[absent, :members]
        without.is_touched[turns[turns != NONE]] = True
        _repair(layout, without, absent)
        goods: Indices = without.received.sum(axis=1)
        return goods

    return received


def _layout_of(holdings: Flags, pairs: Indices) -> Layout:
    members = len(holdings)
    turns = np.full((members, members + 1), NONE, np.int32)
    i, j = pairs.T
    turns[i, j] = turns[j, i] = np.arange(len(pairs))
    turns[:, members] = _NEVER
    rarest_first = np.argsort(holdings.sum(axis=0), kind="stable").astype(np.int32)
    owners, ranks = np.nonzero(holdings[:, rarest_first])
    starts = np.searchsorted(owners, np.arange(members + 1))
    return Layout(pairs.copy(), turns, rarest_first[ranks], starts, pack_rows(holdings.T))


def _repair(layout: Layout, state: Assignment, absent: int) -> None:
    members, turns = len(layout.turns), len(layout.pairs)
    for_i, for_j = _new_search(members), _new_search(members)
    for first in range(0, turns, _TURNS_PER_CALL):  # Python handles Ctrl-C between calls.
        _take_turns(layout, state, for_i, for_j, absent, first, min(first + _TURNS_PER_CALL, turns))


def _new_search(members: int) -> Search:
    queue, parent, good = np.empty((3, members), np.int64)
    return Search(queue, np.zeros(members, bool), parent, good)


@compiled
def _take_turns(
    layout: Layout,
    state: Assignment,
    for_i: Search,
    for_j: Search,
    absent: int,
    first: int,
    end: int,
) -> None:
    """Give each touched pair from turn `first` up to `end` its number of swaps."""
    for turn in range(first, end):
        if state.is_touched[index(turn)]:
            i, j = index(layout.pairs[index(turn), 0]), index(layout.pairs[index(turn), 1])
            if _list_length(layout, i) < _list_length(layout, j):
                i, j = j, i  # The first search is then the shorter one, and the likelier to fail.
            count = 0
            if absent != i and absent != j:
                count = _add_swaps(layout, state, for_i, for_j, i, j, turn)
            _release(layout, state, for_i, i, j, count)
            _release(layout, state, for_j, j, i, count)


@inlined
def _list_length(layout: Layout, i: int) -> int:
    return int(layout.starts[i + 1] - layout.starts[i])


@inlined
def _add_swaps(
    layout: Layout, state: Assignment, for_i: Search, for_j: Search, i: int, j: int, turn: int
) -> int:
    """Let the side that receives fewer goods, or both, take one more until that fails."""
    while True:
        count = min(state.received[i, j], state.received[j, i])
        i_needs_one, j_needs_one = state.received[i, j] == count, state.received[j, i] == count
        if j_needs_one and _is_tight(state, j, i, turn):  # This saves the search for `i`.
            return int(count)
        last_i = good_i = last_j = good_j = NONE
        if i_needs_one:
            last_i, good_i = _search(layout, state, for_i, i, j, turn)
            if good_i == NONE:
                return int(count)
        if j_needs_one:
            last_j, good_j = _search(layout, state, for_j, j, i, turn)
            if good_j == NONE:
                return int(count)
        _apply_path(layout, state, for_i, i, last_i, good_i)
        _apply_path(layout, state, for_j, j, last_j, good_j)


@inlined
def _is_tight(state: Assignment, i: int, giver: int, turn: int) -> bool:
    return has(state.tight[i], giver) and state.tight_since[i, giver] <= turn


@not_inlined
def _search(
    layout: Layout, state: Assignment, search: Search, i: int, root: int, turn: int
) -> tuple[int, int]:
    """Find a giver that `root` leads to and one of its available goods, or record a tight set.

    The good is NONE if there is a tight set. Otherwise it is a free good if the giver has one, and
    else the good that comes from the latest partner, so that few later pairs are touched.
    """
    if _is_tight(state, i, root, turn):
        return NONE, NONE
    search.queue[0], search.is_reached[root], search.parent[root] = root, True, NONE
    visited, count, giver, found, latest = 0, 1, root, NONE, turn
    while found == NONE and visited < count:
        giver = index(search.queue[index(visited)])
        visited += 1
        for position in range(layout.starts[giver], layout.starts[giver + 1]):
            good = index(layout.listed[index(position)])
            other = index(state.giver_of[i, good])
            other_turn = layout.turns[i, other]
            if other_turn > turn:
                if other_turn > latest:
                    found, latest = good, other_turn
                    if latest == _NEVER:
                        break
            elif not (other == i or search.is_reached[other] or _is_tight(state, i, other, turn)):
                search.queue[index(count)], search.is_reached[other] = other, True
                search.parent[other], search.good[other] = giver, good
                count += 1
    for position in range(count):
        reached = index(search.queue[position])
        search.is_reached[reached] = False
        if found == NONE:
            add(state.tight[i], reached)
            state.tight_since[i, reached] = turn
    return giver, found


@inlined
def _apply_path(
    layout: Layout, state: Assignment, search: Search, i: int, giver: int, good: int
) -> None:
    """Let `giver` give `good`, and pass one good back along each step to the search's root."""
    while giver != NONE:
        _reassign(layout, state, search, i, good, giver)
        giver, good = search.parent[giver], search.good[giver]


@inlined
def _release(
    layout: Layout, state: Assignment, search: Search, i: int, giver: int, count: int
) -> None:
    """Free goods until member `i` receives only `count` from the giver."""
    position = layout.starts[giver]
    while state.received[i, giver] > count:
        good = index(layout.listed[position])
        if state.giver_of[i, good] == giver:
            _reassign(layout, state, search, i, good, len(layout.turns))
        position += 1


@not_inlined
def _reassign(
    layout: Layout, state: Assignment, search: Search, i: int, good: int, giver: int
) -> None:
    """Change a good's giver, and forget every tight set that this may break."""
    free, old_giver = len(layout.turns), index(state.giver_of[i, good])
    state.giver_of[i, good] = giver
    if giver != free:
        state.received[i, giver] += 1
    if old_giver == free:
        return
    state.received[i, old_giver] -= 1
    state.is_touched[layout.turns[i, old_giver]] = True
    count = _loosen_holders(layout, state, search.queue, 0, i, good)
    while count:
        count -= 1
        loose = index(search.queue[count])
        for position in range(layout.starts[loose], layout.starts[loose + 1]):
            given = index(layout.listed[index(position)])
            if state.giver_of[i, given] == loose:
                count = _loosen_holders(layout, state, search.queue, count, i, given)


@inlined
def _loosen_holders(
    layout: Layout, state: Assignment, stack: Array, count: int, i: int, good: int
) -> int:
    """Move the good's holders from `tight` to the stack, touch their pairs, and return its size."""
    for word in range(state.tight.shape[1]):
        bits = state.tight[i, word] & layout.holders[good, word]
        state.tight[i, word] &= ~bits
        while bits:
            holder = first_good(word, bits)
            state.is_touched[index(layout.turns[i, holder])] = True
            stack[index(count)] = holder
            count += 1
            bits &= bits - 1  # Drops the lowest bit.
    return count
