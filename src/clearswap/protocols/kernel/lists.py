"""For sparse holdings: walk each giver's short list of goods, and look up who gives each.

`skipping.py` says what each step does.
"""

from typing import NamedTuple

import numpy as np

from clearswap.model.arrays import Flags
from clearswap.protocols.kernel.bits import NONE, Array, add_all
from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.state import Draft, Search


class Lists(NamedTuple):
    """The offers as lists. Both sides of a pair share all but `read_up_to`."""

    goods: Array
    """Every member's offered goods, one list after another, each closed by `_end_mark`."""
    starts: Array
    """By member, where her list starts in `goods`."""
    giver_of: Array
    """By member and good, who is to give it to her: herself if it is settled, and one past the
    last member if it is free. So is the end mark, which therefore stops every walk."""
    read_up_to: Array
    """By giver, how far the current search has read her list."""


def new_lists(offered: Flags, taken: Flags) -> tuple[Lists, Lists]:
    """The lists of both sides at the start of a round."""
    members, goods = offered.shape
    with_end_marks = np.column_stack([offered, np.ones(members, dtype=bool)])
    owners, listed = np.divmod(np.flatnonzero(with_end_marks), goods + 1)
    giver_of = np.full((members, goods + 1), members, np.int16)
    np.copyto(giver_of[:, :goods], np.arange(members, dtype=np.int16)[:, None], where=taken)
    narrowest = np.uint16 if goods < 2**16 else np.uint32
    shared = listed.astype(narrowest), np.searchsorted(owners, np.arange(members)), giver_of
    return Lists(*shared, np.empty(members, np.int64)), Lists(*shared, np.empty(members, np.int64))


@inlined
def _end_mark(draft: Draft) -> int:
    """One past the last good."""
    _members, goods = draft.side_of.shape
    return int(goods)


def reset(way: Lists) -> None:
    """Lists are made anew for each round, so there is nothing to forget."""


def begin(way: Lists, draft: Draft, search: Search, i: int, root: int, pair: int) -> None:
    """Count the member herself as seen, which skips her settled goods."""
    search.seen_by[i] = search.seen_by[root]
    way.read_up_to[root] = way.starts[root]


def meet(way: Lists, draft: Draft, i: int, good: int, pair: int, end: int) -> int:
    """Return the giver of `good`, ready for her list to be read."""
    giver = index(way.giver_of[i, good])
    way.read_up_to[giver] = way.starts[giver]
    return giver


def next_good(
    way: Lists, draft: Draft, search: Search, i: int, giver: int, start: int, number: int
) -> int:
    """The giver's next good that is free or comes from an unseen giver."""
    at = index(way.read_up_to[giver])
    while search.seen_by[index(way.giver_of[i, index(way.goods[at])])] == number:
        at = index(at + 1)
    way.read_up_to[giver] = at + 1
    return NONE if way.goods[at] == _end_mark(draft) else index(way.goods[at])


def move(way: Lists, draft: Draft, i: int, good: int, old: int, new: int, searched: bool) -> None:
    """Note that `good` now comes from `new`."""
    way.giver_of[i, good] = new


def settle(way: Lists, draft: Draft, i: int, giver: int) -> None:
    """Mark the goods of a giver who is settled for `i` as if they were her own."""
    add_all(draft.settled[i], draft.offered[giver])
    at = index(way.starts[giver])
    while way.goods[at] != _end_mark(draft):
        way.giver_of[i, index(way.goods[at])] = i
        at = index(at + 1)
