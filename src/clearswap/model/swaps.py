"""One swap by name, and many swaps in an array."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags, Indices, frozen
from clearswap.model.display import html_table
from clearswap.model.errors import InputError, counted, quote

if TYPE_CHECKING:
    from clearswap.model.instance import Instance

COLUMNS = ("member_a", "good_a", "member_b", "good_b")
_ROWS_PER_BLOCK = 4096


@dataclass(frozen=True, eq=False, slots=True)
class Swap:
    """`member_a` gives a copy of `good_a`, and `member_b` a copy of `good_b`.

    >>> Swap("Alder", "trial", "Birch", "imaging") == Swap("Birch", "imaging", "Alder", "trial")
    True
    """

    member_a: str
    good_a: str
    member_b: str
    good_b: str

    def seen_by(self, member: str) -> "Swap":
        """The same swap with `member` as side a: she gives `good_a` and gets `good_b`."""
        if member == self.member_a:
            return self
        if member != self.member_b:
            raise InputError(f"{quote(member)} is no party to {quote(self)}; name one who is")
        return Swap(self.member_b, self.good_b, self.member_a, self.good_a)

    def _sides(self) -> frozenset[tuple[str, str]]:
        return frozenset({(self.member_a, self.good_a), (self.member_b, self.good_b)})

    def __eq__(self, other: object) -> bool:
        return self._sides() == other._sides() if isinstance(other, Swap) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._sides())

    def __str__(self) -> str:
        return f"{self.member_a} gives {self.good_a} to {self.member_b} for {self.good_b}"


@dataclass(frozen=True, eq=False, repr=False)
class Swaps(Sequence[Swap]):
    """A read-only list of swaps that makes `Swap` objects only when asked for them.

    `array` has a row a swap: the positions of member a, good a, member b and good b, with a
    before b in member order. `Swaps.of` makes one from anything less tidy.
    """

    instance: "Instance"
    array: Indices

    def __post_init__(self) -> None:
        frozen(self.array)

    @classmethod
    def of(cls, instance: "Instance", swaps: Iterable[Swap] | Indices = ()) -> Self:
        """Swaps from `Swap` objects or from rows of positions, with the sides either way round."""
        if isinstance(swaps, cls) and swaps.instance is instance:
            return swaps
        if not isinstance(swaps, np.ndarray):
            swaps = np.array([_positions(instance, swap) for swap in swaps], dtype=np.int32)
        bounds = (len(instance.members), len(instance.goods)) * 2
        if not swaps.size:
            return cls(instance, np.empty((0, 4), np.int32))
        if (
            swaps.dtype.kind not in "iu"
            or swaps.shape[1:] != (4,)
            or swaps.min() < 0
            or (swaps >= bounds).any()
        ):
            raise InputError(
                f"swaps as an array need rows of 4 positions ({', '.join(COLUMNS)}) "
                "that lie within the instance"
            )
        rows = np.array(swaps, dtype=np.int32, order="C")
        turned = rows[:, 0] > rows[:, 2]
        rows[turned] = rows[turned][:, [2, 3, 0, 1]]
        return cls(instance, rows)

    @classmethod
    def joined(cls, instance: "Instance", parts: Iterable[Self]) -> Self:
        """Several lists of swaps, one after the other."""
        filled = [part for part in parts if part]
        if len(filled) < 2:
            return filled[0] if filled else cls.of(instance)
        return cls(instance, np.concatenate([part.array for part in filled]))

    @cached_property
    def keys(self) -> NDArray[np.int64]:
        """One number a swap, equal only for equal swaps: its row read as digits."""
        members, goods = len(self.instance.members), len(self.instance.goods)
        a, good_a, b, good_b = self.array.T
        keys: NDArray[np.int64] = ((a.astype(np.int64) * goods + good_a) * members + b) * goods
        return frozen(keys + good_b.astype(np.int64))

    def select(self, chosen: Flags | Indices | slice) -> Self:
        """The swaps picked by a mask, a list of positions or a slice."""
        return type(self)(self.instance, self.array[chosen])

    def involving(self, member: str) -> Self:
        """The swaps that `member` is a party to."""
        i = self.instance.members.find(member)
        return self.select(np.flatnonzero((self.array[:, 0] == i) | (self.array[:, 2] == i)))

    def sides_of(self, member: str) -> Flags:
        """For each swap and side, whether that side is `member`'s."""
        sides: Flags = self.array[:, ::2] == self.instance.members.find(member)
        return sides

    @cached_property
    def sides_by_member(self) -> list[Indices]:
        """Each member's sides, in order. Side `2 * k` is a's of swap `k`, and the next is b's."""
        parties = self.array[:, ::2].ravel()
        # Members fit 16 bits, for which NumPy's stable sort is a linear-time radix sort.
        order = frozen(np.argsort(parties.astype(np.int16), kind="stable"))
        ends = np.bincount(parties, minlength=len(self.instance.members)).cumsum().tolist()
        return [order[start:end] for start, end in pairwise([0, *ends])]

    def rows_from(self, i: int) -> Indices:
        """The rows of `array`, turned so that member `i` is on side a wherever she is a party."""
        return np.where(self.array[:, 2:3] == i, self.array[:, [2, 3, 0, 1]], self.array)

    def among(self, others: "Swaps") -> Flags:
        """For each swap, whether `others` has it too."""
        return np.isin(self.keys, others.keys)

    @cached_property
    def pair_counts(self) -> Indices:
        """A symmetric matrix of how many swaps each two members make."""
        size = len(self.instance.members)
        counts = np.bincount(self.array[:, 0] * size + self.array[:, 2], minlength=size * size)
        square = counts.reshape(size, size).astype(np.int32)
        return frozen(square + square.T)

    def to_frame(self) -> Any:
        """The swaps as a pandas frame of names. This alone needs pandas."""
        import pandas

        members = np.array(self.instance.members, dtype=object)
        goods = np.array(self.instance.goods, dtype=object)
        columns = zip(COLUMNS, (members, goods) * 2, self.array.T, strict=True)
        return pandas.DataFrame({title: names[column] for title, names, column in columns})

    @overload
    def __getitem__(self, index: int) -> Swap: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> Swap | Self:
        return self.select(index) if isinstance(index, slice) else self._named(*self.array[index])

    def __iter__(self) -> Iterator[Swap]:
        for start in range(0, len(self), _ROWS_PER_BLOCK):
            for row in self.array[start : start + _ROWS_PER_BLOCK].tolist():
                yield self._named(*row)

    def _named(self, a: int, good_a: int, b: int, good_b: int) -> Swap:
        members, goods = self.instance.members, self.instance.goods
        return Swap(members[a], goods[good_a], members[b], goods[good_b])

    def __len__(self) -> int:
        return len(self.array)

    def __contains__(self, swap: object) -> bool:
        try:
            return isinstance(swap, Swap) and Swaps.of(self.instance, [swap]).keys[0] in self.keys
        except InputError:
            return False

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Swaps | list | tuple):
            return NotImplemented
        if isinstance(other, Swaps) and self.instance == other.instance:
            return np.array_equal(self.array, other.array)
        return len(self) == len(other) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def _repr_html_(self) -> str:
        rows = ((swap.member_a, swap.good_a, swap.member_b, swap.good_b) for swap in self)
        return html_table(counted(len(self), "swap"), COLUMNS, rows)

    def __repr__(self) -> str:
        shown = [str(swap) for swap in self[:3]] + ["..."] * (len(self) > 3)
        return f"<{counted(len(self), 'swap')}{': ' * bool(shown)}{'; '.join(shown)}>"


def _positions(instance: "Instance", swap: Swap) -> tuple[int, int, int, int]:
    if not isinstance(swap, Swap):
        raise InputError(f"{quote(swap)} is not a swap; write Swap({', '.join(COLUMNS)})")
    member, good = instance.members.find, instance.goods.find
    return member(swap.member_a), good(swap.good_a), member(swap.member_b), good(swap.good_b)
