"""The time, and how it is stored."""

import datetime


def now() -> datetime.datetime:
    """The time, in UTC."""
    return datetime.datetime.now(datetime.UTC)


def stamp(seconds_ahead: float = 0) -> str:
    """A time as it is stored: ISO 8601 in UTC, which sorts as text."""
    return (now() + datetime.timedelta(seconds=seconds_ahead)).strftime("%Y-%m-%dT%H:%M:%SZ")


def seconds_since(stored: str) -> int:
    """How long ago a stored time was. It is negative for one to come."""
    return int((now() - datetime.datetime.fromisoformat(stored)).total_seconds())


def format_time(stored: str) -> str:
    """A stored time, for a reader whose time zone is not known.

    >>> in_words("2026-03-05T17:30:00Z")
    '5 March 2026, 17:30 UTC'
    """
    time = datetime.datetime.fromisoformat(stored)
    return f"{time.day} {time:%B %Y, %H:%M} UTC"
