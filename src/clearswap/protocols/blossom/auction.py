"""Guess the duals by an auction (Bertsekas's, with epsilon scaling), where searching is slow.

If nearly every vertex can be matched, the last searches from poor duals each cross the whole
sample, and build and dissolve thousands of nested blossoms. From nearly optimal duals, they end
after a few steps.

The auction leaves out the blossoms, which makes the problem bipartite. Every vertex is both a
bidder and an item. A bidder values each neighbour at their edge's weight, and itself at 0, which
stands for staying exposed. A vertex's dual is the mean of its price and its profit. A poor guess
costs time, but never changes the weight that the solver finds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clearswap.model.matching import NONE, Array, Graph, only_duals
from clearswap.protocols.blossom.solver import (
    adjacency_lists,
    edges_below,
    first_sample,
    sample,
    subgraph,
    union,
)
from clearswap.protocols.running import index, inlined, run

_BONUS_IN_WEIGHTS = 8
"""Stands in for `EDGE_BONUS`, which would take many more phases, in multiples of the top weight."""
_PHASES, _EPSILON_DIVISOR = 12, 4
_EDGES_PER_TIME_SLICE, _MAX_SLICES_PER_PHASE = 20_000_000, 20


class Guess(NamedTuple):
    """Nearly optimal duals, for the graph with `bonus` added to each weight."""

    bonus: int
    duals: Array
    edges: Array
    """A sample that is likely to contain the heaviest matching."""


class _Lists(NamedTuple):
    """Adjacency lists, as in `Forest`."""

    starts: Array
    neighbours: Array
    weights: Array


class _Market(NamedTuple):
    """The auction's arrays, each with an entry for each vertex. Amounts are doubled weights."""

    prices: Array
    """By item, its price, which only rises during a phase."""
    profits: Array
    """By bidder, the most that any item leaves it after the price. Up to date after `_bid`."""
    owners: Array
    """By item, the bidder that holds it, or `NONE`."""
    held: Array
    """By bidder, the item that it holds, or `NONE`. It is the inverse of `owners`."""
    waiting: Array
    """A stack of exactly those bidders that hold no item."""


def guess_duals(graph: Graph, report: Callable[[str], None]) -> Guess:
    """Auction a growing sample of the edges, with a smaller least bid (epsilon) in each phase."""
    bonus = _BONUS_IN_WEIGHTS * max(1, int(graph.weights.max(initial=0)))
    heavy = graph._replace(weights=graph.weights + bonus)
    prices, profits = np.zeros((2, graph.size), np.int64)
    market = _Market(prices, profits, *np.full((3, graph.size), NONE, np.int32))
    duals, edges, epsilon = prices.copy(), first_sample(heavy), bonus
    for phase in range(1, _PHASES + 1):
        report(f"estimating prices, phase {phase} of {_PHASES}")
        epsilon = max(1, epsilon // _EPSILON_DIVISOR)
        lists = _Lists(*adjacency_lists(subgraph(heavy, edges)))
        time_slices = range(_MAX_SLICES_PER_PHASE)
        if not any(run(_bid, lists, market, epsilon, _EDGES_PER_TIME_SLICE) for _ in time_slices):
            break  # A long price war would cost more than a finer guess saves.
        duals = (prices + profits + 1) // 2
        prices[:] = duals  # By symmetry these are as good, and they suit the new edges better.
        edges = union(heavy, edges, sample(heavy, *edges_below(heavy, only_duals(duals), 0)))
    # Where many weights tie, so do the optimal duals. Rounding the guess to the weights' common
    # divisor restores those ties, which spares the searches from sorting out the auction's noise.
    step = max(1, int(np.gcd.reduce(graph.weights)))
    return Guess(bonus, (duals + step // 2) // step * step, edges)


def _bid(lists: _Lists, market: _Market, epsilon: int, budget: int) -> bool:
    """Let bidders bid until each holds an item within `epsilon` of its best profit.

    Returns False if about `budget` edges are scanned first.
    """
    count = 0
    for u in range(len(market.prices)):
        _, best, _ = _best_items(lists, market, u)
        if market.held[u] != NONE and _profit_held(lists, market, u) < best - epsilon:
            market.owners[market.held[u]] = NONE
            market.held[u] = NONE
        if market.held[u] == NONE:
            market.waiting[count] = u
            count += 1
    while count > 0 and budget > 0:
        count -= 1
        u = index(market.waiting[count])
        item, best, second = _best_items(lists, market, u)
        budget -= lists.starts[u + 1] - lists.starts[u] + 1
        market.prices[item] += best - second + epsilon
        outbid = market.owners[item]
        market.owners[item], market.held[u] = u, item
        if outbid != NONE:
            market.held[outbid], market.waiting[count] = NONE, outbid
            count += 1
    for u in range(len(market.prices)):
        market.profits[u] = _best_items(lists, market, u)[1]
    return count == 0


@inlined
def _best_items(lists: _Lists, market: _Market, u: int) -> tuple[int, int, int]:
    """Return a bidder's best item, its profit from that item, and its profit from the next best."""
    item, best = u, -market.prices[u]
    second = best
    for edge in range(lists.starts[u], lists.starts[u + 1]):
        v = index(lists.neighbours[index(edge)])
        profit = lists.weights[index(edge)] - market.prices[v]
        if profit > best:
            item, best, second = v, profit, best
        elif profit > second or edge == lists.starts[u]:
            second = profit
    return item, best, second


@inlined
def _profit_held(lists: _Lists, market: _Market, u: int) -> int:
    item = market.held[u]
    profit: int = -market.prices[item]
    for edge in range(lists.starts[u], lists.starts[u + 1]):
        if lists.neighbours[index(edge)] == item:
            profit += lists.weights[index(edge)]
    return profit
