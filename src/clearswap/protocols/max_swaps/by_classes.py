"""Round 1 of `max-swaps` for equal values, as an integer program over classes of goods.

Goods that the same members hold are alike, so only the swaps of each pair need be whole numbers.
"""

import math
import time

import numpy as np

from clearswap.model import Answer, History, Instance, Round, Swaps
from clearswap.model.arrays import Flags, Indices, as_bits, bit_positions, common_counts
from clearswap.model.bipartite import fill_greedily
from clearswap.model.limits import MAX_POSSIBLE_SWAPS
from clearswap.model.progress import report_progress
from clearswap.model.swaps import other_side
from clearswap.protocols.alternatives import no_retrospect
from clearswap.protocols.clear import clear
from clearswap.protocols.highs import Program
from clearswap.protocols.max_swaps.optimum import Optimum, member_numbers

MAX_FLOWS = 1_000_000
_SWAPS_WORTH_A_FLOW = 10_000
_GAIN_TOLERANCE = 1e-6


def suits(instance: Instance) -> bool:
    """Whether to prefer this to a matching. The answer does not depend on who takes part."""
    if not instance.valuation.counts_fix_utility:
        return False
    can_give = common_counts(instance.holdings, ~instance.holdings).astype(np.int64)
    possible = int((can_give * can_give.T).sum()) // 2
    return possible > MAX_POSSIBLE_SWAPS or possible > _SWAPS_WORTH_A_FLOW * _flows(instance)


def best_first_round(instance: Instance, seconds: float) -> Optimum:
    """Round 1. Each step keeps the optimum of those before it as a constraint."""
    deadline = time.monotonic() + seconds
    fallback = clear(History(instance))
    if not fallback:
        return Optimum(fallback, True, "no swap is possible")
    if _flows(instance) > MAX_FLOWS:
        why = "the instance is too large to search, so this is CLEAR's plan, not proved optimal"
        return Optimum(fallback, False, why)
    can_give = common_counts(instance.holdings, ~instance.holdings)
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
            best = max(_made_stable(_realise(instance, pairs, counts)), fallback, key=len)
            bound = min(solution.bound, float(objective @ caps))
            return Optimum(best, False, _shortfall(best, step, bound), ran_out_of_time=True)
        reached = objective @ counts - _GAIN_TOLERANCE
        program.add_rows([reached], [np.inf], np.zeros_like(every_pair), every_pair, objective)
    proof = "HiGHS proved that no plan has more swaps, nor as many with a gain larger by 0.00001"
    return Optimum(_realise(instance, pairs, counts), True, proof)


def _shortfall(swaps: Swaps, step: int, bound: float) -> str:
    """What is left open by a search that stopped in this step, with this bound on its objective."""
    if step == 1:
        most = math.floor(bound + _GAIN_TOLERANCE)
        return f"{len(swaps):,} swaps are not proved to be the most: there can be up to {most:,}"
    if step == 2:
        gain = swaps.instance.valuation.rough_pair_gains(swaps.parties).sum()
        share = math.ceil(1000 * max(0, 1 - gain / bound)) / 10
        return f"no plan has more swaps, but the gain is not proved: it can be {share}% short"
    return "no plan has more swaps, nor as many with a larger gain, but ties are not settled"


def _classes(instance: Instance) -> tuple[Flags, Indices]:
    """For each class of goods, who holds them, and how many there are."""
    packed = np.ascontiguousarray(np.packbits(instance.holdings, axis=0).T)
    as_one_item = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, sizes = np.unique(as_one_item, return_index=True, return_counts=True)
    return instance.holdings.T[first], sizes


def _flows(instance: Instance) -> int:
    if not instance.holdings.size:
        return 0
    holders = _classes(instance)[0].sum(axis=1)
    return int((holders * (len(instance.members) - holders)).sum())


def _program(instance: Instance, pairs: Indices, caps: Indices) -> Program:
    """Swaps per pair, then a flow for each receiver, giver and class of goods held alike."""
    classes, sizes = _classes(instance)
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
