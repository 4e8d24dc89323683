"""The kinds of event, each with its data. The service logs them, and `replay` follows them.

Stored events never change, so a kind, once released, keeps its name and its fields.
"""

import hashlib
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium.states import Actor, ClosingReason
from clearswap.model import Answer, Refusal
from clearswap.model.formatting import counted

KINDS: dict[str, type["Event"]] = {}
ALWAYS_WRITTEN = {"always written": True}
"""For a field that programs expect in every such event, though it has its default."""


@dataclass(frozen=True)
class Event:
    """Something that happened. Members and goods go by name."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls.kind, KINDS[kind] = kind, cls

    def subject(self) -> str:
        """Whom it is about."""
        return "the consortium"

    def details(self) -> list[str]:
        """What it says besides its kind, in words."""
        return []

    def __str__(self) -> str:
        return ", ".join([f"{self.subject()}: {self.kind}", *self.details()])


@dataclass(frozen=True)
class MemberEvent(Event):
    """An event about one member, which she is shown with its receipt."""

    member: str
    person: int | None = field(default=None, kw_only=True)
    """Which of her people acted, or whose link it is. The address is not in the record."""

    def subject(self) -> str:
        """The member."""
        return self.member if self.person is None else f"{self.member} (person {self.person})"


@dataclass(frozen=True)
class RoundEvent(Event):
    """An event about a whole round."""

    round: int

    def details(self) -> list[str]:
        """The round."""
        return [f"round {self.round}"]


@dataclass(frozen=True)
class Created(Event, kind="created"):
    """The planner stored a draft."""

    name: str
    protocol: str
    fingerprint: str = field(default="", metadata=ALWAYS_WRITTEN)
    """Only in older records: it let participants test a guess at a non-participant's list."""


@dataclass(frozen=True)
class Revised(Event, kind="revised"):
    """The planner replaced the tables."""

    fingerprint: str = field(default="", metadata=ALWAYS_WRITTEN)
    """As for `Created`."""
    protocol: str | None = None
    """The new protocol, if it changed."""


@dataclass(frozen=True)
class TermsSet(Event, kind="terms-set"):
    """The planner said who organises, and on what terms. New terms end all enrolments."""

    organiser: str
    contact: str
    terms: str


def terms_digest(terms: str) -> str | None:
    """The SHA-256 by which a member accepts these terms. None if there are none."""
    return hashlib.sha256(terms.encode(errors="replace")).hexdigest() if terms else None


class Invited(Event, kind="invited"):
    """Enrolment began."""


class LinkIssued(MemberEvent, kind="link-issued"):
    """She got a sign-in link, in place of any older one."""


class LinkRevoked(MemberEvent, kind="link-revoked"):
    """Her link ended."""


@dataclass(frozen=True)
class EnrolmentEvent(MemberEvent):
    """Her reply to the invitation."""

    by: Actor
    note: str = field(default="", metadata=ALWAYS_WRITTEN)
    """Only in older records: she may yet stay out, so a note goes to the planner alone."""

    def details(self) -> list[str]:
        """Who entered it, if not she."""
        return _who_entered(self.by)


@dataclass(frozen=True)
class Joined(EnrolmentEvent, kind="joined"):
    """She takes part."""

    terms: str | None = None
    """The digest of the terms that she accepts."""


class Declined(EnrolmentEvent, kind="declined"):
    """She stays out."""


class ListChanged(MemberEvent, kind="list-changed"):
    """She changed her own list, so she must join again. She may yet stay out, so it is not here."""


@dataclass(frozen=True)
class Started(Event, kind="started"):
    """The instance was frozen with those who had joined."""

    fingerprint: str
    protocol: str | None = None
    """The new protocol, if the values in members' own lists needed another."""


@dataclass(frozen=True)
class RoundOpened(RoundEvent, kind="round-opened"):
    """A round was proposed."""

    proposals: str
    """Their digest."""
    deadline: str | None


@dataclass(frozen=True)
class DeadlineSet(RoundEvent, kind="deadline-set"):
    """The planner moved or lifted the open round's deadline."""

    deadline: str | None


@dataclass(frozen=True, eq=False)
class SheetEvent(MemberEvent):
    """All her answers to the open round, as they now stand."""

    round: int
    by: Actor
    answers: NDArray[np.int8]
    refusals: tuple[Refusal, ...]
    submitted: bool

    def details(self) -> list[str]:
        """How many answers of each kind she has."""
        counts = np.bincount(self.answers, minlength=len(Answer))
        details = [
            f"round {self.round}",
            f"{counts[Answer.ACCEPT]:,} accepted",
            f"{counts[Answer.REJECT]:,} rejected",
            f"{counts[Answer.SILENT]:,} unanswered",
        ]
        if self.refusals:
            details.append(counted(len(self.refusals), "standing refusal"))
        return details + _who_entered(self.by)


class Answered(SheetEvent, kind="answered"):
    """Her answers changed."""


class Withdrawn(SheetEvent, kind="withdrawn"):
    """The planner withdrew her, as she had said nothing."""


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
    """She ticked off copies that pass between her and a partner."""

    partner: str
    goods: tuple[str, ...]

    def details(self) -> list[str]:
        """How many, and with whom."""
        return [counted(len(self.goods), "good"), f"with {self.partner}"]


class Delivered(DeliveryEvent, kind="delivered"):
    """She sent them."""


class Confirmed(DeliveryEvent, kind="confirmed"):
    """She received them."""


@dataclass(frozen=True)
class PlaceEntered(MemberEvent, kind="place-entered"):
    """She said where a partner can fetch her goods. The place is not in the record."""

    partner: str

    def details(self) -> list[str]:
        """For whom."""
        return [f"for {self.partner}"]


def _who_entered(by: Actor) -> list[str]:
    return ["entered by the planner"] if by == Actor.PLANNER else []
