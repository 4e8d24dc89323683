"""Sign-in tokens. They are stored only as hashes, so the database alone signs nobody in."""

import base64
import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass
from urllib.parse import unquote

import sqlalchemy as sa

from clearswap.consortium.clock import timestamp
from clearswap.consortium.errors import TooOftenError
from clearswap.consortium.log.events import LinkIssued
from clearswap.consortium.states import Access
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.model.formatting import escape_invisible

PLANNER_TOKEN_DAYS = 30
MAX_FAILURES, FAILURE_MINUTES = 20, 10
_MAX_ADDRESS_LENGTH, _MAX_LINK_LENGTH = 100, 10_000
_TOKEN_IN_LINK = re.compile(r"(?:#|sign-in\*|^[^\w-]*)([\w-]{43})", re.ASCII)


@dataclass(frozen=True)
class Identity:
    """A token's owner: a member of one consortium, or the planner if both of those are None."""

    consortium: int | None
    member: int | None
    person: int | None = None


def issue_for_planner(store: Store, *, revoke_others: bool = False) -> str:
    """Create and return a token for the planner."""
    token, table = secrets.token_urlsafe(32), schema.tokens
    with store.transaction(write=True) as connection:
        if revoke_others:
            connection.execute(table.delete().where(table.c.consortium.is_(None)))
        expires = timestamp(PLANNER_TOKEN_DAYS * 24 * 3600)
        connection.execute(table.insert().values(digest=_digest(token), expires=expires))
    return token


def issue(consortium: Consortium, member: int, person: int | None, secret: str = "") -> str:
    """Create and return a token for a member. The member's other tokens stay valid.

    If `secret` is given, `issued_with` can recover the token from it. The secret is not stored.
    """
    seed = secrets.token_urlsafe(32)
    token = _derived(secret, seed) if secret else seed
    row = {"member": member, "person": person, "seed": seed if secret else None}
    consortium.insert(schema.tokens, [row | {"digest": _digest(token)}])
    return token


def mark_invited(consortium: Consortium, member: int, person: int | None) -> None:
    """Store and log that a member, or one of its contacts, is given a sign-in link."""
    consortium.update(schema.members, {"invited": True}, member=member)
    if person is not None:
        consortium.update(schema.contacts, {"access": Access.INVITED}, member=member, person=person)
    consortium.log(LinkIssued(consortium.instance.members[member], person=person))


def sign_in_link(base_url: str, token: str) -> str:
    """Build a sign-in link. Browsers do not send what follows the #, so no server logs it."""
    return f"{base_url.rstrip('/')}/sign-in#{token}"


def token_in(text: str) -> str | None:
    """Find the token in a pasted link, even if a mail program has broken or rewritten the link.

    >>> token_in(f"<https://x.test/sign-in%23{'a' * 20} {'b' * 23}>.") == "a" * 20 + "b" * 23
    True
    """
    text = text[:_MAX_LINK_LENGTH]
    if "sign-2Din" in text:  # Proofpoint's filter escapes with a hyphen.
        text = text.replace("-", "%")
    # A line break can bring white space, a reply's ">", or quoted-printable's "=".
    text = re.sub(r"[^!-~]|[>=]", "", text)
    for _ in range(3):  # Each filter on the way may escape the link again.
        text = re.sub(r"[^!-~]|>", "", unquote(text))
    return found[1] if (found := _TOKEN_IN_LINK.search(text)) else None


def issued_with(consortium: Consortium, secret: str) -> dict[tuple[int, int | None], str]:
    """Return the valid tokens that were issued with this secret, by member and contact."""
    rows = [row for row in consortium.select(schema.tokens) if row.seed]
    derived = ((row, _derived(secret, row.seed)) for row in rows)
    return {
        (row.member, row.person): token for row, token in derived if _digest(token) == row.digest
    }


def _derived(secret: str, seed: str) -> str:
    digest = hmac.digest(secret.encode(), f"link {seed}".encode(), "sha256")
    return base64.urlsafe_b64encode(digest).decode().rstrip("=")


def identify(store: Store, token: str, client: str) -> Identity | None:
    """Return the token's owner, or None if the token is not valid.

    Only failed attempts are rate limited, because a whole office may share one address.
    """
    if identity := owner_of(store, token):
        return identity
    # The address may come from a header, which can hold anything.
    _count_failure(store, escape_invisible(client)[:_MAX_ADDRESS_LENGTH])
    return None


def owner_of(store: Store, token: str) -> Identity | None:
    """Look a token up without counting a failure. Never tell a visitor the result."""
    table = schema.tokens
    with store.transaction(write=False) as connection:
        row = connection.execute(table.select().where(table.c.digest == _digest(token))).first()
    if row is not None and (row.expires is None or row.expires > timestamp()):
        return Identity(row.consortium, row.member, row.person)
    return None


def _count_failure(store: Store, client: str) -> None:
    table, since = schema.failures, timestamp(-60 * FAILURE_MINUTES)
    recent = sa.select(sa.func.count()).where(table.c.client == client, table.c.time > since)
    with store.transaction(write=False) as connection:
        if (connection.scalar(recent) or 0) >= MAX_FAILURES:
            raise TooOftenError(
                "this link is wrong, expired or revoked, like many from your address just now; "
                "open your latest link, or ask the planner for a new one",
                60 * FAILURE_MINUTES,
            )
    with store.transaction(write=True) as connection:
        connection.execute(table.delete().where(table.c.time <= since))
        connection.execute(table.insert().values(client=client, time=timestamp()))


def _digest(token: str) -> str:
    # A token has 256 random bits, so a fast hash without salt is enough.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
