"""Let long work say how far it is, to whoever is listening."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], object]
_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report_progress(stage: str, share: float | None = None) -> None:
    """Say what is being done now and, if that is known, what share of it is done."""
    if listener := _listener.get():
        listener(stage, share)


@contextmanager
def progress_listener(listener: Listener) -> Iterator[None]:
    """Inside, this thread's progress goes to `listener`, which can stop the work by raising."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
