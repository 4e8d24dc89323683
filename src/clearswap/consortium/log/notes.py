"""Signed notes with Ed25519 keys, as specified at https://c2sp.org/signed-note."""

import base64
import hashlib
import re
from dataclasses import dataclass
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from clearswap.model import InputError
from clearswap.model.formatting import quote

_ED25519 = b"\x01"
_DASH = "\u2014"
_KEY = re.compile(r"(?P<name>[^\s+]+)\+[0-9a-f]{8}\+(?P<key>[A-Za-z0-9+/]{44})")
_NOTE = re.compile(rf"(?P<text>[^\x00-\x09\x0b-\x1f]*\n)\n(?P<signatures>({_DASH} \S+ \S+\n)+)")
_MOST_SIGNATURES = 100


@dataclass(frozen=True)
class VerifierKey:
    """A public key with its name. As text, it is `name+id+key`."""

    name: str
    public: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        """The inverse of `str`."""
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

    def has_signed(self, note: str) -> bool:
        """Whether the note bears this key's signature. Other keys' signatures are ignored."""
        found = _NOTE.fullmatch(note)
        if found is None:
            return False
        for line in found["signatures"].splitlines()[:_MOST_SIGNATURES]:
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


class Signer:
    """A private key, made from 32 secret bytes."""

    def __init__(self, name: str, secret: bytes) -> None:
        self._private = Ed25519PrivateKey.from_private_bytes(secret)
        self.key = VerifierKey(name, self._private.public_key().public_bytes_raw())

    def sign(self, text: str) -> str:
        """A note of this text, which ends in a newline. The same text gives the same note."""
        signature = self.key.id + self._private.sign(text.encode())
        return f"{text}\n{_DASH} {self.key.name} {base64.b64encode(signature).decode()}\n"


def unverified_text(note: str) -> str | None:
    """What a note says, whoever signed it. None if it is no note."""
    found = _NOTE.fullmatch(note)
    return found["text"] if found else None
