"""Random instances, and batches of trials on them.

A trial's instance depends only on its cell, the seed and the trial's number, so trials can be
played in any order and on any machine.
"""

import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from clearswap.model import History, InputError, Instance
from clearswap.model.arrays import Indices, as_uniform, frozen, hash_texts, scramble
from clearswap.model.errors import setting
from clearswap.model.levels import Levels, pair_count, pair_position
from clearswap.model.limits import check_size
from clearswap.protocols import Protocol, plan, play, reject_randomly
from clearswap.protocols.engine import NO_REJECTED_KEYS
from clearswap.protocols.registry import precompile, protocol_traits

_KEPT_PER_CELL = 20
_CLUSTERING = 0.8
_MAX_SPREAD = 10**9


@dataclass(frozen=True)
class Cell:
    """A kind of random instance, and how many trials of it to play.

    Each member holds each good with probability `density`, and the order of pairs is uniformly
    random. `rejection` is the probability with which each side rejects each proposal.

    With `clusters` above 1, the members and goods are divided into that many groups. Then 80% of a
    member's holdings outside its own group, or as many as fit, are moved into that group.

    With a `spread` above 1, each good has one value for all members. The value is uniformly random
    from 1 to `spread`, and is rounded to two decimals.
    """

    members: int
    goods: int
    density: float
    trials: int
    rejection: float = 0.0
    clusters: int = 1
    spread: float = 1.0

    def __post_init__(self) -> None:
        for name in ("members", "goods", "trials", "clusters"):
            if getattr(self, name) < 1:
                raise InputError(f"{setting(name)} cannot be {getattr(self, name)}; give 1 or more")
        for name in ("density", "rejection"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{setting(name)} cannot be {getattr(self, name)}; give 0 to 1")
        if not 1 <= self.spread <= _MAX_SPREAD:
            raise InputError(
                f"{setting('spread')} cannot be {self.spread}; give 1 to {_MAX_SPREAD:,}"
            )
        if self.clusters > self.goods:
            raise InputError(f"{setting('clusters')} is over the number of goods; lower it")
        check_size(self.members, self.goods)

    def draw(self, seed: int, trials: range) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """Draw the holdings, as bit sets, and the order of pairs for each of these trials."""
        from clearswap.lab.batches import draw

        held = np.zeros((len(trials), self.members, (self.goods + 63) // 64), np.int64)
        pairs = np.zeros((len(trials), pair_count(self.members), 2), np.int32)
        other_clusters = self.clusters - 1
        inside = min(1.0, self.density * (1 + _CLUSTERING * other_clusters))
        outside = self.density - (inside - self.density) / max(1, other_clusters)
        draw(self._seeds(seed, trials), self.goods, self.clusters, inside, outside, held, pairs)
        return held, frozen(pairs)

    def instance(self, seed: int, trial: int) -> Instance:
        """Build one trial's instance. Its levels are evenly spaced between 0 and 1."""
        [held], [pairs] = self.draw(seed, range(trial, trial + 1))
        matrix = np.unpackbits(held.view(np.uint8), axis=1, count=self.goods, bitorder="little")
        ranks = np.argsort(pair_position(self.members, *pairs.T))
        steps = len(pairs) + 1
        levels = Levels.from_ratios(
            self.members, ranks, np.arange(1, steps), np.full(len(pairs), steps)
        )
        if self.spread == 1:
            return Instance.from_matrix(matrix, levels)
        trial_seed = self._seeds(seed, range(trial, trial + 1))
        good_seeds = scramble(np.arange(self.goods, dtype=np.uint64)) ^ trial_seed
        values = 1 + as_uniform(scramble(good_seeds)) * (self.spread - 1)
        return Instance.from_matrix(matrix, levels, values=values.round(2))

    def history(self, seed: int, trial: int, protocol: str | Protocol | None = None) -> History:
        """Play one trial to its end, and return its history."""
        if not self.rejection:
            return plan(self.instance(seed, trial), protocol)
        [trial_seed] = self._seeds(seed, range(trial, trial + 1))
        strategy = reject_randomly(self.rejection, int(trial_seed))
        return play(self.instance(seed, trial), {"*": strategy}, protocol=protocol)

    def _seeds(self, seed: int, trials: range) -> NDArray[np.uint64]:
        """Derive a seed for each trial.

        The protocol, `rejection` and `spread` are left out of the seeds, so that runs which differ
        only in those settings can be compared on the same holdings.
        """
        shape = f"{self.members} {self.goods} {float(self.density)!r} {self.clusters}"
        numbers = np.arange(trials.start, trials.stop, dtype=np.uint64)
        return scramble(scramble(numbers) + hash_texts(seed, shape))


@dataclass
class Totals:
    """Sums over trials.

    Every sum except `seconds` is an integer, so it does not depend on the order of adding.
    """

    swaps: int = 0
    rounds: int = 0
    swaps_lost: int = 0
    nobody_complete: int = 0
    seconds: float = 0.0
    kept: list[int] = field(default_factory=list)
    """The numbers of the first trials in which no member ends with every good."""

    def add(self, other: "Totals") -> None:
        """Add another batch's totals to these."""
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)
        self.kept = sorted(self.kept)[:_KEPT_PER_CELL]


@dataclass(frozen=True)
class Batch:
    """Consecutive trials of one cell, which one worker plays together."""

    cell: Cell
    seed: int
    protocol: str | Protocol
    trials: range

    @property
    def is_compiled(self) -> bool:
        """Whether the whole batch runs in compiled code, which releases the GIL."""
        is_plain = not self.cell.rejection and self.cell.spread == 1
        return is_plain and protocol_traits(self.protocol).is_one_kernel_run

    def run(self) -> Totals:
        """Play every trial, and return the totals."""
        if self.is_compiled:
            held, pairs = self.cell.draw(self.seed, self.trials)
            return self._run_compiled(held, pairs)
        precompile(self.protocol, self.cell.instance(self.seed, 0))
        totals = Totals()
        for trial in self.trials:
            began = time.perf_counter()
            history = self.cell.history(self.seed, trial, self.protocol)
            seconds, swaps = time.perf_counter() - began, len(history.swaps)
            accepting = plan(history.instance, self.protocol) if self.cell.rejection else history
            kept = [] if history.final.complete_members() else [trial]
            lost = len(accepting.swaps) - swaps
            totals.add(
                Totals(
                    swaps=swaps,
                    rounds=len(history.rounds),
                    swaps_lost=lost,
                    nobody_complete=len(kept),
                    seconds=seconds,
                    kept=kept,
                )
            )
        return totals

    def _run_compiled(self, held: NDArray[np.int64], pairs: Indices) -> Totals:
        from clearswap.lab.batches import plan_all
        from clearswap.protocols.kernel.round import bit_set_workspace
        from clearswap.protocols.kernel.state import SIDE

        members, goods = self.cell.members, self.cell.goods
        taken, swaps = held.copy(), np.zeros(len(held), np.int64)
        plan_trials = partial(
            plan_all,
            taken=taken,
            pairs=pairs,
            no_keys=NO_REJECTED_KEYS,
            retrospect=protocol_traits(self.protocol).makes_room,
            space=bit_set_workspace(members, goods),
            sides=np.empty(members * goods, SIDE),
            swaps=swaps,
        )
        plan_trials(held[:0])  # Planning no trials loads the compiled code before timing starts.
        began = time.perf_counter()
        plan_trials(held)
        seconds = time.perf_counter() - began
        in_play = np.bitwise_or.reduce(held, axis=1, keepdims=True)
        somebody_is_complete = (taken == in_play).all(axis=2).any(axis=1)
        nobody_complete = np.flatnonzero(~somebody_is_complete) + self.trials.start
        return Totals(
            swaps=int(swaps.sum()),
            rounds=int(np.count_nonzero(swaps)),
            nobody_complete=len(nobody_complete),
            seconds=seconds,
            kept=nobody_complete[:_KEPT_PER_CELL].tolist(),
        )
