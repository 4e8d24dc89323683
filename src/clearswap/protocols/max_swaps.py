"""A protocol whose first round has the most swaps possible. It has no incentive guarantee."""

import time
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from clearswap.model import Answer, History, InputError, Instance, Round, Swaps
from clearswap.model.arrays import Indices, as_bits, bit_positions, common_counts
from clearswap.model.cures import setting
from clearswap.model.errors import warn
from clearswap.model.matching import fill_greedily
from clearswap.model.swaps import other_side
from clearswap.protocols.alternatives import no_retrospect
from clearswap.protocols.clear import clear
from clearswap.protocols.program import Program

MAX_FLOWS = 1_000_000


@dataclass(frozen=True)
class Optimum:
    """The best first round found, and what is proved about it."""

    swaps: Swaps
    proved: bool
    finding: str
    ran_out_of_time: bool = False

    @property
    def statement(self) -> str:
        """The finding and, if more time could improve it, how to give that."""
        if self.ran_out_of_time:
            return f"{self.finding}; raise {setting('time_limit')}"
        return self.finding


@dataclass(frozen=True)
class MaxSwaps:
    """Round 1 has the most swaps and, among such rounds, the largest gain. Then CLEAR takes over.

    A search that runs past `time_limit` seconds gives its best stable plan so far, with a warning;
    that plan can differ from run to run. Staying out can pay, so check with `check_joining`.
    """

    time_limit: float = field(default=60.0, compare=False)

    def __post_init__(self) -> None:
        if not self.time_limit >= 0:
            raise InputError(f"{self.time_limit} is not a time limit; give a number of seconds")

    def __call__(self, history: History) -> Swaps:
        """The next proposals."""
        if history.rounds:
            return clear(history)
        optimum = self.solve(history.instance)
        if not optimum.proved:
            warn(f"max-swaps: {optimum.statement}")
        return Swaps(history.instance, optimum.swaps.array)

    def solve(self, instance: Instance) -> Optimum:
        """Round 1, and whether it is proved optimal."""
        return _solve(instance, self.time_limit)


@lru_cache(maxsize=2)
def _solve(instance: Instance, seconds: float) -> Optimum:
    deadline = time.monotonic() + seconds
    fallback = clear(History(instance))
    proof = "HiGHS proved that no plan has more swaps"
    if not fallback:
        return Optimum(fallback, True, "no swap is possible")
    can_give = common_counts(instance.holdings, ~instance.holdings)
    caps = np.minimum(can_give, can_give.T)[*instance.pair_order.T]
    pairs = instance.pair_order[caps > 0]
    program = _program(instance, pairs, caps[caps > 0])
    if program is None:
        why = "the instance is too large to search, so this is CLEAR's plan, not proved optimal"
        return Optimum(fallback, False, why)
    start = fallback.pair_counts[*pairs.T]
    most = program.maximise(np.ones(len(pairs)), deadline - time.monotonic(), start)
    if not most.proved or most.values is None:
        counts = start if most.values is None else np.rint(most.values[: len(pairs)]).astype(int)
        best = max(fallback, _made_stable(_realise(instance, pairs, counts)), key=len)
        why = f"{len(best):,} swaps are not proved to be the most"
        return Optimum(best, False, why, ran_out_of_time=True)
    total, everyone = np.rint(most.values[: len(pairs)]).sum(), np.arange(len(pairs))
    program.add_rows([total], [total], np.zeros_like(everyone), everyone, 1)
    gains = 1 - instance.levels.approximate[*pairs.T]
    richest = program.maximise(gains, deadline - time.monotonic(), most.values)
    values = most.values if richest.values is None else richest.values
    swaps = _realise(instance, pairs, np.rint(values[: len(pairs)]).astype(int))
    if richest.proved:
        return Optimum(swaps, True, f"{proof}, nor as many with a gain larger by 0.00001")
    why = f"{proof}, but not that this one has the largest gain"
    return Optimum(swaps, False, why, ran_out_of_time=True)


def _program(instance: Instance, pairs: Indices, caps: Indices) -> Program | None:
    """Swaps per pair, then a flow for each receiver, giver and class of goods held alike."""
    classes, sizes = np.unique(instance.holdings.T, axis=0, return_counts=True)
    holders = classes.sum(axis=1)
    if (holders * (len(instance.members) - holders)).sum() > MAX_FLOWS:
        return None
    # Side 2p is the first member of pair p receiving from the second; side 2p + 1 the reverse.
    side_of = np.full(instance.permitted.shape, -1)
    sides = np.arange(2 * len(pairs))
    side_of[pairs.ravel(), other_side(pairs).ravel()] = sides
    flow_sides, flow_slots = [], []
    slot_sizes: list[int] = []
    for held, size in zip(classes, sizes.tolist(), strict=True):
        block = side_of[np.ix_(~held, held)]
        receivers, _ = np.nonzero(block >= 0)
        flow_sides.append(block[block >= 0])
        flow_slots.append(receivers + len(slot_sizes))
        slot_sizes += [size] * len(block)
    side, slot = np.concatenate(flow_sides), np.concatenate(flow_slots)
    flows = len(pairs) + np.arange(len(side))
    program = Program(np.concatenate([caps, np.array(slot_sizes)[slot]]), len(pairs))
    signs = np.concatenate([np.ones(len(side)), -np.ones(len(sides))])
    zero = np.zeros(len(sides))
    program.add_rows(zero, zero, np.append(side, sides), np.append(flows, sides // 2), signs)
    program.add_rows(0, slot_sizes, slot, flows, 1)
    return program


def _realise(instance: Instance, pairs: Indices, counts: Indices) -> Swaps:
    """Choose goods for so many swaps a pair. Each member's choice is independent of the others'."""
    pairs, counts = pairs[counts > 0], counts[counts > 0]
    holdings = [as_bits(row) for row in instance.holdings]
    starts = np.cumsum(counts) - counts
    goods_given = np.zeros((counts.sum(), 2), np.int32)
    for i, own in enumerate(holdings):
        hers, givers_sides = np.nonzero(other_side(pairs) == i)
        offers = [holdings[giver] & ~own for giver in pairs[hers, givers_sides]]
        chosen = fill_greedily(offers, counts[hers].tolist())
        for pair, side, goods in zip(hers, givers_sides, chosen, strict=True):
            goods_given[starts[pair] : starts[pair] + counts[pair], side] = bit_positions(goods)
    (a, b), (good_a, good_b) = np.repeat(pairs, counts, axis=0).T, goods_given.T
    return Swaps.of(instance, np.column_stack([a, good_a, b, good_b]))


def _made_stable(swaps: Swaps) -> Swaps:
    so_far = History(swaps.instance, rounds=(Round.unanimous(swaps, Answer.ASSUMED),))
    return Swaps.joined(swaps.instance, [swaps, no_retrospect(so_far)])
