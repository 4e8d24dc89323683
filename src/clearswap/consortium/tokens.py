"""Sign-in tokens. They are stored only as hashes, so the database alone signs nobody in."""

import base64
import hashlib
import hmac
import secrets
from dataclasses import dataclass

import sqlalchemy as sa

from clearswap.consortium.clock import stamp
from clearswap.consortium.errors import TooOftenError
from clearswap.consortium.log.events import LinkIssued
from clearswap.consortium.states import Access
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.model.formatting import escape_invisible

PLANNER_TOKEN_DAYS = 30
MAX_FAILURES, FAILURE_MINUTES = 20, 10
_MAX_ADDRESS_LENGTH = 100


@dataclass(frozen=True)
class Identity:
    """Whose a token is: a member of one consortium or, with neither given, the planner."""

    consortium: int | None
    member: int | None
    person: int | None = None


def issue_for_planner(store: Store, *, revoke_others: bool = False) -> str:
    """A new token for the planner."""
    token, table = secrets.token_urlsafe(32), schema.tokens
    with store.transaction(write=True) as connection:
        if revoke_others:
            connection.execute(table.delete().where(table.c.consortium.is_(None)))
        expires = stamp(PLANNER_TOKEN_DAYS * 24 * 3600)
        connection.execute(table.insert().values(digest=_digest(token), expires=expires))
    return token


def issue(consortium: Consortium, member: int, person: int | None, secret: str = "") -> str:
    """One more token for a member.

    Whoever gives a `secret` can have it shown again with the same secret, which is not stored.
    """
    seed = secrets.token_urlsafe(32)
    token = _derived(secret, seed) if secret else seed
    row = {"member": member, "person": person, "seed": seed if secret else None}
    consortium.insert(schema.tokens, [row | {"digest": _digest(token)}])
    return token


def mark_invited(consortium: Consortium, member: int, person: int | None) -> None:
    """Store and log that she gets a link."""
    consortium.update(schema.members, {"invited": True}, member=member)
    if person is not None:
        consortium.update(schema.contacts, {"access": Access.INVITED}, member=member, person=person)
    consortium.log(LinkIssued(consortium.instance.members[member], person=person))


def sign_in_link(base_url: str, token: str) -> str:
    """A sign-in link. Browsers keep what follows the # to themselves, so no server logs it."""
    return f"{base_url.rstrip('/')}/sign-in#{token}"


def issued_with(consortium: Consortium, secret: str) -> dict[tuple[int, int | None], str]:
    """The valid tokens that were issued with this secret, by member and person."""
    rows = [row for row in consortium.select(schema.tokens) if row.seed]
    derived = ((row, _derived(secret, row.seed)) for row in rows)
    return {
        (row.member, row.person): token for row, token in derived if _digest(token) == row.digest
    }


def _derived(secret: str, seed: str) -> str:
    digest = hmac.digest(secret.encode(), f"link {seed}".encode(), "sha256")
    return base64.urlsafe_b64encode(digest).decode().rstrip("=")


def identify(store: Store, token: str, client: str) -> Identity | None:
    """Whose token this is. Only wrong ones are limited, as an office shares one address."""
    table = schema.tokens
    with store.transaction(write=False) as connection:
        row = connection.execute(table.select().where(table.c.digest == _digest(token))).first()
    if row is not None and (row.expires is None or row.expires > stamp()):
        return Identity(row.consortium, row.member, row.person)
    _count_failure(
        store, escape_invisible(client)[:_MAX_ADDRESS_LENGTH]
    )  # A header can hold anything.
    return None


def _count_failure(store: Store, client: str) -> None:
    table, since = schema.failures, stamp(-60 * FAILURE_MINUTES)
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
        connection.execute(table.insert().values(client=client, time=stamp()))


def _digest(token: str) -> str:
    # A token has 256 random bits, so a fast hash without salt is enough.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
