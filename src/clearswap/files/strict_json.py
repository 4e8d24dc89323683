"""Parse and write JSON, and check the types and ranges of the fields of untrusted JSON data.

An argument called `where` is the path of the data within the record, for use in error messages.
"""

import json
import re
from collections.abc import Collection
from itertools import chain
from typing import Any, BinaryIO, TypeVar

import numpy as np

from clearswap.files.source import Upload
from clearswap.model import InputError
from clearswap.model.arrays import Indices
from clearswap.model.formatting import quote

Json = dict[str, Any]
MAX_JSON_DEPTH = 20
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_Kind = TypeVar("_Kind")
_KIND_NAMES = {
    dict: "an object",
    list: "a list",
    str: "text",
    int: "a whole number",
    bool: "true or false",
}


def parse_json(upload: Upload) -> Any:
    """Parse a JSON file.

    A repeated key is refused, because JSON parsers disagree about which of its values counts.
    """
    if _nesting_depth(upload.data) > MAX_JSON_DEPTH:
        raise InputError(
            f"the JSON is nested over {MAX_JSON_DEPTH} levels deep, so it is not a record; "
            "export the record again"
        )
    try:
        return json.loads(
            upload.data.decode("utf-8-sig"), object_pairs_hook=_dict_without_repeated_keys
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON; "
            "give a complete record, as clearswap wrote it"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("this is not JSON; give a record, as clearswap wrote it") from None


def canonical_json(value: object) -> bytes:
    """Serialise a value in one fixed way, for hashing: sorted keys, no spaces and only ASCII."""
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def write_json(data: Json, stream: BinaryIO) -> None:
    """Write JSON data as one line of UTF-8, without spaces."""
    stream.write(json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode() + b"\n")


def _nesting_depth(data: bytes) -> int:
    """Measure how deeply the brackets outside strings nest.

    The JSON parser recurses, so the depth is measured without it, before parsing.
    """
    marks = np.frombuffer(_ESCAPE.sub(b"", data).translate(None, _NOT_STRUCTURE), np.uint8)
    is_in_string = np.logical_xor.accumulate(marks == ord('"'))
    marks = marks[~is_in_string]
    opens, closes = np.isin(marks, list(b"[{")), np.isin(marks, list(b"]}"))
    depths = (opens.astype(np.int8) - closes).cumsum(dtype=np.int32)
    return int(depths.max(initial=0))


def _dict_without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {quote(key)} appears twice; get an unchanged copy")
        result[key] = value
    return result


def malformed_error(where: str, expected: str) -> InputError:
    """Build the error for a part of a record that has the wrong form."""
    return InputError(f"{where} should be {expected}; get an unchanged copy of the record")


def required_field(parent: object, key: str, kind: type[_Kind], where: str = "") -> _Kind:
    """Return `parent[key]`, after checking that it exists and has exactly the type `kind`."""
    value = parent.get(key) if isinstance(parent, dict) else None
    if type(value) is not kind:
        raise malformed_error(f"{where}.{key}".lstrip("."), _KIND_NAMES[kind])
    return value


def optional_field(parent: object, key: str, kind: type[_Kind], where: str = "") -> _Kind | None:
    """Return `parent[key]`, which must have the type `kind`, or None if it is null or missing."""
    if isinstance(parent, dict) and parent.get(key) is None:
        return None
    return required_field(parent, key, kind, where)


def refuse_unknown_fields(parent: object, known: Collection[str], where: str) -> None:
    """Raise `InputError` if `parent` has a key that is not in `known`.

    Verification would not check such a field, so it could carry false claims in a valid record.
    """
    for key in parent if isinstance(parent, dict) else ():
        if key not in known:
            raise InputError(
                f"{where} has the unknown field {quote(key)}; get an unchanged copy of the record"
            )


def positions(values: object, bound: int, where: str) -> Indices:
    """Convert a list to an array, checking that each item is an integer in `range(bound)`."""
    if isinstance(values, list) and set(map(type, values)) <= {int}:
        is_within = not values or (min(values) >= 0 and max(values) < bound)
        if is_within:
            return np.array(values, dtype=np.int32 if bound <= 2**31 else np.int64)
    raise malformed_error(where, f"a list of whole numbers below {bound}")


def position_rows(rows: list[Any], bounds: tuple[int, ...], where: str) -> Indices:
    """Convert a list of rows to an array, checking each column against its entry in `bounds`."""
    if set(map(type, rows)) - {list} or set(map(len, rows)) - {len(bounds)}:
        raise malformed_error(where, f"lists of {len(bounds)} positions")
    array = positions(list(chain.from_iterable(rows)), max(bounds), where).reshape(-1, len(bounds))
    if (wrong := (array >= bounds).any(axis=1)).any():
        raise malformed_error(f"{where}[{wrong.argmax()}]", "positions within the instance")
    return array
