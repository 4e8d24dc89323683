"""For long rows: skip seen givers' goods by remembering who gives what in each stretch.

Each giver met during a pair gets one bit, her badge. For each word of the goods that she offers,
and each group of words, we keep the badges of all who may be giving one of those goods to the
searching member. A stretch with only seen badges is skipped unread, so a search costs next to
nothing per good. `skipping.py` says what each step does.
"""

from typing import NamedTuple

import numpy as np

from clearswap.protocols.kernel.bits import (
    NONE,
    Array,
    add_all,
    fill,
    first_good,
    has,
    word_count,
    word_of,
)
from clearswap.protocols.kernel.jit import index, inlined
from clearswap.protocols.kernel.state import Draft, Search, giver_of

_WORDS_PER_GROUP = 32
_BADGES = 63
_UNKNOWN = -1 << _BADGES  # Never counts as seen. Unread words and all further givers bear it.


class Summaries(NamedTuple):
    """What one searching member knows of her givers. It holds only for the pair `met_for`."""

    met_for: Array
    """By giver, the last pair for which she was met."""
    badge: Array
    """By giver, her bit, or `_UNKNOWN` if the badges had run out."""
    in_word: Array
    """By giver and word, the badges of those who give a good that she offers there."""
    in_group: Array
    """The same by giver and group of words."""
    wearers: Array
    """The givers who have a badge, in the order met."""
    wearer_count: Array
    """One number: how many they are."""
    seen_badges: Array
    """One number: the badges of the givers seen by the current search."""


def new_summaries(members: int, goods: int) -> Summaries:
    """Space for one side of a pair."""
    words = word_count(goods)
    groups = (words + _WORDS_PER_GROUP - 1) // _WORDS_PER_GROUP
    return Summaries(
        met_for=np.empty(members, np.int64),
        badge=np.empty(members, np.int64),
        in_word=np.empty((members, words), np.int64),
        in_group=np.empty((members, groups), np.int64),
        wearers=np.empty(_BADGES, np.int64),
        wearer_count=np.empty(1, np.int64),
        seen_badges=np.empty(1, np.int64),
    )


def reset(way: Summaries) -> None:
    """Forget every giver."""
    fill(way.met_for, NONE)


def begin(way: Summaries, draft: Draft, search: Search, i: int, root: int, pair: int) -> None:
    """Count only the root as seen."""
    way.seen_badges[0] = 0
    if way.met_for[root] != pair:
        way.wearer_count[0] = 0
    _see(way, root, pair)


def meet(way: Summaries, draft: Draft, i: int, good: int, pair: int, end: int) -> int:
    """Count the giver as seen."""
    giver = giver_of(draft, i, good)
    _see(way, giver, pair)
    return giver


@inlined
def _see(way: Summaries, giver: int, pair: int) -> None:
    if way.met_for[giver] != pair:
        way.met_for[giver] = pair
        fill(way.in_word[giver], _UNKNOWN)
        fill(way.in_group[giver], _UNKNOWN)
        way.badge[giver] = _UNKNOWN
        count = way.wearer_count[0]
        if count < _BADGES:
            way.badge[giver] = 1 << count
            way.wearers[count] = giver
            way.wearer_count[0] = count + 1
    way.seen_badges[0] |= way.badge[giver] & ~_UNKNOWN


@inlined
def _group_of(word: int) -> int:
    return index(word) // _WORDS_PER_GROUP


def next_good(
    way: Summaries, draft: Draft, search: Search, i: int, giver: int, start: int, number: int
) -> int:
    """Read only the stretches that may hold such a good, and bring their badges up to date."""
    in_word, in_group = way.in_word[giver], way.in_group[giver]
    unseen, first_word = ~way.seen_badges[0], word_of(start)
    # `move` keeps only the wearers' summaries up to date, so the others' stay unknown.
    unknown_if_no_badge = way.badge[giver] & _UNKNOWN
    for group in range(_group_of(first_word), len(in_group)):
        if not in_group[index(group)] & unseen:
            continue
        group_badges, group_start = 0, index(group * _WORDS_PER_GROUP)
        for word in range(group_start, min(len(in_word), group_start + _WORDS_PER_GROUP)):
            if word >= first_word and in_word[word] & unseen:
                word_badges = unknown_if_no_badge
                bits = draft.offered[giver, word] & ~draft.settled[i, word]
                while bits:
                    good = first_good(word, bits)
                    if not has(draft.taken[i], good):
                        return good
                    other = giver_of(draft, i, good)
                    if search.seen_by[other] != number:
                        return good
                    word_badges |= way.badge[other]
                    bits &= bits - 1  # Drops the lowest bit.
                in_word[word] = word_badges
            group_badges |= in_word[word]
        in_group[index(group)] = group_badges
    return NONE


def move(
    way: Summaries, draft: Draft, i: int, good: int, old: int, new: int, searched: bool
) -> None:
    """Add the new giver's badge wherever the good is offered. A stale badge does no harm."""
    if not searched:
        return
    word, badge = word_of(good), way.badge[new]
    for position in range(way.wearer_count[0]):
        giver = index(way.wearers[position])
        if has(draft.offered[giver], good):
            way.in_word[giver, word] |= badge
            way.in_group[giver, _group_of(word)] |= badge


def settle(way: Summaries, draft: Draft, i: int, giver: int) -> None:
    """The settled set is all there is to keep."""
    add_all(draft.settled[i], draft.offered[giver])
