"""Keep the planner's upload form, so that its files can be read again with other options.

A batch stays with its consortium until the start. A batch that could not be read stays for a day,
or until the start of the consortium whose tables it was meant to replace.
"""

import secrets
from dataclasses import dataclass, field, replace

import sqlalchemy as sa

from clearswap.consortium.clock import timestamp
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.consortium.storage.store import Store
from clearswap.files import Upload

_DAY = 24 * 3600
_REPLACES = "replaces"
"""The field in which a batch that could not be read names the consortium that it was meant for."""
_uploads = schema.uploads


@dataclass(frozen=True)
class Batch:
    """The fields of one upload form. `id` is empty until the batch is stored."""

    texts: dict[str, str] = field(default_factory=dict)
    files: dict[str, Upload] = field(default_factory=dict)
    id: str = ""


def keep(connection: sa.Connection, batch: Batch, consortium: int | None = None) -> Batch:
    """Store a batch under a new id. Its earlier version is deleted unless a consortium uses it."""
    connection.execute(_uploads.delete().filter_by(batch=batch.id, consortium=None))
    kept = Batch(batch.texts, batch.files, secrets.token_hex(16))
    rows = [(name, None, text.encode(errors="replace")) for name, text in batch.texts.items()]
    files = [(name, file.name, file.data) for name, file in batch.files.items()]
    common = {"batch": kept.id, "consortium": consortium, "time": timestamp()}
    for name, file_name, data in (*rows, *files):
        values = common | {"field": name, "file_name": file_name, "data": data}
        connection.execute(_uploads.insert().values(values))
    return kept


def keep_failed(connection: sa.Connection, batch: Batch, replaces: int | None) -> Batch:
    """Store a batch that could not be read. `replaces` is the consortium that it was meant for."""
    if replaces is not None:
        batch = replace(batch, texts=batch.texts | {_REPLACES: str(replaces)})
    return keep(connection, batch)


def drop_all(consortium: Consortium) -> None:
    """Delete the consortium's batch, and every batch that failed to replace its tables."""
    consortium.delete(_uploads)
    number = str(consortium.id).encode()
    failed = sa.select(_uploads.c.batch).filter_by(field=_REPLACES, data=number)
    consortium.connection.execute(_uploads.delete().where(_uploads.c.batch.in_(failed)))


def find(store: Store, **where: object) -> Batch:
    """Return the batch with the given `batch` or `consortium`, or an empty one if there is none."""
    with store.transaction(write=False) as connection:
        rows = connection.execute(_uploads.select().filter_by(**where)).all()
    return Batch(
        {row.field: row.data.decode() for row in rows if row.file_name is None},
        {row.field: Upload(row.file_name, row.data) for row in rows if row.file_name is not None},
        rows[0].batch if rows else "",
    )


def tidy_up(store: Store) -> None:
    """Delete the old batches that no consortium uses, and empty the database's log.

    The service calls this as it starts, so it also completes any purge that a crash cut short.
    """
    is_abandoned = _uploads.c.consortium.is_(None) & (_uploads.c.time < timestamp(-_DAY))
    with store.transaction(write=True) as connection:
        connection.execute(_uploads.delete().where(is_abandoned))
    store.empty_log(wait=False)
