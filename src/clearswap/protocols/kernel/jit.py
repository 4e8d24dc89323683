"""Compile with Numba, keeping the machine code on disk wherever that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, register_jitable

from clearswap.protocols.kernel.cache import SafeCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Compiled code allocates nothing, so it does without Numba's reference counts on arrays.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
HELPER_OPTIONS = _OPTIONS | {"forceinline": True}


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
