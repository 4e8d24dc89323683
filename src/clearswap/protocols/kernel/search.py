"""RETROSPECT: a depth-first search for an augmenting path in one member's matching.

A search changes nothing. Its path is applied only once the swap it makes room for is certain,
which is the stability correction and leaves nothing to undo. `wide` is None for `masks` and True
for `summaries`; Numba compiles only the branch that its type selects.
"""

from clearswap.protocols.kernel import masks, summaries
from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.state import (
    NONE,
    Draft,
    Search,
    first_outside,
    giver_of,
    has,
    settle,
    was_rejected,
)


@inlined
def find_path(
    draft: Draft, search: Search, i: int, j: int, pair: int, stamp: int, end: int, wide: bool | None
) -> int:
    """Find how `i` can take one more good from `j`. Returns the length of the path, or 0."""
    path, seen = search.path, search.seen
    depth, giver, start, count, tight = 0, j, 0, 1, True
    seen[j], search.visited[0] = stamp, j
    if wide is None:
        masks.begin(draft, search, i)
    else:
        summaries.begin(search, j, pair)
        summaries.see(search, j, pair)
    while True:
        good = NONE
        if draft.hasty and depth > 0 and start == 0:
            good = first_outside(draft.offered, giver, draft.taken, i, 0)
        if good == NONE:
            good = _next_good(draft, search, i, giver, start, stamp, wide)
        path[index(depth)] = good
        if good == NONE:
            depth -= 1
            if depth < 0:
                break
        elif has(draft.taken, i, good):
            other, start = giver_of(draft, i, good), good
            if wide is None:
                masks.block(draft, search, other, index(draft.slot[i, good]), pair, end)
            else:
                summaries.see(search, other, pair)
            if seen[other] != stamp:
                seen[other], search.visited[index(count)] = stamp, other
                giver, start, depth, count = other, 0, depth + 1, count + 1
            continue
        else:
            length, depth, tight = depth + 1, _last_rejected_step(draft, i, search, depth), False
            if depth < 0:
                return length
        giver, start = giver_of(draft, i, path[depth - 1]) if depth else j, path[depth]
    for k in range(count if tight else 0):  # No free good was in reach of these givers.
        settle(draft, i, index(search.visited[k]))
    return 0


@inlined
def _next_good(
    draft: Draft, search: Search, i: int, giver: int, start: int, stamp: int, wide: bool | None
) -> int:
    if wide is None:
        return masks.next_good(draft, search, giver, start)
    return summaries.next_good(draft, search, i, giver, start, stamp)


@inlined
def _last_rejected_step(draft: Draft, i: int, search: Search, depth: int) -> int:
    """The deepest step of the path that would turn a swap into a rejected one, or NONE."""
    out = draft.out
    for step in range(depth - 1 if len(draft.rejected) else NONE, NONE, -1):
        at = draft.slot[i, search.path[step]]
        if was_rejected(draft, i, index(out[at ^ 2]), index(out[at - 1]), search.path[step + 1]):
            return step
    return NONE


@inlined
def apply_path(
    draft: Draft, search: Search, i: int, length: int, at: int, wide: bool | None
) -> None:
    """Give `i` the path's first good at `out[at]`, and each later good in the place so freed."""
    out, good = draft.out, search.path[0]
    for step in range(length):
        good = index(search.path[step])
        freed = index(draft.slot[i, good] if step + 1 < length else at)
        if length > 1:
            if wide is None:
                masks.move(search, good, index(out[index(freed - 1)]), index(out[index(at - 1)]))
            else:
                summaries.move(draft, search, good, out[at - 1])
        out[at], draft.slot[i, good] = good, at
        at = freed
    draft.taken[i, good >> 6] |= 1 << (good & 63)
