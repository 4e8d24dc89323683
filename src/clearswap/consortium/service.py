"""Open consortia and keep their deadlines, for both the command line and the web service."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import sqlalchemy as sa

from clearswap.consortium import rounds
from clearswap.consortium.clock import timestamp
from clearswap.consortium.states import ClosingReason, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store


@contextmanager
def opened(store: Store, key: str | int, *, write: bool = False) -> Iterator[Consortium]:
    """Yield a consortium inside one transaction, after closing its round if that is overdue.

    The closing is committed separately, so it stands even if the caller's change is refused. In a
    read-only database, an overdue round is left open.
    """
    while True:
        with store.transaction(write=write) as connection:
            consortium = Consortium(store, connection, key, lock=write)
            if store.is_read_only or not rounds.is_overdue(consortium):
                yield consortium
                break
        _close_if_overdue(store, key)
    if consortium.needs_purge:
        store.purge_deleted()


def close_overdue(store: Store) -> None:
    """Close every round whose deadline has passed, even if closing one of them fails."""
    table = schema.consortia
    with store.transaction(write=False) as connection:
        overdue = connection.scalars(
            sa.select(table.c.id).where(table.c.deadline <= timestamp())
        ).all()
    with ExitStack() as each_in_turn:  # It runs every callback, and then raises what they raised.
        for key in overdue:
            each_in_turn.callback(_close_if_overdue, store, key)


def listing(store: Store) -> list[dict[str, Any]]:
    """Return every consortium's number, name, state, round and deadline."""
    if not store.is_read_only:
        close_overdue(store)
    columns = schema.consortia.c["id", "name", "state", "round", "deadline"]
    with store.transaction(write=False) as connection:
        query = sa.select(*columns).where(schema.consortia.c.state != State.DELETED)
        return [row._asdict() for row in connection.execute(query.order_by("id"))]


def _close_if_overdue(store: Store, key: str | int) -> None:
    with store.transaction(write=True) as connection:
        consortium = Consortium(store, connection, key, lock=True)
        if rounds.is_overdue(consortium):
            rounds.close(consortium, consortium.round, ClosingReason.DEADLINE)
