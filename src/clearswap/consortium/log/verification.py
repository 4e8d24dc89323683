"""Check an exported record offline: its rounds, its events, its signature, and receipts."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

from clearswap.audit import Verdict
from clearswap.audit.verification import Check, judge_history
from clearswap.consortium.log.caveats import log_caveats
from clearswap.consortium.log.chain import first_broken_entry
from clearswap.consortium.log.decline_receipts import DeclineReceipt
from clearswap.consortium.log.events import decode_event
from clearswap.consortium.log.replay import first_mismatch
from clearswap.consortium.log.signatures import Checkpoint, VerifierKey, parse_checkpoint
from clearswap.consortium.states import Actor, State
from clearswap.files.record import Record, load_record
from clearswap.files.source import Source, Upload, load
from clearswap.files.strict_json import Json
from clearswap.model import Answer, History, InputError, Instance
from clearswap.model.formatting import quote
from clearswap.model.rules import Witness

_CHAIN_CLAIM = "No event was edited, dropped or reordered."
ReceiptSource = str | os.PathLike[str] | Upload
"""A hash, the text of a signed receipt, or a file that holds either."""
_MAX_RECEIPT_BYTES = 2**16
_NO_LOG = (
    "Who gave the answers. There is no log of events. If a consortium made these swaps, ask the "
    "planner for its signed record."
)
_NO_SIGNATURE = (
    "Who wrote the log of events. The record is not signed. If your invitation has a verifier "
    "key, the signature was removed."
)
_NO_KEY = (
    "Whose key signed the record. Give the verifier key from your invitation, because anyone can "
    "sign with a key of their own."
)
_OWN_EVENTS = (
    "Whether everything in your name was your doing, and when it happened. The planner keeps the "
    "log, so read your history and check your receipts against this record."
)
_DOWNLOAD_HINT = "If you got it after you downloaded this record, download the record again."


def verify_record(
    source: Source, receipts: Iterable[ReceiptSource] = (), key: str | None = None
) -> Verdict:
    """`verify` a record file and, if a consortium exported it, its events and some receipts.

    Whoever can rewrite the whole chain can make it consistent again. A receipt fixes everything up
    to its own event, which is why members should keep theirs.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        receipts: Receipts that must be in the record: each a hash, the text of a signed receipt,
            or a `Path` or `Upload` that holds one.
        key: The verifier key that must have signed them and the record. Without it, signatures
            are checked against the key that the record names.

    Returns:
        The checks of `verify`, then those of the chain, the events, the signature and each receipt.
        Its caveats also name each member for which the planner acted, and say if the record is
        unfinished or unsigned.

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
    return verify_loaded_record(load_record(source), several, key)


def verify_loaded_record(
    record: Record,
    receipts: Iterable[ReceiptSource] = (),
    key: str | None = None,
    *,
    may_be_unsigned: bool = False,
    time_limit: float = math.inf,
) -> Verdict:
    """Do the work of `verify_record` for a record that is already read.

    With `may_be_unsigned`, a record without a signature passes even though `key` is given.
    """
    trusted_key = None if key is None else VerifierKey.parse(key)
    is_consortium = record.log is not None
    verdict = judge_history(record.history, time_limit=time_limit, ties_must_match=is_consortium)
    sound_log: Json = {}
    if record.log is not None:
        log = record.log if isinstance(record.log, dict) else {}
        if broken := first_broken_entry(log):
            verdict = _extended(verdict, [Check("chain", _CHAIN_CLAIM, broken)])
        else:
            verdict, sound_log = _with_events_checked(verdict, record.history, log), log
    elif trusted_key or _has_answers(record.history):
        verdict = _extended(verdict, caveats=[_NO_LOG])
    verifier = _LogVerifier(sound_log, trusted_key, record.history.instance)
    if verifier.is_signed or (trusted_key and not may_be_unsigned):
        verdict = _extended(verdict, [verifier.signature()])
    elif sound_log:
        verdict = _extended(verdict, caveats=[_NO_SIGNATURE])
    if verifier.is_signed and not trusted_key:
        verdict = _extended(verdict, caveats=[_NO_KEY])
    if sound_log:
        verdict = _extended(verdict, caveats=[_OWN_EVENTS])
    return _extended(verdict, map(verifier.receipt, receipts))


def _extended(
    verdict: Verdict, checks: Iterable[Check] = (), caveats: Iterable[str] = ()
) -> Verdict:
    return replace(verdict, checks=(*verdict.checks, *checks), caveats=(*verdict.caveats, *caveats))


def _has_answers(history: History) -> bool:
    """Whether the history states any member's answer. A mere plan only assumes the answers."""
    return any((closed.answers != Answer.ASSUMED).any() for closed in history.rounds)


def _with_events_checked(verdict: Verdict, history: History, log: Json) -> Verdict:
    """Add what the events of an unbroken chain show."""
    state, mismatch = log.get("state"), first_mismatch(history, log)
    if state != State.FINISHED:
        verdict = _as_unfinished(verdict, len(history.rounds), state == State.CANCELLED)
    claim = f"The record is what its events say. Its state is {quote(state)}."
    checks = Check("chain", _CHAIN_CLAIM), Check("events", claim, mismatch)
    return _extended(verdict, checks, () if mismatch else log_caveats(history, log["events"]))


def _as_unfinished(verdict: Verdict, closed_rounds: int, is_cancelled: bool) -> Verdict:
    """Drop the checks that only a finished exchange must pass, and say that they were dropped."""
    how = "the planner cancelled the exchange" if is_cancelled else "the record was exported"
    if closed_rounds:
        skipped = {"stability"}
        stopped = f"{how} before round {closed_rounds + 1} closed"
        shares = f"{stopped}, so members may be owed more"
        if verdict.unchecked_shares is not None:
            shares = f"{verdict.unchecked_shares}; and {shares}"
    else:
        skipped = {"stability", "due"}
        stopped = f"{how} before any round closed"
        shares = f"{stopped}, so there are none to check"
    checks = tuple(check for check in verdict.checks if check.rule not in skipped)
    caveat = f"Whether every swap that would help both sides is offered, because {stopped}."
    return _extended(replace(verdict, checks=checks, unchecked_shares=shares), caveats=[caveat])


@dataclass(frozen=True)
class _LogVerifier:
    """Checks a record's signature, and checks receipts against the record's log."""

    log: Json
    """The log is empty if the record has none, or if its chain is broken."""
    trusted_key: VerifierKey | None
    instance: Instance

    @property
    def is_signed(self) -> bool:
        """Whether the record claims to be signed."""
        return "signed" in self.log or "key" in self.log

    def signature(self) -> Check:
        """Check that the key signed a checkpoint for the last event of this chain."""
        key, signed_text = self._key(), self.log.get("signed")
        claim = f"The record is signed by the key {key}."
        if self.trusted_key is None:
            claim += " The record itself names this key, so compare it with your invitation's."
        fault = None
        if not self.is_signed:
            fault = "The record is not signed, or its chain is broken; download it again."
        elif key is None or not isinstance(signed_text, str) or not key.has_signed(signed_text):
            fault = f"The record does not bear the signature of the key {key or 'that it names'}."
        elif parse_checkpoint(signed_text) != self._head():
            fault = "The signature is not for this record's last event."
        return Check("signature", claim, Witness(fault) if fault else None)

    def receipt(self, receipt: ReceiptSource) -> Check:
        """Check that the record contains the event for which the receipt was given."""
        text = receipt if isinstance(receipt, str) else _read_receipt(receipt)
        # Editors and forms change line endings, and drop the last.
        signed_text = text.replace("\r\n", "\n").strip() + "\n"
        if checkpoint := parse_checkpoint(signed_text):
            return self._signed_receipt(signed_text, checkpoint)
        if decline := DeclineReceipt.parse(signed_text):
            return self._decline_receipt(signed_text, decline)
        if "\n" in signed_text.strip():
            name = quote(signed_text.partition("\n")[0])
            raise InputError(
                f"{name} is not the start of a whole receipt; give it just as you downloaded it"
            )
        for entry in self.log.get("events", []):
            if entry["hash"] == signed_text.strip().lower():
                return Check("receipt", _describe_entry(entry))
        return _failed_receipt(
            f"No event in an unbroken chain has the receipt {quote(text)}. {_DOWNLOAD_HINT}"
        )

    def _signed_receipt(self, signed_text: str, checkpoint: Checkpoint) -> Check:
        key, entries = self._key(), self.log.get("events", [])
        if key is not None and not key.has_signed(signed_text):
            return _failed_receipt(
                f"Receipt {checkpoint.hash[:12]} does not bear the signature of the key {key}."
            )
        if not entries:
            return _failed_receipt(
                f"The record has no unbroken chain to hold receipt {checkpoint.hash[:12]}."
            )
        what = f"signed receipt {checkpoint.hash[:12]}"
        if key is None:
            what += " (whose signature was not checked, because no key was given)"
        if checkpoint.consortium != self.log.get("name"):
            return _failed_receipt(
                f"The {what} is for {quote(checkpoint.consortium)}; give that consortium's record."
            )
        if checkpoint.first != entries[0]["hash"]:
            return _failed_receipt(
                f"The {what} contradicts the record from its first event on. Either all of it was "
                "rewritten, or the receipt is for another consortium of this name."
            )
        if checkpoint.number > len(entries):
            return _failed_receipt(
                f"The {what} is for event {checkpoint.number}, and the record stops at "
                f"{len(entries)}. {_DOWNLOAD_HINT} If that does not help, events were dropped."
            )
        entry = entries[checkpoint.number - 1]
        if entry["hash"] != checkpoint.hash:
            return _failed_receipt(
                f"The {what} contradicts the record, whose event {checkpoint.number} has the hash "
                f"{entry['hash'][:12]}. The history was changed after you got the receipt. Keep "
                "both files as proof."
            )
        signed = (
            "Its signature was not checked, because no key was given"
            if key is None
            else "It is signed"
        )
        return Check("receipt", f"{_describe_entry(entry)}. {signed}.")

    def _decline_receipt(self, signed_text: str, decline: DeclineReceipt) -> Check:
        key = self._key()
        if key is None or not key.has_signed(signed_text):
            return _failed_receipt(
                f"Receipt {decline.hash[:12]} does not bear the signature of the record's key."
            )
        if fault := decline.contradiction(self.log.get("events", []), self.instance.participants):
            return _failed_receipt(fault)
        claim = (
            f"Receipt {decline.hash[:12]} is a signed decline of {quote(decline.member)}, which "
            "the record does not overrule."
        )
        if decline.by == Actor.PLANNER:
            claim += " The planner entered it, and so was free to take it back."
        if decline.member not in list(self.instance.members):
            claim += (
                " The record has no member of that name, so check that it does not take part "
                "under another."
            )
        return Check("receipt", claim)

    def _key(self) -> VerifierKey | None:
        try:
            return self.trusted_key or VerifierKey.parse(str(self.log.get("key")))
        except InputError:
            return None

    def _head(self) -> Checkpoint:
        entries = self.log["events"]
        return Checkpoint(
            "head", self.log.get("name", ""), entries[0]["hash"], len(entries), self.log["head"]
        )


def _read_receipt(file: os.PathLike[str] | Upload) -> str:
    upload = load(file)
    text = (
        upload.data[:_MAX_RECEIPT_BYTES]
        .decode("utf-8-sig", "replace")
        .replace("\r\n", "\n")
        .strip()
    )
    if not (parse_checkpoint(text + "\n") or DeclineReceipt.parse(text) or text.isalnum()):
        raise InputError(f"{upload.name}: this is not a receipt; give it just as you downloaded it")
    return text


def _describe_entry(entry: Json) -> str:
    try:
        said = str(decode_event(entry))
    except InputError:
        said = "one that cannot be read"
    return f"Receipt {entry['hash'][:12]} is event {entry['number']}: {said}"


def _failed_receipt(text: str) -> Check:
    return Check("receipt", "The receipt is in the record.", Witness(text))
