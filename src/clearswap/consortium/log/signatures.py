"""Checkpoints, and the Ed25519 keys that sign and verify them.

A checkpoint states that one event of one consortium has a certain hash. It is signed in the format
that https://c2sp.org/signed-note specifies.
"""

import base64
import hashlib
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from clearswap.model import InputError
from clearswap.model.formatting import quote

CheckpointKind = Literal["receipt", "head"]
_CHECKPOINT_TEXT = re.compile(
    r'clearswap (receipt|head)\nconsortium (".*")\nfirst ([0-9a-f]{64})\n'
    r"event ([1-9][0-9]{0,9})\nhash ([0-9a-f]{64})\n"
)
_ED25519 = b"\x01"
_DASH = "\u2014"
_KEY = re.compile(r"(?P<name>[^\s+]+)\+[0-9a-f]{8}\+(?P<key>[A-Za-z0-9+/]{44})")
_SIGNED_TEXT = re.compile(
    rf"(?P<text>[^\x00-\x09\x0b-\x1f]*\n)\n(?P<signatures>({_DASH} \S+ \S+\n)+)"
)
_MAX_SIGNATURES = 100


@dataclass(frozen=True)
class Checkpoint:
    """A statement that an event has a hash. Through the chain, it covers all earlier events too."""

    kind: CheckpointKind
    """A head also says that this was the last event when the record was exported."""
    consortium: str
    first: str
    """The first event's hash, which tells apart consortia that had the same name in turn."""
    number: int
    hash: str

    @property
    def text(self) -> str:
        """The text that is signed."""
        return (
            f"clearswap {self.kind}\nconsortium {json.dumps(self.consortium)}\n"
            f"first {self.first}\nevent {self.number}\nhash {self.hash}\n"
        )


def parse_checkpoint(signed_text: str) -> Checkpoint | None:
    """Read a checkpoint without checking its signature. Return None if the text is not one."""
    if found := _CHECKPOINT_TEXT.fullmatch(_unverified_text(signed_text) or ""):
        kind, name, first, number, digest = found.groups()
        with suppress(json.JSONDecodeError):
            is_head = kind == "head"
            return Checkpoint(
                "head" if is_head else "receipt", json.loads(name), first, int(number), digest
            )
    return None


class Signer:
    """A private key, made from 32 secret bytes."""

    def __init__(self, name: str, secret: bytes) -> None:
        self._private = Ed25519PrivateKey.from_private_bytes(secret)
        self.key = VerifierKey(name, self._private.public_key().public_bytes_raw())

    def sign(self, text: str) -> str:
        """Append a signature to `text`, which must end in a newline. Signing is deterministic."""
        signature = self.key.id + self._private.sign(text.encode())
        return f"{text}\n{_DASH} {self.key.name} {base64.b64encode(signature).decode()}\n"


@dataclass(frozen=True)
class VerifierKey:
    """A public key with its name. As text, it is `name+id+key`."""

    name: str
    public: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a key that is written as `name+id+key`."""
        if found := _KEY.fullmatch(text.strip()):
            key = cls(found["name"], base64.b64decode(found["key"]).removeprefix(_ED25519))
            if str(key) == text.strip() and found["name"].isprintable():
                return key
        raise InputError(
            f"{quote(text)} is not a verifier key; copy all of the one in your invitation"
        )

    @property
    def id(self) -> bytes:
        """The four bytes with which its signatures begin."""
        named = self.name.encode(errors="replace") + b"\n" + _ED25519 + self.public
        return hashlib.sha256(named).digest()[:4]

    def has_signed(self, signed_text: str) -> bool:
        """Whether the text bears this key's signature. Other keys' signatures are ignored."""
        found = _SIGNED_TEXT.fullmatch(signed_text)
        if found is None:
            return False
        for line in found["signatures"].splitlines()[:_MAX_SIGNATURES]:
            _, name, encoded = line.split(" ")
            try:
                signature = base64.b64decode(encoded, validate=True)
                if name == self.name and signature.startswith(self.id):
                    key = Ed25519PublicKey.from_public_bytes(self.public)
                    key.verify(signature[len(self.id) :], found["text"].encode())
                    return True
            except (InvalidSignature, ValueError):
                return False
        return False

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{base64.b64encode(_ED25519 + self.public).decode()}"


def _unverified_text(signed_text: str) -> str | None:
    """Return the text above the signatures, unchecked, or None if the format is wrong."""
    found = _SIGNED_TEXT.fullmatch(signed_text)
    return found["text"] if found else None
