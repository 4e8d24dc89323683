"""The hand-over: partners tell each other where to fetch goods, and tick off each copy.

Two partners see each other's place at the same moment. The service only passes places on. It
fetches nothing, and puts no place in the record.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from clearswap.consortium import rate_limit
from clearswap.consortium.errors import no_such_partner
from clearswap.consortium.log.events import Confirmed, Delivered, PlaceEntered
from clearswap.consortium.mail import outbox
from clearswap.consortium.states import ENDED, MessageKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.texts import clean_line, clean_text
from clearswap.model import InputError
from clearswap.model.formatting import quote

DELIVERED, CONFIRMED = Delivered.kind, Confirmed.kind
_MAX_TEXT_LENGTH, _MAX_SUMS = 5_000, 10_000
_NOTHING_YET = {"place": "", "sums": {}, "problem": ""}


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
    """List the copy given and the copy received in each of the member's completed swaps."""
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
    own_swaps = consortium.history.swaps.involving(instance.members[member])
    for a, good_a, b, good_b in own_swaps.array.tolist():
        copies += [copy(a, b, good_a), copy(b, a, good_b)]
    return copies


def mark(
    consortium: Consortium, member: int, partner: int, step: str, goods: Iterable[str] | None
) -> str | None:
    """Tick off these goods, or all, as delivered to or confirmed from a partner.

    Confirming the last of a partner's goods settles any problem with them.
    Returns a receipt, or None if they were all ticked off before.
    """
    consortium.require_participant(member)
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


@dataclass(frozen=True)
class Place:
    """Where one side's goods can be fetched."""

    where: str
    sums: dict[str, str]
    """The SHA-256 of each file or good, by its name."""


@dataclass(frozen=True)
class Handover:
    """The state of the hand-over between a member and one partner."""

    partner: int
    partner_name: str
    gives: list[str]
    gets: list[str]
    own_place: Place | None
    partner_has_entered: bool
    partner_place: Place | None
    """This is None until both sides have entered their places."""
    confirmed: bool
    partner_confirmed: bool
    problem: str
    partner_problem: str


@dataclass(frozen=True)
class Problem:
    """What one side has reported about the other's goods."""

    member: str
    partner: str
    text: str


@dataclass(frozen=True)
class MemberProgress:
    """How many partners a member has entered a place for, and has confirmed the goods of."""

    name: str
    partners: int
    entered: int
    confirmed: int


@dataclass(frozen=True)
class Progress:
    """The hand-over as the planner sees it. The planner never sees a place."""

    pairs: int
    both_entered: int
    both_confirmed: int
    members: list[MemberProgress]
    problems: list[Problem]


def handovers(consortium: Consortium, member: int) -> list[Handover]:
    """Return the member's hand-over with each of its partners."""
    consortium.require_participant(member)
    own = {row.partner: row for row in consortium.select(schema.handovers, member=member)}
    theirs = {row.member: row for row in consortium.select(schema.handovers, partner=member)}
    copies: dict[int, list[Copy]] = {}
    for copy in checklist(consortium, member):
        copies.setdefault(copy.partner, []).append(copy)
    return [_handover(copies[j], own.get(j), theirs.get(j)) for j in sorted(copies)]


def _handover(copies: list[Copy], own: Any, theirs: Any) -> Handover:
    going, coming = [c for c in copies if c.outgoing], [c for c in copies if not c.outgoing]
    own_place, partner_place = _place(own), _place(theirs)
    return Handover(
        partner=copies[0].partner,
        partner_name=copies[0].partner_name,
        gives=[copy.good for copy in going],
        gets=[copy.good for copy in coming],
        own_place=own_place,
        partner_has_entered=partner_place is not None,
        partner_place=partner_place if own_place else None,
        confirmed=all(copy.confirmed for copy in coming),
        partner_confirmed=all(copy.confirmed for copy in going),
        problem=own.problem if own else "",
        partner_problem=theirs.problem if theirs else "",
    )


def _place(row: Any) -> Place | None:
    return Place(row.place, row.sums) if row and row.place else None


def enter_place(
    consortium: Consortium, member: int, partner: int, where: str, sums: Mapping[str, str]
) -> str | None:
    """Enter or correct where a partner can fetch the member's goods.

    A place cannot be removed again. Returns a receipt, or None if nothing changed.
    """
    where = clean_text(where, "the place", _MAX_TEXT_LENGTH).strip()
    if not where:
        raise InputError("the place is blank; say where your partner can fetch the goods")
    if not _store_for_partner(consortium, member, partner, place=where, sums=_checked_sums(sums)):
        return None
    names = consortium.instance.members
    return consortium.log(PlaceEntered(names[member], names[partner]))


def report_problem(consortium: Consortium, member: int, partner: int, text: str) -> None:
    """Tell the partner and the planner what is wrong. An empty text clears the problem."""
    _store_for_partner(
        consortium, member, partner, problem=clean_text(text, "the problem", _MAX_TEXT_LENGTH)
    )


def _store_for_partner(consortium: Consortium, member: int, partner: int, **values: Any) -> bool:
    """Store a place or a problem for a partner to see, and return whether anything changed."""
    consortium.require_participant(member)
    consortium.require(*ENDED, to="hand goods over here")
    swap_counts = consortium.history.swaps.pair_counts[member]
    if not swap_counts[consortium.check_member(partner)]:
        raise no_such_partner(partner)
    pair = {"member": member, "partner": partner}
    rows = consortium.select(schema.handovers, *_NOTHING_YET, **pair)
    old = rows[0]._asdict() if rows else _NOTHING_YET
    if old | values == old:
        return False
    rate_limit.count_change(consortium, member, int(np.count_nonzero(swap_counts)))
    consortium.delete(schema.handovers, **pair)
    consortium.insert(schema.handovers, [pair | old | values])
    if any(values.values()):
        outbox.queue(consortium, MessageKind.HANDOVER, {partner})
    return True


def _checked_sums(sums: Mapping[str, str]) -> dict[str, str]:
    if len(sums) > _MAX_SUMS:
        raise InputError(f"there are over {_MAX_SUMS:,} sums; pack the files, and give one")
    for name, digest in sums.items():
        if not re.fullmatch("[0-9a-fA-F]{64}", digest):
            raise InputError(
                f"the sum of {quote(name)} is not a SHA-256; give its 64 hexadecimal digits"
            )
    return {clean_line(name, "a file's name"): digest.lower() for name, digest in sums.items()}


def progress(consortium: Consortium) -> Progress:
    """Return each member's progress, and every problem that is still open."""
    consortium.require(*ENDED, to="follow the hand-over")
    names, swaps = consortium.instance.members, consortium.history.swaps.pair_counts
    rows = consortium.select(schema.handovers)
    entered, confirmed = np.zeros((2, *swaps.shape), bool)
    for row in rows:
        entered[row.member, row.partner] = bool(row.place)
    ticks = consortium.select(schema.deliveries, "receiver", "giver", step=CONFIRMED)
    for (receiver, giver), count in Counter(map(tuple, ticks)).items():
        confirmed[receiver, giver] = count == swaps[receiver, giver]
    partners = np.count_nonzero(swaps, axis=1).tolist()
    return Progress(
        pairs=sum(partners) // 2,
        both_entered=int((entered & entered.T).sum()) // 2,
        both_confirmed=int((confirmed & confirmed.T).sum()) // 2,
        members=[
            MemberProgress(name, partners[i], int(entered[i].sum()), int(confirmed[i].sum()))
            for i, name in enumerate(names)
            if partners[i]
        ],
        problems=[Problem(names[r.member], names[r.partner], r.problem) for r in rows if r.problem],
    )
