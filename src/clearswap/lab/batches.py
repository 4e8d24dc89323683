"""Draw and plan many random instances in compiled code."""

import numpy as np

from clearswap.model.arrays import as_uniform, scramble
from clearswap.protocols.kernel.bits import Array, bit_of, word_of
from clearswap.protocols.kernel.jit import compiled, index, inlined
from clearswap.protocols.kernel.round import Workspace, schedule

_NO_PAUSE = 2**62
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
inlined(scramble)
inlined(as_uniform)


@inlined
def _uniform(state: Array) -> float:
    """The next draw of SplitMix64, from 0 up to 1."""
    state[0] += _GOLDEN
    return float(as_uniform(scramble(state[0])))


@compiled
def draw(
    seeds: Array,
    goods: int,
    clusters: int,
    inside: float,
    outside: float,
    held: Array,
    pairs: Array,
) -> None:
    """Fill `held` with bit sets and `pairs` with a uniformly random order, one instance a seed.

    Member `i` holds good `g` with probability `inside` if they are equal modulo `clusters`.
    """
    members = held.shape[1]
    for trial in range(len(seeds)):
        state, count = seeds[trial : trial + 1], 0
        for i in range(members):
            next_in_cluster = i % clusters
            for good in range(goods):
                chance = outside
                if good == next_in_cluster:
                    chance, next_in_cluster = inside, next_in_cluster + clusters
                is_held = _uniform(state) < chance
                held[trial, i, word_of(good)] |= bit_of(good) if is_held else 0
            for j in range(i):  # The new pair takes a random place, whose pair moves to the end.
                other = int(_uniform(state) * (count + 1))
                pairs[trial, count, 0] = pairs[trial, other, 0]
                pairs[trial, count, 1] = pairs[trial, other, 1]
                pairs[trial, other, 0], pairs[trial, other, 1] = j, i
                count += 1


@compiled
def plan_all(
    held: Array,
    taken: Array,
    pairs: Array,
    no_keys: Array,
    retrospect: bool,
    space: Workspace,
    sides: Array,
    swaps: Array,
) -> None:
    """Plan round 1 of each instance, leaving its final holdings in `taken`."""
    start, work = index(0), index(_NO_PAUSE)  # As literals, they would compile `schedule` anew.
    for trial in range(len(held)):
        _, swaps[trial] = schedule(
            held[trial],
            taken[trial],
            pairs[trial],
            no_keys,
            retrospect,
            space,
            sides,
            start,
            start,
            work,
        )
