"""Sign-in tokens. They are random and stored only as hashes, so each is shown just once."""

import hashlib
import secrets
from dataclasses import dataclass

import sqlalchemy as sa

from clearswap.consortium.clock import stamp
from clearswap.consortium.enrolling import enrolment
from clearswap.consortium.errors import TooOftenError
from clearswap.consortium.log.events import LinkIssued, LinkRevoked
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.model.errors import visible

PLANNER_TOKEN_DAYS = 30
MAX_FAILURES, FAILURE_MINUTES = 20, 10
_LONGEST_ADDRESS = 100


@dataclass(frozen=True)
class Identity:
    """Whose a token is: a member of one consortium or, with neither given, the planner."""

    consortium: int | None
    member: int | None


def issue_for_planner(store: Store, *, revoke_others: bool = False) -> str:
    """A new token for the planner."""
    token, table = secrets.token_urlsafe(32), schema.tokens
    with store.transaction(write=True) as connection:
        if revoke_others:
            connection.execute(table.delete().where(table.c.consortium.is_(None)))
        expires = stamp(PLANNER_TOKEN_DAYS * 24 * 3600)
        connection.execute(table.insert().values(digest=_digest(token), expires=expires))
    return token


def invite(consortium: Consortium, member: int | None = None) -> dict[int, str]:
    """A new token for one member, in place of her old one, or for all who never had one."""
    enrolment.open_enrolment(consortium)
    if member is None:
        had_one = {row.member for row in consortium.select(schema.members, invited=True)}
        members = sorted(set(range(len(consortium.instance.members))) - had_one)
    else:
        members = [consortium.check_member(member)]
    issued = {i: secrets.token_urlsafe(32) for i in members}
    for i, token in issued.items():
        consortium.delete(schema.tokens, member=i)
        consortium.insert(schema.tokens, [{"digest": _digest(token), "member": i}])
        consortium.update(schema.members, {"invited": True}, member=i)
        consortium.log(LinkIssued(consortium.instance.members[i]))
    return issued


def revoke(consortium: Consortium, member: int) -> None:
    """End a member's access until she is invited again."""
    if consortium.delete(schema.tokens, member=consortium.check_member(member)):
        consortium.log(LinkRevoked(consortium.instance.members[member]))


def identify(store: Store, token: str, client: str) -> Identity | None:
    """Whose token this is. Only wrong ones are limited, as an office shares one address."""
    table = schema.tokens
    with store.transaction(write=False) as connection:
        row = connection.execute(table.select().where(table.c.digest == _digest(token))).first()
    if row is not None and (row.expires is None or row.expires > stamp()):
        return Identity(row.consortium, row.member)
    _count_failure(store, visible(client)[:_LONGEST_ADDRESS])  # A header can hold anything.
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


def link(base_url: str, token: str) -> str:
    """A sign-in link. Browsers keep what follows the # to themselves, so no server logs it."""
    return f"{base_url.rstrip('/')}/sign-in#{token}"
