"""The keys that sign receipts. Each consortium keeps the key that was current when it was created.

The database lists every verifier key. A private key is beside it there, or else in the key file,
which has one on each line in the private-key form of Go's signed notes.
"""

import base64
import os
import secrets
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from clearswap.consortium.log.signatures import Signer
from clearswap.consortium.storage.schema import consortia, signing_keys
from clearswap.files.atomic import atomic_write
from clearswap.model import InputError
from clearswap.model.formatting import escape_invisible

KEY_FILE = "CLEARSWAP_KEY_FILE"
_NAME, _ED25519 = "clearswap", b"\x01"


def find_signer(connection: sa.Connection, consortium: int | None) -> Signer | None:
    """Return a consortium's private key, or that for new ones. Returns None if it is missing."""
    query = signing_keys.select().order_by(signing_keys.c.first_consortium.desc())
    if consortium is not None:
        query = query.where(signing_keys.c.first_consortium <= consortium)
    row = connection.execute(query.limit(1)).one()
    if row.secret is not None:
        return Signer(_NAME, row.secret)
    with suppress(InputError):
        for line in _read_key_file().splitlines():
            with suppress(ValueError):
                secret = base64.b64decode(line.strip().split("+", 4)[-1])[len(_ED25519) :]
                if str((signer := Signer(_NAME, secret)).key) == row.verifier:
                    return signer
    return None


def replace(connection: sa.Connection) -> None:
    """Make a key for the consortia that are created from now on, in the key file if one is set."""
    secret, is_in_file = secrets.token_bytes(32), bool(os.environ.get(KEY_FILE))
    if is_in_file:
        _add_to_key_file([secret])
    # Numbers are never used again, because a deleted consortium keeps its row.
    first = (connection.scalar(sa.select(sa.func.max(consortia.c.id))) or 0) + 1
    connection.execute(signing_keys.delete().filter_by(first_consortium=first))
    row = {"verifier": str(Signer(_NAME, secret).key), "secret": None if is_in_file else secret}
    connection.execute(signing_keys.insert().values(row | {"first_consortium": first}))


def move_to_file(connection: sa.Connection) -> None:
    """Move every private key from the database to the key file."""
    stored = connection.scalars(sa.select(signing_keys.c.secret)).all()
    _add_to_key_file([secret for secret in stored if secret is not None])
    connection.execute(signing_keys.update().values(secret=None))


def _add_to_key_file(new: list[bytes]) -> None:
    lines = _read_key_file().splitlines()
    if not all(line.startswith("PRIVATE+KEY+") for line in lines if line.strip()):
        raise InputError(f"{KEY_FILE} names a file that is not a key file; name a new file")
    for secret in new:
        key_id, encoded = Signer(_NAME, secret).key.id.hex(), base64.b64encode(_ED25519 + secret)
        lines.append(f"PRIVATE+KEY+{_NAME}+{key_id}+{encoded.decode()}")
    with atomic_write(os.environ[KEY_FILE], private=True) as stream:
        stream.write("".join(f"{line}\n" for line in dict.fromkeys(lines)).encode())


def _read_key_file() -> str:
    if not (path := os.environ.get(KEY_FILE)):
        raise InputError(f"no key file is set; set {KEY_FILE} to its path")
    try:
        return Path(path).read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise InputError(
            f"{escape_invisible(path)}: cannot be read ({error.strerror}); check {KEY_FILE}"
        ) from None
