"""Export a consortium's record, swaps and report as files."""

from dataclasses import dataclass
from typing import BinaryIO

from clearswap.consortium.receipts import sign_entries
from clearswap.consortium.states import State
from clearswap.consortium.storage.repository import Consortium
from clearswap.files.record import encode_record
from clearswap.files.strict_json import Json, write_json
from clearswap.files.writers.output import HISTORY_WRITERS
from clearswap.model import History
from clearswap.report import render_report

EXPORT_SUFFIXES = (*HISTORY_WRITERS, ".html")
_JOINING_SECONDS = 20
"""A browser may be waiting for the report, and proxies commonly give up after a minute."""


@dataclass(frozen=True)
class Export:
    """The data for any export. It is used after the transaction, because writing can be slow."""

    history: History
    history_if_accepted: History
    log: Json

    def write(self, suffix: str, stream: BinaryIO) -> None:
        """Write one of `EXPORT_SUFFIXES`. Only the record and ODRL leave an open round out."""
        if suffix == ".json":
            write_json(encode_record(self.history) | {"consortium": self.log}, stream)
        elif suffix == ".html":
            page = render_report(
                self.history_if_accepted, title=self.log["name"], joining_seconds=_JOINING_SECONDS
            )
            stream.write(page.encode())
        else:
            HISTORY_WRITERS[suffix](
                self.history if suffix == ".jsonld" else self.history_if_accepted, stream
            )


def export(consortium: Consortium) -> Export:
    """Collect the consortium's current data, and sign its log if the database has a key."""
    events = consortium.stored_events()
    log: Json = {"name": consortium.name, "state": consortium.state, "head": consortium.head}
    if signer := consortium.store.signer:
        [signed_text] = sign_entries(consortium, events[-1:], "head")
        log |= {"key": str(signer.key), "signed": signed_text}
    return Export(consortium.history, consortium.history_if_accepted, log | {"events": events})


def has_record(consortium: Consortium, member: int) -> bool:
    """Whether the member may see the full record. Only participants may, and only at the end."""
    return consortium.takes_part(member) and consortium.state != State.ROUND_OPEN
