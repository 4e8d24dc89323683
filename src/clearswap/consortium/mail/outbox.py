"""Decide who gets a message and when, and queue it in the transaction of its event.

A queued message has no text, so the database holds no sign-in link.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from clearswap.consortium.clock import format_time, seconds_since, timestamp
from clearswap.consortium.states import Access, Delay, Enrolment, MessageKind, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.model.formatting import listed

_DAY = 24 * 3600
_LATE_SECONDS = 10 * 60
_ABOUT_A_ROUND = MessageKind.ROUND, MessageKind.DEADLINE, MessageKind.REMINDER


def announce_round(consortium: Consortium) -> None:
    """Announce round 1 to all participants, and a later round to those with proposals in it."""
    recipients = _participants(consortium) if consortium.round == 1 else awaited_members(consortium)
    queue(consortium, MessageKind.ROUND, recipients)
    announce_deadline(consortium)


def announce_deadline(consortium: Consortium) -> None:
    """Schedule a warning for the members that have not submitted.

    It is sent a day before the deadline, or halfway to the deadline if that is later.
    """
    drop_unsent(consortium, kind=MessageKind.DEADLINE)
    if consortium.deadline is not None:
        left = -seconds_since(consortium.deadline)
        wait = max(left - _DAY, left / 2)
        queue(consortium, MessageKind.DEADLINE, awaited_members(consortium), in_seconds=wait)


def announce_end(consortium: Consortium) -> None:
    """Announce the end to the participants or, before the start, to the invited members.

    Members that have declined are not told.
    """
    drop_unsent(consortium, kind=MessageKind.DEADLINE)
    if consortium.has_started:
        recipients = _participants(consortium)
    else:
        rows = consortium.select(schema.members, invited=True)
        recipients = {row.member for row in rows if row.enrolment != Enrolment.DECLINED}
    queue(consortium, MessageKind.END, recipients)


def remind(consortium: Consortium) -> int:
    """Remind the members that have not submitted, or have not replied to their invitation.

    Returns the number of contacts that are reminded.
    """
    consortium.require(State.ENROLLING, State.ROUND_OPEN, to="send reminders")
    consortium.require_not_planning()
    _make_due(consortium, Delay.SERVER)
    if consortium.state == State.ROUND_OPEN:
        return queue(consortium, MessageKind.REMINDER, awaited_members(consortium))
    rows = consortium.select(schema.members, enrolment=Enrolment.UNDECIDED, invited=True)
    return queue(consortium, MessageKind.REMINDER, {row.member for row in rows})


def awaited_members(consortium: Consortium) -> set[int]:
    """Return the members that have proposals in the latest round, and have not submitted."""
    ballots = schema.ballots
    query = ballots.select().with_only_columns(ballots.c.member).where(ballots.c.answers != "")
    query = query.filter_by(consortium=consortium.id, round=consortium.round, submitted=False)
    return set(consortium.connection.scalars(query))


def _participants(consortium: Consortium) -> set[int]:
    return set(range(len(consortium.instance.members))) - consortium.instance.absent


@dataclass(frozen=True)
class MailFailure:
    """A message that could not be sent."""

    member: str
    email: str
    kind: str
    error: str
    will_retry: bool


@dataclass(frozen=True)
class MailStatus:
    """How many of a consortium's messages were sent or are waiting, and which have failed."""

    sent: int
    waiting: int
    failures: list[MailFailure]

    @property
    def summary(self) -> str:
        """The counts in words. A message that will be tried again counts as waiting."""
        delayed = sum(failure.will_retry for failure in self.failures)
        failed = len(self.failures) - delayed
        return f"{self.sent:,} sent, {self.waiting + delayed:,} waiting, {failed:,} failed"


def queue(
    consortium: Consortium, kind: MessageKind, members: Collection[int], in_seconds: float = 0
) -> int:
    """Queue a message for each contact of these members, and return the number of contacts."""
    rows = consortium.select(schema.contacts)
    reachable = (row for row in rows if row.access in (Access.NOT_INVITED, Access.INVITED))
    contacts = [(row.member, row.person) for row in reachable if row.member in members]
    queue_for(consortium, kind, contacts, in_seconds)
    return len(contacts)


def queue_for(
    consortium: Consortium,
    kind: MessageKind,
    contacts: list[tuple[int, int]],
    in_seconds: float = 0,
) -> None:
    """Queue a message for each pair of member and contact, unless an identical one is waiting."""
    messages = schema.messages
    same = sa.select(messages.c.member, messages.c.person).where(messages.c.due.is_not(None))
    same = same.filter_by(consortium=consortium.id, kind=kind, round=consortium.round)
    same = same.where(
        (messages.c.attempts == 0) | messages.c.delay.in_([Delay.SERVER, Delay.LOGIN])
    )
    waiting = set(map(tuple, consortium.connection.execute(same)))
    common = {"kind": kind, "round": consortium.round, "due": timestamp(in_seconds), "attempts": 0}
    new = (holder for holder in contacts if holder not in waiting)
    consortium.insert(messages, [common | {"member": i, "person": person} for i, person in new])


def drop_unsent(consortium: Consortium, **where: object) -> None:
    """Delete the messages that match `where` and have not been sent."""
    messages = schema.messages
    is_unsent = messages.c.due.is_not(None) | messages.c.error.is_not(None)
    query = messages.delete().where(is_unsent).filter_by(consortium=consortium.id, **where)
    consortium.connection.execute(query)


def retry_now(consortium: Consortium) -> None:
    """Schedule every failed message to be sent again now."""
    messages = schema.messages
    failed = messages.update().where(messages.c.error.is_not(None))
    consortium.connection.execute(
        failed.filter_by(consortium=consortium.id).values(due=timestamp(), attempts=0, delays=0)
    )
    _make_due(consortium, Delay.LOGIN)


def _make_due(consortium: Consortium, delay: Delay) -> None:
    """End a delay that the messages of all consortia share."""
    query = schema.messages.update().filter_by(delay=delay)
    consortium.connection.execute(query.values(due=timestamp(), delays=0))


def deadline_warnings(consortium: Consortium) -> list[str]:
    """Warn if the round closes within a day, and a member that has yet to submit lacks its mail.

    A member has a message once it was sent to any of its contacts.
    """
    deadline = consortium.deadline
    if deadline is None or -seconds_since(deadline) > _DAY or consortium.is_planning:
        return []
    rows = consortium.select(schema.messages)
    # Without a mail server, messages stay queued and the planner tells the members in another way.
    uses_mail = any(row.attempts or row.error for row in rows)
    rows = [row for row in rows if row.round == consortium.round and row.kind in _ABOUT_A_ROUND]
    late = timestamp(-_LATE_SECONDS)
    stuck = {(row.member, row.kind) for row in rows if row.error or (row.due and row.due < late)}
    stuck -= {(row.member, row.kind) for row in rows if _is_sent(row)}
    members = sorted({member for member, _ in stuck} & awaited_members(consortium))
    if not (uses_mail and members):
        return []
    names = listed([consortium.instance.members[member] for member in members])
    return [
        f"round {consortium.round} closes by {format_time(deadline)}, but its mail has not gone "
        f"out to {names}; tell them yourself or move the deadline, because a proposal without an "
        "answer is rejected"
    ]


def _is_sent(row: Any) -> bool:
    return row.due is None and row.error is None


def mail_status(consortium: Consortium) -> MailStatus:
    """Count the messages and list the failures. Messages scheduled for later are left out."""
    rows, now = consortium.select(schema.messages), timestamp()
    emails = {(row.member, row.person): row.email for row in consortium.select(schema.contacts)}
    names = consortium.instance.members
    return MailStatus(
        sent=sum(map(_is_sent, rows)),
        waiting=sum(
            row.delay == Delay.SENDING or row.due <= now
            for row in rows
            if row.due is not None and row.error is None
        ),
        failures=[
            MailFailure(
                names[row.member],
                emails[row.member, row.person],
                row.kind,
                row.error,
                bool(row.due),
            )
            for row in rows
            if row.error is not None
        ],
    )
