"""Run loops either compiled by Numba or as plain Python, with identical results.

Importing Numba takes longer than planning a small instance without it. So the decorators here only
mark functions, and `run` hands them to `kernel/jit.py` when compiled code is first needed.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import make_dataclass
from functools import cache
from itertools import starmap
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Value = TypeVar("_Value")
_is_uncompiled = ContextVar("is_uncompiled", default=False)
_new_helpers: list[tuple[Callable[..., Any], bool]] = []
"""The helpers that Numba has not been told of yet, each with whether it is to be inlined."""
_telling_numba = threading.Lock()


@contextmanager
def uncompiled() -> Iterator[None]:
    """Make `run` use plain Python in this thread, so that nothing is compiled or loaded."""
    token = _is_uncompiled.set(True)
    try:
        yield
    finally:
        _is_uncompiled.reset(token)


def is_uncompiled() -> bool:
    """Return whether this thread is inside `uncompiled()`."""
    return _is_uncompiled.get()


def run(function: Callable[..., _Value], *arguments: Any) -> _Value:
    """Call a function's compiled form or, inside `uncompiled()`, the function itself."""
    if is_uncompiled():
        return function(*map(prepared, arguments))
    with _telling_numba:
        function = _compiled(function)
    return function(*arguments)


def prepared(value: _Value) -> _Value:
    """Return an argument in the form that `run` passes on.

    Plain Python is far quicker on its own integers than on NumPy's. So inside `uncompiled()`, an
    array becomes a memoryview, and an array of records becomes a list of objects. That list is a
    copy: to keep its changes from one call to the next, prepare it once and pass the result.
    """
    if not is_uncompiled():
        return value
    converted: Any = value
    if isinstance(value, tuple):
        converted = cast(Any, value)._make(map(prepared, value))
    elif isinstance(value, np.ndarray):
        fields = value.dtype.names
        converted = list(starmap(_record_class(fields), value.tolist())) if fields else value.data
    return cast(_Value, converted)


def inlined(function: _Function) -> _Function:
    """Mark a helper of the functions given to `run`, which is inlined into each caller."""
    _new_helpers.append((function, True))
    return function


def not_inlined(function: _Function) -> _Function:
    """Mark a large helper with several callers, which is compiled once and not inlined."""
    _new_helpers.append((function, False))
    return function


def index(number: int) -> int:
    """Promise that a number is not negative, so that compiled indexing skips the sign test."""
    return number


def low_64_bits(number: int) -> int:
    """Keep the lowest 64 bits, as compiled arithmetic does. Only compiled code gives a sign."""
    return number & 0xFFFF_FFFF_FFFF_FFFF


@cache
def _record_class(fields: tuple[str, ...]) -> type:
    return make_dataclass("Record", fields, slots=True, eq=False, repr=False)


@cache
def _compiled(function: _Function) -> _Function:
    from clearswap.protocols.kernel import jit

    jit.compile_as_cast(index, is_index=True)
    jit.compile_as_cast(low_64_bits, is_index=False)
    while _new_helpers:
        helper, is_inlined = _new_helpers.pop()
        (jit.inlined if is_inlined else jit.not_inlined)(helper)
    return jit.compiled(function)
