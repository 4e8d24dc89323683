"""The hash chain of events, and the digest by which an event commits to a round's proposals."""

import hashlib
import secrets

import numpy as np

from clearswap.consortium.clock import timestamp
from clearswap.consortium.log.events import Event, encode_data
from clearswap.files.strict_json import Json, canonical_json
from clearswap.model import Instance, Swaps
from clearswap.model.rules import Witness

GENESIS = "0" * 64
ENTRY_FIELDS = ("number", "previous", "time", "kind", "data", "salt", "hash")


def new_entry(number: int, previous: str, event: Event) -> Json:
    """Build the chain's entry for an event. `previous` is the hash of the entry before it.

    The random salt stops a member from testing guesses at other members' answers against the hashes
    in two of its own receipts.
    """
    entry = {
        "number": number,
        "previous": previous,
        "time": timestamp(),
        "kind": event.kind,
        "data": encode_data(event),
        "salt": secrets.token_hex(16),
    }
    return entry | {"hash": event_hash(entry)}


def event_hash(entry: Json) -> str:
    """Hash every field of an entry except `hash` with SHA-256. This is the event's receipt."""
    hashed = {key: value for key, value in entry.items() if key != "hash"}
    return hashlib.sha256(canonical_json(hashed)).hexdigest()


def first_broken_entry(log: Json) -> Witness | None:
    """Find the first entry at which the log fails to form a chain up to its stated head."""
    entries = log.get("events")
    if not isinstance(entries, list) or not entries:
        return Witness("The record has no events.")
    previous = GENESIS
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or entry.get("hash") != event_hash(entry):
            return Witness(f"Event {number} does not match its hash, so it was edited.")
        if (entry.get("number"), entry.get("previous")) != (number, previous):
            return Witness(f"Event {number} does not follow the one before: dropped or reordered.")
        previous = entry["hash"]
    if log.get("head") != previous:
        return Witness(f"The chain stops at event {len(entries)}, before its stated head.")
    return None


def proposal_bytes(proposals: Swaps) -> bytes:
    """Encode proposals for storing and hashing, as rows of little-endian integers.

    A row is four 32-bit positions or, where goods have sizes, four positions and an amount of 64
    bits each.
    """
    return proposals.rows.astype(_row_form(proposals.instance)[0]).tobytes()


def proposals_from_bytes(instance: Instance, data: bytes) -> Swaps:
    """The inverse of `proposal_bytes`."""
    integer, width = _row_form(instance)
    return Swaps.of(instance, np.frombuffer(data, integer).reshape(-1, width))


def _row_form(instance: Instance) -> tuple[str, int]:
    return ("<i8", 5) if instance.valuation.is_divisible else ("<i4", 4)


def proposals_digest(proposals: Swaps) -> str:
    """The SHA-256 by which an event commits to a round's proposals."""
    return hashlib.sha256(proposal_bytes(proposals)).hexdigest()
