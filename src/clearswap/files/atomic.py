"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from clearswap.model import InputError
from clearswap.model.formatting import visible

Target = str | os.PathLike[str]


def check_target(target: Target) -> None:
    """Refuse a path that cannot become a file, before any long work is done for it."""
    path = Path(target)
    with writing(target):
        if path.is_dir():
            raise InputError(f"{visible(str(target))}: this is a folder; name a file inside it")
        if not path.parent.is_dir():
            raise InputError(f"{visible(str(target))}: its folder does not exist; create it first")


@contextmanager
def writing(target: Target) -> Iterator[None]:
    """Turn a failure of the file system into an error that names the file."""
    if "\0" in os.fspath(target):
        raise InputError(f"{visible(str(target))}: no file can have this name; choose another")
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{visible(str(target))}: cannot be written ({error.strerror}); "
            "close it in other programs, free some space, or choose another place"
        ) from None


@contextmanager
def replacing(target: Target, *, private: bool = False) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `target` only if the block ends well.

    A `private` file is for its owner alone, from its first byte.
    """
    check_target(target)
    path = Path(target).resolve()
    draft = path.with_name(f".clearswap-{secrets.token_hex(6)}.tmp")
    with writing(target):
        try:
            draft.touch(0o600 if private else 0o666, exist_ok=False)
            with draft.open("wb") as stream:
                if not private:
                    with suppress(FileNotFoundError):
                        shutil.copymode(path, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def make_folder(folder: Target) -> None:
    """Create a folder to write files into, if it is not there."""
    with writing(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
