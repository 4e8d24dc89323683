"""For sparse holdings: walk each giver's short list of goods, and look up who gives each.

`skipping.py` says what each step does.
"""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags
from clearswap.protocols.kernel.jit import index
from clearswap.protocols.kernel.state import NONE, Array, Draft, Search, add_settled


class Lists(NamedTuple):
    """The offers as lists. The number of goods ends a list, and that of members means nobody."""

    starts: Array
    goods: Array
    givers: Array
    """Who is to give each member each good; she herself, if it was taken before the round."""


def as_lists(offered: Flags, taken: Flags) -> Lists:
    """The lists at the start of a round."""
    members, goods = offered.shape
    cells = np.flatnonzero(np.column_stack([offered, np.ones(members, dtype=bool)]))
    givers = np.full((members, goods + 1), members, np.int16)
    np.copyto(givers[:, :-1], np.arange(members, dtype=np.int16)[:, None], where=taken)
    starts = np.searchsorted(cells, np.arange(members) * (goods + 1))
    narrowest = np.uint16 if goods < 2**16 else np.uint32
    return Lists(starts, (cells % (goods + 1)).astype(narrowest), givers)


def begin(draft: Draft, search: Search, i: int, root: int, pair: int, lists: Lists) -> None:
    """Start a search. Here `known` is how far each giver's list has been read."""
    search.seen[i], search.known[root] = search.seen[root], lists.starts[root]


def meet(draft: Draft, search: Search, i: int, good: int, pair: int, end: int, lists: Lists) -> int:
    """Return the giver of `good`, ready for her list to be read."""
    giver = index(lists.givers[i, good])
    search.known[giver] = lists.starts[giver]
    return giver


def next_good(
    draft: Draft, search: Search, i: int, giver: int, start: int, stamp: int, lists: Lists
) -> int:
    """The giver's next good that is free or comes from an unseen giver."""
    at = index(search.known[giver])
    while search.seen[index(lists.givers[i, index(lists.goods[at])])] == stamp:
        at = index(at + 1)
    search.known[giver] = at + 1
    return NONE if lists.goods[at] == draft.slot.shape[1] else index(lists.goods[at])


def move(
    draft: Draft,
    search: Search,
    i: int,
    good: int,
    old: int,
    new: int,
    searched: bool,
    lists: Lists,
) -> None:
    """Note that `good` now comes from `new`."""
    lists.givers[i, good] = new


def settle(draft: Draft, i: int, giver: int, lists: Lists) -> None:
    """Mark the goods of a giver who is settled for `i` as if they were her own."""
    add_settled(draft, i, giver)
    at = index(lists.starts[giver])
    while lists.goods[at] != lists.givers.shape[1] - 1:
        lists.givers[i, index(lists.goods[at])] = i
        at = index(at + 1)
