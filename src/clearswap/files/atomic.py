"""Write files atomically, so that a failed write never leaves a partial file behind."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from clearswap.model import InputError
from clearswap.model.formatting import escape_invisible

Target = str | os.PathLike[str]


def check_target(target: Target) -> None:
    """Refuse a path that cannot become a file. Call this before starting any long computation."""
    path = Path(target)
    with _reporting_os_errors(target):
        if path.is_dir():
            raise InputError(
                f"{escape_invisible(str(target))}: this is a folder; name a file inside it"
            )
        if not path.parent.is_dir():
            raise InputError(
                f"{escape_invisible(str(target))}: its folder does not exist; create it first"
            )


@contextmanager
def _reporting_os_errors(target: Target) -> Iterator[None]:
    """Turn an `OSError` in the block into an `InputError` that names the file."""
    if "\0" in os.fspath(target):
        raise InputError(
            f"{escape_invisible(str(target))}: no file can have this name; choose another"
        )
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{escape_invisible(str(target))}: cannot be written ({error.strerror}); "
            "close it in other programs, free some space, or choose another folder"
        ) from None


@contextmanager
def atomic_write(target: Target, *, private: bool = False) -> Iterator[BinaryIO]:
    """Yield a stream to a temporary file, which replaces `target` if the block raises no error.

    If `private` is true, only the file's owner can read it, from the moment it is created.
    Otherwise the new file keeps the permissions of the file that it replaces.
    """
    check_target(target)
    path = Path(target).resolve()
    temporary = path.with_name(f".clearswap-{secrets.token_hex(6)}.tmp")
    with _reporting_os_errors(target):
        try:
            temporary.touch(0o600 if private else 0o666, exist_ok=False)
            with temporary.open("wb") as stream:
                if not private:
                    with suppress(FileNotFoundError):
                        shutil.copymode(path, temporary)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def make_folder(folder: Target) -> None:
    """Create a folder and its parents, unless they exist."""
    with _reporting_os_errors(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
