"""What the service does while nobody visits: keep deadlines, send mail, and tidy up."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI

from clearswap.consortium.mail.sender import send_pending
from clearswap.consortium.service import close_overdue
from clearswap.consortium.storage.uploads import drop_abandoned
from clearswap.model import InputError

DEADLINE_SECONDS, MAIL_SECONDS, TIDY_SECONDS = 5, 1, 3600
_log = logging.getLogger("clearswap")


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Each chore runs by itself, so that a slow mail server holds up no deadline."""
    state = app.state
    chores = [_every(DEADLINE_SECONDS, partial(close_overdue, state.store))]
    if not state.store.is_read_only:
        chores.append(_every(TIDY_SECONDS, partial(drop_abandoned, state.store)))
        if state.mail:
            send = partial(send_pending, state.store, state.mail, state.public_url, state.own_url)
            chores.append(_every(MAIL_SECONDS, send))
    tasks = list(map(asyncio.create_task, chores))
    yield
    for task in tasks:
        task.cancel()


async def _every(seconds: float, chore: Callable[[], None]) -> None:
    while True:
        try:
            await asyncio.to_thread(chore)
        except InputError as error:
            _log.error("%s", error)
        except Exception:  # Whatever went wrong, later deadlines must still be kept.
            _log.exception("work in the background failed, and will be tried again")
        await asyncio.sleep(seconds)
