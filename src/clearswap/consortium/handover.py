"""The hand-over: partners tell each other where to fetch goods, and tick off each copy.

Two partners see each other's place once both have entered one or, under escrow, once the planner
has approved both. The service fetches nothing, and puts no place in the record.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from clearswap.consortium import rate_limit
from clearswap.consortium.errors import no_such_partner
from clearswap.consortium.log.events import ConfirmationUndone, Confirmed, Delivered, PlaceEntered
from clearswap.consortium.mail import outbox
from clearswap.consortium.parts import Part, pair_total, parts_given
from clearswap.consortium.settings import load_settings
from clearswap.consortium.states import ENDED, MessageKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.texts import clean_line, clean_text
from clearswap.files.strict_json import Json
from clearswap.model import InputError, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.formatting import quote
from clearswap.model.swaps import other_side, rows_of_member

DELIVERED, CONFIRMED = Delivered.kind, Confirmed.kind
MAX_TEXT_LENGTH, _MAX_SUMS = 5_000, 10_000
_NOTHING_YET: Json = {"place": "", "sums": {}, "problem": "", "approved": None, "refusal": ""}


@dataclass(frozen=True)
class Copy:
    """One good that has to pass between a member and a partner."""

    partner: int
    partner_name: str
    outgoing: bool
    good: str
    delivered: bool
    confirmed: bool
    parts: list[Part]
    """The parts of the good that are owed. The list is empty if goods have no sizes."""


def checklist(consortium: Consortium, member: int) -> list[Copy]:
    """List each good that the member's completed swaps have it give to or get from a partner."""
    instance, history = consortium.instance, consortium.history
    columns = "giver", "receiver", "good", "step"
    ticks = [
        *consortium.select(schema.deliveries, *columns, giver=member),
        *consortium.select(schema.deliveries, *columns, receiver=member),
    ]
    done = set(map(tuple, ticks))
    parts_of: dict[tuple[int, int, int], list[Part]] = {}
    for row in rows_of_member(history.swaps, member).tolist():
        a, good_a, b, good_b = history.swaps.array[row].tolist()
        parts = parts_given(history, row)
        parts_of.setdefault((a, b, good_a), []).extend(parts[:1])
        parts_of.setdefault((b, a, good_b), []).extend(parts[1:])

    def copy(giver: int, receiver: int, good: int) -> Copy:
        partner = receiver if giver == member else giver
        return Copy(
            partner=partner,
            partner_name=instance.members[partner],
            outgoing=giver == member,
            good=instance.goods[good],
            delivered=(giver, receiver, good, DELIVERED) in done,
            confirmed=(giver, receiver, good, CONFIRMED) in done,
            parts=parts_of[giver, receiver, good],
        )

    return [copy(*key) for key in parts_of]


def mark(
    consortium: Consortium, member: int, partner: int, step: str, goods: Iterable[str] | None
) -> str | None:
    """Tick off these goods, or all, as delivered to or confirmed from a partner.

    Confirming the last of a partner's goods settles any problem with them.
    Returns a receipt, or None if they were all ticked off before.
    """
    is_ticked, chosen = _ticks(consortium, member, partner, step, goods)
    instance, outgoing = consortium.instance, step == DELIVERED
    if instance.valuation.is_divisible:  # A later round may add another part of the same good.
        consortium.require(*ENDED, to="tick off goods that come in parts")
    new = [good for good in chosen if not is_ticked[good]]
    if not new:
        return None
    giver, receiver = (member, partner) if outgoing else (partner, member)
    copy = {"giver": giver, "receiver": receiver, "step": step}
    consortium.insert(schema.deliveries, [copy | {"good": good} for good in new])
    if not outgoing and len(new) == list(is_ticked.values()).count(False):
        consortium.update(schema.handovers, {"problem": ""}, member=member, partner=partner)
    kind, ticked = Delivered if outgoing else Confirmed, tuple(instance.goods[good] for good in new)
    return consortium.log(kind(instance.members[member], instance.members[partner], ticked))


def undo_confirmation(
    consortium: Consortium, member: int, partner: int, goods: Iterable[str] | None
) -> str | None:
    """Take back that these goods, or all, came from a partner. Returns a receipt if any had."""
    is_ticked, chosen = _ticks(consortium, member, partner, CONFIRMED, goods)
    undone, instance = [good for good in chosen if is_ticked[good]], consortium.instance
    if not undone:
        return None
    rate_limit.count_change(consortium, member)
    for good in undone:
        copy = {"giver": partner, "receiver": member, "good": good}
        consortium.delete(schema.deliveries, step=CONFIRMED, **copy)
    names = tuple(instance.goods[good] for good in undone)
    return consortium.log(
        ConfirmationUndone(instance.members[member], instance.members[partner], names)
    )


def _ticks(
    consortium: Consortium, member: int, partner: int, step: str, goods: Iterable[str] | None
) -> tuple[dict[int, bool], list[int]]:
    """Return whether each good of this step is ticked off, and which goods `goods` chooses."""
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
    return is_ticked, sorted(chosen)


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
    """This is None until both places are entered and, under escrow, approved."""
    confirmed: bool
    partner_confirmed: bool
    problem: str
    partner_problem: str
    total: str
    """How much each side gives the other in all."""
    parts_given: list[Part]
    parts_received: list[Part]
    awaits_check: bool
    """Whether the member's place waits for the planner's check. It does so only under escrow."""
    refusal: str
    """Why the planner refused the member's place, if it did."""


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
    """The hand-over as the planner sees it. It contains no place."""

    pairs: int
    both_entered: int
    both_confirmed: int
    members: list[MemberProgress]
    problems: list[Problem]
    places_to_check: int | None
    """How many places wait for the planner's check, or None without escrow."""


def handovers(consortium: Consortium, member: int) -> list[Handover]:
    """Return the member's hand-over with each of its partners."""
    consortium.require_participant(member)
    own = {row.partner: row for row in consortium.select(schema.handovers, member=member)}
    theirs = {row.member: row for row in consortium.select(schema.handovers, partner=member)}
    copies: dict[int, list[Copy]] = {}
    for copy in checklist(consortium, member):
        copies.setdefault(copy.partner, []).append(copy)
    escrow = load_settings(consortium).escrow

    def with_partner(partner: int, own: Any, theirs: Any) -> Handover:
        going = [copy for copy in copies[partner] if copy.outgoing]
        coming = [copy for copy in copies[partner] if not copy.outgoing]
        return Handover(
            partner=partner,
            partner_name=consortium.instance.members[partner],
            gives=[copy.good for copy in going],
            gets=[copy.good for copy in coming],
            own_place=entered_place(own),
            partner_has_entered=entered_place(theirs) is not None,
            partner_place=_released_place(own, escrow) and _released_place(theirs, escrow),
            confirmed=all(copy.confirmed for copy in coming),
            partner_confirmed=all(copy.confirmed for copy in going),
            problem=own.problem if own else "",
            partner_problem=theirs.problem if theirs else "",
            total=pair_total(consortium.history, member, partner),
            parts_given=[part for copy in going for part in copy.parts],
            parts_received=[part for copy in coming for part in copy.parts],
            awaits_check=escrow and own is not None and is_waiting(own),
            refusal=own.refusal if own else "",
        )

    return [with_partner(j, own.get(j), theirs.get(j)) for j in sorted(copies)]


def entered_place(row: Any) -> Place | None:
    """Return the latest place in a row of `schema.handovers`, which may be missing."""
    return Place(row.place, row.sums) if row and row.place else None


def _released_place(row: Any, escrow: bool) -> Place | None:
    """Return the place that a partner may see.

    Under escrow that is the one last approved, so that a member cannot replace it by a false one
    once it has seen its partner's.
    """
    if not escrow:
        return entered_place(row)
    return Place(**row.approved) if row and row.approved else None


def is_waiting(row: Any) -> bool:
    """Whether the row has a place that the planner has neither approved nor refused."""
    return not row.refusal and entered_place(row) != _released_place(row, escrow=True)


def enter_place(
    consortium: Consortium, member: int, partner: int, where: str, sums: Mapping[str, str]
) -> str | None:
    """Enter or correct where a partner can fetch the member's goods.

    A place cannot be removed again. Returns a receipt, or None if nothing changed. A place that the
    planner refused can be entered again unchanged, as the member may have mended what is there.
    """
    where = clean_text(where, "the place", MAX_TEXT_LENGTH).strip()
    if not where:
        raise InputError("the place is blank; say where your partner can fetch the goods")
    values = {"place": where, "sums": _checked_sums(sums), "refusal": ""}
    old = _store_for_partner(consortium, member, partner, **values)
    if old is None:
        return None
    theirs = consortium.select(schema.handovers, "place", member=partner, partner=member)
    if theirs and theirs[0].place and not load_settings(consortium).escrow:
        recipients = {partner} if old["place"] else {member, partner}
        outbox.queue(consortium, MessageKind.PLACE_SHOWN, recipients)
    names = consortium.instance.members
    return consortium.log(PlaceEntered(names[member], names[partner]))


def report_problem(consortium: Consortium, member: int, partner: int, text: str) -> None:
    """Tell the partner and the planner what is wrong. An empty text clears the problem."""
    text = clean_text(text, "the problem", MAX_TEXT_LENGTH)
    if _store_for_partner(consortium, member, partner, problem=text) and text:
        outbox.queue(consortium, MessageKind.PROBLEM, {partner})


def _store_for_partner(
    consortium: Consortium, member: int, partner: int, **values: Any
) -> Json | None:
    """Store a place or a problem for a partner. Returns the old row, or None if it is the same."""
    consortium.require_participant(member)
    consortium.require(*ENDED, to="hand goods over here")
    swap_counts = consortium.history.swaps.pair_counts[member]
    if not swap_counts[consortium.check_member(partner)]:
        raise no_such_partner(partner)
    pair = {"member": member, "partner": partner}
    rows = consortium.select(schema.handovers, *_NOTHING_YET, **pair)
    old: Json = rows[0]._asdict() if rows else _NOTHING_YET
    if old | values == old:
        return None
    rate_limit.count_change(consortium, member, int(np.count_nonzero(swap_counts)))
    consortium.delete(schema.handovers, **pair)
    consortium.insert(schema.handovers, [pair | old | values])
    return old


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
    names, swaps = consortium.instance.members, consortium.history.swaps
    rows, owed = consortium.select(schema.handovers), _goods_owed(swaps)
    entered, ticked = np.zeros(owed.shape, bool), np.zeros_like(owed)
    for row in rows:
        entered[row.member, row.partner] = bool(row.place)
    for tick in consortium.select(schema.deliveries, "receiver", "giver", step=CONFIRMED):
        ticked[tick.receiver, tick.giver] += 1
    confirmed = (owed > 0) & (ticked == owed)
    partners = np.count_nonzero(owed, axis=1).tolist()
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
        places_to_check=sum(map(is_waiting, rows)) if load_settings(consortium).escrow else None,
    )


def _goods_owed(swaps: Swaps) -> Indices:
    """For each receiver and giver, how many goods pass. Several parts of a good count as one."""
    if not swaps.instance.valuation.is_divisible:
        return swaps.pair_counts
    columns = swaps.parties, other_side(swaps.parties), swaps.goods_received
    receivers, givers, _ = np.unique([column.ravel() for column in columns], axis=1)
    owed = np.zeros_like(swaps.pair_counts)
    np.add.at(owed, (receivers, givers), 1)
    return owed
