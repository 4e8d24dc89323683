"""Answers and standing refusals as JSON data, both ways. Only here is an answer a letter."""

import numpy as np
from numpy.typing import NDArray

from clearswap.files.record.fields import field, malformed, optional_field, refuse_unknown_fields
from clearswap.files.record.jsonfile import Json
from clearswap.model import Answer, Refusal

_LETTERS = {Answer.REJECT: "R", Answer.SILENT: "S", Answer.ASSUMED: "?", Answer.ACCEPT: "A"}
_NO_ANSWER = -1
_BYTE_OF_ANSWER = np.array([ord(_LETTERS[answer]) for answer in Answer], np.uint8)
_ANSWER_OF_BYTE = np.full(256, _NO_ANSWER, np.int8)
_ANSWER_OF_BYTE[_BYTE_OF_ANSWER] = list(Answer)


def encode_answers(answers: NDArray[np.int8]) -> str:
    """A letter for each answer."""
    return _BYTE_OF_ANSWER[answers].tobytes().decode()


def decode_answers(letters: str, where: str = "answers") -> NDArray[np.int8]:
    """The inverse of `encode_answers`."""
    answers = _ANSWER_OF_BYTE[np.frombuffer(letters.encode("ascii", "replace"), np.uint8)]
    if not letters.isascii() or (answers == _NO_ANSWER).any():
        raise malformed(where, f"made of the letters {''.join(_LETTERS.values())}")
    return answers


def encode_refusals(refusals: tuple[Refusal, ...]) -> list[Json]:
    """Standing refusals as JSON data."""
    return [
        {"member": refusal.member, "rule": refusal.rule, "subject": refusal.subject}
        for refusal in refusals
    ]


def decode_refusals(entries: list[object]) -> tuple[Refusal, ...]:
    """The inverse of `encode_refusals`."""
    return tuple(map(_decode_refusal, entries))


def _decode_refusal(entry: object) -> Refusal:
    refuse_unknown_fields(entry, ("member", "rule", "subject"), "a refusal")
    return Refusal(
        field(entry, "member", str, "refusals"),
        field(entry, "rule", str, "refusals"),
        optional_field(entry, "subject", str, "refusals"),
    )
