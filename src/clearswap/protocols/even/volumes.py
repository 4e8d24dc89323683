"""Find each pair's volume without going through the turns one step at a time.

A pair's k-th step is a *ticket*. The rule goes through the tickets by level, then by k, then in the
order of pairs, and grants each one that fits both members' flows.

Here each member reserves flow ahead, and a ticket that both members' reserves cover needs no work.
A queue gives the earliest ticket that is not covered. The member that is short then shares out all
that it can reach evenly among the partners that compete for it, which usually covers many turns.
If that leaves it short, it searches for one more step, and only that search can stop a pair. How
the reserves are shared out therefore affects the speed and the choice of goods, but no volume.
"""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags, Indices
from clearswap.model.matching import NONE, Array
from clearswap.model.progress import report_progress
from clearswap.protocols.even.flows import (
    UNUSED_COUNT,
    Flows,
    Pieces,
    add_flow,
    as_pieces,
    empty_flows,
    free_class,
    with_more_arcs,
)
from clearswap.protocols.running import inlined, not_inlined, run

_NEVER = 2**62
_GOING = -1
_WORK_PER_TIME_SLICE = 5_000_000
_PAIR, _TURN, _QUEUED, _STOPPED, _SEARCH, _WORK = range(6)
"""The entries of `_Turns.now`: the pair whose ticket is being decided, and the tickets that it has
been granted; how many pairs have been queued and have stopped; the number of the latest search;
and the work done in this time slice."""


class _Turns(NamedTuple):
    """The pairs and their queue. A matrix has a row for each member and a column for a partner."""

    pairs: Array
    """The pairs in their order, as rows of two members."""
    levels: Array
    """By pair, the rank of its level."""
    pair_of: Array
    """The position of each two members in `pairs`, or `NONE`."""
    volumes: Array
    """By pair, `_GOING` from when its level begins until it stops, and then its volume."""
    queue: Array
    """A tournament tree. The second half has a leaf for each pair that is going, with the number of
    tickets that are covered, and otherwise `_NEVER`. Node `k` is the least of `2k` and `2k + 1`."""
    is_tight: Array
    """Whether the partner lies in a tight set, so that no search can gain anything through it."""
    shared_at: Array
    """The latest turn in which the member shared out the flow of this partner."""
    now: Array


class _Search(NamedTuple):
    """The working arrays of one member's searches."""

    reached: Array
    """The partners that the latest search reached, in that order."""
    partner_marks: Array
    """By partner, the number of the latest search that reached it, or `_NEVER` to keep searches
    out."""
    class_marks: Array
    parents: Array
    """By partner, the partner that would take over some of its flow."""
    path_classes: Array
    """By partner, the class in which it would give way."""
    path_limits: Array
    """By partner, the most that the path to it can carry."""
    group: Array
    """The partners whose flow is being shared out, divided into consecutive blocks."""
    block_ends: Array
    """A stack of the ends of the blocks that are still to be shared out."""
    excluded: Array
    """A stack of the partners that searches are kept out of."""


def find_volumes(
    offered: Flags, room: Indices, pairs: Indices, levels: Indices, *, reserves: bool
) -> tuple[Indices, Pieces]:
    """Return each pair's volume, and pieces of classes that add up to at least these volumes.

    `offered` and `room` have a row for each member and a column for each class. `levels` has the
    rank of each pair's level. Without `reserves`, every ticket is decided by its own search, which
    is quicker where each step is a whole good.
    """
    members, classes = offered.shape
    arcs_per_ticket = (
        2 * int(offered.sum()) + 1
    )  # One member's flow has at most one for each offer.
    flows = empty_flows(offered, room, 2 * arcs_per_ticket)
    turns, search = _new_turns(members, pairs, levels), _new_search(members, classes)
    while turns.now[_STOPPED] < len(pairs):
        if flows.pool[UNUSED_COUNT] < arcs_per_ticket:
            flows = with_more_arcs(flows, len(flows.next_arc))
        run(_take_turns, flows, turns, search, reserves, arcs_per_ticket)
        report_progress("taking turns", int(turns.now[_STOPPED]) / len(pairs))
    return turns.volumes, as_pieces(flows)


def _new_turns(members: int, pairs: Indices, levels: Indices) -> _Turns:
    pair_of = np.full((members, members), NONE, np.int32)
    a, b = pairs.T
    pair_of[a, b] = pair_of[b, a] = np.arange(len(pairs))
    leaves = 1 << max(0, len(pairs) - 1).bit_length()
    return _Turns(
        pairs=pairs.astype(np.int32, order="C"),
        levels=levels.astype(np.int32),
        pair_of=pair_of,
        volumes=np.zeros(len(pairs), np.int64),
        queue=np.full(2 * leaves, _NEVER, np.int64),
        is_tight=np.zeros((members, members), bool),
        shared_at=np.full((members, members), NONE, np.int64),
        now=np.zeros(6, np.int64),
    )


def _new_search(members: int, classes: int) -> _Search:
    by_partner = {name: np.zeros(members + 1, np.int64) for name in _Search._fields}
    return _Search(**by_partner | {"class_marks": np.zeros(classes, np.int64)})


def _take_turns(
    flows: Flows, turns: _Turns, search: _Search, reserves: bool, arcs_per_ticket: int
) -> None:
    """Decide tickets until all pairs stop, the time slice ends, or the unused arcs run low."""
    now = turns.now
    now[_WORK] = 0
    while (
        now[_STOPPED] < len(turns.volumes)
        and now[_WORK] < _WORK_PER_TIME_SLICE
        and flows.pool[UNUSED_COUNT] >= arcs_per_ticket
    ):
        if now[_STOPPED] == now[_QUEUED]:
            _begin_level(turns)
        pair, turn = _earliest_pair(turns.queue), turns.queue[1]
        now[_PAIR], now[_TURN] = pair, turn
        now[_WORK] += 10
        a, b = turns.pairs[pair, 0], turns.pairs[pair, 1]
        fits = not (turns.is_tight[a, b] or turns.is_tight[b, a])
        for side in range(2):
            i, j = turns.pairs[pair, side], turns.pairs[pair, 1 - side]
            fits = fits and _covers_ticket(flows, turns, search, i, j, reserves)
        if fits:
            _requeue(flows, turns, a, b)
        else:
            turns.volumes[pair] = turn
            now[_STOPPED] += 1
            _set_leaf(turns.queue, pair, _NEVER)


@inlined
def _begin_level(turns: _Turns) -> None:
    pair = turns.now[_QUEUED]
    level = turns.levels[pair]
    while pair < len(turns.levels) and turns.levels[pair] == level:
        turns.volumes[pair] = _GOING
        _set_leaf(turns.queue, pair, 0)
        pair += 1
    turns.now[_QUEUED] = pair


@inlined
def _earliest_pair(queue: Array) -> int:
    node, leaves = 1, len(queue) // 2
    while node < leaves:
        node = 2 * node + (queue[2 * node] != queue[1])
    return node - leaves


@not_inlined
def _set_leaf(queue: Array, pair: int, tickets: int) -> None:
    node = len(queue) // 2 + pair
    while node and queue[node] != tickets:
        queue[node] = tickets
        tickets = min(tickets, queue[node ^ 1])
        node //= 2


@inlined
def _requeue(flows: Flows, turns: _Turns, i: int, j: int) -> None:
    """Move a pair to its place in the queue after a member's supply has changed."""
    pair = turns.pair_of[i, j]
    if turns.volumes[pair] == _GOING:
        _set_leaf(turns.queue, pair, min(flows.supply[i, j], flows.supply[j, i]))


@inlined
def _needed(turns: _Turns, i: int, giver: int, share: int) -> int:
    """The supply that a giver must keep. A pair that is going keeps at least `share`."""
    pair = turns.pair_of[i, giver]
    if turns.volumes[pair] != _GOING:
        return int(turns.volumes[pair])
    has_had_its_turn = pair < turns.now[_PAIR]
    return int(max(share, turns.now[_TURN] + has_had_its_turn))


@inlined
def _covers_ticket(
    flows: Flows, turns: _Turns, search: _Search, i: int, j: int, reserves: bool
) -> bool:
    """Make room for member `i` to get the current ticket from `j`. Returns whether that worked."""
    turn = turns.now[_TURN]
    if reserves and flows.supply[i, j] == turn and turns.shared_at[i, j] != turn:
        _share_out(flows, turns, search, i)
    reached = _raise_supply(flows, turns, search, i, j, turn + 1, 0)
    for position in range(reached):
        turns.is_tight[i, search.reached[position]] = True
    return not reached


@not_inlined
def _raise_supply(
    flows: Flows, turns: _Turns, search: _Search, i: int, j: int, target: int, share: int
) -> int:
    """Raise what `j` supplies to member `i` to `target`, along augmenting paths.

    A path ends at free room, or at a partner that supplies more than `_needed`. Returns 0 on
    success. Otherwise it returns how many partners the last search reached: these have no surplus,
    and fill all the room that they can reach.
    """
    while flows.supply[i, j] < target:
        search.path_limits[j] = target - flows.supply[i, j]
        if free_class(flows, i, j) != NONE:
            _augment(flows, turns, search, i, j, j, share)
            continue
        search.reached[0] = j
        _begin_search(turns, search, 1)
        expanded, count, last = 0, 1, NONE
        while last == NONE and expanded < count:
            taker = search.reached[expanded]
            expanded += 1
            count, last = _expand(flows, turns, search, i, taker, count, share)
        if last == NONE:
            return count
        _augment(flows, turns, search, i, j, last, share)
    return 0


@inlined
def _begin_search(turns: _Turns, search: _Search, starts: int) -> None:
    turns.now[_SEARCH] += 1
    for position in range(starts):
        search.partner_marks[search.reached[position]] = turns.now[_SEARCH]


@not_inlined
def _expand(
    flows: Flows, turns: _Turns, search: _Search, i: int, taker: int, count: int, share: int
) -> tuple[int, int]:
    """Add the partners whose flow `taker` could take over to the `count` that were reached.

    Returns the new count, and the first of them that has free room or a surplus, or `NONE`. With a
    `share` of `NONE`, no partner ends the search.
    """
    mark = turns.now[_SEARCH]
    turns.now[_WORK] += flows.offer_starts[taker + 1] - flows.offer_starts[taker]
    for position in range(flows.offer_starts[taker], flows.offer_starts[taker + 1]):
        kind = flows.offers[position]
        if search.class_marks[kind] == mark:
            continue
        search.class_marks[kind] = mark
        arc = flows.first_arc[i, kind]
        while arc != NONE:
            giver = flows.arc_giver[arc]
            if search.partner_marks[giver] < mark and not turns.is_tight[i, giver]:
                search.partner_marks[giver], search.reached[count] = mark, giver
                search.parents[giver], search.path_classes[giver] = taker, kind
                search.path_limits[giver] = min(search.path_limits[taker], flows.arc_amount[arc])
                count += 1
                if share != NONE and (
                    flows.supply[i, giver] > _needed(turns, i, giver, share)
                    or free_class(flows, i, giver) != NONE
                ):
                    return count, giver
            arc = flows.next_arc[arc]
    return count, NONE


@not_inlined
def _augment(
    flows: Flows, turns: _Turns, search: _Search, i: int, j: int, last: int, share: int
) -> None:
    """Push flow along the path from `j` to `last`, which has free room or else a surplus."""
    kind = free_class(flows, i, last)
    if kind != NONE:
        amount = min(search.path_limits[last], flows.free[i, kind])
        flows.free[i, kind] -= amount
        add_flow(flows, i, last, kind, amount)
    else:
        surplus = flows.supply[i, last] - _needed(turns, i, last, share)
        amount = min(search.path_limits[last], surplus)
    giver = last
    while giver != j:
        add_flow(flows, i, giver, search.path_classes[giver], -amount)
        add_flow(flows, i, search.parents[giver], search.path_classes[giver], amount)
        giver = search.parents[giver]
    if kind == NONE:
        _requeue(flows, turns, i, last)


@not_inlined
def _share_out(flows: Flows, turns: _Turns, search: _Search, i: int) -> None:
    """Share all that member `i`'s short partners can reach evenly among the going pairs there.

    This is Fujishige's decomposition. Try to give each partner of a block the block's average. The
    partners that fall short reach only each other, so they form a lower block, and the rest a
    higher one. A block is done when nobody falls short.
    """
    size = _gather_group(flows, turns, search, i)
    start, blocks, finished = 0, 1, 0
    search.block_ends[0] = size
    while blocks:
        end = search.block_ends[blocks - 1]
        for position in range(start, end):
            search.reached[position - start] = search.group[position]
        count = _reach_all(flows, turns, search, i, end - start)
        share = _available(flows, turns, search, i, count) // (end - start)
        middle = _raise_block(flows, turns, search, i, start, end, share, finished)
        if middle == start:
            for position in range(start, end):
                search.partner_marks[search.group[position]] = _NEVER
                search.excluded[finished] = search.group[position]
                finished += 1
            start, blocks = end, blocks - 1
        elif middle < end:
            search.block_ends[blocks] = middle
            blocks += 1
    for position in range(size):
        partner = search.group[position]
        search.partner_marks[partner], turns.shared_at[i, partner] = 0, turns.now[_TURN]
        _requeue(flows, turns, i, partner)


@inlined
def _gather_group(flows: Flows, turns: _Turns, search: _Search, i: int) -> int:
    """Put the going partners that are short, and those that they reach, into `search.group`.

    Returns their number.
    """
    short = 0
    for partner in range(turns.pair_of.shape[1]):
        pair = turns.pair_of[i, partner]
        is_going = pair != NONE and turns.volumes[pair] == _GOING and not turns.is_tight[i, partner]
        if is_going and flows.supply[i, partner] == turns.now[_TURN]:
            search.reached[short] = partner
            short += 1
    size = 0
    for position in range(_reach_all(flows, turns, search, i, short)):
        partner = search.reached[position]
        if turns.volumes[turns.pair_of[i, partner]] == _GOING:
            search.group[size] = partner
            size += 1
    return size


@not_inlined
def _reach_all(flows: Flows, turns: _Turns, search: _Search, i: int, count: int) -> int:
    """Extend the first `count` of `search.reached` by all that they reach. Returns the count."""
    _begin_search(turns, search, count)
    expanded = 0
    while expanded < count:
        count, _ = _expand(flows, turns, search, i, search.reached[expanded], count, NONE)
        expanded += 1
    return count


@inlined
def _available(flows: Flows, turns: _Turns, search: _Search, i: int, count: int) -> int:
    """The most that the going partners which `_reach_all` has just reached can supply together."""
    mark, total = turns.now[_SEARCH], 0
    for position in range(count):
        partner = search.reached[position]
        volume = turns.volumes[turns.pair_of[i, partner]]
        total += flows.supply[i, partner] - (0 if volume == _GOING else volume)
        for offer in range(flows.cursors[i, partner], flows.offer_starts[partner + 1]):
            kind = flows.offers[offer]
            if search.class_marks[kind] == mark:
                search.class_marks[kind] = 0  # Count each class once.
                total += flows.free[i, kind]
    return total


@inlined
def _raise_block(
    flows: Flows,
    turns: _Turns,
    search: _Search,
    i: int,
    start: int,
    end: int,
    share: int,
    finished: int,
) -> int:
    """Try to give `share` to each partner of a block, and move the lower block to its front.

    Returns where the lower block ends. The first `finished` entries of `search.excluded` are kept.
    """
    excluded = finished
    for position in range(start, end):
        partner = search.group[position]
        if search.partner_marks[partner] != _NEVER:
            for at in range(_raise_supply(flows, turns, search, i, partner, share, share)):
                search.partner_marks[search.reached[at]] = _NEVER
                search.excluded[excluded] = search.reached[at]
                excluded += 1
    middle = start
    for position in range(start, end):
        partner = search.group[position]
        if search.partner_marks[partner] == _NEVER:
            search.group[position], search.group[middle] = search.group[middle], partner
            middle += 1
    for position in range(finished, excluded):
        search.partner_marks[search.excluded[position]] = 0
    return middle
