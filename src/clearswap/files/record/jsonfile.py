"""Read and write JSON strictly."""

import json
import re
from typing import Any, TypeVar

import numpy as np

from clearswap.files.source import Upload
from clearswap.model import InputError
from clearswap.model.errors import quote

MAX_JSON_DEPTH = 20
_Kind = TypeVar("_Kind")
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_KIND_NAMES = {
    dict: "an object",
    list: "a list",
    str: "text",
    int: "a whole number",
    bool: "true or false",
}


def parse_json(upload: Upload) -> Any:
    """The value in a JSON file. A repeated key is refused, as readers differ on which counts."""
    marks = np.frombuffer(_ESCAPE.sub(b"", upload.data).translate(None, _NOT_STRUCTURE), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"'))]
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(
            f"it is nested over {MAX_JSON_DEPTH} deep, so is no record; export it again"
        )
    try:
        return json.loads(upload.data.decode("utf-8-sig"), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON; "
            "give a whole record, as clearswap wrote it"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("this is not JSON; give a record, as clearswap wrote it") from None


def canonical(value: object) -> bytes:
    """One fixed spelling of a value, for hashing: sorted keys, no spaces, ASCII only."""
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def field(parent: object, key: str, kind: type[_Kind], where: str = "") -> _Kind:
    """The value at `key`, which must be of this kind."""
    value = parent.get(key) if isinstance(parent, dict) else None
    if type(value) is not kind:
        raise malformed(f"{where}.{key}".lstrip("."), _KIND_NAMES[kind])
    return value


def malformed(where: str, expected: str) -> InputError:
    """The error for a part of a record that is not what it should be."""
    return InputError(f"{where} should be {expected}; get an unchanged copy of the record")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {quote(key)} stands twice; get an unchanged copy")
        result[key] = value
    return result
