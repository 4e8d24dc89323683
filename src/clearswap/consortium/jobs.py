"""Stored jobs for slow work, such as planning a round. No transaction is open while one computes.

A process takes a lease on a job, and renews the lease while it works. If the process dies, the
lease runs out and another process takes the job. A result is committed only if its lease is still
the stored one, so it is committed once, and never after the job was cancelled or restarted.

Code that needs a job calls `wait_for`. A command then runs the job itself, right after its
transaction. The web service collects its needs with `deferred`, and runs jobs in worker processes.
"""

import logging
import math
import operator
import pkgutil
import secrets
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

import sqlalchemy as sa

from clearswap.consortium import clock
from clearswap.consortium.errors import StoreError
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.schema import jobs
from clearswap.consortium.storage.store import Store
from clearswap.model import InputError
from clearswap.model.progress import progress_listener, report_progress

LEASE_SECONDS, RENEWAL_SECONDS = 10.0, 1.0
MAX_ATTEMPTS = 3
_POLL_SECONDS = 0.1
_UNTRIED = {"lease": None, "leased_until": 0, "attempts": 0, "stage": None, "share": None}
_IS_PENDING = jobs.c.error.is_(None) & jobs.c.result.is_(None)
_WITHOUT_RESULT = [column for column in jobs.c if column is not jobs.c.result]
_deferred: ContextVar["list[Need] | None"] = ContextVar("deferred", default=None)
_log = logging.getLogger("clearswap")


class JobKind(StrEnum):
    """What a job does."""

    START = "start"
    ROUND = "round"
    JOINING = "joining"
    REPORT = "report"


PLANNING = JobKind.START, JobKind.ROUND
# Each function returns the `Work` for a consortium and a job's subject. Their modules import this
# one, so they are given by name.
_PREPARE = {
    JobKind.START: "clearswap.consortium.enrolment:prepare_start",
    JobKind.ROUND: "clearswap.consortium.rounds:prepare_next",
    JobKind.JOINING: "clearswap.consortium.joining:prepare_gains",
    JobKind.REPORT: "clearswap.consortium.exports:prepare_report",
}
_FAILURE = {
    JobKind.START: "the exchange could not start",
    JobKind.ROUND: "the round is closed and its answers are stored, but the next was not planned",
    JobKind.JOINING: "the members' gains from joining could not be worked out",
    JobKind.REPORT: "the report could not be written",
}


@dataclass(frozen=True)
class Work:
    """The two halves of a job."""

    compute: Callable[[], bytes]
    """It can be pickled, and does not use the database."""
    commit: Callable[[Consortium, bytes], None] | None = None
    """It uses the result, and the job is deleted. Without it, the job keeps its result."""


@dataclass(frozen=True)
class Need:
    """A job that the current command or request waits for."""

    store: Store
    consortium: int
    kind: JobKind
    subject: str | None
    """None stands for any subject."""
    since: float
    """When the job was queued."""
    queue: Callable[[Consortium], object] | None
    """It queues the job, if that was found to be missing in a transaction that could not write."""
    raises: bool
    """Whether a failure of the job is an error of the command or request."""

    def ensure_queued(self) -> None:
        """Queue the job if it may be missing."""
        if self.queue is not None:
            with self.store.transaction(write=True) as connection:
                self.queue(Consortium(self.store, connection, self.consortium, lock=True))

    def pending_job(self) -> Any:
        """Return the job's row, or None once the job has finished, failed or been cancelled."""
        query = sa.select(*_WITHOUT_RESULT).where(jobs.c.result.is_(None))
        query = query.filter_by(consortium=self.consortium, kind=self.kind)
        if self.subject is not None:
            query = query.filter_by(subject=self.subject)
        with self.store.transaction(write=False) as connection:
            job = connection.execute(query).first()
        if job is not None and job.error and self.raises:
            raise InputError(describe_failure(job))
        return None if job is None or job.error else job


def add(consortium: Consortium, kind: JobKind, subject: str, queued: float | None = None) -> None:
    """Queue a job, unless it exists."""
    if not consortium.select(jobs, "kind", kind=kind, subject=subject):
        row = {"kind": kind, "subject": subject, "queued": queued or clock.unix_time()}
        consortium.insert(jobs, [row | _UNTRIED])


def restart(consortium: Consortium, kind: JobKind, in_seconds: float = 0) -> None:
    """Discard the running attempt at a job, because its input has changed."""
    consortium.update(jobs, _UNTRIED | {"leased_until": time.time() + in_seconds}, kind=kind)


def retry(consortium: Consortium) -> None:
    """Queue the failed jobs again, except a start, which the planner must confirm again."""
    for job in failed(consortium):
        if job.kind != JobKind.START:
            consortium.update(jobs, _UNTRIED | {"error": None}, kind=job.kind, subject=job.subject)
        if job.kind == JobKind.ROUND:
            wait_for(consortium, JobKind.ROUND, raises=True)


def failed(consortium: Consortium) -> list[Any]:
    """Return the rows of the consortium's failed jobs."""
    return [job for job in consortium.select(jobs, "kind", "subject", "error") if job.error]


def describe_failure(job: Any) -> str:
    """Say what a failed job was meant to do, and why it failed."""
    return f"{_FAILURE[job.kind]}: {job.error}"


def result_of(
    consortium: Consortium, kind: JobKind, subject: str, queue: Callable[[Consortium], object]
) -> bytes | None:
    """Return a job's result. If there is none yet, wait for the job, and return None for now."""
    found = consortium.select(jobs, "result", "error", "queued", kind=kind, subject=subject)
    if not found:
        wait_for(consortium, kind, subject, queue=queue)
    elif found[0].result is None and not found[0].error:
        wait_for(consortium, kind, subject, since=found[0].queued)
    return found[0].result if found else None


def wait_for(
    consortium: Consortium,
    kind: JobKind,
    subject: str | None = None,
    *,
    since: float | None = None,
    queue: Callable[[Consortium], object] | None = None,
    raises: bool = False,
) -> None:
    """Have the command or request wait for a job, once this transaction has ended."""
    store, since = consortium.store, since or clock.unix_time()
    need = Need(store, consortium.id, kind, subject, since, queue, raises)
    if (needs := _deferred.get()) is not None:
        needs.append(need)
    elif not store.is_read_only:
        store.after_commit(consortium.connection, partial(_finish, need))


@contextmanager
def deferred() -> Iterator[list[Need]]:
    """Collect the needs that arise in the block, instead of running their jobs in this thread."""
    needs: list[Need] = []
    token = _deferred.set(needs)
    try:
        yield needs
    finally:
        _deferred.reset(token)


def is_deferred() -> bool:
    """Whether the caller is inside `deferred`."""
    return _deferred.get() is not None


def _finish(need: Need) -> None:
    """Run the job, or wait for the process that is running it."""
    need.ensure_queued()
    while job := need.pending_job():
        if not run_next(need.store, [need.kind], consortium=need.consortium):
            report_progress(job.stage or "waiting", job.share)
            time.sleep(_POLL_SECONDS)
    if need.kind == JobKind.START:  # If another process ran it, that may not have done this yet.
        need.store.empty_log()


def run_next(
    store: Store,
    kinds: Collection[JobKind],
    *,
    consortium: int | None = None,
    queued_by: float = math.inf,
    call: Callable[[Callable[[], bytes]], bytes] = operator.call,
) -> bool:
    """Make one attempt at a waiting job of these kinds. Returns False if there is none.

    `call` calls the job's computation. The caller's progress listener can stop that by raising
    `Interrupted`, and the job then waits again.
    """
    # Ordering by subject lets the batches of several consortia take turns.
    query = sa.select(*_WITHOUT_RESULT).order_by(jobs.c.subject, jobs.c.queued).limit(1)
    query = query.where(jobs.c.kind.in_(kinds), jobs.c.queued <= queued_by, _is_free())
    if consortium is not None:
        query = query.filter_by(consortium=consortium)
    with store.transaction(write=False) as connection:
        job = connection.execute(query).first()
    if job is not None:
        _Attempt(store, job).run(call)
    return job is not None


def _is_free() -> sa.ColumnElement[bool]:
    return _IS_PENDING & (jobs.c.leased_until <= time.time())


class Interrupted(BaseException):
    """An attempt must stop, because its lease was lost or the process is stopping."""


class _Attempt:
    """One process's attempt at one job."""

    def __init__(self, store: Store, job: Any) -> None:
        self._store, self._job, self._lease = store, job, secrets.token_hex(16)
        self._is_job = sa.and_(
            *(column == getattr(job, column.name) for column in jobs.primary_key)
        )
        self._is_leased = self._is_job & (jobs.c.lease == self._lease)
        self._progress: dict[str, object] = {}
        self._has_ended = threading.Event()

    def run(self, call: Callable[[Callable[[], bytes]], bytes]) -> None:
        lease = {"lease": self._lease, "attempts": jobs.c.attempts + 1}
        if not self._update(self._is_job & _is_free(), lease | _lease_end()):
            return
        threading.Thread(target=self._keep_lease, daemon=True).start()
        try:
            self._do(call)
        except (Interrupted, KeyboardInterrupt) as stop:
            self._update(self._is_leased, _UNTRIED)
            if isinstance(stop, KeyboardInterrupt):
                raise
        except StoreError:
            raise  # The lease runs out, and the job is tried again.
        except Exception as error:
            self._update(self._is_leased, {"error": _cause(error), "lease": None})
        finally:
            self._has_ended.set()

    def _do(self, call: Callable[[Callable[[], bytes]], bytes]) -> None:
        job, store, caller = self._job, self._store, copy_context()
        if job.attempts >= MAX_ATTEMPTS:
            raise InputError(f"the process that ran it was lost {job.attempts} times")

        def note_progress(stage: str, share: float | None) -> None:
            self._progress = {"stage": stage, "share": share}
            caller.copy().run(report_progress, stage, share)
            if self._has_ended.is_set():
                raise Interrupted

        prepare = pkgutil.resolve_name(_PREPARE[job.kind])
        with store.transaction(write=False) as connection:
            work = prepare(Consortium(store, connection, job.consortium, lock=False), job.subject)
        with progress_listener(note_progress):
            result = call(work.compute)
        if work.commit is None:
            self._update(self._is_leased, {"result": result, "lease": None})
            return
        with store.transaction(write=True) as connection:
            consortium = Consortium(store, connection, job.consortium, lock=True)
            if connection.execute(jobs.delete().where(self._is_leased)).rowcount:
                work.commit(consortium, result)

    def _keep_lease(self) -> None:
        while not self._has_ended.wait(RENEWAL_SECONDS):
            with suppress(StoreError):
                if not self._update(self._is_leased, self._progress | _lease_end()):
                    self._has_ended.set()

    def _update(self, condition: sa.ColumnElement[bool], values: dict[str, Any]) -> bool:
        with self._store.transaction(write=True) as connection:
            return bool(connection.execute(jobs.update().where(condition).values(values)).rowcount)


def _lease_end() -> dict[str, object]:
    return {"leased_until": time.time() + LEASE_SECONDS}


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there was not enough memory"
    _log.error("a job failed", exc_info=error)
    return f"an unexpected {type(error).__name__}, which is in the log"
