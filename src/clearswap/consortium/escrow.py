"""The planner as escrow: a pair sees its two places only once the planner has approved both."""

from dataclasses import dataclass
from typing import Any

from clearswap.consortium.confirmation import digest, require_unchanged
from clearswap.consortium.errors import ConflictError, NotFoundError
from clearswap.consortium.handover import MAX_TEXT_LENGTH, Place, entered_place, is_waiting
from clearswap.consortium.mail import outbox
from clearswap.consortium.settings import load_settings
from clearswap.consortium.states import MessageKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.texts import clean_text
from clearswap.model import InputError


@dataclass(frozen=True)
class WaitingPlace:
    """A place that a member entered for a partner, and that the planner has yet to check."""

    member: int
    member_name: str
    partner: int
    partner_name: str
    place: Place
    seen: str
    """A digest of the place and its sums. A decision names it, so that it covers no later place."""


def waiting_places(consortium: Consortium) -> list[WaitingPlace]:
    """List the places that wait for the planner's check."""
    _require_escrow(consortium)
    names = consortium.instance.members
    return [
        WaitingPlace(
            row.member, names[row.member], row.partner, names[row.partner], place, digest(place)
        )
        for row in consortium.select(schema.handovers)
        if is_waiting(row) and (place := entered_place(row))
    ]


def approve(consortium: Consortium, member: int, partner: int, seen: str) -> None:
    """Approve the place that `member` entered for `partner`, and tell whoever can now see one."""
    row = _waiting_row(consortium, member, partner, seen)
    approved = {"where": row.place, "sums": row.sums}
    consortium.update(schema.handovers, {"approved": approved}, member=member, partner=partner)
    other_side = consortium.select(schema.handovers, member=partner, partner=member)
    if other_side and other_side[0].approved:
        recipients = {partner} if row.approved else {member, partner}
        outbox.queue(consortium, MessageKind.PLACE_SHOWN, recipients)


def refuse(consortium: Consortium, member: int, partner: int, seen: str, reason: str) -> None:
    """Refuse the place, and tell the member why. Its partner does not see the reason."""
    _waiting_row(consortium, member, partner, seen)
    if not (reason := clean_text(reason, "the reason", MAX_TEXT_LENGTH)):
        raise InputError("the reason is blank; tell the member what is wrong with its place")
    consortium.update(schema.handovers, {"refusal": reason}, member=member, partner=partner)
    outbox.queue(consortium, MessageKind.PLACE_REFUSED, {member})


def _waiting_row(consortium: Consortium, member: int, partner: int, seen: str) -> Any:
    _require_escrow(consortium)
    pair = {"member": consortium.check_member(member), "partner": consortium.check_member(partner)}
    rows = consortium.select(schema.handovers, **pair)
    if not (rows and is_waiting(rows[0])):
        raise NotFoundError("this place does not wait for a check; see the places that do")
    require_unchanged(seen, entered_place(rows[0]))
    return rows[0]


def _require_escrow(consortium: Consortium) -> None:
    if not load_settings(consortium).escrow:
        raise ConflictError(
            "this exchange has no escrow, so members were promised that you do not see their "
            "places; follow the hand-over instead"
        )
