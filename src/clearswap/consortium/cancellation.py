"""Cancel a consortium, and delete one that has ended."""

from collections.abc import Callable

from clearswap.consortium import rounds
from clearswap.consortium.log import events
from clearswap.consortium.mail import outbox
from clearswap.consortium.states import BEFORE_START, ENDED, State
from clearswap.consortium.storage import schema, uploads
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store


def cancel(consortium: Consortium) -> None:
    """End the exchange early. Swaps of closed rounds stand; the open round makes none.

    Before the start, the uploaded files and the members' own lists are deleted.
    """
    if consortium.state != State.CANCELLED:
        consortium.require(*BEFORE_START, State.ROUND_OPEN, to="cancel")
        rounds.abandon_planning(consortium)
        consortium.change(state=State.CANCELLED, deadline=None)
        consortium.log(events.Cancelled())
        uploads.drop_all(consortium)
        consortium.needs_purge = bool(consortium.delete(schema.lists))
        outbox.announce_end(consortium)


def delete(store: Store, key: str | int, check: Callable[[Consortium], None] | None = None) -> None:
    """Remove all that is stored about an ended consortium, unless `check` raises.

    Its name is then free again.
    """
    with store.transaction(write=True) as connection:
        consortium = Consortium(store, connection, key, lock=True)
        consortium.require(*ENDED, to="delete it")
        if check is not None:
            check(consortium)
        _pass_on_successor(consortium)
        for table in schema.metadata.sorted_tables:
            if "consortium" in table.c:
                consortium.delete(table)
        texts = ("fingerprint", "head", "organiser", "organiser_contact", "terms")
        # Names must be unique, and no real name begins with a space.
        placeholder = f" {consortium.id}"
        consortium.change(
            name=placeholder, state=State.DELETED, site=None, **dict.fromkeys(texts, "")
        )
    store.purge_deleted()


def _pass_on_successor(consortium: Consortium) -> None:
    """Let the exchange after this one follow the exchange before it, which so keeps a successor."""
    for row in consortium.select(schema.settings, "followed_by"):
        if row.followed_by is not None and not consortium.round:
            before = schema.settings.update().filter_by(followed_by=consortium.id)
            consortium.connection.execute(before.values(followed_by=row.followed_by))
