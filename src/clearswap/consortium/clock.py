"""Read the current time, and convert times to and from their stored form."""

import datetime


def now() -> datetime.datetime:
    """Return the current time in UTC."""
    return datetime.datetime.now(datetime.UTC)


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
