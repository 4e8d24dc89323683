"""Open consortia and keep their deadlines, for both the command line and the web service."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import sqlalchemy as sa

from clearswap.consortium import clock, jobs, rounds
from clearswap.consortium.jobs import JobKind
from clearswap.consortium.states import State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store

_LISTED = schema.consortia.c["id", "name", "state", "round", "deadline"]


@contextmanager
def opened(store: Store, key: str | int, *, write: bool = False) -> Iterator[Consortium]:
    """Yield a consortium inside one transaction.

    If its round is overdue, a command first waits for the next round, and a request to the web
    service does so afterwards. In a read-only database, an overdue round is left open.
    """
    arrived = clock.arrival()
    while True:
        with store.transaction(write=write) as connection:
            consortium = Consortium(store, connection, key, lock=write)
            consortium.arrived = -math.inf if store.is_read_only else arrived
            if not _wait_if_overdue(consortium) or jobs.is_deferred():
                yield consortium
                return


def _wait_if_overdue(consortium: Consortium) -> bool:
    """Ask to wait for the round after an overdue one. Returns whether there is any to wait for."""
    if not consortium.is_overdue:
        return False
    if consortium.is_writing:
        rounds.close_if_overdue(consortium)
    job = consortium.planning_job
    if job and job.error:
        return False
    queue = None if job else rounds.close_if_overdue
    jobs.wait_for(consortium, JobKind.ROUND, since=job.queued if job else None, queue=queue)
    return True


def close_overdue(store: Store) -> None:
    """Close every round whose deadline has passed, even if closing one of them fails."""
    with ExitStack() as each_in_turn:  # It runs every callback, and then raises what they raised.
        for row in _rows(store):
            if row.is_overdue and not row.has_job:
                each_in_turn.callback(_open_briefly, store, row.id, write=True)


def listing(store: Store) -> list[dict[str, Any]]:
    """Return each consortium's number, name, state, round and deadline, and if it is planning."""
    for row in _rows(store):
        if row.is_overdue:
            _open_briefly(store, row.id, write=False)
    return [
        {column.name: getattr(row, column.name) for column in _LISTED}
        | {"is_planning": bool(row.has_job or row.is_overdue)}
        for row in _rows(store)
    ]


def _rows(store: Store) -> Sequence[Any]:
    consortia, job = schema.consortia.c, schema.jobs.c
    is_starting = (job.kind == JobKind.START) & job.error.is_(None)
    has_job = sa.exists().where(
        job.consortium == consortia.id, is_starting | (job.kind == JobKind.ROUND)
    )
    is_overdue = consortia.deadline <= clock.timestamp()
    query = sa.select(*_LISTED, has_job.label("has_job"), is_overdue.label("is_overdue"))
    query = query.where(consortia.state != State.DELETED).order_by(consortia.id)
    with store.transaction(write=False) as connection:
        return connection.execute(query).all()


def _open_briefly(store: Store, key: int, write: bool) -> None:
    with opened(store, key, write=write):
        pass
