"""Find a shortest path by which a member can take one more good from a partner."""

from clearswap.protocols.fast.state import TIGHT, Matchings, Path
from clearswap.protocols.kernel.bits import NONE, add, add_all, first_outside, has
from clearswap.protocols.kernel.jit import index, inlined

_RELABELS_BEFORE_A_CHECK = 16


@inlined
def find_path(state: Matchings, path: Path, i: int) -> int:
    """Follow falling labels from the path's first giver. Returns the path's length, or 0."""
    depth, relabels, next_check = 0, 0, _RELABELS_BEFORE_A_CHECK
    while True:
        giver = index(path.givers[depth])
        label = state.givers[i, giver]["label"]
        if label == TIGHT:
            return 0
        good = _next_step(state, i, giver, label)
        if good != NONE:
            path.goods[depth] = good
            depth = index(depth + 1)
            if label == 0:
                return depth
            path.givers[depth] = state.giver_of[i, index(good)]
            continue
        _relabel(state, i, giver)
        relabels += 1
        if depth > 0:
            depth = index(depth - 1)
        elif relabels >= next_check:  # In a tight set, labels would chase each other upwards.
            _settle_if_tight(state, path, i, giver)
            next_check = 4 * relabels


@inlined
def _next_step(state: Matchings, i: int, giver: int, label: int) -> int:
    """A good of the giver's that is free or, above label 0, has a giver one label lower."""
    known = state.givers[i]
    at = index(known[giver]["resume_at"])
    if label == 0:
        good = first_outside(state.offered[giver], state.taken[i], at)
        known[giver]["resume_at"] = good
        return good
    for position in range(at, state.starts[giver + 1]):
        good = index(state.listed[index(position)])
        if known[index(state.giver_of[i, good])]["label"] == label - 1:
            known[giver]["resume_at"] = position
            return good
    return NONE


@inlined
def _relabel(state: Matchings, i: int, giver: int) -> None:
    """Raise the label of a giver who has no next step, and so no free good, to what it can be."""
    known, lowest, lowest_at = state.givers[i], TIGHT, 0
    floor = known[giver]["label"]
    known[giver]["label"] = TIGHT  # The goods that she gives herself lead nowhere.
    for position in range(state.starts[giver], state.starts[giver + 1]):
        good = index(state.listed[index(position)])
        label = known[index(state.giver_of[i, good])]["label"]
        if label < lowest:
            lowest, lowest_at = label, position
            if label == floor:  # None is lower, or it would have been a next step.
                break
    if lowest + 1 >= TIGHT:
        settle(state, i, giver)
    else:
        known[giver]["label"], known[giver]["resume_at"] = lowest + 1, lowest_at


@inlined
def _settle_if_tight(state: Matchings, path: Path, i: int, root: int) -> None:
    """Visit all givers that `root` leads to. If none has a free good, they are a tight set."""
    known, count, is_tight = state.givers[i], 1, True
    path.reached[0], path.is_reached[root] = root, True
    visited = 0
    while is_tight and visited < count:
        giver = index(path.reached[index(visited)])
        visited += 1
        for position in range(state.starts[giver], state.starts[giver + 1]):
            good = index(state.listed[index(position)])
            if not has(state.taken[i], good):
                is_tight = False
                break
            other = index(state.giver_of[i, good])
            if not path.is_reached[other] and known[other]["label"] != TIGHT:
                path.reached[index(count)], path.is_reached[other] = other, True
                count += 1
    for position in range(count):
        giver = index(path.reached[position])
        path.is_reached[giver] = False
        if is_tight:
            settle(state, i, giver)


@inlined
def settle(state: Matchings, i: int, giver: int) -> None:
    """Record that a giver is in a tight set of member `i`."""
    state.givers[i, giver]["label"] = TIGHT
    add_all(state.settled[i], state.offered[giver])


@inlined
def apply_path(state: Matchings, path: Path, i: int, length: int) -> None:
    """Let each giver on the path give her good. Only the first gives one more than before."""
    for depth in range(length):
        state.giver_of[i, index(path.goods[depth])] = path.givers[depth]
    add(state.taken[i], index(path.goods[index(length - 1)]))
