"""RETROSPECT: a depth-first search for an augmenting path in one member's matching.

A search changes nothing. Its path is applied only once the swap it makes room for is certain,
which is the stability correction and leaves nothing to undo.
"""

from clearswap.protocols.kernel.bits import NONE, add, has
from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.skipping import begin, meet, move, next_good, settle
from clearswap.protocols.kernel.state import Draft, Search, opposite, was_rejected


@inlined
def find_path(draft: Draft, search: Search, i: int, pair: int, end: int) -> int:
    """Find how `i` can take one more good from the first giver. Returns the path's length, or 0."""
    path, givers, seen_by, way = search.path, search.givers, search.seen_by, search.way
    number = pair + end  # Rises with every swap and every pair, so no two searches share it.
    depth, giver, start = 0, index(givers[0]), 0
    seen_by[giver], search.visited[0], visited_count = number, giver, 1
    reached_free_good = False
    begin(way, draft, search, i, giver, pair)
    while True:
        good = next_good(way, draft, search, i, giver, start, number)
        path[index(depth)] = good
        if good == NONE:  # This giver has nothing more: go back to the one before.
            depth -= 1
            if depth < 0:
                break
        elif has(draft.taken[i], good):  # Somebody else gives it: ask her for another.
            other, start = meet(way, draft, i, index(good), pair, end), good
            if seen_by[other] != number:  # The paper's optimisation 3.
                seen_by[other], search.visited[index(visited_count)] = number, other
                visited_count += 1
                giver, start, depth = other, 0, depth + 1
                givers[index(depth)] = giver
            continue
        else:  # The good is free. The path will do, unless it needs a rejected swap.
            reached_free_good, length = True, depth + 1
            depth = _last_rejected_step(draft, search, i, depth)
            if depth == NONE:
                return length
        giver, start = index(givers[index(depth)]), path[index(depth)]
    if not reached_free_good:  # So these givers are a tight set.
        for position in range(visited_count):
            settle(way, draft, i, index(search.visited[position]))
    return 0


@inlined
def _last_rejected_step(draft: Draft, search: Search, i: int, depth: int) -> int:
    """The deepest step of the path that would turn a swap into a rejected one, or NONE."""
    step = depth - 1 if len(draft.rejected) else NONE
    while step != NONE:
        her_side = opposite(draft.side_of[i, search.path[step]])
        she_gives = index(draft.sides[her_side]["good"])
        if was_rejected(draft, i, she_gives, search.givers[step + 1], search.path[step + 1]):
            break
        step -= 1
    return step


@inlined
def apply_path(draft: Draft, search: Search, i: int, length: int, side: int) -> None:
    """Give `i` the path's first good on the new `side`, and each later one on the side so freed."""
    last = index(length - 1)
    for step in range(last):
        good = index(search.path[step])
        old, new = index(search.givers[index(step + 1)]), index(search.givers[step])
        move(search.way, draft, i, good, old, new, True)
        freed = draft.side_of[i, good]
        draft.sides[index(side)]["good"], draft.side_of[i, good] = good, side
        side = freed
    free_good, giver = index(search.path[last]), index(search.givers[last])
    move(search.way, draft, i, free_good, giver, giver, last > 0)
    draft.sides[index(side)]["good"], draft.side_of[i, free_good] = free_good, side
    add(draft.taken[i], free_good)
