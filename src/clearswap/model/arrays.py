"""Array types and helpers that the model's classes share."""

import hashlib
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]
Hashes = NDArray[np.uint64]

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make `array` read-only and return it. The caller must own it."""
    array.flags.writeable = False
    return array


def hash_texts(seed: int, *texts: str) -> Hashes:
    """One 64-bit hash a text, the same on every machine and under every hash seed."""
    digests = (hashlib.blake2b(f"{seed}:{text}".encode(), digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def scramble(values: Hashes) -> Hashes:
    """SplitMix64's finaliser: related numbers in, unrelated ones out."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
