"""Load a user's file as bytes, from a path, standard input, an open file or an upload."""

import codecs
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Protocol

from clearswap.model import InputError
from clearswap.model.formatting import escape_invisible

MAX_FILE_BYTES = 512 * 2**20
_CHUNK_BYTES = 2**22
_BYTES_PER_ROW, _BYTES_ALWAYS_ALLOWED = 1_000, 32 * 2**20
_ROWS_PER_BYTE, _ROWS_ALWAYS_ALLOWED = 20, 1_100_000


@dataclass(frozen=True)
class Limits:
    """How large a table may be. A limit on the rows also lowers the limit on the unpacked size."""

    max_rows: int | None = None
    packed_bytes: int = MAX_FILE_BYTES
    """The size of the file as it was given. Only repeated rows pack into almost nothing."""

    @property
    def rows_allowed(self) -> int:
        by_size = max(_ROWS_ALWAYS_ALLOWED, self.packed_bytes * _ROWS_PER_BYTE)
        return by_size if self.max_rows is None else self.max_rows

    @property
    def max_bytes(self) -> int:
        if self.max_rows is None:
            return MAX_FILE_BYTES
        return min(MAX_FILE_BYTES, max(_BYTES_ALWAYS_ALLOWED, self.max_rows * _BYTES_PER_ROW))

    def check_bytes(self, size: int, name: str) -> None:
        """Refuse a file whose size, packed or unpacked, is over the limit."""
        if size > self.max_bytes:
            raise InputError(
                f"{name}: its content is over the limit of {self.max_bytes // 2**20} MB; "
                "remove the columns and sheets that are not needed"
            )

    def check_rows(self, rows: int, name: str) -> None:
        if rows > self.rows_allowed:
            which = " for a packed file of this size" if self.max_rows is None else ""
            raise InputError(
                f"{name}: the table has more than the limit of {self.rows_allowed:,} rows{which}; "
                "remove the rows that are repeated or not needed"
            )


@dataclass(frozen=True)
class Upload:
    """A file's content, and the name by which messages refer to it."""

    name: str
    data: bytes = field(repr=False)


class Frame(Protocol):
    """A data frame of pandas, Polars or Arrow."""

    @property
    def columns(self) -> Any:
        """The frame's columns or their titles, depending on the library."""


Source = str | os.PathLike[str] | Upload | IO[bytes] | IO[str] | Frame
"""A path, `-` for standard input, an `Upload` or an open file. A table may also be a frame."""


def load(source: Source) -> Upload:
    """Read the content of `source`. Raise `InputError` if it is empty or over the size limit."""
    if isinstance(source, Upload):
        name, data = escape_invisible(source.name), source.data
    elif isinstance(source, str) and source == "-":
        name, data = "standard input", read_limited(sys.stdin.buffer.read)
    elif isinstance(source, str | os.PathLike):
        name = escape_invisible(os.fspath(source))
        data = _read_path(Path(source), name)
    elif hasattr(source, "read"):
        name = escape_invisible(str(getattr(source, "name", "the open file")))
        data = _read_open_file(source, name)
    else:
        raise InputError(
            f"a {type(source).__name__} is not a file; give a path, an open file or an Upload"
        )
    Limits().check_bytes(len(data), name)
    if not data or data.isspace():
        raise InputError(f"{name}: the file is empty; save the table into it and try again")
    return Upload(name, data)


def _read_path(path: Path, name: str) -> bytes:
    if "\0" in str(path):
        raise InputError(f"{name}: no file can have this name; check it")
    try:
        if path.is_dir():
            raise InputError(f"{name}: this is a folder; name a file inside it")
        Limits().check_bytes(path.stat().st_size, name)
        with path.open("rb") as stream:
            return read_limited(stream.read)
    except (FileNotFoundError, UnicodeError):
        raise InputError(f"{name}: there is no such file; check its name and folder") from None
    except OSError as error:
        raise InputError(
            f"{name}: the file cannot be read ({error.strerror}); check its path and permissions"
        ) from None


def _read_open_file(file: Any, name: str) -> bytes:
    def read(size: int) -> bytes:
        chunk: str | bytes = file.read(size)
        return chunk.encode() if isinstance(chunk, str) else chunk

    try:
        data = read_limited(read)
        is_text = isinstance(file.read(0), str)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{name}: the file cannot be read ({escape_invisible(str(error))}); "
            "give its path instead"
        ) from None
    # Text was encoded as UTF-8 above. The byte-order mark makes the decoder read it as UTF-8,
    # even if the caller names the encoding that the file had on disk.
    return codecs.BOM_UTF8 + data if is_text and data.strip() else data


def read_limited(read: Callable[[int], bytes], max_bytes: int | None = None) -> bytes:
    """Read to the end of a stream, but stop once the size limit has been passed.

    The size of a pipe is not known in advance. The caller must check the size of the result.
    """
    chunks: list[bytes] = []
    size = 0
    while size <= (max_bytes or MAX_FILE_BYTES) and (chunk := read(_CHUNK_BYTES)):
        chunks.append(chunk)
        size += len(chunk)
    return b"".join(chunks)


def is_table(value: object) -> bool:
    """Return whether `value` is the source of a table: a path, an upload, a file or a frame."""
    is_file = isinstance(value, str | os.PathLike | Upload) or hasattr(value, "read")
    return is_file or is_frame(value)


def is_frame(value: object) -> bool:
    """Return whether `value` is a pandas, Polars or Arrow frame, without importing the library."""
    return hasattr(type(value), "columns")


def is_series(value: object) -> bool:
    """Return whether `value` is a pandas series, without importing pandas."""
    return hasattr(type(value), "iloc") and not is_frame(value)
