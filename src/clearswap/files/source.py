"""Get a user's file as bytes, from a path, standard input or an upload."""

import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from clearswap.model import InputError
from clearswap.model.errors import visible

MAX_FILE_BYTES = 512 * 2**20
_CHUNK_BYTES = 2**22


@dataclass(frozen=True)
class Upload:
    """A file's content, and the name by which messages refer to it."""

    name: str
    data: bytes = field(repr=False)


Source = str | os.PathLike[str] | Upload
"""A path, `-` for standard input, or content already in memory."""


def load(source: Source) -> Upload:
    """The content of `source`, which is neither empty nor past the size limit."""
    if isinstance(source, Upload):
        name, data = visible(source.name), source.data
    elif source == "-":
        name, data = "standard input", _read(sys.stdin.buffer)
    else:
        name = visible(os.fspath(source))
        data = _read_path(Path(source), name)
    check_file_size(len(data), name)
    if not data or data.isspace():
        raise InputError(f"{name}: the file is empty; save the table into it and try again")
    return Upload(name, data)


def check_file_size(size: int, name: str) -> None:
    """Refuse a file, or what it unpacks to, past the size limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name}: its content is over the limit of {MAX_FILE_BYTES // 2**20} MB; "
            "remove the columns and sheets that are not needed"
        )


def _read_path(path: Path, name: str) -> bytes:
    if "\0" in str(path):
        raise InputError(f"{name}: no file can have this name; check it")
    try:
        if path.is_dir():
            raise InputError(f"{name}: this is a folder; name a file inside it")
        check_file_size(path.stat().st_size, name)
        with path.open("rb") as stream:
            return _read(stream)
    except (FileNotFoundError, UnicodeError):
        raise InputError(f"{name}: there is no such file; check its name and folder") from None
    except OSError as error:
        raise InputError(
            f"{name}: the file cannot be read ({error.strerror}); check its path and permissions"
        ) from None


def _read(stream: BinaryIO) -> bytes:
    """Read to the end, or to just past the limit: a pipe does not tell its size."""
    chunks: list[bytes] = []
    size = 0
    while size <= MAX_FILE_BYTES and (chunk := stream.read(_CHUNK_BYTES)):
        chunks.append(chunk)
        size += len(chunk)
    return b"".join(chunks)
