"""Background tasks: close overdue rounds, send queued mail, and delete abandoned uploads."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI

from clearswap.consortium.mail.sender import send_pending
from clearswap.consortium.service import close_overdue
from clearswap.consortium.storage.uploads import tidy_up
from clearswap.model import InputError

DEADLINE_SECONDS, MAIL_SECONDS, CLEANUP_SECONDS = 5, 1, 3600
_log = logging.getLogger("clearswap")


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Run each job in its own task, so that a slow mail server cannot delay a deadline."""
    state = app.state
    jobs = [_every(DEADLINE_SECONDS, partial(close_overdue, state.store))]
    if not state.store.is_read_only:
        jobs.append(_every(CLEANUP_SECONDS, partial(tidy_up, state.store)))
        if state.mail:
            send = partial(send_pending, state.store, state.mail, state.public_url, state.own_url)
            jobs.append(_every(MAIL_SECONDS, send))
    tasks = list(map(asyncio.create_task, jobs))
    yield
    for task in tasks:
        task.cancel()


async def _every(seconds: float, job: Callable[[], None]) -> None:
    while True:
        try:
            await asyncio.to_thread(job)
        except InputError as error:
            _log.error("%s", error)
        except Exception:  # The loop must survive any error, or later rounds would never close.
            _log.exception("work in the background failed, and will be tried again")
        await asyncio.sleep(seconds)
