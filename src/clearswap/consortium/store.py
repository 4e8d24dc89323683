"""The database: SQLite or PostgreSQL, brought to this release's format when it is opened."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar, cast

import sqlalchemy as sa

from clearswap.consortium.errors import StoreError
from clearswap.consortium.schema import REVISION
from clearswap.model.cures import setting
from clearswap.model.errors import quote, visible

_Value = TypeVar("_Value")
_PATIENCE_SECONDS = 120
_REMEMBERED = 32
_MIGRATION_LOCK = 0x636C656172


class Store:
    """A database of consortia. `url` is a file's path, `sqlite:///...` or `postgresql://...`."""

    def __init__(self, url: str, *, create: bool = True) -> None:
        address = _address(url)
        self._is_sqlite = address.get_backend_name() == "sqlite"
        self.name = visible(str(address.database if self._is_sqlite else address.set(query={})))
        self._writer = threading.Lock()
        self._memory: OrderedDict[Hashable, Any] = OrderedDict()
        self._memory_lock = threading.Lock()
        if self._is_sqlite:
            self._prepare_file(Path(str(address.database)), create)
        patience = {"timeout": _PATIENCE_SECONDS} if self._is_sqlite else {"connect_timeout": 10}
        self._engine = sa.create_engine(
            address,
            connect_args=patience,
            pool_size=10,
            pool_timeout=_PATIENCE_SECONDS,
            pool_pre_ping=not self._is_sqlite,
            hide_parameters=True,
        )
        if self._is_sqlite:
            sa.event.listen(self._engine, "connect", _configure_sqlite)
        self._migrate()

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sa.Connection]:
        """A transaction that commits if the block ends well. A reader sees one moment's state.

        SQLite admits one writer at a time. On PostgreSQL, writers lock their consortium's row.
        """
        # SQLite's own waiting is by polling, which starves threads; a lock queues them.
        queue = self._writer if write and self._is_sqlite else nullcontext()
        try:
            with queue, self._engine.begin() as connection:
                if self._is_sqlite:
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                elif not write:
                    connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                yield connection
        except sa.exc.IntegrityError:
            raise
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            raise StoreError(
                f"{self.name}: the database cannot be used ({visible(cause)}); "
                f"check {setting('db')}, and that the database is running and writable"
            ) from None

    def remember(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Cache a value in this process. `key` must pin it down, as others write the database."""
        with self._memory_lock:
            if key in self._memory:
                self._memory.move_to_end(key)
                return cast(_Value, self._memory[key])
        value = compute()
        with self._memory_lock:
            self._memory[key] = value
            if len(self._memory) > _REMEMBERED:
                self._memory.popitem(last=False)
        return value

    def close(self) -> None:
        """Close every connection."""
        self._engine.dispose()

    def _prepare_file(self, path: Path, create: bool) -> None:
        try:
            if not path.exists():
                if not create:
                    raise StoreError(
                        f"{self.name}: there is no such database; check {setting('db')}, "
                        "or begin with clearswap consortium create"
                    )
                path.touch(mode=0o600)
        except OSError as error:
            raise StoreError(
                f"{self.name}: {error.strerror}; give {setting('db')} another path"
            ) from None

    def _migrate(self) -> None:
        with self.transaction(write=False) as connection:
            tables, found = sa.inspect(connection).get_table_names(), None
            if "alembic_version" in tables:
                found = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
        if found == REVISION:
            return
        if tables and "consortia" not in tables:
            raise StoreError(
                f"{self.name}: this is another program's database; give {setting('db')} a new one"
            )
        from alembic import command, config, util

        settings = config.Config()
        settings.set_main_option("script_location", "clearswap.consortium:migrations")
        with self.transaction(write=True) as connection:
            if not self._is_sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            settings.attributes["connection"] = connection
            try:
                command.upgrade(settings, REVISION)
            except util.CommandError:
                raise StoreError(
                    f"{self.name}: this release does not know format {quote(found)}; "
                    "upgrade clearswap"
                ) from None


def _address(url: str) -> sa.URL:
    try:
        address = sa.make_url(url) if "://" in url else sa.URL.create("sqlite", database=url)
    except (sa.exc.ArgumentError, ValueError):
        address = sa.URL.create("unknown")
    kind = address.get_backend_name()
    if kind in ("postgresql", "postgres"):
        return address.set(drivername="postgresql+psycopg")
    if kind == "sqlite" and address.database not in (None, "", ":memory:"):
        return address.set(drivername="sqlite")
    raise StoreError(
        f"{setting('db')} names no database; give a file's path or postgresql://USER@HOST/NAME"
    )


def _configure_sqlite(connection: Any, _record: object) -> None:
    connection.isolation_level = None  # `Store.transaction` says BEGIN itself.
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
