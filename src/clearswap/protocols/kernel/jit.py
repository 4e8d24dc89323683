"""Compile with Numba, and keep the machine code on disk wherever that is possible.

Numba watches only the file of the function that it caches, though helpers from other files are
compiled into it. It also trusts its files, and fails if it cannot write them. It has no public way
to change that, so these classes extend its own; `tests/protocols/test_cache.py` holds them to it.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import intrinsic, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Compiled code allocates nothing, so it does without Numba's reference counts on arrays.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
HELPER_OPTIONS = _OPTIONS | {"forceinline": True}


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


def compiled(function: _Function) -> _Function:
    """Compile `function` at its first call. With no writable cache, each process compiles anew."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # There is no folder to write to, or no source to hash.
        dispatcher._cache = SafeCache(function)
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """A helper for compiled functions, which LLVM copies into them."""
    return cast(_Function, register_jitable(**HELPER_OPTIONS)(function))


def called(function: _Function) -> _Function:
    """A large helper with several callers, which is compiled once and not copied."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def pasted(function: _Function) -> _Function:
    """A large helper with one caller. Numba copies it in, and so optimises it once, not twice."""
    return cast(_Function, numba.njit(inline="always")(function))


def _lowest_bit(_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.types.boolean, True))

    return numba.types.int64(word), generate


lowest_bit = cast(Callable[[Any], int], intrinsic(_lowest_bit))
"""The position of the lowest set bit of a 64-bit word that is not zero."""


def _index(_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.cast(builder, arguments[0], signature.args[0], numba.types.int64)
        builder.assume(builder.icmp_signed(">=", value, value.type(0)))
        return value

    return numba.types.int64(number), generate


index = cast(Callable[[Any], int], intrinsic(_index))
"""A number as int64, promised not to be negative: indexing by it needs no wrap-around test."""


def _bit_count(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.types.int64(word), generate


bit_count = cast(Callable[[Any], int], intrinsic(_bit_count))
"""How many bits of a 64-bit word are set."""
