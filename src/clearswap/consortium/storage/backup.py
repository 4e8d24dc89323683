"""Copy a database as it is at one moment, while it is in use and without migrating it."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path
from typing import BinaryIO, cast

import sqlalchemy as sa

from clearswap.consortium.errors import StoreError
from clearswap.consortium.storage.backends import SQLite, parse_address
from clearswap.files.atomic import atomic_write
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import escape_invisible


def back_up(db: str, target: str) -> None:
    """Write a file that only its owner can read: an SQLite database, or a dump of PostgreSQL."""
    address = parse_address(db)
    if address.get_backend_name() != "sqlite":
        with atomic_write(target, private=True) as stream:
            _dump_postgresql(address, stream)
        return
    with closing(SQLite(address, create=False)) as source:
        own_files = [Path(f"{address.database}{end}").resolve() for end in ("", "-wal", "-shm")]
        if "\0" not in target and Path(target).resolve() in own_files:
            raise InputError(
                f"{escape_invisible(target)}: this is the database itself; name another file"
            )
        with atomic_write(target, private=True) as stream:
            _copy_sqlite(source, stream.name)


def _copy_sqlite(source: SQLite, path: str) -> None:
    try:
        with closing(source.engine.raw_connection()) as old, closing(sqlite3.connect(path)) as new:
            cast(sqlite3.Connection, old.driver_connection).backup(new)
            new.execute("PRAGMA journal_mode = DELETE")  # So that the one file is all of it.
    except (sqlite3.Error, sa.exc.DBAPIError) as error:
        cause = escape_invisible(str(getattr(error, "orig", error)))
        raise StoreError(
            f"{source.name}: it cannot be copied ({cause}); check {setting('db')}, and free space"
        ) from None


def _dump_postgresql(address: sa.URL, stream: BinaryIO) -> None:
    from psycopg.conninfo import make_conninfo

    program = shutil.which("pg_dump")
    if program is None:
        raise InputError("a backup of PostgreSQL needs pg_dump; install its client programs")
    settings = address.translate_connect_args(username="user", database="dbname")
    settings |= {key: values[-1] for key, values in address.normalized_query.items()}
    environment = dict(os.environ)
    if "password" in settings:  # Other users can read a program's arguments.
        environment["PGPASSWORD"] = settings.pop("password")
    # The format that pg_restore reads, and no prompt for a password.
    arguments = [program, "-Fc", "-w", make_conninfo(**settings)]
    done = subprocess.run(arguments, stdout=stream, stderr=subprocess.PIPE, env=environment)
    if done.returncode:
        cause = escape_invisible(done.stderr.decode(errors="replace").strip().partition("\n")[0])
        raise StoreError(
            f"the backup failed ({cause}); check {setting('db')}, and that pg_dump is as new as "
            "the server"
        )
