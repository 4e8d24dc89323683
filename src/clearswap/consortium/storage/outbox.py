"""Queue mail in the transaction of its event. What is stored has no text, and so no link."""

from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from clearswap.consortium.clock import stamp
from clearswap.consortium.states import Access, Notice
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium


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
    """What has become of a consortium's messages."""

    sent: int
    waiting: int
    failures: list[MailFailure]


def queue(
    consortium: Consortium, kind: Notice, members: Collection[int], in_seconds: float = 0
) -> int:
    """Queue a message for each person of these members. Returns how many people that is."""
    rows = consortium.select(schema.people)
    reachable = (row for row in rows if row.access in (Access.NOT_INVITED, Access.INVITED))
    people = [(row.member, row.person) for row in reachable if row.member in members]
    queue_for(consortium, kind, people, in_seconds)
    return len(people)


def queue_for(
    consortium: Consortium, kind: Notice, people: list[tuple[int, int]], in_seconds: float = 0
) -> None:
    """Queue a message for each member and person, unless the same is waiting for her already."""
    messages = schema.messages
    same = sa.select(messages.c.member, messages.c.person).where(messages.c.due.is_not(None))
    same = same.filter_by(consortium=consortium.id, kind=kind, round=consortium.round, attempts=0)
    waiting = set(map(tuple, consortium.connection.execute(same)))
    common = {"kind": kind, "round": consortium.round, "due": stamp(in_seconds), "attempts": 0}
    new = (holder for holder in people if holder not in waiting)
    consortium.insert(messages, [common | {"member": i, "person": person} for i, person in new])


def drop_unsent(consortium: Consortium, **where: object) -> None:
    """Forget these messages, unless they have gone out."""
    messages = schema.messages
    is_unsent = messages.c.due.is_not(None) | messages.c.error.is_not(None)
    query = messages.delete().where(is_unsent).filter_by(consortium=consortium.id, **where)
    consortium.connection.execute(query)


def retry_now(consortium: Consortium) -> None:
    """Make every message that has failed due again."""
    messages = schema.messages
    failed = messages.update().where(messages.c.error.is_not(None))
    consortium.connection.execute(
        failed.filter_by(consortium=consortium.id).values(due=stamp(), attempts=0)
    )


def mail_status(consortium: Consortium) -> MailStatus:
    """Counts, and each failure. A message whose time has not come is not counted."""
    rows, now = consortium.select(schema.messages), stamp()
    emails = {(row.member, row.person): row.email for row in consortium.select(schema.people)}
    names = consortium.instance.members
    return MailStatus(
        sent=sum(row.due is None and row.error is None for row in rows),
        waiting=sum(row.due is not None and row.due <= now and row.error is None for row in rows),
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
