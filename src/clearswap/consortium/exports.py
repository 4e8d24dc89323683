"""Export a consortium's record, swaps and report as files."""

from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

from clearswap import __version__
from clearswap.consortium import jobs
from clearswap.consortium.errors import ConflictError
from clearswap.consortium.jobs import JobKind, Work
from clearswap.consortium.receipts import sign_entries
from clearswap.consortium.states import State
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.repository import Consortium, PackedHistory
from clearswap.files.record import encode_record
from clearswap.files.strict_json import Json, write_json
from clearswap.files.writers.output import HISTORY_WRITERS
from clearswap.model import History
from clearswap.report import render_report

EXPORT_SUFFIXES = (*HISTORY_WRITERS, ".html")
_JOINING_SECONDS = 20
"""A script may be waiting for the report, and proxies commonly give up after a minute."""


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
            stream.write(_rendered(self.history_if_accepted, self.log["name"]))
        else:
            HISTORY_WRITERS[suffix](
                self.history if suffix == ".jsonld" else self.history_if_accepted, stream
            )


def export(consortium: Consortium) -> Export:
    """Collect the consortium's current data, and sign its log if its key is there."""
    events = consortium.stored_events()
    log: Json = {"name": consortium.name, "state": consortium.state, "head": consortium.head}
    if signer := consortium.signer:
        [signed_text] = sign_entries(consortium, events[-1:], "head")
        log |= {"key": str(signer.key), "signed": signed_text}
    return Export(consortium.history, consortium.history_if_accepted, log | {"events": events})


def stored_report(consortium: Consortium) -> bytes | None:
    """Return the report on the exchange as it stands, or None while a job is writing it."""
    subject = _report_subject(consortium)
    for job in jobs.failed(consortium):
        if (job.kind, job.subject) == (JobKind.REPORT, subject):
            raise ConflictError(f"{jobs.describe_failure(job)}; try again from the overview")
    return jobs.result_of(consortium, JobKind.REPORT, subject, _queue_report)


def _report_subject(consortium: Consortium) -> str:
    """Name all that the report depends on."""
    stage = f"{consortium.state} {consortium.round} {consortium.protocol}"
    return f"{stage} {consortium.fingerprint} {__version__}"


def _queue_report(consortium: Consortium) -> None:
    subject = _report_subject(consortium)
    if not consortium.select(schema.jobs, "kind", kind=JobKind.REPORT, subject=subject):
        consortium.delete(schema.jobs, kind=JobKind.REPORT)
        jobs.add(consortium, JobKind.REPORT, subject)


def prepare_report(consortium: Consortium, _subject: str) -> Work:
    """Prepare the job that writes the report, which checks the optimum and plans many times."""
    packed = consortium.packed(consortium.history_if_accepted.rounds)
    return Work(partial(_rendered_from, packed, consortium.name))


def _rendered_from(packed: PackedHistory, title: str) -> bytes:
    return _rendered(packed.history, title)


def _rendered(history: History, title: str) -> bytes:
    return render_report(history, title=title, joining_seconds=_JOINING_SECONDS).encode()


def has_record(consortium: Consortium, member: int) -> bool:
    """Whether the member may see the full record. Only participants may, and only at the end."""
    return consortium.takes_part(member) and consortium.state != State.ROUND_OPEN
