"""The checklist of copies: a giver marks hers delivered, and the receiver confirms them."""

from collections.abc import Iterable
from dataclasses import dataclass

from clearswap.consortium.log.events import Confirmed, Delivered
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.model import InputError
from clearswap.model.formatting import quote

DELIVERED, CONFIRMED = Delivered.kind, Confirmed.kind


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
    columns = "giver", "receiver", "good", "step"
    ticks = [
        *consortium.select(schema.deliveries, *columns, giver=member),
        *consortium.select(schema.deliveries, *columns, receiver=member),
    ]
    done = set(map(tuple, ticks))

    def copy(giver: int, receiver: int, good: int) -> Copy:
        partner = receiver if giver == member else giver
        return Copy(
            partner=partner,
            partner_name=instance.members[partner],
            outgoing=giver == member,
            good=instance.goods[good],
            delivered=(giver, receiver, good, DELIVERED) in done,
            confirmed=(giver, receiver, good, CONFIRMED) in done,
        )

    copies = []
    hers = consortium.history.swaps.involving(instance.members[member])
    for a, good_a, b, good_b in hers.array.tolist():
        copies += [copy(a, b, good_a), copy(b, a, good_b)]
    return copies


def mark(
    consortium: Consortium, member: int, partner: int, step: str, goods: Iterable[str] | None
) -> str | None:
    """Tick off these goods, or all, as delivered to or confirmed from a partner.

    Confirming the last of a partner's goods settles any problem with them.
    Returns a receipt, or None if they were all ticked off before.
    """
    consortium.require_part(member)
    instance, outgoing = consortium.instance, step == DELIVERED
    name = instance.members[consortium.check_member(partner)]
    is_ticked = {
        instance.goods.find(copy.good): getattr(copy, step)
        for copy in checklist(consortium, member)
        if (copy.partner, copy.outgoing) == (partner, outgoing)
    }
    chosen = set(is_ticked if goods is None else map(instance.goods.find, goods))
    if stray := chosen - set(is_ticked):
        good, way = quote(instance.goods[min(stray)]), "to" if outgoing else "from"
        raise InputError(f"no completed swap has {good} going {way} {quote(name)}; see the list")
    new = sorted(good for good in chosen if not is_ticked[good])
    if not new:
        return None
    giver, receiver = (member, partner) if outgoing else (partner, member)
    copy = {"giver": giver, "receiver": receiver, "step": step}
    consortium.insert(schema.deliveries, [copy | {"good": good} for good in new])
    if not outgoing and chosen >= {good for good in is_ticked if not is_ticked[good]}:
        consortium.update(schema.handovers, {"problem": ""}, member=member, partner=partner)
    kind, ticked = Delivered if outgoing else Confirmed, tuple(instance.goods[good] for good in new)
    return consortium.log(kind(instance.members[member], name, ticked))
