"""An event's fields as JSON data, both ways. Each field's type says how."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium.log.events import ALWAYS_WRITTEN, KINDS, Event
from clearswap.consortium.states import Actor, ClosingReason
from clearswap.files.record import decode_answers, decode_refusals, encode_answers, encode_refusals
from clearswap.files.strict_json import Json, field, malformed, refuse_unknown_fields
from clearswap.model import InputError, Refusal
from clearswap.model.formatting import quote


def _unchanged(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class _Codec:
    stored_as: type
    encode: Callable[[Any], object] = _unchanged
    decode: Callable[[Any], object] = _unchanged
    may_be_null: bool = False


def _one_of(words: type[StrEnum]) -> _Codec:
    def decode(word: str) -> StrEnum:
        if word not in list(words):
            raise malformed(quote(word), " or ".join(map(quote, words)))
        return words(word)

    return _Codec(str, str, decode)


def _decode_names(names: list[object]) -> tuple[object, ...]:
    if not names or not all(isinstance(name, str) for name in names):
        raise malformed("a list of names", "one or more texts")
    return tuple(names)


_CODECS: dict[object, _Codec] = {
    str: _Codec(str),
    int: _Codec(int),
    int | None: _Codec(int),
    bool: _Codec(bool),
    str | None: _Codec(str, may_be_null=True),
    Actor: _one_of(Actor),
    ClosingReason: _one_of(ClosingReason),
    NDArray[np.int8]: _Codec(str, encode_answers, decode_answers),
    tuple[Refusal, ...]: _Codec(list, encode_refusals, decode_refusals),
    tuple[str, ...]: _Codec(list, list, _decode_names),
}


def encode_data(event: Event) -> Json:
    """The `data` of the event as it is stored. A part that has its default is left out."""
    return {
        part.name: _CODECS[part.type].encode(getattr(event, part.name))
        for part in fields(event)
        if getattr(event, part.name) is not part.default or part.metadata == ALWAYS_WRITTEN
    }


def decode_event(stored: Json) -> Event:
    """The event that a link of the chain holds, which anyone may have written."""
    kind, data = field(stored, "kind", str), field(stored, "data", dict)
    if kind not in KINDS:
        raise InputError(f"there is no kind of event {quote(kind)}")
    parts = fields(KINDS[kind])
    refuse_unknown_fields(data, [part.name for part in parts], "its data")
    values: dict[str, object] = {}
    for part in parts:
        is_optional = part.default is not MISSING and part.metadata != ALWAYS_WRITTEN
        if part.name not in data and is_optional:
            continue
        codec = _CODECS[part.type]
        if codec.may_be_null and data.get(part.name, "") is None:
            values[part.name] = None
        else:
            values[part.name] = codec.decode(field(data, part.name, codec.stored_as, "data"))
    return KINDS[kind](**values)
