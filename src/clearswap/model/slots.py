"""The graph of the swaps that a next round could propose.

A *slot* is a member together with a good that it lacks. A swap fills two slots, so a round is a
matching in this graph.
"""

from dataclasses import dataclass

import numpy as np

from clearswap.model.arrays import Indices
from clearswap.model.errors import InputError
from clearswap.model.history import History
from clearswap.model.instance import Instance
from clearswap.model.limits import MAX_POSSIBLE_SWAPS
from clearswap.model.matching import NONE, Graph
from clearswap.model.progress import report_progress
from clearswap.model.remaining import RemainingSwaps
from clearswap.model.swaps import Swaps, other_side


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

    def edges_of(self, swaps: Swaps) -> Indices:
        """The edges of those swaps that are in the graph. No two swaps may share a slot."""
        vertex_of = np.full(self.instance.holdings.shape, NONE, np.int32)
        vertex_of[self.members, self.goods] = np.arange(self.graph.size)
        ends = vertex_of[swaps.parties, swaps.goods_received]
        ends = ends[(ends != NONE).all(axis=1)]
        mates = np.full(self.graph.size, NONE, np.int32)
        mates[ends] = other_side(ends)
        u, v = self.graph.ends.T
        return np.flatnonzero(mates[u] == v)


def count_possible_swaps(remaining: RemainingSwaps) -> int:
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
    max_swaps = count_possible_swaps(remaining)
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


def member_numbers(instance: Instance) -> Indices:
    """Return each member's rank for settling ties: its position, or its rank in a seeded lottery.

    Members that stay out keep their ranks, so the ranks do not depend on who takes part.
    """
    if instance.tie_seed is None:
        return np.arange(len(instance.members))
    return np.argsort(np.argsort(instance.tickets, kind="stable"))
