"""The main loop, in which each pair in turn gets all the swaps it can."""

from clearswap.model.swaps import GOOD_A, GOOD_B
from clearswap.protocols.fast.paths import apply_path, find_path, settle
from clearswap.protocols.fast.state import Hints, Matchings, Path
from clearswap.protocols.kernel.bits import Array, add, first_good, has
from clearswap.protocols.kernel.jit import bit_count, compiled, index, inlined


@compiled
def match_pairs(
    state: Matchings,
    for_i: Path,
    for_j: Path,
    pairs: Array,
    hints: Hints,
    counts: Array,
    first: int,
    work: int,
) -> int:
    """Note the number of swaps of each pair from `first` on, and return where to go on.

    It stops after about `work` pairs and swaps.
    """
    lacking = state.lacking
    for pair in range(first, len(pairs)):
        i, j = index(pairs[index(pair), 0]), index(pairs[index(pair), 1])
        if lacking[i] and lacking[j]:
            hinted = hints.rows[hints.starts[index(pair)] : hints.starts[index(pair + 1)]]
            count = _match_pair(state, for_i, for_j, i, j, hinted)
            counts[index(pair)] = count
            lacking[i] -= count
            lacking[j] -= count
            work -= 1 + count
            if work <= 0:
                return pair + 1
    return len(pairs)


@inlined
def _match_pair(state: Matchings, for_i: Path, for_j: Path, i: int, j: int, hinted: Array) -> int:
    most_for_i, free_for_i = _on_offer(state, i, j)
    if most_for_i == 0:
        return 0
    most_for_j, free_for_j = _on_offer(state, j, i)
    most = min(most_for_i, most_for_j, state.lacking[i], state.lacking[j])
    count = min(free_for_i, free_for_j)
    _take_free(state, i, j, _take_hinted(state, i, j, count, hinted[:, GOOD_B]))
    _take_free(state, j, i, _take_hinted(state, j, i, count, hinted[:, GOOD_A]))
    for_i.givers[0], for_j.givers[0] = j, i
    while count < most:
        # Both paths are found before either is applied, so nothing is ever undone.
        length_i = find_path(state, for_i, i)
        length_j = find_path(state, for_j, j) if length_i else 0
        if length_j == 0:
            return count
        apply_path(state, for_i, i, length_i)
        apply_path(state, for_j, j, length_j)
        count += 1
    # One who now gives all that she could is a tight set by herself.
    if count and count == most_for_i:
        settle(state, i, j)
    if count and count == most_for_j:
        settle(state, j, i)
    return count


@inlined
def _on_offer(state: Matchings, i: int, giver: int) -> tuple[int, int]:
    """How many of the giver's goods are not settled for member `i`, and how many are free."""
    offered, settled, taken = state.offered[giver], state.settled[i], state.taken[i]
    unsettled = free = 0
    for word in range(len(offered)):
        unsettled += bit_count(offered[word] & ~settled[word])
        free += bit_count(offered[word] & ~taken[word])
    return unsettled, free


@inlined
def _take_hinted(state: Matchings, i: int, giver: int, count: int, goods: Array) -> int:
    """Take up to `count` of these goods of the giver's that are free. Returns how many are left."""
    for position in range(len(goods)):
        good = index(goods[position])
        if count and not has(state.taken[i], good):
            state.giver_of[i, good] = giver
            add(state.taken[i], good)
            count -= 1
    return count


@inlined
def _take_free(state: Matchings, i: int, giver: int, count: int) -> None:
    """Take the giver's rarest free goods, which later partners are least likely to need."""
    word = 0
    while count:
        bits = state.offered[giver, word] & ~state.taken[i, word]
        while bits and count:
            good = first_good(word, bits)
            state.giver_of[i, good] = giver
            add(state.taken[i], good)
            bits &= bits - 1  # Drops the lowest bit.
            count -= 1
        word = index(word + 1)
