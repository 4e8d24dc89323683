"""Hold a record to its signature, and to the receipts that a member has kept."""

import os
from dataclasses import dataclass

from clearswap.audit.verification import Check
from clearswap.consortium.log.event_data import decode_event
from clearswap.consortium.log.notes import VerifierKey
from clearswap.consortium.log.pins import Pin, pin_in
from clearswap.files.source import Upload, load
from clearswap.files.strict_json import Json
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.rules import Witness

Receipt = str | os.PathLike[str] | Upload
"""A hash, the text of a signed receipt, or a file that holds either."""
_LONGEST_FILE = 2**16
_AGAIN = "If you got it after you downloaded this record, download the record again."


@dataclass(frozen=True)
class Proofs:
    """A record's log, and the key to check signatures by."""

    log: Json
    """Empty if the record has none, or if its chain is broken."""
    trusted_key: VerifierKey | None

    @property
    def is_signed(self) -> bool:
        """Whether the record claims to be."""
        return "signed" in self.log or "key" in self.log

    def signature(self) -> Check:
        """Whether the service signed this very chain."""
        key, note = self._key(), self.log.get("signed")
        claim = f"The record is signed by the key {key}."
        if self.trusted_key is None:
            claim += " The record itself names this key, so compare it with your invitation's."
        fault = None
        if not self.is_signed:
            fault = "The record is not signed, or its chain is broken; download it again."
        elif key is None or not isinstance(note, str) or not key.has_signed(note):
            fault = f"The record does not bear the signature of the key {key or 'that it names'}."
        elif pin_in(note) != self._head():
            fault = "The signature is for another head than this record's."
        return Check("signature", claim, Witness(fault) if fault else None)

    def receipt(self, receipt: Receipt) -> Check:
        """Whether the record has the event that a receipt is for."""
        text = receipt if isinstance(receipt, str) else _read(receipt)
        # Editors and forms change line endings, and drop the last.
        note = text.replace("\r\n", "\n").strip() + "\n"
        if pin := pin_in(note):
            return self._signed_receipt(note, pin)
        if "\n" in note.strip():
            name = quote(note.partition("\n")[0])
            raise InputError(f"{name} begins no whole receipt; give it just as you downloaded it")
        for link in self.log.get("events", []):
            if link["hash"] == note.strip().lower():
                return Check("receipt", _in_words(link))
        return _failed(f"No event in an unbroken chain has the receipt {quote(text)}. {_AGAIN}")

    def _signed_receipt(self, note: str, pin: Pin) -> Check:
        key, links = self._key(), self.log.get("events", [])
        if key is not None and not key.has_signed(note):
            return _failed(f"Receipt {pin.hash[:12]} does not bear the signature of the key {key}.")
        if not links:
            return _failed(f"The record has no unbroken chain to hold receipt {pin.hash[:12]}.")
        what = f"signed receipt {pin.hash[:12]}"
        if key is None:
            what += " (whose signature was not checked, for want of a key)"
        if pin.consortium != self.log.get("name"):
            return _failed(f"The {what} is for {quote(pin.consortium)}; give that one's record.")
        if pin.first != links[0]["hash"]:
            return _failed(
                f"The {what} contradicts the record from its first event on. Either all of it was "
                "rewritten, or the receipt is for another consortium of this name."
            )
        if pin.number > len(links):
            return _failed(
                f"The {what} is for event {pin.number}, and the record stops at {len(links)}. "
                f"{_AGAIN} If that does not help, events were dropped."
            )
        link = links[pin.number - 1]
        if link["hash"] != pin.hash:
            return _failed(
                f"The {what} contradicts the record, whose event {pin.number} has the hash "
                f"{link['hash'][:12]}. The history was changed after you got the receipt. Keep "
                "both files as proof."
            )
        signed = (
            "Its signature was not checked, for want of a key" if key is None else "It is signed"
        )
        return Check("receipt", f"{_in_words(link)}. {signed}.")

    def _key(self) -> VerifierKey | None:
        try:
            return self.trusted_key or VerifierKey.parse(str(self.log.get("key")))
        except InputError:
            return None

    def _head(self) -> Pin:
        links = self.log["events"]
        return Pin("head", self.log.get("name", ""), links[0]["hash"], len(links), self.log["head"])


def _read(file: os.PathLike[str] | Upload) -> str:
    upload = load(file)
    text = upload.data[:_LONGEST_FILE].decode("utf-8-sig", "replace").replace("\r\n", "\n").strip()
    if not (pin_in(text + "\n") or text.isalnum()):
        raise InputError(f"{upload.name}: this is no receipt; give it just as you downloaded it")
    return text


def _in_words(link: Json) -> str:
    try:
        said = str(decode_event(link))
    except InputError:
        said = "one that cannot be read"
    return f"Receipt {link['hash'][:12]} is event {link['number']}: {said}"


def _failed(text: str) -> Check:
    return Check("receipt", "The receipt is in the record.", Witness(text))
