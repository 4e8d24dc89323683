"""Read and write JSON strictly."""

import json
import re
from typing import Any, BinaryIO

import numpy as np

from clearswap.files.source import Upload
from clearswap.model import InputError
from clearswap.model.formatting import quote

Json = dict[str, Any]
MAX_JSON_DEPTH = 20
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def parse_json(upload: Upload) -> Any:
    """The value in a JSON file. A repeated key is refused, as readers differ on which counts."""
    if _depth(upload.data) > MAX_JSON_DEPTH:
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


def write_json(data: Json, stream: BinaryIO) -> None:
    """Write JSON data compactly."""
    stream.write(json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode() + b"\n")


def _depth(data: bytes) -> int:
    """How deeply brackets nest outside strings, found without the recursion that parsing needs."""
    marks = np.frombuffer(_ESCAPE.sub(b"", data).translate(None, _NOT_STRUCTURE), np.uint8)
    is_in_string = np.logical_xor.accumulate(marks == ord('"'))
    marks = marks[~is_in_string]
    opens, closes = np.isin(marks, list(b"[{")), np.isin(marks, list(b"]}"))
    return int((opens.astype(np.int8) - closes).cumsum(dtype=np.int32).max(initial=0))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {quote(key)} stands twice; get an unchanged copy")
        result[key] = value
    return result
