"""Check an exported record offline: its rounds, its events, its signature, and receipts."""

from collections.abc import Iterable
from dataclasses import replace

from clearswap.audit import Verdict, verify
from clearswap.audit.verification import Check
from clearswap.consortium.log.chain import broken_link
from clearswap.consortium.log.notes import VerifierKey
from clearswap.consortium.log.proofs import Proofs, Receipt
from clearswap.consortium.log.replay import departure
from clearswap.consortium.states import State
from clearswap.files.record import Record, load_record
from clearswap.files.source import Source
from clearswap.model.formatting import quote

_CHAIN = "No event was edited, dropped or reordered."


def verify_record(
    source: Source, receipts: Iterable[Receipt] = (), key: str | None = None
) -> Verdict:
    """`verify` a record file and, if a consortium exported it, its events and some receipts.

    Whoever can rewrite the whole chain can make it consistent again. A receipt pins everything up
    to its own event, which is why members should keep theirs.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        receipts: Receipts that must be in the record: each a hash, the text of a signed receipt,
            or a `Path` or `Upload` that holds one.
        key: The verifier key that must have signed them and the record. Without it, signatures
            are checked against the key that the record names.

    Returns:
        The checks of `verify`, then those of the chain, the events, the signature and each receipt.

    Raises:
        InputError: The file is not a well-formed record, or a receipt or the key is malformed.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.json")
    ...     cs.write(cs.plan(pool), path)
    ...     cs.verify_record(path).ok
    True
    """
    several = [receipts] if isinstance(receipts, str) else receipts
    return judge_record(load_record(source), several, key)


def judge_record(
    record: Record,
    receipts: Iterable[Receipt] = (),
    key: str | None = None,
    *,
    may_be_unsigned: bool = False,
) -> Verdict:
    """As `verify_record`, for a record that is already read."""
    trusted_key = None if key is None else VerifierKey.parse(key)
    verdict = verify(record.history)
    checks, sound_log = list(verdict.checks), {}
    if record.log is not None:
        log = record.log if isinstance(record.log, dict) else {}
        if broken := broken_link(log):
            checks.append(Check("chain", _CHAIN, broken))
        else:
            sound_log, state = log, log.get("state")
            if state != State.FINISHED:
                # Only an exchange that has run its course can be held to its outcome.
                moot = {"stability"} if record.history.rounds else {"stability", "due"}
                checks = [check for check in checks if check.rule not in moot]
            claim = f"The record is what its events say. Its state is {quote(state)}."
            checks.append(Check("chain", _CHAIN))
            checks.append(Check("events", claim, departure(record.history, log)))
    proofs = Proofs(sound_log, trusted_key)
    if proofs.is_signed or (trusted_key and not may_be_unsigned):
        checks.append(proofs.signature())
    checks += map(proofs.receipt, receipts)
    return replace(verdict, checks=tuple(checks))
