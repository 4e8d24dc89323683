"""Round 1 of `clear-even` in plain Python, one step at a time. It suits only small sizes."""

from itertools import groupby

import numpy as np

from clearswap.model import Instance
from clearswap.model.arrays import Indices, as_bits
from clearswap.model.bipartite import fill_greedily


def reference_volumes(instance: Instance) -> Indices:
    """Return a symmetric matrix of how many steps each two members give each other."""
    volumes = np.zeros(instance.permitted.shape, np.int64)
    offers = [_offers_to(instance, i) for i in range(len(volumes))]

    def fits(i: int) -> bool:
        """Whether member `i` can get its volume from every partner, by some choice of goods."""
        taken = fill_greedily(offers[i], volumes[i].tolist())
        return np.array_equal([steps.bit_count() for steps in taken], volumes[i])

    def swaps_one_more(i: int, j: int) -> bool:
        volumes[[i, j], [j, i]] += 1
        if fits(i) and fits(j):
            return True
        volumes[[i, j], [j, i]] -= 1
        return False

    in_order = instance.pair_order.tolist()
    for _level, pairs in groupby(in_order, key=lambda pair: instance.levels.between(*pair)):
        still_going = list(pairs)
        while still_going:
            still_going = [(i, j) for i, j in still_going if swaps_one_more(i, j)]
    return volumes


def _offers_to(instance: Instance, i: int) -> list[int]:
    """Cut what member `i` lacks into steps. Returns the steps that each member holds, as bits."""
    return [as_bits(np.repeat(held, instance.initial.room[i])) for held in instance.holdings]
