"""Read the current time, and convert times to and from their stored form."""

import datetime
from contextvars import ContextVar

_arrival: ContextVar[float | None] = ContextVar("arrival", default=None)


def now() -> datetime.datetime:
    """Return the current time in UTC."""
    return datetime.datetime.now(datetime.UTC)


def unix_time(stored: str | None = None) -> float:
    """Return a stored time, or else the current time, in seconds since 1970."""
    return (now() if stored is None else datetime.datetime.fromisoformat(stored)).timestamp()


def note_arrival() -> float:
    """Note that the request of the current task has just arrived, and return that time."""
    arrived = unix_time()
    _arrival.set(arrived)
    return arrived


def arrival() -> float:
    """Return when the current request arrived. Outside a request, that is now."""
    return _arrival.get() or unix_time()


def timestamp(seconds_ahead: float = 0) -> str:
    """Return the time `seconds_ahead` from now as it is stored: ISO 8601 in UTC, which sorts."""
    return (now() + datetime.timedelta(seconds=seconds_ahead)).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds_since(stored: str) -> int:
    """Return the seconds since a stored time. The result is negative for a future time."""
    return int((now() - datetime.datetime.fromisoformat(stored)).total_seconds())


def format_time(stored: str) -> str:
    """Format a stored time for a reader whose time zone is not known.

    >>> format_time("2026-03-05T17:30:00Z")
    '5 March 2026, 17:30 UTC'
    """
    time = datetime.datetime.fromisoformat(stored)
    return f"{time.day} {time:%B %Y, %H:%M} UTC"
