"""What is at stake for one member: her values, her gains, and what a rejection would close."""

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium.answering.answers import own_proposals
from clearswap.consortium.storage.ledger import Consortium
from clearswap.model import Instance
from clearswap.model.ceilings import Ceilings
from clearswap.model.remaining import wanted_goods


def own_values(instance: Instance, i: int) -> dict[str, str] | None:
    """A participant's value of each good that she or another holds."""
    if instance.values is None:
        return None
    goods = np.flatnonzero(instance.in_play).tolist()
    return {instance.goods[good]: str(instance.valuation.value(i, good)) for good in goods}


def closed_by_rejecting(consortium: Consortium, i: int) -> list[str] | None:
    """The goods that she wants and a partner has, which are open to her but not offered now."""
    instance, history = consortium.instance, consortium.history
    if not instance.valuation.has_ceilings:
        return None
    is_on_offer = instance.holdings[instance.permitted[i]].any(axis=0)
    is_open = wanted_goods(history)[i] & Ceilings.left_by(history).open_goods()[i]
    closing = np.flatnonzero(is_on_offer & is_open & ~consortium.prospect.final.matrix[i]).tolist()
    values = {good: instance.valuation.value(i, good) for good in closing}
    return [
        instance.goods[good] for good in sorted(closing, key=lambda g: -values[g]) if values[good]
    ]


def own_gains(consortium: Consortium, number: int, member: int) -> NDArray[np.float64]:
    """What each of her proposals of one round would add to her utility."""
    own, instance = own_proposals(consortium, number, member), consortium.instance
    gains = instance.valuation.rough_gains(own.parties, own.goods_received)
    hers: NDArray[np.float64] = gains[own.sides_of(instance.members[member])]
    return hers
