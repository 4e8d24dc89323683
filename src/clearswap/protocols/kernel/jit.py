"""Compile with Numba, and cache the machine code on disk where that is possible.

Numba's cache has three weaknesses. It watches only the file of the cached function, although
helpers from other files are compiled into it. It does not check its own files for damage. It fails
if it cannot write them. Numba has no public way to change this, so the classes here extend its
internal ones, and `tests/protocols/test_cache.py` checks that they still work.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import intrinsic, lower_builtin, register_jitable, type_callable

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Compiled code allocates nothing, so it does without Numba's reference counts on arrays.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
HELPER_OPTIONS = _OPTIONS | {"forceinline": True}


def sources_digest(function: Callable[..., Any]) -> str:
    """Return a hash of all source files whose code can be compiled into `function`.

    These are the files of this package, the files in the function's own folder, and every clearswap
    module from which the function's module imports a function.
    """
    folders = Path(__file__).parent, Path(inspect.getfile(function)).parent
    paths = {path for folder in folders for path in folder.glob("*.py")}
    for value in function.__globals__.values():
        if inspect.isfunction(value) and value.__module__.startswith("clearswap."):
            paths.add(Path(inspect.getfile(value)))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Cache files that store each entry with its source hash and key, and check both on loading.

    Without the check, an interrupted save could leave the index pointing to outdated machine code.
    """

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
    """A cache that falls back to compiling whenever loading or saving fails."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = self._impl.filename_base
        self._cache_file = _CheckedFiles(self.cache_path, name, sources_digest(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached function, or None if it is missing or damaged."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save the compiled function, and ignore a full or read-only disk."""
        with suppress(OSError):
            super().save_overload(signature, compiled)


def compiled(function: _Function) -> _Function:
    """Compile `function` at its first call. With no writable cache, each process compiles anew."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # There is no folder to write to, or no source to hash.
        dispatcher._cache = SafeCache(function)
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """Mark a helper of compiled functions that LLVM inlines into each caller."""
    return cast(_Function, register_jitable(**HELPER_OPTIONS)(function))


def not_inlined(function: _Function) -> _Function:
    """Mark a large helper with several callers, which is compiled once and not inlined."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inlined_by_numba(function: _Function) -> _Function:
    """Mark a large helper with one caller. Numba inlines it, so LLVM optimises it only once."""
    return cast(_Function, numba.njit(inline="always")(function))


def _lowest_bit(_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.types.boolean, True))

    return numba.types.int64(word), generate


lowest_bit = cast(Callable[[Any], int], intrinsic(_lowest_bit))
"""The position of the lowest set bit of a 64-bit word that is not zero."""


@cache
def compile_as_cast(function: Callable[[int], int], *, is_index: bool) -> None:
    """Make compiled code replace a Python function by a cast to int64, or by `index`."""
    type_callable(function)(lambda _context: lambda _number: numba.types.int64)
    lower_builtin(function, numba.types.Any)(_as_index if is_index else _as_int64)


def _as_int64(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.cast(builder, arguments[0], signature.args[0], numba.types.int64)


def _as_index(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = _as_int64(context, builder, signature, arguments)
    builder.assume(builder.icmp_signed(">=", value, value.type(0)))
    return value


def _index(_context: Any, number: Any) -> Any:
    return numba.types.int64(number), _as_index


index = cast(Callable[[Any], int], intrinsic(_index))
"""Cast to int64 and assume that the number is not negative, so indexing skips the sign test."""


def _bit_count(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.types.int64(word), generate


bit_count = cast(Callable[[Any], int], intrinsic(_bit_count))
"""How many bits of a 64-bit word are set."""
