"""A round of `max-swaps` as a matching of slots."""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from clearswap.model import History, InputError, Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.formatting import amount, counted
from clearswap.model.limits import MAX_POSSIBLE_SWAPS
from clearswap.model.progress import report_progress
from clearswap.model.remaining import RemainingSwaps
from clearswap.protocols.blossom.graph import Graph
from clearswap.protocols.max_swaps.optimum import Optimum, member_numbers


@dataclass(frozen=True)
class SlotGraph:
    """A vertex for each slot that some swap could fill, and an edge for each such swap."""

    instance: Instance
    graph: Graph
    members: Indices
    """By vertex, the slot's member. Vertices are sorted by `member_numbers` and then by good."""
    goods: Indices
    """By vertex, the slot's good."""

    def swaps(self, edges: Indices) -> Swaps:
        """The swaps of these edges, sorted."""
        ends = self.graph.ends[edges]
        (a, b), (good_b, good_a) = self.members[ends].T, self.goods[ends].T
        rows = np.column_stack([a, good_a, b, good_b])
        return Swaps.of(self.instance, rows[np.lexsort((good_a, b, a))])


def best_round(history: History, seconds: float) -> Optimum:
    """Solve the next round. Step 1 always finishes; steps 2 and 3 can run out of time."""
    slots = slot_graph(history)
    if not slots.graph.size:
        return Optimum(Swaps.of(history.instance), True, "no swap is possible")
    from clearswap.protocols.blossom.three_steps import best_matching

    load_solver()
    choice = best_matching(slots.graph, time.monotonic() + seconds, report_progress)
    swaps = slots.swaps(choice.edges)
    most = f"no plan has more than {counted(len(swaps), 'swap')}"
    if choice.steps_done == 1:
        gain = sum(slots.graph.weights[choice.edges].tolist())
        short = amount(choice.shortfall * history.instance.valuation.gain_step)
        share = math.ceil(1000 * choice.shortfall / max(1, gain + choice.shortfall)) / 10
        finding = (
            f"{most}, but the gain is not proved the largest: it can be {short} ({share}%) short"
        )
        return Optimum(swaps, False, finding, ran_out_of_time=True)
    finding = f"{most}, nor as many with a larger gain"
    if choice.steps_done == 2:
        return Optimum(swaps, False, f"{finding}, but ties are not settled", ran_out_of_time=True)
    return Optimum(swaps, True, f"it is proved that {finding}")


def count_within_limit(remaining: RemainingSwaps) -> int:
    """Return an upper bound on the number of possible swaps, without listing them.

    Raises `InputError` if there are more than `max-swaps` can handle.
    """
    max_swaps = remaining.helpful.count(MAX_POSSIBLE_SWAPS)
    if max_swaps > MAX_POSSIBLE_SWAPS:
        raise InputError(
            f"more than {MAX_POSSIBLE_SWAPS:,} swaps are possible, the limit of max-swaps; "
            "give unwanted goods the value 0, or split the exchange"
        )
    return max_swaps


def slot_graph(history: History) -> SlotGraph:
    """The graph of the swaps that the next round could propose."""
    instance, remaining = history.instance, RemainingSwaps(history)
    report_progress("listing the possible swaps")
    max_swaps = count_within_limit(remaining)
    numbers, width = member_numbers(instance), len(instance.goods)
    ends, weights = np.empty((max_swaps, 2), np.int32), np.empty(max_swaps, np.int64)
    is_used, count = np.zeros(instance.holdings.size, dtype=bool), 0
    for swaps in remaining:
        block = slice(count, count + len(swaps))
        ends[block] = numbers[swaps.parties] * width + swaps.goods_received
        weights[block] = instance.valuation.integer_gains(swaps.parties, swaps.goods_received)
        is_used[ends[block]] = True
        count += len(swaps)
    slots = np.flatnonzero(is_used)
    vertex_of = np.empty(len(is_used), np.int32)
    vertex_of[slots] = np.arange(len(slots))
    number, goods = np.divmod(slots, max(1, width))
    graph = Graph(len(slots), vertex_of[ends[:count]], weights[:count])
    return SlotGraph(instance, graph, np.argsort(numbers)[number], goods)


@cache
def load_solver() -> None:
    """Compile the solver before the timer starts, so that a first run plans like later ones."""
    from clearswap.protocols.blossom.three_steps import best_matching

    report_progress("loading the solver (its first run compiles it)")
    one_edge = Graph(2, np.array([[0, 1]], np.int32), np.ones(1, np.int64))
    best_matching(one_edge, math.inf, lambda _: None)
