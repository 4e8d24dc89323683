"""List a member's receipts, and sign receipts and records with the service's key."""

from dataclasses import dataclass

from clearswap.consortium.declines import decline_entries
from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.log.decline_receipts import OUTSIDE_THE_CHAIN, DeclineReceipt
from clearswap.consortium.log.events import decode_event
from clearswap.consortium.log.signatures import Checkpoint, CheckpointKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.keys import KEY_FILE
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.strict_json import Json
from clearswap.model.formatting import quote


@dataclass(frozen=True)
class Receipt:
    """An event about a member. The receipt is its hash, which can be recomputed from `event`."""

    receipt: str
    text: str
    event: Json
    signed: str | None
    email: str | None
    """The address of the contact that the event names."""


def list_receipts(consortium: Consortium, member: int) -> list[Receipt]:
    """List every event about the member, oldest first."""
    entries = [*consortium.stored_events(member=member), *decline_entries(consortium, member)]
    entries.sort(key=lambda entry: entry["time"])
    emails = {row.person: row.email for row in consortium.select(schema.contacts, member=member)}
    return [
        Receipt(
            entry["hash"],
            str(decode_event(entry)),
            entry,
            signed,
            emails.get(entry["data"].get("person")),
        )
        for entry, signed in zip(entries, sign_entries(consortium, entries, "receipt"), strict=True)
    ]


def signed_receipt(consortium: Consortium, member: int, receipt: str | None) -> str | None:
    """Return one of the member's receipts as a signed checkpoint."""
    if receipt is None:
        return None
    for entry in decline_entries(consortium, member):
        if entry["hash"] == receipt:
            return sign_entries(consortium, [entry], "receipt")[0]
    # The receipt is nearly always for the latest event, and events can be large, so they are
    # loaded one at a time from the end.
    for row in reversed(consortium.select(schema.events, "number", member=member)):
        [entry] = consortium.stored_events(number=row.number)
        if entry["hash"] == receipt:
            [signed_text] = sign_entries(consortium, [entry], "receipt")
            return signed_text
    raise NotFoundError(f"you have no receipt {quote(receipt)}; see your history")


def key_warnings(consortium: Consortium) -> list[str]:
    """Warn the planner if the consortium's private key is in a key file that is not there."""
    if consortium.signer or not consortium.store.can_sign:
        return []
    return [
        "this consortium's signing key is missing, so its receipts and its record are not signed; "
        f"set {KEY_FILE} to the file that has the key"
    ]


def sign_entries(
    consortium: Consortium, entries: list[Json], kind: CheckpointKind
) -> list[str | None]:
    """Sign a checkpoint for each entry. Each result is None if the key is missing."""
    signer = consortium.signer
    if signer is None:
        return [None for _ in entries]
    first = consortium.stored_events(number=1)[0]["hash"]
    checkpoints = (
        DeclineReceipt.of(consortium.name, entry)
        if entry["number"] == OUTSIDE_THE_CHAIN
        else Checkpoint(kind, consortium.name, first, entry["number"], entry["hash"])
        for entry in entries
    )
    return [signer.sign(checkpoint.text) for checkpoint in checkpoints]
