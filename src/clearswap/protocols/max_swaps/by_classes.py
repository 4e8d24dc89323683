"""Round 1 of `max-swaps` for equal values, as an integer program over classes of goods.

A class is a set of goods that exactly the same members hold. Its goods are interchangeable, so the
program has one continuous flow for each receiver, giver and class. Only each pair's number of swaps
must be an integer.
"""

import math
import time

import numpy as np

from clearswap.model import Answer, History, Instance, Round, Swaps
from clearswap.model.arrays import (
    Flags,
    Indices,
    as_bits,
    bit_positions,
    common_counts,
    equal_columns,
)
from clearswap.model.bipartite import fill_greedily
from clearswap.model.limits import MAX_POSSIBLE_SWAPS
from clearswap.model.progress import report_progress
from clearswap.model.slots import member_numbers
from clearswap.model.swaps import other_side
from clearswap.protocols.alternatives import no_retrospect
from clearswap.protocols.clear import clear
from clearswap.protocols.highs import Program
from clearswap.protocols.max_swaps.optimum import Optimum

MAX_FLOWS = 1_000_000
_SWAPS_PER_FLOW = 10_000
_GAIN_TOLERANCE = 1e-6


def is_preferred(instance: Instance) -> bool:
    """Return whether to use the integer program instead of a matching.

    The answer does not depend on which members take part.
    """
    if not instance.valuation.counts_fix_utility:
        return False
    can_give = common_counts(instance.holdings, ~instance.initial.matrix).astype(np.int64)
    possible = int((can_give * can_give.T).sum()) // 2
    return possible > MAX_POSSIBLE_SWAPS or possible > _SWAPS_PER_FLOW * _count_flows(instance)


def best_first_round(instance: Instance, seconds: float) -> Optimum:
    """Solve round 1 in three steps. Each step keeps the earlier steps' optima as constraints."""
    deadline = time.monotonic() + seconds
    fallback = clear(History(instance))
    if not fallback:
        return Optimum(fallback, True, "no swap is possible")
    if _count_flows(instance) > MAX_FLOWS:
        why = "the instance is too large to search, so this is CLEAR's plan, not proved optimal"
        return Optimum(fallback, False, why)
    can_give = common_counts(instance.holdings, ~instance.initial.matrix)
    caps = np.minimum(can_give, can_give.T)[*instance.pair_order.T]
    pairs, caps = instance.pair_order[caps > 0], caps[caps > 0]
    program, every_pair = _program(instance, pairs, caps), np.arange(len(pairs))
    gains = instance.valuation.rough_pair_gains(pairs)
    steps = np.ones(len(pairs)), gains, -member_numbers(instance)[pairs].sum(axis=1)
    point = fallback.pair_counts[*pairs.T]
    for step, objective in enumerate(steps, 1):
        report_progress(f"step {step} of 3")
        solution = program.maximise(objective, deadline - time.monotonic(), point)
        point = point if solution.values is None else solution.values
        counts = np.rint(point[: len(pairs)]).astype(int)
        if not solution.proved:
            best = max(
                _extend_until_stable(_choose_goods(instance, pairs, counts)), fallback, key=len
            )
            bound = min(solution.bound, float(objective @ caps))
            return Optimum(best, False, _describe_gap(best, step, bound), ran_out_of_time=True)
        reached = objective @ counts - _GAIN_TOLERANCE
        program.add_rows([reached], [np.inf], np.zeros_like(every_pair), every_pair, objective)
    proof = "HiGHS proved that no plan has more swaps, nor as many with a gain larger by 0.00001"
    return Optimum(_choose_goods(instance, pairs, counts), True, proof)


def _describe_gap(swaps: Swaps, step: int, bound: float) -> str:
    """Describe what is unproved when the search stops in `step`, given its objective bound."""
    if step == 1:
        most = math.floor(bound + _GAIN_TOLERANCE)
        return f"{len(swaps):,} swaps are not proved to be the most: there can be up to {most:,}"
    if step == 2:
        gain = swaps.instance.valuation.rough_pair_gains(swaps.parties).sum()
        share = math.ceil(1000 * max(0, 1 - gain / bound)) / 10
        return f"no plan has more swaps, but the gain is not proved: it can be {share}% short"
    return "no plan has more swaps, nor as many with a larger gain, but ties are not settled"


def _classes(instance: Instance) -> tuple[Flags, Flags, Indices]:
    """For each class of goods: who may give them, who lacks them, and how many there are."""
    first, class_of = equal_columns(np.vstack([instance.holdings, instance.initial.matrix]))
    return instance.holdings.T[first], ~instance.initial.matrix.T[first], np.bincount(class_of)


def _count_flows(instance: Instance) -> int:
    if not instance.holdings.size:
        return 0
    holders, lacking, _ = _classes(instance)
    return int((holders.sum(axis=1) * lacking.sum(axis=1)).sum())


def _program(instance: Instance, pairs: Indices, caps: Indices) -> Program:
    """Build the program. Its variables are each pair's number of swaps, followed by the flows."""
    holders, lacking, sizes = _classes(instance)
    # Side 2p is the first member of pair p receiving from the second; side 2p + 1 the reverse.
    side_of = np.full(instance.permitted.shape, -1)
    sides = np.arange(2 * len(pairs))
    side_of[pairs.ravel(), other_side(pairs).ravel()] = sides
    flow_sides, flow_slots = [], []
    slot_sizes: list[int] = []
    for held, lacked, size in zip(holders, lacking, sizes.tolist(), strict=True):
        block = side_of[np.ix_(lacked, held)]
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


def _choose_goods(instance: Instance, pairs: Indices, counts: Indices) -> Swaps:
    """Choose the goods for `counts` swaps of each pair, independently for each receiver."""
    pairs, counts = pairs[counts > 0], counts[counts > 0]
    holdings = [as_bits(row) for row in instance.holdings]
    starts = np.cumsum(counts) - counts
    goods_given = np.zeros((counts.sum(), 2), np.int32)
    for i, own in enumerate(map(as_bits, instance.initial.matrix)):
        own_pairs, givers_sides = np.nonzero(other_side(pairs) == i)
        offers = [holdings[giver] & ~own for giver in pairs[own_pairs, givers_sides]]
        chosen = fill_greedily(offers, counts[own_pairs].tolist())
        for pair, side, goods in zip(own_pairs, givers_sides, chosen, strict=True):
            goods_given[starts[pair] : starts[pair] + counts[pair], side] = bit_positions(goods)
    (a, b), (good_a, good_b) = np.repeat(pairs, counts, axis=0).T, goods_given.T
    return Swaps.of(instance, np.column_stack([a, good_a, b, good_b]))


def _extend_until_stable(swaps: Swaps) -> Swaps:
    so_far = History(swaps.instance, rounds=(Round.unanimous(swaps, Answer.ASSUMED),))
    return Swaps.joined(swaps.instance, [swaps, no_retrospect(so_far)])
