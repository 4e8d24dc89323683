"""Sign receipts, and the head of a record, with the service's key."""

import json

from clearswap.consortium.log.pins import Pin, PinKind
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.ledger import Consortium
from clearswap.files.strict_json import Json


def signed_links(consortium: Consortium, links: list[Json], kind: PinKind) -> list[str | None]:
    """A signed note for each of these events; None if the database has no key."""
    signer = consortium.store.signer
    if signer is None:
        return [None for _ in links]
    first = consortium.stored_events(number=1)[0]["hash"]
    pins = (Pin(kind, consortium.name, first, link["number"], link["hash"]) for link in links)
    return [signer.sign(pin.text) for pin in pins]


def signed_receipt(consortium: Consortium, member: int, receipt: str | None) -> str | None:
    """One of a member's receipts as a signed note. It is most likely her latest."""
    if receipt is None:
        return None
    events = schema.events
    query = events.select().filter_by(consortium=consortium.id, member=member)
    query = query.where(events.c.body.contains(f'"hash": "{receipt}"', autoescape=True))
    row = consortium.connection.execute(query.order_by(events.c.number.desc()).limit(1)).one()
    [note] = signed_links(consortium, [json.loads(row.body)], "receipt")
    return note
