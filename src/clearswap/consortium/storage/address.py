"""Read a database's address. No message repeats it, as it may hold a password."""

import os
import re

import sqlalchemy as sa

from clearswap.consortium.errors import StoreError
from clearswap.model.errors import setting, warn

_POSTGRESQL = "postgresql+psycopg"
_KEYWORDS = re.compile(r"(?:^|\s)(?:host|hostaddr|port|dbname|user|password|service)\s*=")
_PASSWORD_AND_HOST = re.compile(r"[^/\\:]{2,}:[^\\]*@")
_UP_TO_LAST_AT = re.compile(r"(?P<user>[^:/]+://[^:/]*:)(?P<password>[^/?]*)@")
_QUERY = re.compile(r"\?\w+=")


def parse_address(text: str) -> sa.URL:
    """The address in a file's path, an `sqlite` or `postgresql` URL, or `host=... dbname=...`."""
    if re.match(r"[\w+:]+://", text):
        return _from_url(text)
    has_keywords = _KEYWORDS.search(text)
    if has_keywords or _PASSWORD_AND_HOST.match(text):
        if not os.path.isfile(text):  # noqa: PTH113 (`Path` fails on a name that is too long.)
            if has_keywords:
                return _from_keywords(text)
            raise _no_database()
        warn(f"{setting('db')} looks like a server's address, but names a file, which was opened")
    return _checked_sqlite(sa.URL.create("sqlite", database=text))


def _from_url(text: str) -> sa.URL:
    if text.startswith("postgres"):
        text = _with_password_escaped(text)
    try:
        address = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise _no_database() from None
    if address.get_backend_name() in ("postgresql", "postgres"):
        return address.set(drivername=_POSTGRESQL)
    return _checked_sqlite(address)


def _with_password_escaped(url: str) -> str:
    """SQLAlchemy ends a password at its first `@`, and would take the rest for the host."""
    if found := _UP_TO_LAST_AT.match(url):
        url = f"{found['user']}{found['password'].replace('@', '%40')}@{url[found.end() :]}"
    before_query = _QUERY.split(url)[0]
    _, _, after_colon = before_query.partition("://")[2].partition(":")
    if after_colon.count("@") > 1:
        raise StoreError(
            f"{setting('db')} does not show where its password ends; "
            "write each @ within the password or the database's name as %40"
        )
    return url


def _from_keywords(text: str) -> sa.URL:
    import psycopg

    try:
        given = {key: str(value) for key, value in psycopg.conninfo.conninfo_to_dict(text).items()}
    except psycopg.Error:
        raise StoreError(
            f"{setting('db')} is not a list of KEYWORD=VALUE that PostgreSQL knows; "
            "check the keywords, and put a value with spaces in single quotes"
        ) from None
    user, password, name = (given.pop(key, None) for key in ("user", "password", "dbname"))
    return sa.URL.create(_POSTGRESQL, user, password, database=name, query=given)


def _checked_sqlite(address: sa.URL) -> sa.URL:
    if address.get_backend_name() != "sqlite" or address.database in (None, "", ":memory:"):
        raise _no_database()
    return address.set(drivername="sqlite")


def _no_database() -> StoreError:
    return StoreError(
        f"{setting('db')} names no database; give a file's path or postgresql://USER@HOST/NAME"
    )
