"""Numba's cache of machine code, made safe against stale and damaged files.

Numba watches only the file of the function that it caches, though helpers from other files are
compiled into it. It also trusts its files, and fails if it cannot write them. It has no public way
to change that, so these classes extend its own; `tests/protocols/test_cache.py` holds them to it.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


def sources_digest(function: Callable[..., Any]) -> str:
    """A hash of all code that can be compiled into `function`.

    That is the kernel, the function's folder, and each of our modules that it takes a function of.
    """
    folders = Path(__file__).parent, Path(inspect.getfile(function)).parent
    paths = {path for folder in folders for path in folder.glob("*.py")}
    for value in function.__globals__.values():
        if inspect.isfunction(value) and value.__module__.startswith("clearswap."):
            paths.add(Path(inspect.getfile(value)))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each entry says what it is for, as a half-finished save can index the wrong data file."""

    def load(self, key: Any) -> Any:
        label, entry = super().load(key) or (None, None)
        return entry if label == (self._source_stamp, key) else None

    def save(self, key: Any, entry: Any) -> None:
        try:
            self._load_index()
        except Exception:  # Unpickling a damaged file can raise anything.
            self.flush()
        super().save(key, ((self._source_stamp, key), entry))


class SafeCache(FunctionCache):  # type: ignore[misc]
    """A cache whose every failure costs only a recompile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = self._impl.filename_base
        self._cache_file = _CheckedFiles(self.cache_path, name, sources_digest(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled function, if the disk will have it."""
        with suppress(OSError):
            super().save_overload(signature, compiled)
