"""Array types and helpers that the model's classes share."""

import hashlib
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]
Hashes = NDArray[np.uint64]

_CELLS_PER_BLOCK = 1 << 24
_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Make `array` read-only and return it. The caller must own it."""
    array.flags.writeable = False
    return array


def hash_texts(seed: int, *texts: str) -> Hashes:
    """A 64-bit hash of each text. It does not depend on the machine or on `PYTHONHASHSEED`."""
    digests = (hashlib.blake2b(f"{seed}:{text}".encode(), digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def scramble(values: Hashes) -> Hashes:
    """Turn related numbers into numbers that look unrelated, with SplitMix64's finaliser."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))


def as_uniform(hashes: Hashes) -> NDArray[np.float64]:
    """Turn hashes into floats in [0, 1). Only the top 53 bits are used, as a float has no more."""
    return (hashes >> np.uint64(64 - 53)) / 2.0**53


def common_counts(left: Flags, right: Flags) -> Indices:
    """For each row of `left` and each row of `right`, how many columns both have."""
    # float32 counts exactly up to 2**24, which is past the limit on goods.
    counts = np.zeros((len(left), len(right)), np.float32)
    step = max(1, _CELLS_PER_BLOCK // max(1, len(left)))
    for start in range(0, left.shape[1], step):
        block = slice(start, start + step)
        counts += left[:, block].astype(np.float32) @ right[:, block].astype(np.float32).T
    return counts.astype(np.int32)


def equal_columns(flags: Flags) -> tuple[Indices, Indices]:
    """Group equal columns. Returns each group's first column, and each column's group."""
    packed = np.ascontiguousarray(np.packbits(flags, axis=0).T)
    as_one_item = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, groups = np.unique(as_one_item, return_index=True, return_inverse=True)
    return first, groups


def as_bits(row: Flags) -> int:
    """A row of flags as one integer, with column `c` at bit `c`."""
    return int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little")


def bit_positions(bits: int) -> Indices:
    """The inverse of `as_bits`: the columns whose bit is set."""
    packed = np.frombuffer(bits.to_bytes((bits.bit_length() + 7) // 8, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def pack_rows(flags: Flags) -> NDArray[np.int64]:
    """Each row as 64-bit words, with column `c` at bit `c % 64` of word `c // 64`."""
    rows, width = flags.shape
    packed = np.zeros((rows, (width + 63) // 64 * 8), np.uint8)
    packed[:, : (width + 7) // 8] = np.packbits(flags, axis=1, bitorder="little")
    return packed.view("<i8")


def stable_order(keys: Indices) -> Indices:
    """The positions that sort 32-bit keys, with equal keys left in their original order.

    Each key is packed with its position into one number, because a plain sort of these numbers is
    much faster than a stable sort of the keys.
    """
    key_and_position = keys.astype(np.int64) << 32 | np.arange(len(keys))
    return np.sort(key_and_position) & 0xFFFFFFFF


def running_totals(amounts: Indices, starts_a_group: Flags) -> NDArray[np.int64]:
    """The cumulative sums of `amounts`, which begin again at each flag.

    >>> running_totals(np.array([1, 2, 3, 4]), np.array([True, False, True, False])).tolist()
    [1, 3, 3, 7]
    """
    totals = np.cumsum(amounts, dtype=np.int64)
    before_each_group = (totals - amounts)[starts_a_group]
    running: NDArray[np.int64] = totals - before_each_group[np.cumsum(starts_a_group) - 1]
    return running


def changes(keys: Indices) -> Flags:
    """For each key, whether it differs from the one before. The first key does."""
    differs = np.ones(len(keys), dtype=bool)
    differs[1:] = keys[1:] != keys[:-1]
    return differs


def locate(keys: Indices, ordered: Indices) -> tuple[Indices, Flags]:
    """Look up keys in the ascending array `ordered`.

    Returns a position for each key and a flag that says whether the key was found. The position of
    a key that was not found has no meaning.
    """
    if not len(ordered):
        return np.zeros(keys.shape, np.intp), np.zeros(keys.shape, bool)
    at = np.searchsorted(ordered, keys).clip(max=len(ordered) - 1)
    return at, ordered[at] == keys


def repeats(keys: Indices) -> Flags:
    """For each key, whether an equal one comes before it."""
    repeated = np.zeros(len(keys), dtype=bool)
    ordered = np.sort(keys)
    if (ordered[1:] == ordered[:-1]).any():
        repeated[:] = True
        repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated
