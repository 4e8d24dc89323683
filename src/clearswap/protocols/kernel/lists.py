"""A skip index for sparse holdings, which scans a list of each giver's goods.

`skipping.py` describes the operations.
"""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags
from clearswap.protocols.kernel.bits import NONE, Array, add_all
from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.state import RoundState, Search


class Lists(NamedTuple):
    """The offered goods as lists. The two members of a pair share all arrays but `read_up_to`."""

    goods: Array
    """Every member's offered goods, one list after another. Each list ends with `_sentinel`."""
    starts: Array
    """By member, the position in `goods` at which its list starts."""
    giver_of: Array
    """By receiver and good, the member that gives the good.

    A settled good has the receiver itself as its giver. A free good has the number of members,
    which no search ever marks as seen. The sentinel counts as free, so it stops every scan.
    """
    read_up_to: Array
    """By seen giver, the next position in `goods` that the current search will read."""


def new_lists(offered: Flags, taken: Flags) -> tuple[Lists, Lists]:
    """Build the lists for both members of a pair at the start of a round."""
    members, goods = offered.shape
    with_sentinels = np.column_stack([offered, np.ones(members, dtype=bool)])
    owners, listed = np.divmod(np.flatnonzero(with_sentinels), goods + 1)
    giver_of = np.full((members, goods + 1), members, np.int16)
    np.copyto(giver_of[:, :goods], np.arange(members, dtype=np.int16)[:, None], where=taken)
    narrowest = np.uint16 if goods < 2**16 else np.uint32
    shared = listed.astype(narrowest), np.searchsorted(owners, np.arange(members)), giver_of
    return Lists(*shared, np.empty(members, np.int64)), Lists(*shared, np.empty(members, np.int64))


@inlined
def _sentinel(state: RoundState) -> int:
    """Return the number that ends each list, which is one past the last good."""
    _members, goods = state.side_of.shape
    return int(goods)


def reset(skip_index: Lists) -> None:
    """Do nothing, because the lists are built anew for each round."""


def begin_search(
    skip_index: Lists, state: RoundState, search: Search, i: int, root: int, pair: int
) -> None:
    """Mark the receiver itself as seen, so that the search skips its settled goods."""
    search.seen_by[i] = search.seen_by[root]
    skip_index.read_up_to[root] = skip_index.starts[root]


def visit_giver(
    skip_index: Lists, state: RoundState, i: int, good: int, pair: int, end: int
) -> int:
    """Return the giver of `good`, and rewind that giver's list."""
    giver = index(skip_index.giver_of[i, good])
    skip_index.read_up_to[giver] = skip_index.starts[giver]
    return giver


def next_good(
    skip_index: Lists,
    state: RoundState,
    search: Search,
    i: int,
    giver: int,
    start: int,
    search_id: int,
) -> int:
    """The giver's next good that is free or comes from an unseen giver."""
    position = index(skip_index.read_up_to[giver])
    while (
        search.seen_by[index(skip_index.giver_of[i, index(skip_index.goods[position])])]
        == search_id
    ):
        position = index(position + 1)
    skip_index.read_up_to[giver] = position + 1
    return (
        NONE
        if skip_index.goods[position] == _sentinel(state)
        else index(skip_index.goods[position])
    )


def reassign_good(
    skip_index: Lists,
    state: RoundState,
    i: int,
    good: int,
    old_giver: int,
    new_giver: int,
    searched: bool,
) -> None:
    """Update `giver_of`."""
    skip_index.giver_of[i, good] = new_giver


def settle(skip_index: Lists, state: RoundState, i: int, giver: int) -> None:
    """Settle the giver's goods for member `i`, by entering `i` itself as their giver."""
    add_all(state.settled[i], state.offered[giver])
    position = index(skip_index.starts[giver])
    while skip_index.goods[position] != _sentinel(state):
        skip_index.giver_of[i, index(skip_index.goods[position])] = i
        position = index(position + 1)
