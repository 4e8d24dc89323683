"""RETROSPECT: a depth-first search for an augmenting path in one member's matching.

A search changes nothing. Its path is applied only once the swap it makes room for is certain,
which is the stability correction and leaves nothing to undo.
"""

from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.skipping import Way, begin, meet, move, next_good, settle
from clearswap.protocols.kernel.state import NONE, Draft, Search, first_outside, has, was_rejected


@inlined
def find_path(draft: Draft, search: Search, i: int, pair: int, end: int, way: Way) -> int:
    """Find how `i` can take one more good from the first giver. Returns the path's length, or 0."""
    path, givers, seen = search.path, search.givers, search.seen
    stamp = pair + end  # Rises with every swap and every pair, so it numbers this search.
    depth, giver, start, count, tight = 0, index(givers[0]), 0, 1, True
    seen[giver], search.visited[0] = stamp, giver
    begin(draft, search, i, giver, pair, way)
    while True:
        good = NONE
        if draft.short_searches and depth > 0 and start == 0:
            good = first_outside(draft.offered, giver, draft.taken, i, 0)
        if good == NONE:
            good = next_good(draft, search, i, giver, start, stamp, way)
        path[index(depth)] = good
        if good == NONE:
            depth -= 1
            if depth < 0:
                break
        elif has(draft.taken, i, index(good)):
            other, start = meet(draft, search, i, index(good), pair, end, way), good
            if seen[other] != stamp:  # The paper's optimisation 3.
                seen[other], search.visited[index(count)] = stamp, other
                giver, start, depth, count = other, 0, depth + 1, count + 1
                givers[index(depth)] = giver
            continue
        else:
            length, depth, tight = depth + 1, _last_rejected_step(draft, search, i, depth), False
            if depth < 0:
                return length
        giver, start = index(givers[index(depth)]), path[index(depth)]
    for k in range(count if tight else 0):  # No free good was in reach of these givers.
        settle(draft, i, index(search.visited[k]), way)
    return 0


@inlined
def _last_rejected_step(draft: Draft, search: Search, i: int, depth: int) -> int:
    """The deepest step of the path that would turn a swap into a rejected one, or NONE."""
    step = depth - 1 if len(draft.rejected) else NONE
    while step != NONE:
        hers = index(draft.out[draft.slot[i, search.path[step]] ^ 2])
        if was_rejected(draft, i, hers, search.givers[step + 1], search.path[step + 1]):
            break
        step -= 1
    return step


@inlined
def apply_path(draft: Draft, search: Search, i: int, length: int, at: int, way: Way) -> None:
    """Give `i` the path's first good at `out[at]`, and each later good in the place so freed."""
    good = 0
    for step in range(length):
        good, is_last = index(search.path[step]), step + 1 == length
        old, new = index(search.givers[index(step + 1 - is_last)]), index(search.givers[step])
        move(draft, search, i, good, old, new, length > 1, way)
        freed = at if is_last else index(draft.slot[i, good])
        draft.out[index(at)], draft.slot[i, good] = good, at
        at = freed
    draft.taken[i, good >> 6] |= 1 << (good & 63)
