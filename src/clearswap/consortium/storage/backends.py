"""What differs between SQLite and PostgreSQL: addresses, connections and transactions.

No error message repeats a database's address in full, because it may hold a password.
"""

import os
import re
import sqlite3
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, cast

import sqlalchemy as sa

from clearswap.consortium.errors import StoreError
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import escape_invisible

TIMEOUT_SECONDS = 120
_CHECKPOINT_WAIT_MILLISECONDS = 100
_POOL_SIZE = 10
_MIGRATION_LOCK = 0x636C656172
_POSTGRESQL = "postgresql+psycopg"
_KEYWORDS = re.compile(r"(?:^|\s)(?:host|hostaddr|port|dbname|user|password|service)\s*=")
_PASSWORD_AND_HOST = re.compile(r"[^/\\:]{2,}:[^\\]*@")
_UP_TO_LAST_AT = re.compile(r"(?P<user>[^:/]+://[^:/]*:)(?P<password>[^/?]*)@")
_QUERY = re.compile(r"\?\w+=")


class SQLite:
    """An SQLite file, which admits one writer at a time."""

    def __init__(self, address: sa.URL, create: bool) -> None:
        self.name = escape_invisible(str(address.database))
        self._writer = threading.Lock()
        path = self._existing(Path(str(address.database)), create)
        has_log = Path(f"{path}-wal").exists()
        can_keep_log = has_log or os.access(path.parent, os.W_OK)
        self.is_read_only = not (can_keep_log and os.access(path, os.W_OK))
        if self.is_read_only:
            # Even a reader creates a write-ahead log, unless the file is opened as immutable.
            # That is safe if there is no log yet, because then no process is writing.
            how = {"mode": "ro"} if has_log else {"immutable": "1"}
            address = sa.URL.create("sqlite", database=path.as_uri(), query=how | {"uri": "true"})
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._connect(address)

    def _connect(self, address: sa.URL) -> None:
        self.engine = _new_engine(address, connect_args={"timeout": TIMEOUT_SECONDS})
        sa.event.listen(self.engine, "connect", _configure_sqlite)

    def _existing(self, path: Path, create: bool) -> Path:
        try:
            if not path.exists():
                if not create:
                    raise StoreError(
                        f"{self.name}: there is no such database; check {setting('db')}, "
                        "or begin with clearswap consortium create"
                    )
                path.touch(mode=0o600)
            return path.resolve()
        except OSError as error:
            raise StoreError(
                f"{self.name}: {error.strerror}; give {setting('db')} another path"
            ) from None

    @contextmanager
    def begin(self, write: bool) -> Iterator[sa.Connection]:
        if write and self.is_read_only:
            raise StoreError(
                f"{self.name}: this file or its folder is read-only; "
                "to change it, copy it to a folder that you can write to"
            )
        # SQLite's own waiting is by polling, which starves threads; a lock queues them.
        with self._writer if write else nullcontext(), self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection

    def adopt(self) -> None:
        """Switch the file to a write-ahead log permanently. It must be a clearswap database."""
        give_up = time.monotonic() + TIMEOUT_SECONDS
        while not self.is_read_only:
            try:
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sa.exc.OperationalError as error:
                # SQLite does not wait for this one lock.
                is_busy = getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY")
                if not is_busy or time.monotonic() > give_up:
                    raise
                time.sleep(0.01)

    @contextmanager
    def migrating(self) -> Iterator[sa.Connection]:
        """Open a transaction for a migration. A read-only file is copied, and the copy migrated."""
        if self.is_read_only:
            self._scratch = tempfile.TemporaryDirectory()
            copy = Path(self._scratch.name, "copy.db")
            with (
                closing(self.engine.raw_connection()) as old,
                closing(sqlite3.connect(copy)) as new,
            ):
                cast(sqlite3.Connection, old.driver_connection).backup(new)
            self.engine.dispose()
            self._connect(sa.URL.create("sqlite", database=str(copy)))
        with self._writer, self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def empty_log(self) -> bool:
        """Try to move the write-ahead log into the file, where deleted rows are overwritten.

        A checkpoint holds up all writers while it waits for readers, so it gives up after a moment,
        and returns False.
        """
        if self.is_read_only:
            return True
        if not self._writer.acquire(timeout=_CHECKPOINT_WAIT_MILLISECONDS / 1000):
            return False
        try:
            with self.engine.connect() as connection:
                execute = connection.exec_driver_sql
                execute(f"PRAGMA busy_timeout = {_CHECKPOINT_WAIT_MILLISECONDS}")
                try:
                    is_busy, _, _ = execute("PRAGMA wal_checkpoint(TRUNCATE)").one()
                finally:
                    execute(f"PRAGMA busy_timeout = {int(TIMEOUT_SECONDS * 1000)}")
        finally:
            self._writer.release()
        return not is_busy

    @property
    def is_in_use(self) -> bool:
        """Whether any thread of this process has a connection."""
        return cast(sa.QueuePool, self.engine.pool).checkedout() > 0

    def close(self) -> None:
        """Close every connection."""
        self.engine.dispose()
        if self._scratch is not None:
            self._scratch.cleanup()


class PostgreSQL:
    """A PostgreSQL server. Each writer locks the row of its own consortium."""

    is_read_only = is_in_use = False

    def __init__(self, address: sa.URL) -> None:
        self.name = escape_invisible(str(address.set(query={})))
        # The server converts to and from the database's own encoding, whatever that is.
        connect_args = {"connect_timeout": 10, "client_encoding": "utf8"}
        options = {"connect_args": connect_args, "pool_pre_ping": True, "max_overflow": 0}
        # Writers can wait for a lock, so they have their own connections. Once they have the lock,
        # they must see what was committed meanwhile, whatever the server's default isolation is.
        self._readers = _new_engine(address, isolation_level="REPEATABLE READ", **options)
        self._writers = _new_engine(address, isolation_level="READ COMMITTED", **options)

    @contextmanager
    def begin(self, write: bool) -> Iterator[sa.Connection]:
        with (self._writers if write else self._readers).begin() as connection:
            yield connection

    def adopt(self) -> None:
        """Do nothing, because PostgreSQL needs no lasting setting."""

    def empty_log(self) -> bool:
        """Do nothing, because the server removes deleted rows on its own schedule."""
        return True

    @contextmanager
    def migrating(self) -> Iterator[sa.Connection]:
        """A transaction for a migration, which keeps other processes from running one."""
        with self.begin(write=True) as connection:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            yield connection

    def close(self) -> None:
        """Close every connection."""
        self._readers.dispose()
        self._writers.dispose()


def _new_engine(address: sa.URL, **options: Any) -> sa.Engine:
    pool = {"pool_size": _POOL_SIZE, "pool_timeout": TIMEOUT_SECONDS}
    try:
        return sa.create_engine(address, hide_parameters=True, **pool, **options)
    except (sa.exc.ArgumentError, ValueError):
        raise StoreError(
            f"{setting('db')} has a host, port or option that is not valid; check it"
        ) from None


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # `SQLite.begin` says BEGIN itself.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")


def parse_address(text: str) -> sa.URL:
    """Parse a file's path, an `sqlite` or `postgresql` URL, or `host=... dbname=...`."""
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
    """Escape each `@` in the password, as SQLAlchemy would take what follows it for the host."""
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
