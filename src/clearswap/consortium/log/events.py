"""The kinds of event with their fields, and how an event is stored as JSON.

The service logs events, and `replay` follows them. Stored events never change, so a kind, once
released, keeps its name and its fields.
"""

import dataclasses
import hashlib
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from enum import StrEnum
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium.states import Actor, ClosingReason
from clearswap.files.record import decode_answers, decode_refusals, encode_answers, encode_refusals
from clearswap.files.strict_json import Json, malformed_error, refuse_unknown_fields, required_field
from clearswap.model import Answer, InputError, Refusal
from clearswap.model.formatting import counted, quote

KINDS: dict[str, type["Event"]] = {}
_ALWAYS_WRITTEN = {"always written": True}
"""Marks a field that is stored even when it has its default, because readers expect it."""


@dataclass(frozen=True)
class Event:
    """Something that happened in a consortium. Events refer to members and goods by name."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls.kind, KINDS[kind] = kind, cls

    def subject(self) -> str:
        """Name the member or the consortium that the event is about."""
        return "the consortium"

    def details(self) -> list[str]:
        """Describe the event's fields in short phrases."""
        return []

    def __str__(self) -> str:
        return ", ".join([f"{self.subject()}: {self.kind}", *self.details()])


@dataclass(frozen=True)
class MemberEvent(Event):
    """An event about one member. That member can see the event and its receipt."""

    member: str
    person: int | None = dataclasses.field(default=None, kw_only=True)
    """The number of the contact who acted, or whose link it is. The record has no addresses."""

    def subject(self) -> str:
        return self.member if self.person is None else f"{self.member} (contact {self.person})"


@dataclass(frozen=True)
class RoundEvent(Event):
    """An event about a whole round."""

    round: int

    def details(self) -> list[str]:
        return [f"round {self.round}"]


@dataclass(frozen=True)
class Created(Event, kind="created"):
    """The planner stored a draft."""

    name: str
    protocol: str
    fingerprint: str = dataclasses.field(default="", metadata=_ALWAYS_WRITTEN)
    """Only older records have it. It let participants test a guess at a non-participant's list."""
    declines_are_final: bool = False
    """Whether the planner may not enrol a member that declined. Older releases allowed that."""


@dataclass(frozen=True)
class Revised(Event, kind="revised"):
    """The planner replaced the tables."""

    fingerprint: str = dataclasses.field(default="", metadata=_ALWAYS_WRITTEN)
    """Only older records have it, for the reason given at `Created.fingerprint`."""
    protocol: str | None = None
    """The new protocol, if it changed."""


@dataclass(frozen=True)
class TermsSet(Event, kind="terms-set"):
    """The planner set its name, its contact details or the terms. New terms end all enrolments."""

    organiser: str
    contact: str
    terms: str


def terms_digest(terms: str) -> str | None:
    """Return the SHA-256 by which a member accepts the terms, or None if there are no terms."""
    return hashlib.sha256(terms.encode(errors="replace")).hexdigest() if terms else None


@dataclass(frozen=True)
class HandoverSet(Event, kind="handover-set"):
    """The planner changed the escrow or the delivery date, which ends all enrolments."""

    escrow: bool
    delivery_date: str | None


class Invited(Event, kind="invited"):
    """Enrolment began."""


class LinkIssued(MemberEvent, kind="link-issued"):
    """The member got a sign-in link, which replaces any older one."""


class LinkRevoked(MemberEvent, kind="link-revoked"):
    """The planner revoked the member's sign-in link."""


@dataclass(frozen=True)
class EnrolmentEvent(MemberEvent):
    """A member's reply to the invitation."""

    by: Actor
    note: str = dataclasses.field(default="", metadata=_ALWAYS_WRITTEN)
    """Only older records have it. The member may still decline, so only the planner sees notes."""

    def details(self) -> list[str]:
        return _who_entered(self.by)


@dataclass(frozen=True)
class Joined(EnrolmentEvent, kind="joined"):
    """The member agreed to take part."""

    terms: str | None = None
    """The digest of the terms that the member accepts."""


class Declined(EnrolmentEvent, kind="declined"):
    """The member chose to stay out. The chain has this only if the member had joined."""


class ListChanged(MemberEvent, kind="list-changed"):
    """The member changed its own list, and so must join again.

    The list is left out of the event, because the member may still decline.
    """


class ListSentBack(MemberEvent, kind="list-sent-back"):
    """The planner asked the member to correct its own list, so the member must join again."""


@dataclass(frozen=True)
class Started(Event, kind="started"):
    """The instance was frozen, with the members that had joined as its participants."""

    fingerprint: str
    protocol: str | None = None
    """The new protocol, if the values in members' own lists needed another."""


@dataclass(frozen=True)
class RoundOpened(RoundEvent, kind="round-opened"):
    """A round was proposed."""

    proposals: str
    """The digest of the round's proposals."""
    deadline: str | None


@dataclass(frozen=True)
class DeadlineSet(RoundEvent, kind="deadline-set"):
    """The planner moved or lifted the open round's deadline."""

    deadline: str | None


@dataclass(frozen=True, eq=False)
class BallotEvent(MemberEvent):
    """A change to a member's ballot. The event holds the whole ballot after the change."""

    round: int
    by: Actor
    answers: NDArray[np.int8]
    refusals: tuple[Refusal, ...]
    submitted: bool

    def count(self, answer: Answer) -> int:
        """Return how many of the member's proposals have this answer."""
        return int(np.count_nonzero(self.answers == answer))

    def details(self) -> list[str]:
        details = [
            f"round {self.round}",
            f"{self.count(Answer.ACCEPT):,} accepted",
            f"{self.count(Answer.REJECT):,} rejected",
            f"{self.count(Answer.SILENT):,} unanswered",
        ]
        if self.refusals:
            details.append(counted(len(self.refusals), "standing refusal"))
        return details + _who_entered(self.by)


class Answered(BallotEvent, kind="answered"):
    """The member's answers changed."""


class Withdrawn(BallotEvent, kind="withdrawn"):
    """The planner withdrew a member that had not answered."""


@dataclass(frozen=True)
class RoundClosed(RoundEvent, kind="round-closed"):
    """The round's answers became final."""

    reason: ClosingReason


class Finished(Event, kind="finished"):
    """The protocol had nothing more to propose."""


class Cancelled(Event, kind="cancelled"):
    """The planner ended the exchange early."""


@dataclass(frozen=True)
class DeliveryEvent(MemberEvent):
    """A member ticked off copies that pass between it and a partner."""

    partner: str
    goods: tuple[str, ...]

    def details(self) -> list[str]:
        return [counted(len(self.goods), "good"), f"with {self.partner}"]


class Delivered(DeliveryEvent, kind="delivered"):
    """The member sent the goods to the partner."""


class Confirmed(DeliveryEvent, kind="confirmed"):
    """The member received the goods from the partner."""


class ConfirmationUndone(DeliveryEvent, kind="confirmation-undone"):
    """The member took back that it had received the goods from the partner."""


@dataclass(frozen=True)
class PlaceEntered(MemberEvent, kind="place-entered"):
    """A member said where a partner can fetch its goods. The record does not hold the place."""

    partner: str

    def details(self) -> list[str]:
        return [f"for {self.partner}"]


def _who_entered(by: Actor) -> list[str]:
    return ["entered by the planner"] if by == Actor.PLANNER else []


def encode_data(event: Event) -> Json:
    """Encode an event's fields as the `data` of its entry. Most defaults are left out."""
    return {
        part.name: _CODECS[part.type].encode(getattr(event, part.name))
        for part in fields(event)
        if getattr(event, part.name) is not part.default or part.metadata == _ALWAYS_WRITTEN
    }


def decode_event(stored: Json) -> Event:
    """Decode an entry of the chain. Every field is checked, as anyone may have written it."""
    kind, data = required_field(stored, "kind", str), required_field(stored, "data", dict)
    if kind not in KINDS:
        raise InputError(f"there is no kind of event {quote(kind)}")
    parts = fields(KINDS[kind])
    refuse_unknown_fields(data, [part.name for part in parts], "its data")
    values: dict[str, object] = {}
    for part in parts:
        is_optional = part.default is not MISSING and part.metadata != _ALWAYS_WRITTEN
        if part.name not in data and is_optional:
            continue
        codec = _CODECS[part.type]
        if codec.may_be_null and data.get(part.name, "") is None:
            values[part.name] = None
        else:
            values[part.name] = codec.decode(
                required_field(data, part.name, codec.stored_as, "data")
            )
    return KINDS[kind](**values)


def _unchanged(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class _Codec:
    stored_as: type
    encode: Callable[[Any], object] = _unchanged
    decode: Callable[[Any], object] = _unchanged
    may_be_null: bool = False


def _one_of(words: type[StrEnum]) -> _Codec:
    def decode(word: str) -> StrEnum:
        if word not in list(words):
            raise malformed_error(quote(word), " or ".join(map(quote, words)))
        return words(word)

    return _Codec(str, str, decode)


def _decode_names(names: list[object]) -> tuple[object, ...]:
    if not names or not all(isinstance(name, str) for name in names):
        raise malformed_error("a list of names", "one or more texts")
    return tuple(names)


_CODECS: dict[object, _Codec] = {
    str: _Codec(str),
    int: _Codec(int),
    int | None: _Codec(int),
    bool: _Codec(bool),
    str | None: _Codec(str, may_be_null=True),
    Actor: _one_of(Actor),
    ClosingReason: _one_of(ClosingReason),
    NDArray[np.int8]: _Codec(str, encode_answers, decode_answers),
    tuple[Refusal, ...]: _Codec(list, encode_refusals, decode_refusals),
    tuple[str, ...]: _Codec(list, list, _decode_names),
}
