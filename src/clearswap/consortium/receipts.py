"""List a member's receipts, and sign receipts and records with the service's key."""

import json
from dataclasses import dataclass

from clearswap.consortium.log.events import decode_event
from clearswap.consortium.log.signatures import Checkpoint, CheckpointKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.strict_json import Json


@dataclass(frozen=True)
class Receipt:
    """An event about her. Its hash is the receipt, and she can recompute it from `event`."""

    receipt: str
    text: str
    event: Json
    signed: str | None
    email: str | None
    """The address of the person whom the event names."""


def list_receipts(consortium: Consortium, member: int) -> list[Receipt]:
    """Every event about her, oldest first."""
    log_entries = consortium.stored_events(member=member)
    emails = {row.person: row.email for row in consortium.select(schema.contacts, member=member)}
    return [
        Receipt(
            log_entry["hash"],
            str(decode_event(log_entry)),
            log_entry,
            signed,
            emails.get(log_entry["data"].get("person")),
        )
        for log_entry, signed in zip(
            log_entries, sign_entries(consortium, log_entries, "receipt"), strict=True
        )
    ]


def signed_receipt(consortium: Consortium, member: int, receipt: str | None) -> str | None:
    """One of a member's receipts as a signed note. It is most likely her latest."""
    if receipt is None:
        return None
    events = schema.events
    query = events.select().filter_by(consortium=consortium.id, member=member)
    query = query.where(events.c.body.contains(f'"hash": "{receipt}"', autoescape=True))
    row = consortium.connection.execute(query.order_by(events.c.number.desc()).limit(1)).one()
    [signed_text] = sign_entries(consortium, [json.loads(row.body)], "receipt")
    return signed_text


def sign_entries(
    consortium: Consortium, entries: list[Json], kind: CheckpointKind
) -> list[str | None]:
    """A signed note for each of these events; None if the database has no key."""
    signer = consortium.store.signer
    if signer is None:
        return [None for _ in entries]
    first = consortium.stored_events(number=1)[0]["hash"]
    checkpoints = (
        Checkpoint(kind, consortium.name, first, entry["number"], entry["hash"])
        for entry in entries
    )
    return [signer.sign(checkpoint.text) for checkpoint in checkpoints]
