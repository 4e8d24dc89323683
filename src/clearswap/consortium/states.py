"""The words for where a consortium and its members stand, and for who acted and why."""

from enum import StrEnum


class State(StrEnum):
    """Where a consortium stands. It can be cancelled at any time before it has finished."""

    DRAFT = "draft"
    ENROLLING = "enrolling"
    ROUND_OPEN = "round open"
    FINISHED = "finished"
    CANCELLED = "cancelled"
    DELETED = "deleted"
    """Only its number is left, so that no old page or script can reach a newer consortium."""


BEFORE_START = State.DRAFT, State.ENROLLING
ENDED = State.FINISHED, State.CANCELLED


class Enrolment(StrEnum):
    """A member's answer to the invitation."""

    UNDECIDED = "undecided"
    JOINED = "joined"
    DECLINED = "declined"


class Actor(StrEnum):
    """Who entered something about a member."""

    MEMBER = "member"
    PLANNER = "planner"


class Access(StrEnum):
    """Whether one of a member's people can sign in."""

    NOT_INVITED = "not invited"
    INVITED = "invited"
    REVOKED = "revoked"
    REMOVED = "removed"
    """Her address is kept only to say who acted."""


class Notice(StrEnum):
    """Why a message is sent."""

    INVITATION = "invitation"
    ROUND = "round"
    DEADLINE = "deadline"
    REMINDER = "reminder"
    END = "end"
    HANDOVER = "hand-over"


class ClosingReason(StrEnum):
    """Why a round closed."""

    PLANNER = "planner"
    ALL_SUBMITTED = "all submitted"
    DEADLINE = "deadline"
