"""The general results, against brute force on seeded small instances. Tests, not proofs."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, product

import numpy as np

from clearswap.audit import best_response, check_joining, joining_gains, verify
from clearswap.lab.paper.claim import Claim
from clearswap.lab.paths import tracked_paths
from clearswap.model import Instance
from clearswap.model.arrays import Flags, Indices
from clearswap.protocols import plan, play, reject_randomly

_INSTANCES = 100
_PERCENT = 100


def claims() -> Iterator[Claim]:
    """How many instances break each result."""
    pools = list(_instances(1, _PERCENT))
    played = (play(pool, {"*": reject_randomly(0.3, seed)}) for seed, pool in enumerate(pools))
    broken = {
        "Accepting is a best response": (
            any(best_response(pool, member).gain for member in pool.members) for pool in pools
        ),
        "Joining any subset pays": (not check_joining(pool, every_subset=True) for pool in pools),
        "One round if all accept": (len(plan(pool).rounds) > 1 for pool in pools),
        "Stable after rejections, once corrected": (not verify(history) for history in played),
        "Untracked swaps agree and paths sum to the gain": map(_breaks_tracking, pools),
        "High externality: the start is Pareto-efficient": map(
            _start_dominated, _instances(50, 100)
        ),
        "Low externality: efficient just if somebody has all": map(
            _breaks_lemma, _instances(1, 33)
        ),
    }
    for title, outcomes in broken.items():
        yield Claim(f"{title}: failures in {_INSTANCES} instances", "0", str(sum(outcomes)))


def _instances(lowest: int, above: int) -> Iterator[Instance]:
    """3 or 4 members and 3 or 4 goods, with levels in this range of per cent."""
    draws = np.random.default_rng([lowest, above])
    for _ in range(_INSTANCES):
        members, goods = draws.integers(3, 5, size=2)
        names = "ijkl"[:members]
        pairs = combinations(names, 2)
        levels = {pair: Fraction(int(draws.integers(lowest, above)), _PERCENT) for pair in pairs}
        yield Instance.from_matrix(draws.random((members, goods)) < 0.4, levels, members=names)


def _breaks_tracking(pool: Instance) -> bool:
    tracked = ((tracked_paths(pool, m), gain) for m, gain in joining_gains(plan(pool)).items())
    return any(not paths.untracked_agree or paths.gain != gain for paths, gain in tracked)


def _dominated(pool: Instance) -> tuple[Indices, Flags]:
    """Every way to add goods, by its counts, which fix the utilities; and which are dominated."""
    choices = (range(count, int(pool.in_play.sum()) + 1) for count in pool.initial.counts)
    counts = np.array(list(product(*choices)))
    # Levels are whole percentages, so these utilities are whole numbers.
    rough = pool.valuation.rough_utilities(counts.T).T
    utilities = np.rint(_PERCENT * rough).astype(int)
    changes = utilities[None] - utilities[:, None]
    return counts, np.asarray(((changes >= 0).all(axis=2) & changes.any(axis=2)).any(axis=1))


def _start_dominated(pool: Instance) -> bool:
    _, dominated = _dominated(pool)
    return bool(dominated[0])  # The first way adds nothing.


def _breaks_lemma(pool: Instance) -> bool:
    counts, dominated = _dominated(pool)
    return bool((dominated == (counts.max(axis=1) == pool.in_play.sum())).any())
