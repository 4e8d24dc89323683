"""For long rows: skip seen givers' goods by remembering who gives what in each stretch.

Each giver met during a pair gets one bit, her badge. Her row of `notes` holds, for each word of
the goods she offers, the badges of all who may be giving one of them to the searching member;
then the same for each group of words; then her own badge. A stretch with only seen badges is
skipped unread, so a search costs next to nothing per good. The last row lists the givers met.
`skipping.py` says what each step does.
"""

from clearswap.protocols.kernel.jit import index, inlined, lowest_bit
from clearswap.protocols.kernel.state import NONE, Draft, Search, add_settled, has

GROUP_SHIFT = 5
_GROUP = 1 << GROUP_SHIFT
_BADGES = 63
_UNKNOWN = -1 << _BADGES  # Never counts as seen. Unread words and all further givers bear it.
_MET, _SEEN, _LIST = 0, 1, 2  # In the last row: how many were met, the seen badges, the givers.


def begin(draft: Draft, search: Search, i: int, root: int, pair: int, way: bool) -> None:
    """Count only the root as seen."""
    notes, own = search.notes, len(search.notes) - 1
    notes[own, _SEEN] = 0
    if search.known[root] != pair:
        notes[own, _MET] = 0
    _see(search, root, pair)


def meet(draft: Draft, search: Search, i: int, good: int, pair: int, end: int, way: bool) -> int:
    """Count the giver as seen."""
    giver = _giver_of(draft, i, good)
    _see(search, giver, pair)
    return giver


@inlined
def _giver_of(draft: Draft, i: int, good: int) -> int:
    return index(draft.out[index(draft.slot[i, good] - 1)])


@inlined
def _see(search: Search, giver: int, pair: int) -> None:
    notes, own, badge = search.notes, len(search.notes) - 1, search.notes.shape[1] - 1
    if search.known[giver] != pair:
        search.known[giver] = pair
        for column in range(badge + 1):
            notes[giver, column] = _UNKNOWN
        met = notes[own, _MET]
        if met < _BADGES:
            notes[giver, badge] = 1 << met
            notes[own, _LIST + met], notes[own, _MET] = giver, met + 1
    notes[own, _SEEN] |= notes[giver, badge] & ~_UNKNOWN


def next_good(
    draft: Draft, search: Search, i: int, giver: int, start: int, stamp: int, way: bool
) -> int:
    """Read only the stretches that may hold such a good, and bring their notes up to date."""
    notes, words, badge = search.notes, draft.offered.shape[1], search.notes.shape[1] - 1
    unseen = ~notes[len(notes) - 1, _SEEN]
    # `move` keeps only the notes of givers with a badge up to date, so the others have none.
    no_notes = notes[giver, badge] & _UNKNOWN
    for group in range(start >> (6 + GROUP_SHIFT), ((words - 1) >> GROUP_SHIFT) + 1):
        if not notes[giver, words + group] & unseen:
            continue
        in_group = 0
        for word in range(group * _GROUP, min(words, (group + 1) * _GROUP)):
            if word >= start >> 6 and notes[giver, word] & unseen:
                in_word, bits = no_notes, draft.offered[giver, word] & ~draft.settled[i, word]
                while bits:
                    good = (word << 6) + lowest_bit(bits)
                    if not has(draft.taken, i, good):
                        return good
                    other = _giver_of(draft, i, good)
                    if search.seen[other] != stamp:
                        return good
                    in_word |= notes[other, badge]
                    bits &= bits - 1
                notes[giver, word] = in_word
            in_group |= notes[giver, word]
        notes[giver, words + group] = in_group
    return NONE


def move(
    draft: Draft, search: Search, i: int, good: int, old: int, new: int, searched: bool, way: bool
) -> None:
    """Add the new giver's badge wherever the good is offered. A stale badge does no harm."""
    if not searched:
        return
    notes, own, word = search.notes, len(search.notes) - 1, good >> 6
    group = draft.offered.shape[1] + (word >> GROUP_SHIFT)
    badge = notes[new, notes.shape[1] - 1]
    for met in range(notes[own, _MET]):
        giver = notes[own, _LIST + met]
        if has(draft.offered, giver, good):
            notes[giver, word] |= badge
            notes[giver, group] |= badge


def settle(draft: Draft, i: int, giver: int, way: bool) -> None:
    """The bit set is all there is to keep."""
    add_settled(draft, i, giver)
