"""Send the queued messages that are ready. No transaction is open while a message is being sent.

A message is claimed, sent, and then marked as sent. If the process dies in between, the claim
runs out and the message goes again: it may arrive twice, but is never lost.
"""

import smtplib
from collections.abc import Sequence
from email.message import Message
from typing import Any

import sqlalchemy as sa

from clearswap.consortium import tokens
from clearswap.consortium.clock import seconds_since, timestamp
from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.mail import messages
from clearswap.consortium.mail.smtp import MailServer, describe_error
from clearswap.consortium.states import Access, MessageKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store

CLAIM_SECONDS = 60
_FIRST_WAIT, _MAX_WAIT, _MAX_ATTEMPTS = 5, 3600, 80  # About three days in all.
_STALE_SECONDS = 7 * 24 * 3600
_messages = schema.messages


def send_pending(
    store: Store, server: MailServer, public_url: str | None = None, own_url: str | None = None
) -> None:
    """Make one attempt to send each message that is ready.

    Sign-in links begin with the first that is known of `public_url`, the address in the
    consortium's invitations, and `own_url`. If none is known, the message stays queued for a
    process that knows its own address.
    """
    consortia = schema.consortia
    query = (
        sa.select(_messages, consortia.c.site).join(consortia).where(_messages.c.due <= timestamp())
    )
    with store.transaction(write=False) as connection:
        rows = connection.execute(query.order_by(_messages.c.id)).all()
    ready = [row for row in rows if public_url or row.site or own_url]
    if not ready:
        return
    try:
        with server.connected() as session:
            while ready:
                site = str(public_url or ready[0].site or own_url)
                if message := _claim(store, ready[0], site, server):
                    _send(store, ready[0], message, session, server.sender)
                del ready[0]
    except (OSError, UnicodeError) as error:  # The errors of smtplib and ssl are among these.
        _postpone(store, ready, f"the mail server cannot be used ({describe_error(error)})")


def retry_all(store: Store) -> None:
    """Schedule all postponed messages for now, because the fault may have been fixed."""
    is_waiting = _messages.c.due.is_not(None) & _messages.c.error.is_not(None)
    with store.transaction(write=True) as connection:
        connection.execute(_messages.update().where(is_waiting).values(due=timestamp()))


def _claim(store: Store, row: Any, site: str, server: MailServer) -> Message | None:
    """Claim a queued message, and build it with a new sign-in link.

    Returns None if the message no longer applies, or if another process has claimed it.
    """
    with store.transaction(write=True) as connection:
        try:
            consortium = Consortium(store, connection, row.consortium, lock=True)
        except NotFoundError:
            return None
        unchanged = {key: getattr(row, key) for key in ("id", "member", "person", "kind", "due")}
        if not consortium.select(_messages, **unchanged):
            return None
        content = messages.content_for(consortium, row.member, MessageKind(row.kind), row.round)
        # A message that was queued long before a mail server was set is out of date.
        is_stale = row.kind != MessageKind.INVITATION and seconds_since(row.due) > _STALE_SECONDS
        if content is None or (is_stale and not row.attempts):
            consortium.delete(_messages, id=row.id)
            return None
        claimed = {"due": timestamp(CLAIM_SECONDS), "attempts": row.attempts + 1}
        consortium.update(_messages, claimed, id=row.id)
        [contact] = consortium.select(schema.contacts, member=row.member, person=row.person)
        if contact.access == Access.NOT_INVITED:
            tokens.mark_invited(consortium, row.member, row.person)
        link = tokens.sign_in_link(site, tokens.issue(consortium, row.member, row.person))
        return messages.build_message(consortium, row.member, content, contact.email, link, server)


def _send(store: Store, row: Any, message: Message, session: smtplib.SMTP, sender: str) -> None:
    try:
        session.send_message(message, sender, [str(message["To"])])
    except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
        reply = describe_error(error)
        fault = f"the mail server refused it ({reply})"
        if reply.startswith("5"):  # SMTP's codes for permanent failures.
            _mark_done(store, row, fault)
        else:
            _postpone(store, [row], fault)
    else:
        _mark_done(store, row, None)


def _mark_done(store: Store, row: Any, error: str | None) -> None:
    with store.transaction(write=True) as connection:
        connection.execute(_update_message(row).values(due=None, error=error))


def _postpone(store: Store, rows: Sequence[Any], error: str) -> None:
    with store.transaction(write=True) as connection:
        for row in rows:
            wait = min(_FIRST_WAIT * 2**row.attempts, _MAX_WAIT)
            next_attempt = timestamp(wait) if row.attempts + 1 < _MAX_ATTEMPTS else None
            unsent = _update_message(row).where(_messages.c.due.is_not(None))
            connection.execute(
                unsent.values(due=next_attempt, attempts=row.attempts + 1, error=error)
            )


def _update_message(row: Any) -> sa.Update:
    """Start an update of this message. It matches more than the id, which SQLite can reuse."""
    keys = ("id", "consortium", "member", "person", "kind")
    return _messages.update().filter_by(**{key: getattr(row, key) for key in keys})
