"""The one way in to a consortium, for the command line and the web alike."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import sqlalchemy as sa

from clearswap.consortium import rounds
from clearswap.consortium.clock import stamp
from clearswap.consortium.states import ClosingReason, State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store


@contextmanager
def opened(store: Store, key: str | int, *, write: bool = False) -> Iterator[Consortium]:
    """A consortium in one transaction, after closing its round if the deadline has passed.

    That close is committed by itself, so it stands even if what follows is refused. A database
    that is read-only is shown as it was left.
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
    """Close every round whose deadline has passed. One that fails does not hold up the rest."""
    table = schema.consortia
    with store.transaction(write=False) as connection:
        overdue = connection.scalars(sa.select(table.c.id).where(table.c.deadline <= stamp())).all()
    with ExitStack() as each_in_turn:  # It runs every callback, and then raises what they raised.
        for key in overdue:
            each_in_turn.callback(_close_if_overdue, store, key)


def listing(store: Store) -> list[dict[str, Any]]:
    """Every consortium's number, name, state, round and deadline."""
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
