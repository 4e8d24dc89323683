"""Limit how often a member changes something, as each change lengthens everyone's record."""

from clearswap.consortium.clock import seconds_since, timestamp
from clearswap.consortium.errors import TooOftenError
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.model.formatting import counted

MAX_CHANGES_PER_HOUR = 500
_HOUR = 3600


def count_change(consortium: Consortium, member: int, items: int = 0) -> None:
    """Count one change by a member, or raise `TooOftenError` if it is over the limit.

    The limit is raised by `items`, so that a member can answer that many things one at a time.
    """
    [row] = consortium.select(schema.members, "changes", "changes_since", member=member)
    elapsed = _HOUR if row.changes_since is None else seconds_since(row.changes_since)
    if elapsed >= _HOUR:
        consortium.update(
            schema.members, {"changes": 1, "changes_since": timestamp()}, member=member
        )
    elif row.changes < MAX_CHANGES_PER_HOUR + items:
        consortium.update(schema.members, {"changes": row.changes + 1}, member=member)
    else:
        wait = _HOUR - elapsed
        raise TooOftenError(
            f"you have made {row.changes:,} changes within an hour, which is the limit; what you "
            f"saved before stands, and you can go on in {counted(wait // 60 + 1, 'minute')}",
            wait,
        )


def reset_counts(consortium: Consortium) -> None:
    """Reset every member's count. A new round calls this, as it brings new proposals."""
    consortium.update(schema.members, {"changes_since": None})
