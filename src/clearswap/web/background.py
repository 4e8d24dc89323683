"""Background tasks: run jobs, close overdue rounds, send mail, and delete abandoned uploads."""

import logging
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from anyio.to_thread import run_sync
from fastapi import FastAPI

from clearswap.consortium import jobs
from clearswap.consortium.mail.sender import send_pending
from clearswap.consortium.service import close_overdue
from clearswap.consortium.storage.uploads import tidy_up
from clearswap.model import InputError

JOB_SECONDS, DEADLINE_SECONDS, MAIL_SECONDS, CLEANUP_SECONDS = 1, 1, 1, 3600
_STOPPING_SECONDS = 3
_log = logging.getLogger("clearswap")


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Run each task in its own thread, so that a slow mail server cannot delay a deadline."""
    state, has_stopped = app.state, threading.Event()
    tasks: list[tuple[float, Callable[[], object]]] = [
        (JOB_SECONDS, state.runner.wake),
        (JOB_SECONDS, state.store.finish_purge),
        (DEADLINE_SECONDS, partial(close_overdue, state.store)),
        (CLEANUP_SECONDS, partial(tidy_up, state.store)),
    ]
    if state.mail:
        urls = state.public_url, state.own_url
        send = partial(send_pending, state.store, state.mail, *urls, stop=has_stopped)
        tasks.append((MAIL_SECONDS, send))
    threads = [
        threading.Thread(target=_every, args=[seconds, task, has_stopped], daemon=True)
        for seconds, task in tasks
        if not state.store.is_read_only
    ]
    for thread in threads:
        thread.start()
    yield
    has_stopped.set()
    # Jobs and mail return their claims as they stop, so the store must stay open until then.
    give_up = time.monotonic() + _STOPPING_SECONDS
    await run_sync(state.runner.stop)
    for thread in threads:
        await run_sync(thread.join, max(0, give_up - time.monotonic()))


def _every(seconds: float, task: Callable[[], object], has_stopped: threading.Event) -> None:
    while not has_stopped.is_set():
        try:
            with jobs.deferred():
                task()
        except InputError as error:
            _log.error("%s", error)
        except Exception:  # The loop must survive any error, or later rounds would never close.
            _log.exception("work in the background failed, and will be tried again")
        has_stopped.wait(seconds)
