"""Check an exported record offline: its rounds, its chain of events, and receipts."""

from collections.abc import Iterable
from dataclasses import replace

from clearswap.audit import Verdict, verify
from clearswap.audit.verification import Check
from clearswap.consortium.log.chain import broken_link
from clearswap.consortium.log.event_data import decode_event
from clearswap.consortium.log.replay import departure
from clearswap.consortium.states import State
from clearswap.files.record.history import Record, load_record
from clearswap.files.record.jsonfile import Json
from clearswap.files.source import Source
from clearswap.model import InputError
from clearswap.model.errors import quote
from clearswap.model.rules import Witness

_CHAIN = "No event was edited, dropped or reordered."


def verify_record(source: Source, receipts: Iterable[str] = ()) -> Verdict:
    """`verify` a record file and, if a consortium exported it, its events and some receipts.

    Whoever can rewrite the whole chain can make it consistent again. A receipt pins everything up
    to its own event, which is why members should keep theirs.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        receipts: Receipts that must be in the record.

    Returns:
        The checks of `verify`, then those of the chain, the events and each receipt.

    Raises:
        InputError: The file is not a well-formed record.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.json")
    ...     cs.write(cs.plan(pool), path)
    ...     cs.verify_record(path).ok
    True
    """
    return judge_record(load_record(source), [receipts] if isinstance(receipts, str) else receipts)


def judge_record(record: Record, receipts: Iterable[str] = ()) -> Verdict:
    """As `verify_record`, for a record that is already read."""
    verdict = verify(record.history)
    checks, links = list(verdict.checks), []
    if record.log is not None:
        log = record.log if isinstance(record.log, dict) else {}
        if broken := broken_link(log):
            checks.append(Check("chain", _CHAIN, broken))
        else:
            links, state = log["events"], log.get("state")
            if state != State.FINISHED:
                # Only an exchange that has run its course can be held to its outcome.
                moot = {"stability"} if record.history.rounds else {"stability", "due"}
                checks = [check for check in checks if check.rule not in moot]
            claim = f"The record is what its events say. Its state is {quote(state)}."
            checks.append(Check("chain", _CHAIN))
            checks.append(Check("events", claim, departure(record.history, log)))
    checks += [_receipt(links, receipt) for receipt in receipts]
    return replace(verdict, checks=tuple(checks))


def _receipt(links: list[Json], receipt: str) -> Check:
    for link in links:
        if link["hash"] == receipt.strip().lower():
            try:
                said = str(decode_event(link))
            except InputError:
                said = "one that cannot be read"
            return Check("receipt", f"Receipt {receipt[:12]} is event {link['number']}: {said}")
    missing = Witness(
        f"No event in an unbroken chain has the receipt {quote(receipt)}. If you got it after you "
        "downloaded this record, download the record again."
    )
    return Check("receipt", "The receipt is in the record.", missing)
