"""Send the queued messages that are ready. No transaction is open while a message is being sent.

A message is claimed, sent, and then marked as sent. If the process dies in between, the claim
runs out and the message goes again: it may arrive twice, but is never lost.
"""

import threading
from collections.abc import Sequence
from contextlib import closing
from email.message import Message
from typing import Any

import sqlalchemy as sa

from clearswap.consortium import tokens
from clearswap.consortium.clock import seconds_since, timestamp
from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.mail import messages
from clearswap.consortium.mail.session import MAX_SEND_SECONDS, SendError, Session
from clearswap.consortium.mail.smtp import MailServer
from clearswap.consortium.states import Access, Delay, MessageKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store

CLAIM_SECONDS = MAX_SEND_SECONDS + 120
_MINUTE, _HOUR = 60, 3600
_MAX_RECIPIENT_DELAYS = 80  # About three days in all.
_MAX_REFUSALS_IN_A_ROW = 5
_STALE_SECONDS = 7 * 24 * _HOUR
_SHARED_DELAYS = Delay.SERVER, Delay.LOGIN
_KEYS = "id", "member", "person", "kind", "due", "delay"
"""What identifies a message as it was read. The id is not enough, because SQLite can reuse it."""
_messages = schema.messages


def send_pending(
    store: Store,
    server: MailServer,
    public_url: str | None = None,
    own_url: str | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Send the messages that are ready, until the mail server takes no more or `stop` is set.

    Sign-in links begin with the first that is known of `public_url`, the address in the
    consortium's invitations, and `own_url`. If none is known, the message stays queued for a
    process that knows its own address.
    """
    rows, now = _due_or_held_up(store, public_url, own_url), timestamp()
    due = [row for row in rows if row.due <= now]
    if not due:
        return
    # Providers lock an account after a few wrong passwords, so new mail causes no new attempt.
    if held := next((row for row in rows if row.delay == Delay.LOGIN and row.due > now), None):
        _update(store, due, due=held.due, delay=held.delay, error=held.error)
        return
    stop = stop or threading.Event()
    with closing(Session(server, stop)) as session:
        _send_all(store, rows, server, session, stop)


def _due_or_held_up(store: Store, public_url: str | None, own_url: str | None) -> Sequence[Any]:
    """Return the messages that are due, and those that wait only for the mail server.

    The least tried come first, so that a message that always fails cannot hold up the others.
    """
    site = sa.func.coalesce(public_url, schema.consortia.c.site, own_url)
    query = sa.select(_messages, site.label("site")).join(schema.consortia).where(site.is_not(None))
    query = query.where((_messages.c.due <= timestamp()) | _messages.c.delay.in_(_SHARED_DELAYS))
    with store.transaction(write=False) as connection:
        return connection.execute(query.order_by(_messages.c.attempts, _messages.c.id)).all()


def _send_all(
    store: Store,
    rows: Sequence[Any],
    server: MailServer,
    session: Session,
    stop: threading.Event,
) -> None:
    refusals_in_a_row = 0
    # The count is shared, so that the messages that wait for the server are due together.
    # It starts again after each message that is sent.
    delays = min(row.delays if row.delay == Delay.SERVER else 0 for row in rows)
    for position, row in enumerate(rows):
        if stop.is_set():
            return
        claimed = None
        try:
            if not session.is_open:
                session.open()
            if claim := _claim(store, row, server):
                claimed, message = claim
                session.send(message)
                _update(store, [claimed], due=None, delay=None)
                delays = refusals_in_a_row = 0
        except SendError as error:
            if error.delay not in _SHARED_DELAYS:
                _postpone(store, [claimed], error, row.delays if row.delay == error.delay else 0)
            elif stop.is_set():
                _update(store, [claimed or row], due=row.due, delay=row.delay, error=row.error)
            else:
                # A refusal may concern one message only. Several in a row concern them all.
                refusals_in_a_row += 1
                goes_on = session.is_open and refusals_in_a_row < _MAX_REFUSALS_IN_A_ROW
                rest = [] if goes_on else rows[position + 1 :]
                _postpone(store, [claimed or row, *rest], error, delays)
                if not goes_on:
                    return


def retry_all(store: Store) -> None:
    """Schedule all postponed messages for now, because the fault may have been fixed."""
    is_waiting = _messages.c.due.is_not(None) & _messages.c.error.is_not(None)
    with store.transaction(write=True) as connection:
        connection.execute(_messages.update().where(is_waiting).values(due=timestamp(), delays=0))


def _claim(store: Store, row: Any, server: MailServer) -> tuple[Any, Message] | None:
    """Claim a queued message, and build it.

    Returns its new row and the message, or None if the message no longer applies or another
    process has claimed it.
    """
    with store.transaction(write=True) as connection:
        try:
            consortium = Consortium(store, connection, row.consortium, lock=True)
        except NotFoundError:
            return None
        if not consortium.select(_messages, **{key: getattr(row, key) for key in _KEYS}):
            return None
        content = messages.content_for(consortium, row.member, MessageKind(row.kind), row.round)
        # A message that was queued long before a mail server was set is out of date.
        is_stale = row.kind != MessageKind.INVITATION and seconds_since(row.due) > _STALE_SECONDS
        if content is None or (is_stale and not row.attempts and row.error is None):
            consortium.delete(_messages, id=row.id)
            return None
        claim = {"due": timestamp(CLAIM_SECONDS), "delay": Delay.SENDING, "error": None}
        consortium.update(_messages, claim | {"attempts": row.attempts + 1}, id=row.id)
        [claimed] = consortium.select(_messages, id=row.id)
        [contact] = consortium.select(schema.contacts, member=row.member, person=row.person)
        link = _new_link(consortium, row, contact) if content.has_link else None
        message = messages.build_message(
            consortium, row.member, content, contact.email, link, server
        )
        return claimed, message


def _new_link(consortium: Consortium, row: Any, contact: Any) -> str:
    # Only silent members are told that they were left out, so the record must not show it.
    if contact.access == Access.NOT_INVITED and row.kind != MessageKind.LEFT_OUT:
        tokens.mark_invited(consortium, row.member, row.person)
    return tokens.sign_in_link(row.site, tokens.issue(consortium, row.member, row.person))


def _postpone(store: Store, rows: Sequence[Any], error: SendError, delays: int) -> None:
    """Schedule the next attempt, after `delays` earlier delays of the same kind in a row."""
    is_too_long = error.delay == Delay.RECIPIENT and delays >= _MAX_RECIPIENT_DELAYS
    if error.is_permanent or is_too_long:
        _update(store, rows, due=None, delay=None, error=str(error))
    else:
        due = timestamp(_seconds_to_wait(error.delay, delays))
        _update(store, rows, due=due, delay=error.delay, delays=delays + 1, error=str(error))


def _seconds_to_wait(delay: Delay, delays: int) -> int:
    doubling: int = 2 ** min(delays, 12)
    match delay:
        case Delay.SERVER:  # Most rate limits count by the minute, so the first waits stay short.
            return min(max(15, 2 * doubling), 10 * _MINUTE)
        case Delay.LOGIN:
            return 15 * _MINUTE
        case Delay.UNCONFIRMED:  # Each attempt may deliver another copy.
            return 30 * _MINUTE * doubling
        case _:
            return min(5 * doubling, _HOUR)


def _update(store: Store, rows: Sequence[Any], **values: object) -> None:
    """Update these messages, except those that another process has changed meanwhile."""
    keys = "consortium", *_KEYS
    is_same = [_messages.c[key].is_not_distinct_from(sa.bindparam(f"old_{key}")) for key in keys]
    query = _messages.update().where(_messages.c.id == sa.bindparam("old_id"), *is_same)
    # Two processes that lock the rows in the same order cannot deadlock.
    in_order = sorted(rows, key=lambda row: row.id)
    old = [{f"old_{key}": getattr(row, key) for key in keys} for row in in_order]
    with store.transaction(write=True) as connection:
        connection.execute(query.values(values), old)
