"""The checklist of copies: a giver marks hers delivered, and the receiver confirms them."""

from collections.abc import Iterable
from dataclasses import dataclass

from clearswap.consortium import schema
from clearswap.consortium.ledger import Consortium
from clearswap.model import InputError
from clearswap.model.errors import quote

DELIVERED, CONFIRMED = "delivered", "confirmed"


@dataclass(frozen=True)
class Copy:
    """One good that has to pass between a member and a partner."""

    partner: int
    partner_name: str
    outgoing: bool
    good: str
    delivered: bool
    confirmed: bool


def checklist(consortium: Consortium, member: int) -> list[Copy]:
    """Both copies of each of her completed swaps."""
    instance = consortium.instance
    done = {
        tuple(row)
        for side in ("giver", "receiver")
        for row in consortium.select(
            schema.deliveries, "giver", "receiver", "good", "step", **{side: member}
        )
    }
    copies = []
    for a, good_a, b, good_b in consortium.history.swaps.involving(
        instance.members[member]
    ).array.tolist():
        for copy in ((a, b, good_a), (b, a, good_b)):
            partner, outgoing, good = a + b - member, copy[0] == member, instance.goods[copy[2]]
            steps = (*copy, DELIVERED) in done, (*copy, CONFIRMED) in done
            copies.append(Copy(partner, instance.members[partner], outgoing, good, *steps))
    return copies


def mark(
    consortium: Consortium, member: int, partner: int, step: str, goods: Iterable[str] | None
) -> str | None:
    """Tick off these goods, or all, as delivered to or confirmed from a partner.

    Returns a receipt, or None if they were all ticked off before.
    """
    instance, outgoing = consortium.instance, step == DELIVERED
    name = instance.members[consortium.check_member(partner)]
    due = {
        instance.goods.find(copy.good): getattr(copy, step)
        for copy in checklist(consortium, member)
        if (copy.partner, copy.outgoing) == (partner, outgoing)
    }
    chosen = set(due if goods is None else map(instance.goods.find, goods))
    if stray := chosen - set(due):
        good, way = quote(instance.goods[min(stray)]), "to" if outgoing else "from"
        raise InputError(f"no completed swap has {good} going {way} {quote(name)}; see the list")
    new = sorted(good for good in chosen if not due[good])
    if not new:
        return None
    giver, receiver = (member, partner) if outgoing else (partner, member)
    copy = {"giver": giver, "receiver": receiver, "step": step}
    consortium.insert(schema.deliveries, [copy | {"good": good} for good in new])
    return consortium.log(step, member, partner=name, goods=[instance.goods[g] for g in new])
