"""The facts that an exchange starts from, and who holds what at any moment of the exchange.

`Instance` and `Allocation` refer to each other, so they share this module.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from clearswap.model.arrays import (
    Flags,
    Hashes,
    Indices,
    as_bits,
    frozen,
    hash_texts,
    repeats,
    scramble,
    stable_order,
)
from clearswap.model.errors import InputError
from clearswap.model.formatting import quote
from clearswap.model.helpful import helpful_between
from clearswap.model.levels import Levels, pairs_where, upper_triangle
from clearswap.model.limits import check_size
from clearswap.model.names import Names
from clearswap.model.sizes import Received, Sizes, Steps
from clearswap.model.swap import Swap
from clearswap.model.valuation import GoodsModel, goods_model
from clearswap.model.values import Values


@dataclass(frozen=True, repr=False)
class Instance:
    """Who holds what, how hard each pair competes, and who may swap with whom.

    Build one with `from_holdings`, `from_matrix` or `from_frame`. Arrays are read-only and
    indexed by position in `members` and `goods`; `barred` and `absent` hold positions too.
    """

    members: Names
    goods: Names
    holdings: Flags = field(compare=False)
    """The goods that each member began with and may give. Received goods are not among them."""
    levels: Levels
    barred: frozenset[tuple[int, int]] = frozenset()
    absent: frozenset[int] = frozenset()
    tie_seed: int | None = None
    values: Values | None = None
    """The values of the goods, or None if each good is worth 1."""
    sizes: Sizes | None = None
    """The sizes of the goods, or None if goods are only swapped whole."""
    received: Received | None = None
    """What members received in earlier exchanges. They are not offered it, and may not give it."""
    _cells: bytes = field(init=False)

    def __post_init__(self) -> None:
        size, width = len(self.members), len(self.goods)
        check_size(size, width)
        if self.holdings.shape != (size, width) or self.levels.size != size:
            raise InputError(
                f"{size} members and {width} goods are named, but the holdings have shape "
                f"{self.holdings.shape} and the levels cover {self.levels.size}; make them agree"
            )
        if self.values and self.values.ranks.shape not in ((1, width), (size, width)):
            raise InputError(
                f"the values have shape {self.values.ranks.shape}; give one for each good"
            )
        # The holdings are stored as bytes, because bytes can be compared and hashed, and an array
        # over them can never be made writable.
        cells = self.holdings.astype(bool, copy=False).tobytes()
        object.__setattr__(self, "_cells", cells)
        object.__setattr__(self, "holdings", np.frombuffer(cells, bool).reshape(size, width))
        self._check_sizes()
        self._check_received()

    def _check_sizes(self) -> None:
        if self.sizes is None:
            return
        if self.values is not None:
            raise InputError(
                "the goods have both sizes and values; give only sizes, and if some goods are "
                "worth more for their size, give the sizes in points"
            )
        if self.sizes.steps.shape != (len(self.goods),):
            raise InputError(f"there are {len(self.sizes.steps)} sizes; give one for each good")

    def _check_received(self) -> None:
        if self.received is None:
            return
        members, goods, amounts = self.received.rows().T
        sizes = self.valuation.sizes.steps[goods]
        for is_wrong, fault in (
            (self.holdings[members, goods], "is also among its holdings; take it out of one"),
            ((amounts <= 0) | (amounts > sizes), "is not a part of that good; correct the amount"),
        ):
            if is_wrong.any():
                at = is_wrong.argmax()
                member, good = quote(self.members[members[at]]), quote(self.goods[goods[at]])
                raise InputError(f"what {member} received of {good} {fault}")

    @classmethod
    def from_holdings(
        cls,
        holdings: Mapping[Any, Iterable[Any]],
        competition: Any = None,
        *,
        goods: Iterable[Any] = (),
        case_sensitive: bool = False,
        **options: Any,
    ) -> Self:
        """Build an instance from each member's goods.

        Args:
            holdings: For each member, the names of its goods, or a dict with a mark for each.
            competition: As for `from_matrix`.
            goods: Further goods, which nobody holds.
            case_sensitive: Keep names apart that differ only in case.
            **options: `values`, `default_value`, `sizes`, `unit`, `received`, `markets`,
                `default_competition`, `barred` and `tie_seed`, as for `from_matrix`.

        Returns:
            The instance, with members and goods in name order.

        Raises:
            InputError: A name or a level is not valid, or a level is missing.

        >>> pool = Instance.from_holdings({"Birch": ["imaging"], "Alder": ["assay"]}, "30%")
        >>> pool.members, pool.level("Alder", "Birch")
        (('Alder', 'Birch'), Fraction(3, 10))
        """
        from clearswap.files import python_input

        return python_input.from_holdings(
            cls, holdings, competition, goods, case_sensitive, **options
        )

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        competition: Any = None,
        *,
        case_sensitive: bool = False,
        options: Any = None,
        **others: Any,
    ) -> Self:
        """Build an instance from a frame of pandas, Polars or Arrow, which is read like a file.

        Args:
            frame: A row for each member and good, or a grid of marks. A pandas index can hold the
                grid's labels, and the axes' names say which way round it is.
            competition: As for `from_matrix`.
            case_sensitive: Keep names apart that differ only in case.
            options: A `ReadOptions`, where the frame does not show how to read it.
            **others: `values`, `default_value`, `sizes`, `unit`, `received`, `markets`,
                `default_competition`, `barred` and `tie_seed`, as for `from_matrix`.

        Returns:
            The instance, with members and goods in name order.

        Raises:
            InputError: The frame has neither form, or a level is missing or not valid.

        >>> import pandas
        >>> frame = pandas.DataFrame({"member": ["Alder", "Birch"], "good": ["assay", "imaging"]})
        >>> Instance.from_frame(frame, 0.1)
        <Instance: 2 members, 2 goods>
        """
        from clearswap.files import python_input

        return python_input.from_frame(cls, frame, competition, case_sensitive, options, **others)

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        competition: Any = None,
        *,
        members: Iterable[Any] | None = None,
        goods: Iterable[Any] | None = None,
        markets: Mapping[Any, Iterable[Any]] | None = None,
        default_competition: object = None,
        barred: Iterable[tuple[Any, Any]] = (),
        tie_seed: int | None = None,
        case_sensitive: bool = False,
        values: Any = None,
        default_value: object = None,
        sizes: Any = None,
        unit: str | None = None,
        received: Any = None,
    ) -> Self:
        """Build an instance from a 0/1 matrix, with members as rows and goods as columns.

        Args:
            matrix: An array, nested lists or a labelled pandas frame.
            competition: One level for all pairs, `"overlap"`, a dict by pair of names, a square
                matrix in member order, or a frame (square, or `member_a, member_b, level`).
            members: Names for the rows; `m1`, `m2`, ... if there are none.
            goods: Names for the columns; `g1`, `g2`, ... if there are none.
            markets: Each member's markets, whose overlap sets the levels instead.
            default_competition: The level of the pairs that `competition` leaves out.
            barred: Pairs of members that may not swap.
            tie_seed: Order pairs of equal level by lot, not by member order.
            case_sensitive: Keep names apart that differ only in case.
            values: What goods are worth: a dict by good or by (member, good), a vector, a
                members-by-goods array or a frame. Without it, each good is worth 1.
            default_value: The value of the goods that `values` leaves out.
            sizes: Each good's size: a dict by good, a vector or a frame. Goods with sizes are
                swapped in parts, and cannot have values too.
            unit: The name of the unit of the sizes, such as `"km"`.
            received: What members received in earlier exchanges: a `History`, the path of a record,
                a frame of `member, good, amount`, a dict with each member's list of goods or dict
                of amounts by good, or a list of these.

        Returns:
            The instance, with members and goods in the order given.

        Raises:
            InputError: A cell is not 0 or 1, the names do not fit the matrix, or a level or a
                value is missing or not valid.

        >>> Instance.from_matrix([[1, 0], [0, 1]], 0.1).initial.goods_of("m2")
        ('g2',)
        """
        from clearswap.files import python_input

        return python_input.from_matrix(
            cls,
            matrix,
            competition,
            members=members,
            goods=goods,
            markets=markets,
            default_competition=default_competition,
            barred=barred,
            tie_seed=tie_seed,
            case_sensitive=case_sensitive,
            values=values,
            default_value=default_value,
            sizes=sizes,
            unit=unit,
            received=received,
        )

    def without(self, *members: str) -> Self:
        """The same instance with these members staying out. Their goods still count in utility."""
        return replace(self, absent=self.absent | {self.members.find(name) for name in members})

    def level(self, member: str, other: str) -> Fraction:
        """The competition level of two members."""
        return self.levels.between(*self._find_pair(member, other))

    def value(self, member: str, good: str) -> Fraction:
        """What a good is worth to a member. Where goods have sizes, that is its size."""
        return self.valuation.value(self.members.find(member), self.goods.find(good))

    def gain(self, swap: Swap) -> Fraction:
        """What a swap adds to its member a's utility. Use `swap.seen_by` for the other side."""
        i, j = self._find_pair(swap.member_a, swap.member_b)
        given, received = self.goods.find(swap.good_a), self.goods.find(swap.good_b)
        return self.valuation.gain(i, received, j, given) * self.steps_of(swap)

    def steps_of(self, swap: Swap) -> int:
        """A swap's amount in steps. An amount that these goods cannot have is an error."""
        if self.sizes is None:
            if swap.amount != 1:
                raise InputError(f"the goods have no sizes; leave the amount out of {quote(swap)}")
            return 1
        return self.sizes.in_steps(Fraction(str(swap.amount)))

    def named_swap(self, a: int, good_a: int, b: int, good_b: int, steps: int) -> Swap:
        """The swap that these positions and this number of steps stand for."""
        names = self.members[a], self.goods[good_a], self.members[b], self.goods[good_b]
        if self.sizes is None:
            return Swap(*names)
        return Swap(*names, self.sizes.exact(steps), self.sizes.unit)

    def _find_pair(self, member: str, other: str) -> tuple[int, int]:
        i, j = self.members.find(member), self.members.find(other)
        if i == j:
            raise InputError(
                f"{quote(member)} has no level with itself; name two different members"
            )
        return i, j

    @property
    def participants(self) -> tuple[str, ...]:
        """The members that take part."""
        return tuple(name for i, name in enumerate(self.members) if i not in self.absent)

    @cached_property
    def initial(self) -> "Allocation":
        """Who has what before any swap, including what was received in earlier exchanges."""
        if self.sizes is None and self.received is None:
            return Allocation(self, self.holdings)
        amounts = self.holdings * self.valuation.sizes.steps
        if self.received is not None:
            amounts[self.received.members, self.received.goods] = self.received.amounts
        return Allocation.of_amounts(self, amounts)

    @cached_property
    def valuation(self) -> GoodsModel:
        """The model of goods, which says what goods and swaps are worth to each member."""
        return goods_model(self.levels, len(self.goods), self.values, self.sizes)

    @cached_property
    def taking_part(self) -> Flags:
        """For each member, whether it takes part."""
        flags = np.ones(len(self.members), dtype=bool)
        flags[list(self.absent)] = False
        return frozen(flags)

    @cached_property
    def in_play(self) -> Flags:
        """For each good, whether some participant holds it at the start.

        A member is said to hold "everything" when it holds all of these goods.
        """
        return frozen(np.asarray(self.holdings[self.taking_part].any(axis=0)))

    @cached_property
    def permitted(self) -> Flags:
        """For each two members, whether they may swap: both take part and are not barred."""
        permitted = np.outer(self.taking_part, self.taking_part)
        np.fill_diagonal(permitted, False)
        for i, j in self.barred:
            permitted[i, j] = permitted[j, i] = False
        return frozen(permitted)

    @cached_property
    def tickets(self) -> Hashes:
        """For each member, a hash of the tie seed and its name, used to break ties by lot."""
        return frozen(hash_texts(self.tie_seed or 0, *(name.casefold() for name in self.members)))

    @cached_property
    def pair_order(self) -> Indices:
        """The permitted pairs as rows `i < j`, by rising level, then by member order or by lot."""
        pairs = pairs_where(self.permitted)
        ranks = self.levels.ranks[upper_triangle(self.permitted)]
        if self.tie_seed is None:
            order = stable_order(ranks)
        else:
            # A pair's lot depends only on the seed and its two names, not on the other members.
            first, second = pairs.T
            lots = scramble(self.tickets[first] + self.tickets[second])
            order = np.lexsort((lots, ranks))
        return frozen(pairs.take(order, axis=0))

    @cached_property
    def has_tied_levels(self) -> bool:
        """Whether some member has two permitted partners at the same level."""
        ranks = self.levels.ranks[upper_triangle(self.permitted)].astype(np.int64)
        if np.bincount(ranks, minlength=1).max() > len(self.members) // 2:
            return True  # So many pairs cannot all have different members.
        member_and_rank = ranks[:, None] * len(self.members) + pairs_where(self.permitted)
        return bool(repeats(member_and_rank.ravel()).any())

    def __reduce__(self) -> tuple[Any, ...]:
        facts = self.members, self.goods, self.holdings, self.levels
        rules = self.barred, self.absent, self.tie_seed
        return type(self), (*facts, *rules, self.values, self.sizes, self.received)

    def __repr__(self) -> str:
        return f"<Instance: {len(self.members):,} members, {len(self.goods):,} goods>"


class _SwapSides(Protocol):
    """What an allocation needs to know of `Swaps`."""

    @property
    def parties(self) -> Indices: ...
    @property
    def goods_received(self) -> Indices: ...
    @property
    def amounts(self) -> Steps: ...


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """What each member has. `matrix` has a row for each member, and flags its complete goods."""

    instance: Instance
    matrix: Flags
    _parts: Indices | None = None
    """Where goods have sizes: `amounts`, which `matrix` alone does not determine."""

    def __post_init__(self) -> None:
        frozen(self.matrix)

    @classmethod
    def of_amounts(cls, instance: Instance, amounts: Indices) -> Self:
        """The allocation in which each member has these steps of each good."""
        parts = None if instance.sizes is None else frozen(amounts)
        return cls(instance, amounts >= instance.valuation.sizes.steps, parts)

    @cached_property
    def amounts(self) -> Indices:
        """For each member and good, how many steps of the good the member has."""
        if self._parts is not None:
            return self._parts
        if self.instance.sizes is None:
            return self.matrix.astype(bool, copy=False).view(np.int8)
        return frozen(self.matrix * self.instance.sizes.steps)

    @cached_property
    def room(self) -> Indices:
        """For each member and good, how many steps of the good the member lacks."""
        if self.instance.sizes is None:
            return frozen((~self.matrix).view(np.int8))
        return frozen(self.instance.sizes.steps - self.amounts)

    @cached_property
    def counts(self) -> Indices:
        """How many complete goods each member has."""
        counts: Indices = np.count_nonzero(self.matrix, axis=1)
        return frozen(counts)

    @cached_property
    def worth(self) -> Indices:
        """The total value of each member's goods to that member, in the units of `GoodsModel`."""
        return frozen(self.instance.valuation.worth_held(self.amounts))

    def goods_of(self, member: str) -> tuple[str, ...]:
        """The goods that `member` has in full."""
        row = self.matrix[self.instance.members.find(member)]
        return tuple(self.instance.goods[good] for good in np.flatnonzero(row))

    def amount_of(self, member: str, good: str) -> Fraction:
        """How much of a good a member has. Without sizes, that is 0 or 1."""
        instance = self.instance
        steps = self.amounts[instance.members.find(member), instance.goods.find(good)]
        return instance.valuation.sizes.exact(steps)

    def utility(self, member: str) -> Fraction:
        """The value of a member's goods, less that of each rival's goods times their level.

        Rivals that do not take part count too.
        """
        return self.instance.valuation.utility(self.instance.members.find(member), self.worth)

    def utilities(self) -> dict[str, Fraction]:
        """Every member's utility."""
        return {member: self.utility(member) for member in self.instance.members}

    def welfare(self) -> Fraction:
        """The sum of all members' utilities."""
        return self.instance.valuation.welfare(self.worth)

    def complete_members(self) -> tuple[str, ...]:
        """The participants that hold every good that some participant began with."""
        instance = self.instance
        complete = (self.matrix | ~instance.in_play).all(axis=1) & instance.taking_part
        return tuple(instance.members[i] for i in np.flatnonzero(complete))

    def after(self, swaps: _SwapSides) -> "Allocation":
        """The allocation once these swaps are made."""
        sizes, cells = self.instance.sizes, (swaps.parties, swaps.goods_received)
        if sizes is None:
            matrix = self.matrix.copy()
            matrix[cells] = True
            return Allocation(self.instance, matrix)
        amounts = self.amounts.astype(np.int64)
        np.add.at(amounts, cells, swaps.amounts[:, None])
        # A history that breaks the rules can give a member more than there is of a good.
        return Allocation.of_amounts(self.instance, amounts.clip(0, sizes.steps))

    def open_swaps(self) -> Iterator[Swap]:
        """Yield every permitted swap of original goods that would help both sides.

        The swaps are generated lazily, in competition order, because there can be billions. An
        allocation without any such swap is stable. Each swap has the largest amount for which both
        sides have room.
        """
        instance, room = self.instance, self.room
        original = [as_bits(row) for row in instance.holdings]
        lacking = [as_bits(~row) for row in self.matrix]
        for i, j in map(np.ndarray.tolist, instance.pair_order):
            if original[i] & lacking[j] and original[j] & lacking[i]:
                from_i = np.flatnonzero(instance.holdings[i] & ~self.matrix[j])
                from_j = np.flatnonzero(instance.holdings[j] & ~self.matrix[i])
                for rows in helpful_between(instance.valuation, i, from_i, j, from_j):
                    for _, good_i, _, good_j in rows.tolist():
                        steps = min(room[j, good_i], room[i, good_j])
                        yield instance.named_swap(i, good_i, j, good_j, steps)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Allocation):
            return NotImplemented
        return self.instance == other.instance and np.array_equal(self.amounts, other.amounts)

    def __hash__(self) -> int:
        return hash(self.matrix.tobytes())

    def __repr__(self) -> str:
        return f"<Allocation: {len(self.matrix):,} members hold {self.counts.sum():,} copies>"
