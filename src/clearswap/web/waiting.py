"""Let a request wait for a job without holding a thread, and keep writers from blocking readers.

A route is a plain function. If it needs a job, as when it closes a round, the request waits here:
an API request until the job is done, and a page only for a moment, after which it shows progress.
"""

import functools
import inspect
import logging
import math
import threading
from collections.abc import AsyncIterator, Callable, Sequence
from contextvars import ContextVar
from typing import Any

import anyio
from anyio.to_thread import run_sync
from fastapi import HTTPException, Request
from fastapi.routing import APIRoute

from clearswap.consortium import clock, jobs, planner_status
from clearswap.consortium.jobs import PLANNING, JobKind, Need
from clearswap.consortium.planner_status import Status
from clearswap.consortium.service import opened
from clearswap.consortium.storage.store import Store
from clearswap.consortium.workers import call_in_worker
from clearswap.model import InputError
from clearswap.model.progress import progress_listener

PAGE_SECONDS = 2.0
"""A page waits for a job until the job is this old, so that a quick job shows no progress page."""
JOBS_AT_ONCE = {PLANNING: 2, (JobKind.JOINING,): 1, (JobKind.REPORT,): 1}
"""By kinds of job. They are apart, so that no round waits for a report."""
_QUEUEING_SECONDS = 2
_WRITING_THREADS = 32
_FIRST_POLL_SECONDS, _LAST_POLL_SECONDS = 0.01, 1.0
_request: ContextVar[Request] = ContextVar("request")
_log = logging.getLogger("clearswap")


class JobRunner:
    """Run a store's jobs in worker processes, a bounded number at once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._slots = {kinds: threading.Semaphore(n) for kinds, n in JOBS_AT_ONCE.items()}
        self.is_stopping = False
        self.answers_in_progress: dict[int, float] = {}
        """When each arrived. A round that closed later is not planned until they are stored."""
        self.writing_threads = anyio.CapacityLimiter(_WRITING_THREADS)
        """Requests that write may wait for a lock, so they do not share the readers' threads."""

    def wake(self, kind: JobKind | None = None) -> None:
        """Begin to run the waiting jobs of one kind, or of all, if there is room."""
        for kinds, slots in self._slots.items():
            if kind in (None, *kinds) and not self.is_stopping and slots.acquire(blocking=False):
                threading.Thread(target=self._run_all, args=[kinds], daemon=True).start()

    def stop(self) -> None:
        """Interrupt the running jobs, and give them a moment to return their leases."""
        self.is_stopping = True
        for kinds, slots in self._slots.items():
            for _ in range(JOBS_AT_ONCE[kinds]):
                slots.acquire(timeout=0.5)

    def _run_all(self, kinds: tuple[JobKind, ...]) -> None:
        try:
            with progress_listener(self._interrupt_if_stopping):
                while not self.is_stopping and self._run_next(kinds):
                    pass
        except InputError as error:
            _log.error("%s", error)
        finally:
            self._slots[kinds].release()

    def _run_next(self, kinds: tuple[JobKind, ...]) -> bool:
        earliest = min(self.answers_in_progress.copy().values(), default=math.inf)
        return jobs.run_next(self._store, kinds, queued_by=earliest, call=call_in_worker)

    def _interrupt_if_stopping(self, *_: object) -> None:
        if self.is_stopping:
            raise jobs.Interrupted


async def note_arrival(request: Request) -> AsyncIterator[None]:
    """Note when the whole request has arrived. This is the first dependency of every route."""
    runner: JobRunner = request.app.state.runner
    _request.set(request)
    arrived = clock.note_arrival()
    if request.method == "POST" and "/me/rounds/" in request.url.path:
        runner.answers_in_progress[id(request)] = arrived
    try:
        yield
    finally:
        runner.answers_in_progress.pop(id(request), None)


class WaitingRoute(APIRoute):
    """A route whose request waits for the jobs that its function needs."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @functools.wraps(endpoint)
        async def waiting(**arguments: Any) -> Any:
            request, call = _request.get(), functools.partial(endpoint, **arguments)
            return await (_write if request.method == "POST" else _read)(request, call)

        is_plain = not inspect.iscoroutinefunction(endpoint)
        super().__init__(path, waiting if is_plain else endpoint, **options)


async def _read(request: Request, call: Callable[[], Any]) -> Any:
    """Call a function that only reads, and call it again if the jobs that it needed are done."""
    while True:
        with jobs.deferred() as needs:
            try:
                result = await run_sync(call)
            except InputError:
                if needs and await _wait(request, needs):
                    continue
                raise
        if not (needs and await _wait(request, needs)):
            return result


async def _write(request: Request, call: Callable[[], Any]) -> Any:
    """Call a function once. If it returns a status, bring that up to date after its jobs."""
    runner: JobRunner = request.app.state.runner
    with jobs.deferred() as needs:
        result = await run_sync(call, limiter=runner.writing_threads)
    runner.answers_in_progress.pop(id(request), None)
    if not (needs and isinstance(result, Status)):
        # The change is stored, so its receipt is returned whatever becomes of the job.
        try:
            await _wait(request, needs)
        except InputError as error:
            _log.error("%s", error)
        return result
    if not await _wait(request, needs):
        raise HTTPException(503, "the service is stopping; the round will open once it is back")

    def status() -> Status:
        with opened(request.app.state.store, result.id) as consortium:
            return planner_status.status(consortium)

    return await _read(request, status)


async def _wait(request: Request, needs: Sequence[Need]) -> bool:
    """Wait for the jobs to finish or fail. Returns False if the request cannot wait that long.

    A start is seen to have finished as soon as it commits, which is before the thread that ran it
    has emptied the database's log of absent members' lists. So the request empties the log too.
    """
    runner: JobRunner = request.app.state.runner
    for need in needs:
        age = clock.unix_time() - need.since
        seconds = math.inf if request.url.path.startswith("/api/") else PAGE_SECONDS - age
        if need.queue is not None:
            with anyio.move_on_after(max(seconds, _QUEUEING_SECONDS)):
                limiter = runner.writing_threads
                await run_sync(need.ensure_queued, abandon_on_cancel=True, limiter=limiter)
        give_up, pause = anyio.current_time() + seconds, _FIRST_POLL_SECONDS
        while True:
            runner.wake(need.kind)
            if runner.is_stopping or anyio.current_time() >= give_up:
                return False
            await anyio.sleep(pause)
            pause = min(1.3 * pause, _LAST_POLL_SECONDS)
            if not await run_sync(need.pending_job):
                break
        if need.kind == JobKind.START:
            await run_sync(need.store.empty_log, limiter=runner.writing_threads)
    return True
