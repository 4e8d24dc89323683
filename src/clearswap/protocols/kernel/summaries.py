"""Skip seen givers' goods by remembering who gives what in each stretch of a long row.

Each giver met during a pair gets one bit, her badge. Her row of `notes` holds, for each word of
the goods she offers, the badges of all who may be giving one of them to the searching member;
then the same for each group of words; then her own badge. A stretch with only seen badges is
skipped unread, so a search costs next to nothing per good. The last row lists the givers met.
"""

from clearswap.protocols.kernel.jit import inlined, lowest_bit
from clearswap.protocols.kernel.state import NONE, Draft, Search, giver_of, has

GROUP_SHIFT = 5
_GROUP = 1 << GROUP_SHIFT
_BADGES = 63
_UNKNOWN = -1 << _BADGES  # Never counts as seen. Unread words and all further givers bear it.
_MET, _SEEN, _LIST = 0, 1, 2  # In the last row: how many were met, the seen badges, the givers.


@inlined
def begin(search: Search, root: int, pair: int) -> None:
    """Start a search from `root`."""
    notes, own = search.notes, len(search.notes) - 1
    notes[own, _SEEN] = 0
    if search.known[root] != pair:
        notes[own, _MET] = 0


@inlined
def see(search: Search, giver: int, pair: int) -> None:
    """Count the giver's goods as seen from here on."""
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


@inlined
def next_good(draft: Draft, search: Search, i: int, giver: int, start: int, stamp: int) -> int:
    """The giver's first good that is free or comes from an unseen giver; none is before `start`."""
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
                    other = giver_of(draft, i, good)
                    if search.seen[other] != stamp:
                        return good
                    in_word |= notes[other, badge]
                    bits &= bits - 1
                notes[giver, word] = in_word
            in_group |= notes[giver, word]
        notes[giver, words + group] = in_group
    return NONE


@inlined
def move(draft: Draft, search: Search, good: int, new: int) -> None:
    """Note that `good` now comes from `new`."""
    notes, own, word = search.notes, len(search.notes) - 1, good >> 6
    group = draft.offered.shape[1] + (word >> GROUP_SHIFT)
    badge = notes[new, notes.shape[1] - 1]
    for met in range(notes[own, _MET]):
        giver = notes[own, _LIST + met]
        if has(draft.offered, giver, good):
            notes[giver, word] |= badge
            notes[giver, group] |= badge
