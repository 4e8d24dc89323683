"""Helpers for tests of a live exchange."""

import datetime
import io
import os
import uuid
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

import clearswap as cs
from clearswap.consortium import clock, exports, invitations, rounds
from clearswap.consortium.service import opened
from clearswap.consortium.storage import schema
from tests.support import need, upload

ALDER, BIRCH, CEDAR = range(3)
YES, NO, SILENT = cs.Answer.ACCEPT, cs.Answer.REJECT, cs.Answer.SILENT
only_sqlite = pytest.mark.parametrize("db", ["sqlite"], indirect=True)


def runner(store, name):
    """A function that runs one operation on this consortium, in a transaction of its own."""

    def run(operation, *arguments, **options):
        with opened(store, name, write=True) as consortium:
            return operation(consortium, *arguments, **options)

    return run


def advance_clock(monkeypatch, **time):
    """Move the clock on, and skip the real seconds for which planning waits after a deadline."""
    monkeypatch.setattr(rounds, "GRACE_SECONDS", 0)
    moment = clock.now() + datetime.timedelta(**time)
    monkeypatch.setattr(clock, "now", lambda: moment)


def record(consortium):
    stream = io.BytesIO()
    exports.export(consortium).write(".json", stream)
    return upload(stream.getvalue())


@contextmanager
def postgresql_database(encoding="UTF8"):
    """The URL of a new, empty database on the test server."""
    server = os.environ.get("CLEARSWAP_TEST_POSTGRES")
    need(server, "PostgreSQL, with its URL in CLEARSWAP_TEST_POSTGRES")
    url, name = sa.make_url(server).set(drivername="postgresql+psycopg"), f"t{uuid.uuid4().hex}"
    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with engine.connect() as admin:
        admin.exec_driver_sql(
            f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'"
        )
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


def invite_all(consortium):
    """A token for each member, by its number."""
    return [invitation.token for invitation in invitations.invite(consortium)]


def stored_rows(store):
    """Every row in the database, by the name of its table."""
    with store.transaction(write=False) as connection:
        tables = schema.metadata.sorted_tables
        return {table.name: connection.execute(table.select()).all() for table in tables}
