"""Sets of goods as rows of 64-bit words: good `g` is bit `g % 64` of word `g // 64`."""

from typing import Any

from numpy.typing import NDArray

from clearswap.protocols.kernel.jit import bit_count, index, inlined, lowest_bit

Array = NDArray[Any]
NONE = -1
WORD_BITS = 64
_WORD_SHIFT = 6
_ALL_BITS = -1


def word_count(goods: int) -> int:
    """Return the number of words in a set that can hold `goods` goods."""
    return (goods + WORD_BITS - 1) // WORD_BITS


@inlined
def word_of(good: int) -> int:
    """The word that holds `good`."""
    return index(good) >> _WORD_SHIFT


@inlined
def bit_of(good: int) -> int:
    """A word with only the bit of `good` set."""
    return 1 << (good & (WORD_BITS - 1))


@inlined
def first_good(word: int, bits: int) -> int:
    """Return the good for the lowest set bit of `bits`, the nonzero content of word `word`."""
    return index(word * WORD_BITS + lowest_bit(bits))


@inlined
def has(goods: Array, good: int) -> bool:
    """Whether `good` is in the set."""
    return bool(goods[word_of(good)] & bit_of(good))


@inlined
def add(goods: Array, good: int) -> None:
    """Put `good` into the set."""
    goods[word_of(good)] |= bit_of(good)


@inlined
def add_all(goods: Array, more: Array) -> None:
    """Put all of `more` into the set."""
    for word in range(len(goods)):
        goods[word] |= more[word]


@inlined
def fill(array: Array, value: int) -> None:
    """Set every entry to `value`. Numba compiles this loop much faster than a slice assignment."""
    for position in range(len(array)):
        array[position] = value


@inlined
def first_outside(goods: Array, excluded: Array, start: int) -> int:
    """The first of `goods` from `start` on that is not among `excluded`, or NONE."""
    from_start = -bit_of(start)
    for word in range(word_of(start), len(goods)):
        bits = goods[index(word)] & ~excluded[index(word)] & from_start
        if bits:
            return first_good(word, bits)
        from_start = _ALL_BITS
    return NONE


@inlined
def count_outside(goods: Array, excluded: Array) -> int:
    """How many of `goods` are not among `excluded`."""
    count = 0
    for word in range(len(goods)):
        count += bit_count(goods[word] & ~excluded[word])
    return count
