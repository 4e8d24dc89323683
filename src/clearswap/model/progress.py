"""Report the progress of long computations to an optional listener."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], object]
_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report_progress(stage: str, share: float | None = None) -> None:
    """Tell the listener the current stage and, if known, the share of the stage that is done."""
    if listener := _listener.get():
        listener(stage, share)


@contextmanager
def progress_listener(listener: Listener) -> Iterator[None]:
    """Send this thread's progress to `listener` until the block ends.

    The listener can stop the computation by raising an exception.
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
