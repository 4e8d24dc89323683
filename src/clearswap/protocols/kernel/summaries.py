"""A skip index for long bit sets, which summarises the givers of each block of goods.

The first 63 givers seen during a pair are *tracked*: each gets one bit of a word. For each word of
a giver's offered goods, and for each group of words, a summary has the bits of all members that may
be giving one of those goods to the receiver. A block whose summary has only bits of seen givers is
skipped unread, so a search costs almost nothing per good. `skipping.py` describes the operations.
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
from clearswap.protocols.kernel.state import RoundState, Search, giver_of

_WORDS_PER_GROUP = 32
_MAX_TRACKED = 63
_UNKNOWN = -1 << _MAX_TRACKED
"""The sign bit, which never counts as seen. It marks unread blocks and untracked givers."""


class Summaries(NamedTuple):
    """The summaries for one receiver. They are rebuilt for each pair, as its givers are seen."""

    valid_for_pair: Array
    """By giver, the pair for which its entries in the next three arrays are valid, or NONE."""
    giver_bit: Array
    """By giver, its bit, or `_UNKNOWN` if it is not tracked."""
    givers_in_word: Array
    """By giver and word, the bits of the members that give the unsettled goods offered there.

    An entry may have extra bits. It lacks a bit only if it has `_UNKNOWN`.
    """
    givers_in_group: Array
    """By giver and group of words, a summary with the same invariant as `givers_in_word`."""
    tracked: Array
    """The tracked givers. `tracked[k]` has the bit `1 << k`."""
    tracked_count: Array
    """A single entry: the number of valid entries in `tracked`."""
    seen_bits: Array
    """A single entry: the bits of the tracked givers that the current search has seen."""


def new_summaries(members: int, goods: int) -> Summaries:
    """Allocate the summaries for one member of a pair."""
    words = word_count(goods)
    groups = (words + _WORDS_PER_GROUP - 1) // _WORDS_PER_GROUP
    return Summaries(
        valid_for_pair=np.empty(members, np.int64),
        giver_bit=np.empty(members, np.int64),
        givers_in_word=np.empty((members, words), np.int64),
        givers_in_group=np.empty((members, groups), np.int64),
        tracked=np.empty(_MAX_TRACKED, np.int64),
        tracked_count=np.empty(1, np.int64),
        seen_bits=np.empty(1, np.int64),
    )


def reset(skip_index: Summaries) -> None:
    """Mark every giver's summaries as invalid."""
    fill(skip_index.valid_for_pair, NONE)


def begin_search(
    skip_index: Summaries, state: RoundState, search: Search, i: int, root: int, pair: int
) -> None:
    """Count only the root as seen."""
    skip_index.seen_bits[0] = 0
    if skip_index.valid_for_pair[root] != pair:
        skip_index.tracked_count[0] = 0
    _mark_seen(skip_index, root, pair)


def visit_giver(
    skip_index: Summaries, state: RoundState, i: int, good: int, pair: int, end: int
) -> int:
    """Count the giver as seen."""
    giver = giver_of(state, i, good)
    _mark_seen(skip_index, giver, pair)
    return giver


@inlined
def _mark_seen(skip_index: Summaries, giver: int, pair: int) -> None:
    if skip_index.valid_for_pair[giver] != pair:
        skip_index.valid_for_pair[giver] = pair
        fill(skip_index.givers_in_word[giver], _UNKNOWN)
        fill(skip_index.givers_in_group[giver], _UNKNOWN)
        skip_index.giver_bit[giver] = _UNKNOWN
        count = skip_index.tracked_count[0]
        if count < _MAX_TRACKED:
            skip_index.giver_bit[giver] = 1 << count
            skip_index.tracked[count] = giver
            skip_index.tracked_count[0] = count + 1
    skip_index.seen_bits[0] |= skip_index.giver_bit[giver] & ~_UNKNOWN


@inlined
def _group_of(word: int) -> int:
    return index(word) // _WORDS_PER_GROUP


def next_good(
    skip_index: Summaries,
    state: RoundState,
    search: Search,
    i: int,
    giver: int,
    start: int,
    search_id: int,
) -> int:
    """Read only the blocks that may hold a free good or an unseen giver's, and summarise them."""
    givers_in_word, givers_in_group = (
        skip_index.givers_in_word[giver],
        skip_index.givers_in_group[giver],
    )
    unseen, first_word = ~skip_index.seen_bits[0], word_of(start)
    # `reassign_good` updates only the summaries of tracked givers, so the others stay unknown.
    unknown_if_untracked = skip_index.giver_bit[giver] & _UNKNOWN
    for group in range(_group_of(first_word), len(givers_in_group)):
        if not givers_in_group[index(group)] & unseen:
            continue
        group_givers, group_start = 0, index(group * _WORDS_PER_GROUP)
        for word in range(group_start, min(len(givers_in_word), group_start + _WORDS_PER_GROUP)):
            if word >= first_word and givers_in_word[word] & unseen:
                word_givers = unknown_if_untracked
                bits = state.offered[giver, word] & ~state.settled[i, word]
                while bits:
                    good = first_good(word, bits)
                    if not has(state.taken[i], good):
                        return good
                    other = giver_of(state, i, good)
                    if search.seen_by[other] != search_id:
                        return good
                    word_givers |= skip_index.giver_bit[other]
                    bits &= bits - 1  # Drops the lowest bit.
                givers_in_word[word] = word_givers
            group_givers |= givers_in_word[word]
        givers_in_group[index(group)] = group_givers
    return NONE


def reassign_good(
    skip_index: Summaries,
    state: RoundState,
    i: int,
    good: int,
    old_giver: int,
    new_giver: int,
    searched: bool,
) -> None:
    """Add the new giver's bit wherever the good is offered. The old giver's bit may stay."""
    if not searched:
        return
    word, new_bit = word_of(good), skip_index.giver_bit[new_giver]
    for position in range(skip_index.tracked_count[0]):
        giver = index(skip_index.tracked[position])
        if has(state.offered[giver], good):
            skip_index.givers_in_word[giver, word] |= new_bit
            skip_index.givers_in_group[giver, _group_of(word)] |= new_bit


def settle(skip_index: Summaries, state: RoundState, i: int, giver: int) -> None:
    """Add the giver's goods to the settled set. The summaries need no change."""
    add_all(state.settled[i], state.offered[giver])
