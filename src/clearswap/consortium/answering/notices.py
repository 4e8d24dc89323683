"""Who is told of a round, and when."""

from clearswap.consortium.clock import seconds_since
from clearswap.consortium.states import Enrolment, Notice, State
from clearswap.consortium.storage import outbox, schema
from clearswap.consortium.storage.ledger import Consortium

_DAY = 24 * 3600


def awaited(consortium: Consortium) -> set[int]:
    """The members who have proposals in the latest round, and have not submitted."""
    sheets = schema.sheets
    query = sheets.select().with_only_columns(sheets.c.member).where(sheets.c.answers != "")
    query = query.filter_by(consortium=consortium.id, round=consortium.round, submitted=False)
    return set(consortium.connection.scalars(query))


def participants(consortium: Consortium) -> set[int]:
    """Their numbers."""
    return set(range(len(consortium.instance.members))) - consortium.instance.absent


def announce_round(consortium: Consortium) -> None:
    """Tell everyone of round 1, and of a later round those who have proposals in it."""
    told = participants(consortium) if consortium.round == 1 else awaited(consortium)
    outbox.queue(consortium, Notice.ROUND, told)
    announce_deadline(consortium)


def announce_deadline(consortium: Consortium) -> None:
    """Warn those who are late a day before the deadline or, if that is near, halfway to it."""
    outbox.drop_unsent(consortium, kind=Notice.DEADLINE)
    if consortium.deadline is not None:
        left = -seconds_since(consortium.deadline)
        wait = max(left - _DAY, left / 2)
        outbox.queue(consortium, Notice.DEADLINE, awaited(consortium), in_seconds=wait)


def remind(consortium: Consortium) -> int:
    """Remind those who have not submitted, or not replied to their invitation. Counts people."""
    consortium.require(State.ENROLLING, State.ROUND_OPEN, to="send reminders")
    if consortium.state == State.ROUND_OPEN:
        return outbox.queue(consortium, Notice.REMINDER, awaited(consortium))
    rows = consortium.select(schema.members, enrolment=Enrolment.UNDECIDED, invited=True)
    return outbox.queue(consortium, Notice.REMINDER, {row.member for row in rows})


def announce_end(consortium: Consortium) -> None:
    """Tell the participants or, before the start, all who were invited and have not declined."""
    outbox.drop_unsent(consortium, kind=Notice.DEADLINE)
    if consortium.has_started:
        told = participants(consortium)
    else:
        rows = consortium.select(schema.members, invited=True)
        told = {row.member for row in rows if row.enrolment != Enrolment.DECLINED}
    outbox.queue(consortium, Notice.END, told)
