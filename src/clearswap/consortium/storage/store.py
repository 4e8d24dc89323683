"""The database: SQLite or PostgreSQL, brought to this release's format when it is opened."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import sqlalchemy as sa

from clearswap.consortium.errors import StoreError
from clearswap.consortium.log.signatures import Signer
from clearswap.consortium.storage import keys
from clearswap.consortium.storage.backends import PostgreSQL, SQLite, parse_address
from clearswap.consortium.storage.schema import REVISION
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import escape_invisible, quote

_Value = TypeVar("_Value")
_CACHE_SIZE = 32
_LOG_WAIT_SECONDS, _LOG_PAUSE_SECONDS = 1, 0.1
_WITHOUT_A_KEY = None, "1", "2", "3"
_MIGRATING = threading.Lock()  # Alembic keeps its state in its modules.
# By PostgreSQL's error code: text that this database cannot take, though it works.
_UNSTORABLE = {
    "22P05": "the database's encoding lacks some of these characters; "
    "do without them, or move to a database with the encoding UTF8",
    "54000": "this name is too long for PostgreSQL; shorten it to 600 characters",
}


@dataclass
class _CacheEntry:
    lock: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None


class Store:
    """A database of consortia, at any address that `parse_address` takes."""

    def __init__(self, url: str, *, create: bool = True) -> None:
        address = parse_address(url)
        is_sqlite = address.get_backend_name() == "sqlite"
        self._backend = SQLite(address, create) if is_sqlite else PostgreSQL(address)
        self.name, self.is_read_only = self._backend.name, self._backend.is_read_only
        self._setting = setting("db")  # Named now, because a page has no field for it.
        self.can_sign = True
        self._cache: OrderedDict[Hashable, _CacheEntry] = OrderedDict()
        self._cache_lock = threading.Lock()
        self._is_closed = self._is_purge_unfinished = False
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    @property
    def signer(self) -> Signer | None:
        """The private key for new consortia, or None if it is missing."""
        with self.transaction(write=False) as connection:
            return keys.find_signer(connection, None) if self.can_sign else None

    @property
    def key(self) -> str | None:
        """The verifier key for new consortia, or None if its private key is missing."""
        return str(signer.key) if (signer := self.signer) else None

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sa.Connection]:
        """Open a transaction, which commits unless the block raises. A reader sees a snapshot."""
        if self._is_closed:
            raise StoreError(f"{self.name}: the database has been closed; open it again")
        callbacks: list[Callable[[], None]] = []
        with self._reporting_faults(), self._backend.begin(write) as connection:
            connection.info["after commit"] = callbacks
            try:
                yield connection
            finally:
                if not connection.invalidated:
                    del connection.info["after commit"]
        for callback in callbacks:
            callback()

    def after_commit(self, connection: sa.Connection, callback: Callable[[], None]) -> None:
        """Call a function once this transaction has committed and given up its locks."""
        connection.info["after commit"].append(callback)

    def cached(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Cache a value in this process. Threads that ask at the same time compute it once.

        `key` must determine the value, because other processes also write to the database.
        """
        with self._cache_lock:
            entry = self._cache.setdefault(key, _CacheEntry())
            self._cache.move_to_end(key)
            if len(self._cache) > _CACHE_SIZE:
                self._cache.popitem(last=False)
        with entry.lock:
            if entry.value is None:
                entry.value = compute()
        return cast(_Value, entry.value)

    def purge_deleted(self) -> None:
        """Drop the copies of deleted rows in this process's cache and in the database's log."""
        with self._cache_lock:
            self._cache.clear()
        self.empty_log()

    def empty_log(self, *, wait: bool = True) -> None:
        """Empty the database's write-ahead log, which may hold deleted rows.

        This waits a moment for other transactions. If a slow one keeps the log from being emptied,
        a later `finish_purge` or `close` empties it.
        """
        give_up = time.monotonic() + _LOG_WAIT_SECONDS
        with self._reporting_faults():
            while not self._backend.empty_log():
                if not wait or time.monotonic() > give_up:
                    self._is_purge_unfinished = True
                    return
                time.sleep(_LOG_PAUSE_SECONDS)  # Writers take their turns meanwhile.

    def finish_purge(self) -> None:
        """Try again to empty the log, if it may still hold deleted rows."""
        if self._is_purge_unfinished:
            self._is_purge_unfinished = False  # First, as another thread may set it meanwhile.
            self.empty_log(wait=False)

    def is_reachable(self) -> bool:
        """Whether the database answers a query."""
        try:
            with self.transaction(write=False) as connection:
                connection.execute(sa.text("SELECT version_num FROM alembic_version"))
        except StoreError:
            return False
        return True

    def close(self) -> None:
        """Close every connection. Unless another process uses it, an SQLite file is then whole."""
        was_open, self._is_closed = not self._is_closed, True
        # A thread that is still in a transaction would keep the log from being merged.
        if was_open and (self._is_purge_unfinished or self._backend.is_in_use):
            with suppress(StoreError):
                self.empty_log()
        self._backend.close()

    @contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.IntegrityError:
            raise
        except sa.exc.TimeoutError:
            raise StoreError(f"{self.name}: every connection is busy; try again") from None
        except sa.exc.DBAPIError as error:
            if fault := _UNSTORABLE.get(getattr(error.orig, "sqlstate", "")):
                raise InputError(fault) from None
            cause = str(error.orig).strip().partition("\n")[0]
            raise StoreError(
                f"{self.name}: the database cannot be used ({escape_invisible(cause)}); "
                f"check {self._setting}, and that the database is running and writable"
            ) from None

    def _prepare(self) -> None:
        revision = self._stored_revision()
        with self._reporting_faults():
            self._backend.adopt()
        if revision != REVISION:
            self._migrate(revision)
        # A temporary copy of the database does not sign, because nobody knows its key.
        self.can_sign = not (self.is_read_only and revision in _WITHOUT_A_KEY)

    def _stored_revision(self) -> str | None:
        """Return the format's revision, or None if the database is empty.

        Another program's database is refused here, before anything writes to it.
        """
        with self.transaction(write=False) as connection:
            tables = set(sa.inspect(connection).get_table_names())
            if {"alembic_version", "consortia"} <= tables:
                return str(connection.scalar(sa.text("SELECT version_num FROM alembic_version")))
        if tables:
            raise StoreError(
                f"{self.name}: this is another program's database; give {setting('db')} a new one"
            )
        return None

    def _migrate(self, revision: str | None) -> None:
        from alembic import command, config, util

        settings = config.Config()
        settings.set_main_option("script_location", "clearswap.consortium.storage:migrations")
        with _MIGRATING, self._reporting_faults(), self._backend.migrating() as connection:
            settings.attributes["connection"] = connection
            try:
                command.upgrade(settings, REVISION)
            except util.CommandError:
                raise StoreError(
                    f"{self.name}: this release does not know format {quote(revision)}; "
                    "upgrade clearswap"
                ) from None
