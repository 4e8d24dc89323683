"""CLEAR, the default protocol."""

from clearswap.model import History, Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.protocols.engine import next_round


def clear(history: History) -> Swaps:
    """The next proposals of CLEAR (Yang and Kandasamy, Algorithm 1), on the compiled engine.

    Pairs go from least to most competitive, and each gets as many swaps as can be had without
    changing the number of any earlier pair's. The result equals `reference` swap for swap.

    With n members and m goods, a round makes at most n * m / 2 swaps, each after at most two
    searches of O(n * m) steps. Most swaps need no search.
    """
    if history.rounds and not history.rounds[-1].rejected:
        return Swaps.of(history.instance)
    return next_round(history, history.instance.pair_order, retrospect=True)


def worth_under_clear_without(instance: Instance, absent: int) -> Indices:
    """What each member's goods end up worth under CLEAR, if one more stays out and all accept."""
    first, second = instance.pair_order.T
    pairs = instance.pair_order.compress((first != absent) & (second != absent), axis=0)
    swaps = next_round(History(instance), pairs, retrospect=True, short_searches=True)
    added = instance.valuation.worth_received(swaps.parties, swaps.goods_received)
    return instance.initial.worth + added
