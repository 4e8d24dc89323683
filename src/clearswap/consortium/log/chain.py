"""The hash chain of events, and the digests by which events name large things."""

import hashlib
import secrets

from clearswap.consortium.clock import stamp
from clearswap.consortium.log.event_data import encode_data
from clearswap.consortium.log.events import Event
from clearswap.files.strict_json import Json, canonical
from clearswap.model import Swaps
from clearswap.model.rules import Witness

GENESIS = "0" * 64
LINK_FIELDS = ("number", "previous", "time", "kind", "data", "salt", "hash")


def new_link(number: int, previous: str, event: Event) -> Json:
    """The event as it is stored, following the one whose hash is `previous`.

    The salt keeps a member from guessing, by their hashes, the answers between two of her own.
    """
    link = {
        "number": number,
        "previous": previous,
        "time": stamp(),
        "kind": event.kind,
        "data": encode_data(event),
        "salt": secrets.token_hex(16),
    }
    return link | {"hash": event_hash(link)}


def event_hash(link: Json) -> str:
    """The SHA-256 of all of a stored event but its hash. It serves as the event's receipt."""
    hashed = {key: value for key, value in link.items() if key != "hash"}
    return hashlib.sha256(canonical(hashed)).hexdigest()


def broken_link(log: Json) -> Witness | None:
    """The first place where a log's events do not form a chain up to its head."""
    links = log.get("events")
    if not isinstance(links, list) or not links:
        return Witness("The record has no events.")
    previous = GENESIS
    for number, link in enumerate(links, 1):
        if not isinstance(link, dict) or link.get("hash") != event_hash(link):
            return Witness(f"Event {number} does not match its hash, so it was edited.")
        if (link.get("number"), link.get("previous")) != (number, previous):
            return Witness(f"Event {number} does not follow the one before: dropped or reordered.")
        previous = link["hash"]
    if log.get("head") != previous:
        return Witness(f"The chain stops at event {len(links)}, before its stated head.")
    return None


def proposal_bytes(proposals: Swaps) -> bytes:
    """Proposals as stored and hashed: four little-endian 32-bit positions each."""
    return proposals.array.astype("<i4").tobytes()


def proposals_digest(proposals: Swaps) -> str:
    """The SHA-256 by which an event commits to a round's proposals."""
    return hashlib.sha256(proposal_bytes(proposals)).hexdigest()
