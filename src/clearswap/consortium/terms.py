"""The states of a consortium, its errors and its clock."""

import datetime
from enum import StrEnum

from clearswap.model import InputError

PLANNER, MEMBER = "planner", "member"


class State(StrEnum):
    """Where a consortium stands. It can be cancelled at any time before it has finished."""

    DRAFT = "draft"
    ENROLLING = "enrolling"
    ROUND_OPEN = "round open"
    FINISHED = "finished"
    CANCELLED = "cancelled"


class Enrolment(StrEnum):
    """A member's answer to the invitation."""

    UNDECIDED = "undecided"
    JOINED = "joined"
    DECLINED = "declined"


class NotFoundError(InputError):
    """What was asked for does not exist."""


class ConflictError(InputError):
    """The request is sound, but the consortium's state does not allow it."""


class StoreError(InputError):
    """The database cannot be reached or used."""


def now() -> datetime.datetime:
    """The time, in UTC."""
    return datetime.datetime.now(datetime.UTC)


def stamp(seconds_ahead: float = 0) -> str:
    """A time as it is stored: ISO 8601 in UTC, which sorts as text."""
    return (now() + datetime.timedelta(seconds=seconds_ahead)).strftime("%Y-%m-%dT%H:%M:%SZ")
