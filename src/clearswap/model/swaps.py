"""Lists of swaps that are stored in one array, and one member's side of such a list."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags, Indices, frozen
from clearswap.model.errors import InputError
from clearswap.model.formatting import counted, quote
from clearswap.model.instance import Instance
from clearswap.model.limits import MAX_STEPS
from clearswap.model.notebook_display import NotebookDisplay
from clearswap.model.sizes import Steps
from clearswap.model.swap import AMOUNT, COLUMNS, Swap

SIDE_A, SIDE_B = 0, 1
"""The columns of any array that has a row for each swap and a column for each side."""
MEMBER_A, GOOD_A, MEMBER_B, GOOD_B = range(len(COLUMNS))
"""The columns of `Swaps.array`."""
_PARTIES, _GOODS = slice(MEMBER_A, None, 2), slice(GOOD_A, None, 2)
_TURNED = [MEMBER_B, GOOD_B, MEMBER_A, GOOD_A]
_ROWS_PER_BLOCK = 4096
_SHOWN_IN_REPR = 3
_BySide = TypeVar("_BySide", bound=np.generic)


def other_side(by_side: NDArray[_BySide]) -> NDArray[_BySide]:
    """For each swap and side, the entry that `by_side` has for the partner's side."""
    return by_side[:, ::-1]


@dataclass(frozen=True, eq=False, repr=False)
class Swaps(Sequence[Swap], NotebookDisplay):
    """A read-only list of swaps that creates `Swap` objects only when they are asked for.

    `array` has a row for each swap, with the positions of member a, good a, member b and good b.
    Member a comes before member b in member order. `parties`, `goods_given` and `goods_received`
    are views of `array` with a column for each side. Use `Swaps.of` to build a list from `Swap`
    objects, or from rows that may not be in this form.

    A swap's *pairing* is its members and goods. A rejection bars a pairing in any amount, so
    `keys`, `among` and `in` ignore amounts.
    """

    instance: Instance
    array: Indices
    _amounts: Steps | None = None

    def __post_init__(self) -> None:
        frozen(self.array)

    @classmethod
    def of(cls, instance: Instance, swaps: Iterable[Swap] | Indices = ()) -> Self:
        """Swaps from `Swap` objects or from rows like `rows`, with the sides either way round."""
        if isinstance(swaps, cls) and swaps.instance is instance:
            return swaps
        if not isinstance(swaps, np.ndarray):
            swaps = np.array([_row(instance, swap) for swap in swaps], dtype=np.int64)
        members, goods = instance.holdings.shape
        if not swaps.size:
            return cls(instance, np.empty((0, len(COLUMNS)), np.int32))
        lowest, highest = [0, 0, 0, 0], [members - 1, goods - 1, members - 1, goods - 1]
        form = f"4 positions ({', '.join(COLUMNS)}) that lie within the instance"
        if instance.sizes is not None:
            lowest, highest = [*lowest, 1], [*highest, MAX_STEPS]
            form += ", and then an amount in steps"
        if (
            swaps.dtype.kind not in "iu"
            or swaps.shape[1:] != (len(lowest),)
            or (swaps < lowest).any()
            or (swaps > highest).any()
        ):
            raise InputError(f"swaps as an array need rows of {form}")
        rows = np.array(swaps[:, : len(COLUMNS)], dtype=np.int32, order="C")
        turned = rows[:, MEMBER_A] > rows[:, MEMBER_B]
        rows[turned] = rows[turned][:, _TURNED]
        amounts = None if instance.sizes is None else swaps[:, -1].astype(np.int64)
        return cls(instance, rows, amounts)

    @classmethod
    def joined(cls, instance: Instance, parts: Iterable[Self]) -> Self:
        """Several lists of swaps, one after the other."""
        filled = [part for part in parts if part]
        if len(filled) < 2:
            return filled[0] if filled else cls.of(instance)
        array = np.concatenate([part.array for part in filled])
        if instance.sizes is None:
            return cls(instance, array)
        return cls(instance, array, np.concatenate([part.amounts for part in filled]))

    @property
    def amounts(self) -> Steps:
        """For each swap, how many steps each side gives. A whole good is one step."""
        if self._amounts is None:
            return np.broadcast_to(np.int64(1), len(self))
        return frozen(self._amounts)

    @property
    def rows(self) -> Indices:
        """`array`, with `amounts` as a further column where goods have sizes."""
        if self.instance.sizes is None:
            return self.array
        return np.column_stack([self.array, self.amounts])

    @property
    def parties(self) -> Indices:
        """For each swap and side, the member."""
        return self.array[:, _PARTIES]

    @property
    def goods_given(self) -> Indices:
        """For each swap and side, the good that the member gives."""
        return self.array[:, _GOODS]

    @property
    def goods_received(self) -> Indices:
        """For each swap and side, the good that the member gets."""
        return other_side(self.goods_given)

    @cached_property
    def keys(self) -> NDArray[np.int64]:
        """A number that identifies each pairing, made by reading its row as digits."""
        members, goods = len(self.instance.members), len(self.instance.goods)
        a, good_a, b, good_b = self.array.T
        keys: NDArray[np.int64] = ((a.astype(np.int64) * goods + good_a) * members + b) * goods
        return frozen(keys + good_b.astype(np.int64))

    def select(self, chosen: Flags | Indices | slice) -> Self:
        """The swaps picked by a mask, a list of positions or a slice."""
        amounts = None if self._amounts is None else self._amounts[chosen]
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool and len(chosen) == len(self):
            # For a mask, `compress` is several times as fast as indexing.
            return type(self)(self.instance, self.array.compress(chosen, axis=0), amounts)
        return type(self)(self.instance, self.array[chosen], amounts)

    def involving(self, member: str) -> Self:
        """The swaps that `member` is a party to."""
        rows = rows_of_member(self, self.instance.members.find(member))
        # A row appears twice if a history that breaks the rules has the member on both sides.
        return self.select(rows[np.diff(rows, prepend=-1) > 0])

    def sides_of(self, member: str) -> Flags:
        """For each swap and side, whether that side is `member`'s."""
        sides: Flags = self.parties == self.instance.members.find(member)
        return sides

    @cached_property
    def sides_by_member(self) -> list[Indices]:
        """For each member, the numbers of the sides that it takes, in order.

        Swap `k` has side a numbered `2 * k` and side b numbered `2 * k + 1`.
        """
        parties = self.parties.ravel()
        # Members fit 16 bits, for which NumPy's stable sort is a linear-time radix sort.
        order = frozen(np.argsort(parties.astype(np.int16), kind="stable"))
        ends = np.bincount(parties, minlength=len(self.instance.members)).cumsum().tolist()
        return [order[start:end] for start, end in pairwise([0, *ends])]

    def rows_from(self, i: int) -> Indices:
        """The rows of `array`, turned so that member `i` is on side a in each of its swaps."""
        is_on_side_b = self.array[:, [MEMBER_B]] == i
        return np.where(is_on_side_b, self.array[:, _TURNED], self.array)

    def among(self, others: "Swaps") -> Flags:
        """For each swap, whether `others` has its pairing too."""
        return np.isin(self.keys, others.keys)

    @cached_property
    def pair_counts(self) -> Indices:
        """A symmetric matrix of how many swaps each two members make."""
        size = len(self.instance.members)
        a, b = self.parties.T
        counts = np.bincount(a * size + b, minlength=size * size)
        square = counts.reshape(size, size).astype(np.int32)
        return frozen(square + square.T)

    @cached_property
    def volumes(self) -> Indices:
        """A symmetric matrix of how many steps each two members give each other."""
        if self._amounts is None:
            return self.pair_counts
        square = np.zeros(self.instance.permitted.shape, np.int64)
        np.add.at(square, tuple(self.parties.T), self._amounts)
        return frozen(square + square.T)

    @property
    def worth_added(self) -> Indices:
        """What these swaps add to each member's worth, in the units of `GoodsModel`."""
        valuation = self.instance.valuation
        return valuation.worth_received(self.parties, self.goods_received, self.amounts[:, None])

    @property
    def rough_gains(self) -> NDArray[np.float64]:
        """For each swap and side, the member's gain as a float."""
        of_one_step = self.instance.valuation.rough_gains(self.parties, self.goods_received)
        return of_one_step * self.amounts[:, None]

    def to_frame(self) -> Any:
        """The swaps as a pandas frame of names. This method needs pandas to be installed."""
        import pandas

        members = np.array(self.instance.members, dtype=object)
        goods = np.array(self.instance.goods, dtype=object)
        columns = zip(COLUMNS, (members, goods, members, goods), self.array.T, strict=True)
        frame = pandas.DataFrame({title: names[column] for title, names, column in columns})
        if (sizes := self.instance.sizes) is not None:
            frame[AMOUNT] = self.amounts / 10**sizes.decimals if sizes.decimals else self.amounts
        return frame

    @overload
    def __getitem__(self, index: int) -> Swap: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> Swap | Self:
        if isinstance(index, slice):
            return self.select(index)
        a, good_a, b, good_b = self.array[index]
        return self.instance.named_swap(a, good_a, b, good_b, self.amounts[index])

    def __iter__(self) -> Iterator[Swap]:
        named = self.instance.named_swap
        for start in range(0, len(self), _ROWS_PER_BLOCK):
            block = slice(start, start + _ROWS_PER_BLOCK)
            rows = zip(self.array[block].tolist(), self.amounts[block].tolist(), strict=True)
            for (a, good_a, b, good_b), steps in rows:
                yield named(a, good_a, b, good_b, steps)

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
            return np.array_equal(self.rows, other.rows)
        return len(self) == len(other) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        if not self:
            return "<0 swaps>"
        shown = [str(swap) for swap in self[:_SHOWN_IN_REPR]]
        if len(self) > _SHOWN_IN_REPR:
            shown.append("...")
        return f"<{counted(len(self), 'swap')}: {'; '.join(shown)}>"


def rows_of_member(swaps: Swaps, i: int) -> Indices:
    """The positions of member `i`'s swaps in the list.

    The list is sorted on the first call only, so calling this for every member is cheap.
    """
    rows, _sides = np.divmod(swaps.sides_by_member[i], 2)
    return rows


@dataclass(frozen=True)
class OwnSide:
    """One member's side of its swaps. Each array has an entry for each swap, in their order."""

    partners: Indices
    goods_given: Indices
    goods_received: Indices
    amounts: Steps

    @classmethod
    def of(cls, swaps: Swaps, member: str) -> Self:
        """Select the swaps that `member` is a party to, and take its side of each."""
        own = swaps.involving(member)
        is_own = own.sides_of(member)
        rows, _sides = np.nonzero(is_own)
        partners = other_side(own.parties)[is_own]
        return cls(partners, own.goods_given[is_own], own.goods_received[is_own], own.amounts[rows])


def _row(instance: Instance, swap: Swap) -> tuple[int, ...]:
    if not isinstance(swap, Swap):
        raise InputError(f"{quote(swap)} is not a swap; write Swap({', '.join(COLUMNS)})")
    member, good = instance.members.find, instance.goods.find
    pairing = member(swap.member_a), good(swap.good_a), member(swap.member_b), good(swap.good_b)
    steps = instance.steps_of(swap)
    return pairing if instance.sizes is None else (*pairing, steps)
