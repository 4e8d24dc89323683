"""Open and close rounds, and keep their deadlines.

Closing a round stops its answers, and queues the job that plans the next round. That job logs the
closing together with the next opening, so a record that is exported meanwhile is whole.
"""

import math
from functools import partial

from clearswap.consortium import jobs, rate_limit
from clearswap.consortium.clock import timestamp, unix_time
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.jobs import JobKind, Work
from clearswap.consortium.log import events
from clearswap.consortium.log.ballots import Ballot
from clearswap.consortium.log.chain import proposal_bytes, proposals_digest, proposals_from_bytes
from clearswap.consortium.mail import outbox
from clearswap.consortium.states import ClosingReason, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.backends import TIMEOUT_SECONDS
from clearswap.consortium.storage.repository import Consortium, PackedHistory
from clearswap.files.record import encode_answers
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.protocols import Exchange
from clearswap.protocols.registry import Protocol, find_protocol, with_time_limit

GRACE_SECONDS = 2.0
"""How long after a deadline another process may take to store an answer that arrived in time.

Each such answer starts this time again.
"""
_MAX_HOURS = 24 * 366


def plan_next(packed: PackedHistory) -> bytes:
    """Return the proposals that follow a history. This is the slow part of a job."""
    history = packed.history
    return proposal_bytes(Exchange.resume(history, without_time_limit(history.protocol)).proposals)


def prepare_next(consortium: Consortium, reason: str) -> Work:
    """Prepare the job that follows the closing of a round."""
    closed = *consortium.history.rounds, consortium.answered_round(consortium.round)

    def commit(consortium: Consortium, planned: bytes) -> None:
        _log_closing(consortium, ClosingReason(reason))
        open_next(consortium, planned)

    return Work(partial(plan_next, consortium.packed(closed)), commit)


def open_next(consortium: Consortium, planned: bytes) -> None:
    """Open the next round with a blank ballot for each participant, or finish the exchange."""
    proposals = proposals_from_bytes(consortium.instance, planned)
    if not proposals:
        consortium.change(state=State.FINISHED, deadline=None)
        consortium.log(events.Finished())
        outbox.announce_end(consortium)
        return
    number, digest = consortium.round + 1, proposals_digest(proposals)
    # The clock starts now, so a server that was down does not use up rounds that nobody saw.
    deadline = timestamp(consortium.round_seconds) if consortium.round_seconds else None
    row = {"round": number, "digest": digest, "proposals": planned}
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


def close(consortium: Consortium, number: int) -> bool:
    """Close round `number`, and wait for the next. Returns False if it was closed already."""
    is_open = not (0 < number <= consortium.round and closing_reason(consortium, number))
    if is_open:
        require_open(consortium, number)
        _stop_answers(consortium, ClosingReason.PLANNER)
    if number == consortium.round and consortium.is_planning:
        jobs.wait_for(consortium, JobKind.ROUND, raises=True)
    return is_open


def close_if_all_submitted(consortium: Consortium, number: int) -> None:
    """Close round `number` if every member that has proposals in it has submitted."""
    is_latest = consortium.state == State.ROUND_OPEN and number == consortium.round
    if is_latest and not outbox.awaited_members(consortium):
        _stop_answers(consortium, ClosingReason.ALL_SUBMITTED)
        jobs.wait_for(consortium, JobKind.ROUND)


def close_if_overdue(consortium: Consortium) -> None:
    """Close the open round if its deadline has come."""
    if consortium.is_overdue:
        _stop_answers(consortium, ClosingReason.DEADLINE)


def _stop_answers(consortium: Consortium, reason: ClosingReason) -> None:
    """Queue the next round's job, whose time in the queue is the time at which this one closed."""
    if consortium.planning_job is None:
        closed = min(unix_time(), unix_time(consortium.deadline))
        jobs.add(consortium, JobKind.ROUND, reason, closed)
        # No request waits for a lock for longer than the timeout.
        if reason == ClosingReason.DEADLINE and unix_time() < closed + TIMEOUT_SECONDS:
            jobs.restart(consortium, JobKind.ROUND, GRACE_SECONDS)


def note_answer(consortium: Consortium) -> None:
    """Allow for an answer that arrived in time, but was stored after its round had closed."""
    job = consortium.planning_job
    if job is None:
        return
    if job.subject == ClosingReason.ALL_SUBMITTED and outbox.awaited_members(consortium):
        consortium.delete(schema.jobs, kind=JobKind.ROUND)
    else:
        is_at_deadline = job.subject == ClosingReason.DEADLINE
        jobs.restart(consortium, JobKind.ROUND, GRACE_SECONDS if is_at_deadline else 0)


def abandon_planning(consortium: Consortium) -> None:
    """Drop the job that would open the next round. A round that has closed stays closed."""
    if (job := consortium.planning_job) is not None:
        consortium.delete(schema.jobs, kind=job.kind)
        if job.kind == JobKind.ROUND:
            _log_closing(consortium, ClosingReason(job.subject))


def _log_closing(consortium: Consortium, reason: ClosingReason) -> None:
    receipt = consortium.log(events.RoundClosed(consortium.round, reason))
    closing = {"closing_reason": reason, "closing_receipt": receipt}
    consortium.update(schema.rounds, closing, round=consortium.round)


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


def without_time_limit(protocol: str) -> Protocol:
    """Return the protocol of this name without a time limit.

    A search that was cut short would break the protocol's promises.
    """
    return with_time_limit(find_protocol(protocol), math.inf)


def is_untouched(consortium: Consortium) -> bool:
    """Whether nobody has answered anything in the latest round."""
    ballots = consortium.select(schema.ballots, "receipt", round=consortium.round)
    return not any(ballot.receipt for ballot in ballots)


def closing_reason(consortium: Consortium, number: int) -> str | None:
    """Return why a round closed, or None if it has not closed."""
    if number == consortium.round and consortium.is_planning:
        job = consortium.planning_job
        return str(job.subject) if job else ClosingReason.DEADLINE
    rows = consortium.select(schema.rounds, "closing_reason", round=number)
    return rows[0].closing_reason if rows else None


def require_open(consortium: Consortium, number: int) -> None:
    """Raise `ConflictError` unless round `number` is the open round."""
    hint = f"its state is {consortium.state}"
    if consortium.is_planning:
        hint = f"wait for round {consortium.round + 1}, which is being planned"
    elif consortium.state == State.ROUND_OPEN:
        if number == consortium.round:
            return
        hint = f"turn to round {consortium.round}"
    fault = "is closed" if 0 < number <= consortium.round else "is not open"
    raise ConflictError(f"round {number} of {quote(consortium.name)} {fault}; {hint}")


def require_in_time(consortium: Consortium, number: int) -> None:
    """Raise `ConflictError` unless round `number` was open when the request or command arrived."""
    job = consortium.planning_job if 0 < number == consortium.round else None
    if job is None or job.queued <= consortium.arrived:
        require_open(consortium, number)
