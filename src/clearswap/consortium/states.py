"""The enumerations that describe a consortium and its members, and who acted and why."""

from enum import StrEnum


class State(StrEnum):
    """Where a consortium stands. It can be cancelled at any time before it has finished."""

    DRAFT = "draft"
    ENROLLING = "enrolling"
    ROUND_OPEN = "round open"
    FINISHED = "finished"
    CANCELLED = "cancelled"
    DELETED = "deleted"
    """Only the number is kept, so that an old page or script cannot reach a newer consortium."""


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
    """Whether one of a member's contacts can sign in."""

    NOT_INVITED = "not invited"
    INVITED = "invited"
    REVOKED = "revoked"
    REMOVED = "removed"
    """The contact's address is kept only to show who acted in earlier events."""


class MessageKind(StrEnum):
    """Why a message is sent."""

    INVITATION = "invitation"
    ROUND = "round"
    DEADLINE = "deadline"
    REMINDER = "reminder"
    END = "end"
    LAPSED = "lapsed"
    TABLES_REPLACED = "tables replaced"
    LEFT_OUT = "left out"
    LIST_SENT_BACK = "list sent back"
    PLACE_SHOWN = "place shown"
    PLACE_REFUSED = "place refused"
    PROBLEM = "problem"
    HANDOVER = "hand-over"
    """A place or a problem. Only release 0.2 queued this kind."""


class Delay(StrEnum):
    """Why a queued message waits."""

    SENDING = "sending"
    """A process has claimed it."""
    SERVER = "server"
    """The mail server is down, limits the rate, or refuses the sender."""
    LOGIN = "login"
    RECIPIENT = "recipient"
    UNCONFIRMED = "unconfirmed"
    """The mail server has the whole text, but did not say whether it accepts it."""


class ClosingReason(StrEnum):
    """Why a round closed."""

    PLANNER = "planner"
    ALL_SUBMITTED = "all submitted"
    DEADLINE = "deadline"
