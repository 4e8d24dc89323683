"""The hash chain of events, and the digests by which events name large things."""

import hashlib
import secrets

import numpy as np
from numpy.typing import NDArray

from clearswap.consortium.terms import stamp
from clearswap.files.record.history import Json, decode_answers
from clearswap.files.record.jsonfile import canonical
from clearswap.model import Answer, Swaps

GENESIS = "0" * 64


def new_event(number: int, previous: str, kind: str, data: Json) -> Json:
    """The event that follows the one whose hash is `previous`.

    The salt keeps a member from guessing, by their hashes, the answers between two of her own.
    """
    event = {"number": number, "previous": previous, "time": stamp(), "kind": kind, "data": data}
    event["salt"] = secrets.token_hex(16)
    return event | {"hash": event_hash(event)}


def event_hash(event: Json) -> str:
    """The SHA-256 of all of an event but its hash. It serves as the event's receipt."""
    return hashlib.sha256(canonical({k: v for k, v in event.items() if k != "hash"})).hexdigest()


def proposal_bytes(proposals: Swaps) -> bytes:
    """Proposals as stored and hashed: four little-endian 32-bit positions each."""
    return proposals.array.astype("<i4").tobytes()


def proposals_digest(proposals: Swaps) -> str:
    """The SHA-256 by which an event commits to a round's proposals."""
    return hashlib.sha256(proposal_bytes(proposals)).hexdigest()


def gather_answers(proposals: Swaps, letters: dict[int, str]) -> NDArray[np.int8]:
    """Both sides' answers to a round, from each member's letters. The rest is silence."""
    answers = np.full(2 * len(proposals), Answer.SILENT, np.int8)
    for i, hers in letters.items():
        sides = proposals.sides_by_member[i]
        answers[sides] = decode_answers(hers, len(sides), f"the answers of member {i}")
    return answers.reshape(-1, 2)
