"""Compiled code that draws and plans many random instances at once.

Importing this module loads Numba, so `trials.py` imports it only when a trial runs.
"""

import numpy as np

from clearswap.model.arrays import as_uniform, scramble
from clearswap.protocols.kernel.bits import Array, bit_of, word_of
from clearswap.protocols.kernel.jit import compiled, index, inlined
from clearswap.protocols.kernel.round import Workspace, schedule

_UNLIMITED_WORK = 2**62
_SPLITMIX_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
inlined(scramble)
inlined(as_uniform)


@inlined
def _uniform(state: Array) -> float:
    """Advance a SplitMix64 generator, and return a number that is at least 0 and below 1."""
    state[0] += _SPLITMIX_INCREMENT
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
    """Draw one instance for each seed, into the arrays `held` and `pairs`.

    `held` gets each member's goods as a bit set, and `pairs` gets a uniformly random order of the
    pairs. A member holds a good with probability `inside` if their positions are equal modulo
    `clusters`, and otherwise with probability `outside`.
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
            # This is an inside-out Fisher-Yates shuffle. Each new pair takes a random position, and
            # the pair that was there moves to the end.
            for j in range(i):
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
    """Plan round 1 of each instance.

    The final holdings of each instance are left in `taken`, and its number of swaps in `swaps`.
    """
    # If these were passed as literals, Numba would compile another version of `schedule`.
    start, work = index(0), index(_UNLIMITED_WORK)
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
