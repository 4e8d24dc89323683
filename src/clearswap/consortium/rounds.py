"""Open and close rounds, and keep their deadlines."""

import math

from clearswap.consortium import rate_limit
from clearswap.consortium.clock import timestamp
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.log import events
from clearswap.consortium.log.ballots import Ballot
from clearswap.consortium.log.chain import proposal_bytes, proposals_digest
from clearswap.consortium.mail import outbox
from clearswap.consortium.states import ClosingReason, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.record import encode_answers
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.protocols import Exchange
from clearswap.protocols.registry import Protocol, find_protocol, with_time_limit

_MAX_HOURS = 24 * 366


def open_next(consortium: Consortium) -> None:
    """Open the next round with a blank ballot for each participant, or finish the exchange."""
    proposals = Exchange.resume(consortium.history, protocol_of(consortium)).proposals
    if not proposals:
        consortium.change(state=State.FINISHED, deadline=None)
        consortium.log(events.Finished())
        outbox.announce_end(consortium)
        return
    number, digest = consortium.round + 1, proposals_digest(proposals)
    # The clock starts now, so a server that was down does not use up rounds that nobody saw.
    deadline = timestamp(consortium.round_seconds) if consortium.round_seconds else None
    row = {"round": number, "digest": digest, "proposals": proposal_bytes(proposals)}
    consortium.insert(schema.rounds, [row])
    blank_rows = []
    for i, count in enumerate(proposals.pair_counts.sum(axis=1).tolist()):
        if i not in consortium.instance.absent:
            silence = encode_answers(Ballot.blank(number, i, count).answers)
            blank_rows.append(
                {
                    "round": number,
                    "member": i,
                    "answers": silence,
                    "refusals": [],
                    "submitted": False,
                }
            )
    consortium.insert(schema.ballots, blank_rows)
    rate_limit.reset_counts(consortium)
    consortium.change(state=State.ROUND_OPEN, round=number, deadline=deadline)
    consortium.log(events.RoundOpened(number, digest, deadline))
    outbox.announce_round(consortium)


def close(
    consortium: Consortium, number: int, reason: ClosingReason = ClosingReason.PLANNER
) -> bool:
    """Close round `number` and open the next. Returns False, and does nothing, if it is closed."""
    if 0 < number <= consortium.round and closing_reason(consortium, number):
        return False
    require_open(consortium, number)
    receipt = consortium.log(events.RoundClosed(number, reason))
    closing = {"closing_reason": reason, "closing_receipt": receipt}
    consortium.update(schema.rounds, closing, round=number)
    open_next(consortium)
    return True


def close_if_all_submitted(consortium: Consortium, number: int) -> None:
    """Close round `number` if every member that has proposals in it has submitted."""
    if number == consortium.round and not outbox.awaited_members(consortium):
        close(consortium, number, ClosingReason.ALL_SUBMITTED)


def set_deadline(consortium: Consortium, number: int, hours: float | None) -> None:
    """Set the open round's deadline to `hours` from now, or remove it if `hours` is None."""
    require_open(consortium, number)
    seconds = as_seconds(hours)
    consortium.change(deadline=timestamp(seconds) if seconds else None)
    consortium.log(events.DeadlineSet(number, consortium.deadline))
    outbox.announce_deadline(consortium)


def as_seconds(hours: float | None) -> int | None:
    """Check the length of a round, and convert it from hours to the seconds that are stored."""
    if hours is not None and not 0 < hours <= _MAX_HOURS:
        raise InputError(f"a round cannot last {hours} hours; give above 0 and at most a year")
    return None if hours is None else max(1, round(hours * 3600))


def protocol_of(consortium: Consortium) -> Protocol:
    """Return the consortium's protocol without a time limit.

    A search that was cut short would break the protocol's promises.
    """
    return with_time_limit(find_protocol(consortium.protocol), math.inf)


def is_overdue(consortium: Consortium) -> bool:
    """Whether the open round's deadline has come."""
    return consortium.deadline is not None and consortium.deadline <= timestamp()


def is_untouched(consortium: Consortium) -> bool:
    """Whether nobody has answered anything in the latest round."""
    ballots = consortium.select(schema.ballots, "receipt", round=consortium.round)
    return not any(ballot.receipt for ballot in ballots)


def closing_reason(consortium: Consortium, number: int) -> str | None:
    """Return why a round closed, or None if it has not closed."""
    rows = consortium.select(schema.rounds, "closing_reason", round=number)
    return rows[0].closing_reason if rows else None


def require_open(consortium: Consortium, number: int) -> None:
    """Raise `ConflictError` unless round `number` is the open round."""
    is_open = consortium.state == State.ROUND_OPEN
    if is_open and number == consortium.round:
        return
    fault = "is closed" if 0 < number <= consortium.round else "is not open"
    hint = f"turn to round {consortium.round}" if is_open else f"its state is {consortium.state}"
    raise ConflictError(f"round {number} of {quote(consortium.name)} {fault}; {hint}")
