"""RETROSPECT: a depth-first search for an augmenting path in one member's matching.

A search changes no swap. Its path is applied only once the swap that it makes room for is certain.
This is the stability correction (see `reference`), and it means that nothing has to be undone.
"""

from clearswap.protocols.kernel.bits import NONE, add, has
from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.skipping import (
    begin_search,
    next_good,
    reassign_good,
    settle,
    visit_giver,
)
from clearswap.protocols.kernel.state import RoundState, Search, opposite, was_rejected


@inlined
def find_path(state: RoundState, search: Search, i: int, pair: int, end: int) -> int:
    """Search for a path that lets member `i` take one more good from `search.givers[0]`.

    Returns the length of the path, which is left in `search`, or 0 if there is none.
    """
    path, givers, seen_by, skip_index = (
        search.path,
        search.givers,
        search.seen_by,
        search.skip_index,
    )
    search_id = pair + end  # Rises with every swap and every pair, so no two searches share it.
    depth, giver, start = 0, index(givers[0]), 0
    seen_by[giver], search.visited[0], visited_count = search_id, giver, 1
    reached_free_good = False
    begin_search(skip_index, state, search, i, giver, pair)
    while True:
        good = next_good(skip_index, state, search, i, giver, start, search_id)
        path[index(depth)] = good
        if good == NONE:  # This giver has no more goods to try, so backtrack.
            depth -= 1
            if depth < 0:
                break
        elif has(state.taken[i], good):  # Descend to the good's giver to find a substitute.
            other, start = visit_giver(skip_index, state, i, index(good), pair, end), good
            if seen_by[other] != search_id:  # The paper's optimisation 3.
                seen_by[other], search.visited[index(visited_count)] = search_id, other
                visited_count += 1
                giver, start, depth = other, 0, depth + 1
                givers[index(depth)] = giver
            continue
        else:  # The good is free. The path is valid unless it needs a rejected swap.
            reached_free_good, length = True, depth + 1
            depth = _last_rejected_step(state, search, i, depth)
            if depth == NONE:
                return length
        giver, start = index(givers[index(depth)]), path[index(depth)]
    if not reached_free_good:  # The visited givers form a tight set.
        for position in range(visited_count):
            settle(skip_index, state, i, index(search.visited[position]))
    return 0


@inlined
def _last_rejected_step(state: RoundState, search: Search, i: int, depth: int) -> int:
    """The deepest step of the path that would turn a swap into a rejected one, or NONE."""
    step = depth - 1 if len(state.rejected) else NONE
    while step != NONE:
        own_side = opposite(state.side_of[i, search.path[step]])
        own_good = index(state.sides[own_side]["good"])
        if was_rejected(state, i, own_good, search.givers[step + 1], search.path[step + 1]):
            break
        step -= 1
    return step


@inlined
def apply_path(state: RoundState, search: Search, i: int, length: int, side: int) -> None:
    """Apply the path to the swaps of member `i`.

    The first good goes on the new `side`. Each later good goes on the side that the previous good
    has left.
    """
    last = index(length - 1)
    for step in range(last):
        good = index(search.path[step])
        old_giver, new_giver = index(search.givers[index(step + 1)]), index(search.givers[step])
        reassign_good(search.skip_index, state, i, good, old_giver, new_giver, True)
        freed = state.side_of[i, good]
        state.sides[index(side)]["good"], state.side_of[i, good] = good, side
        side = freed
    free_good, giver = index(search.path[last]), index(search.givers[last])
    reassign_good(search.skip_index, state, i, free_good, giver, giver, last > 0)
    state.sides[index(side)]["good"], state.side_of[i, free_good] = free_good, side
    add(state.taken[i], free_good)
