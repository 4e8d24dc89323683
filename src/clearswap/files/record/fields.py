"""Take the parts of JSON data that anyone may have written. `where` is a part's path."""

from collections.abc import Collection
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from clearswap.model import InputError
from clearswap.model.arrays import Indices
from clearswap.model.formatting import quote

_Kind = TypeVar("_Kind")
_KIND_NAMES = {
    dict: "an object",
    list: "a list",
    str: "text",
    int: "a whole number",
    bool: "true or false",
}


def malformed(where: str, expected: str) -> InputError:
    """The error for a part of a record that is not what it should be."""
    return InputError(f"{where} should be {expected}; get an unchanged copy of the record")


def field(parent: object, key: str, kind: type[_Kind], where: str = "") -> _Kind:
    """The value at `key`, which must be of this kind."""
    value = parent.get(key) if isinstance(parent, dict) else None
    if type(value) is not kind:
        raise malformed(f"{where}.{key}".lstrip("."), _KIND_NAMES[kind])
    return value


def optional_field(parent: object, key: str, kind: type[_Kind], where: str = "") -> _Kind | None:
    """The same, or None if the value is null or missing."""
    if isinstance(parent, dict) and parent.get(key) is None:
        return None
    return field(parent, key, kind, where)


def refuse_unknown_fields(parent: object, known: Collection[str], where: str) -> None:
    """Nothing checks an unknown field, so it must not travel in a record that verifies."""
    for key in parent if isinstance(parent, dict) else ():
        if key not in known:
            raise InputError(
                f"{where} has the unknown field {quote(key)}; get an unchanged copy of the record"
            )


def positions(values: object, bound: int, where: str) -> Indices:
    """A list of whole numbers from 0 up to, but not including, `bound`."""
    if isinstance(values, list) and set(map(type, values)) <= {int}:
        is_within = not values or (min(values) >= 0 and max(values) < bound)
        if is_within:
            return np.array(values, dtype=np.int32)
    raise malformed(where, f"a list of whole numbers below {bound}")


def position_rows(rows: list[Any], bounds: tuple[int, ...], where: str) -> Indices:
    """A list of lists, each with one position below each of `bounds`."""
    if set(map(type, rows)) - {list} or set(map(len, rows)) - {len(bounds)}:
        raise malformed(where, f"lists of {len(bounds)} positions")
    array = positions(list(chain.from_iterable(rows)), max(bounds), where).reshape(-1, len(bounds))
    if (wrong := (array >= bounds).any(axis=1)).any():
        raise malformed(f"{where}[{wrong.argmax()}]", "positions within the instance")
    return array
