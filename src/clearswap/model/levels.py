"""Parse competition levels, and store one exact level for each pair of members."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from clearswap.model.arrays import Flags, Indices, common_counts, frozen
from clearswap.model.errors import InputError
from clearswap.model.formatting import quote
from clearswap.model.limits import MAX_DIGITS

_NUMBER = re.compile(
    r"(?P<number>[+-]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?))(?P<percent>%?)",
    re.ASCII | re.IGNORECASE,
)
_SPACE_AROUND_SIGNS = re.compile(r"\s*([/%])\s*")
Ratio = tuple[int, int]
_PLAIN_LEVEL = re.compile(r"0[.,]([0-9]{1,40})|([0-9]{1,40})/([0-9]{1,40})")


def parse_number(text: str, noun: str) -> Fraction | None:
    """Parse a decimal with a point or a comma, a percentage or a fraction.

    Returns None for any other text. `noun` says what the number is, for the error about its length.
    """
    if len(text) > 4 * MAX_DIGITS:
        raise InputError(f"the {noun} {quote(text)} is over {MAX_DIGITS} digits; round it")
    match = _NUMBER.fullmatch(_SPACE_AROUND_SIGNS.sub(r"\1", text.strip()).replace(",", "."))
    if match is None:
        return None
    try:
        return Fraction(match["number"]) / (100 if match["percent"] else 1)
    except ZeroDivisionError:
        return None


def parse_level(value: object) -> Fraction:
    """Read a level exactly. A float means the decimal that it prints as.

    >>> {parse_level(value) for value in (0.3, "0.30", "0,3", "30%", "3/10")}
    {Fraction(3, 10)}
    """
    level = value if isinstance(value, Fraction) else parse_number(str(value), "level")
    if level is not None and level.denominator > 10**MAX_DIGITS:
        raise InputError(f"a level has more than {MAX_DIGITS} digits; round it")
    if level is None:
        raise InputError(f"{quote(value)} is not a level; write it as 0.3, 30% or 3/10")
    if not 0 < level < 1:
        raise InputError(
            f"the level {quote(value)} is not strictly between 0 and 1; "
            "use, say, 0.01 for barely competing and 0.99 for head-on rivals"
        )
    return level


def level_ratio(value: object) -> Ratio:
    """Read a level as a numerator and a denominator in lowest terms.

    This accepts what `parse_level` accepts, and is much faster for plain decimals and fractions.
    """
    if isinstance(value, str) and (plain := _PLAIN_LEVEL.fullmatch(value)):
        decimals, top, bottom = plain.groups()
        numerator, denominator = (
            (int(decimals), 10 ** len(decimals)) if decimals else (int(top), int(bottom))
        )
        if 0 < numerator < denominator:
            common = math.gcd(numerator, denominator)
            return numerator // common, denominator // common
    return parse_level(value).as_integer_ratio()


def pair_count(members: int) -> int:
    """The number of pairs that this many members form."""
    return members * (members - 1) // 2


def pair_position(members: int, low: Any, high: Any) -> Any:
    """The position of the pair `low < high` in the order (0,1), (0,2), ..., (1,2), ...

    `low` and `high` may be numbers or arrays.
    """
    return low * (2 * members - low - 3) // 2 + high - 1


def upper_triangle(matrix: NDArray[Any]) -> NDArray[Any]:
    """The cell of a square matrix for each pair, in the order of `pair_position`."""
    cells: NDArray[Any] = matrix[~np.tri(len(matrix), dtype=bool)]
    return cells


def pairs_where(matrix: Flags) -> NDArray[np.int32]:
    """The pairs `i < j` whose cell is set, as rows in the order of `pair_position`."""
    cells = np.flatnonzero(matrix & ~np.tri(len(matrix), dtype=bool)).astype(np.int32)
    first = cells // max(1, len(matrix))
    return np.column_stack([first, cells - first * len(matrix)])


@dataclass(frozen=True, eq=False)
class Levels:
    """Every pair's level, stored as a rank in an ascending table of the distinct levels.

    Comparing ranks orders the pairs exactly, without any arithmetic. The table holds either
    (numerator, denominator) rows, or floats that stand for the decimals that they print as.
    """

    size: int
    ranks: Indices
    table: NDArray[Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "ranks", frozen(self.ranks.astype(np.int32)))
        frozen(self.table)

    @classmethod
    def from_codes(cls, size: int, codes: Indices, values: Sequence[Ratio]) -> Self:
        """Give pair `p` the level `values[codes[p]]`. The values must come from `level_ratio`."""
        used = np.flatnonzero(np.bincount(codes, minlength=len(values)))
        ratios = np.fromiter(chain.from_iterable(values), object).reshape(-1, 2)[used]
        # Rounding keeps the order, so floats rank exactly unless two levels share one.
        keys = np.divide(*ratios.T).astype(np.float64)
        _, firsts, ranks = np.unique(keys, return_index=True, return_inverse=True)
        if len(firsts) < len(ratios) and (ratios[firsts][ranks] != ratios).any():
            exact = np.array(
                [Fraction(numerator, denominator) for numerator, denominator in ratios],
                dtype=object,
            )
            _, firsts, ranks = np.unique(exact, return_index=True, return_inverse=True)
        rank_of_code = np.zeros(len(values), np.int32)
        rank_of_code[used] = ranks
        return cls(size, rank_of_code[codes], ratios[firsts])

    @classmethod
    def uniform(cls, size: int, level: object) -> Self:
        """One level for all pairs."""
        return cls.from_codes(size, np.zeros(pair_count(size), np.int32), [level_ratio(level)])

    @classmethod
    def from_floats(cls, size: int, values: NDArray[np.floating[Any]]) -> Self:
        """Build the levels from a float for each pair. The caller must have checked the floats."""
        table, ranks = np.unique(values, return_inverse=True)
        if table.dtype != np.float64:
            table = table.astype(str).astype(np.float64)
        return cls(size, ranks, table)

    @classmethod
    def overlap(cls, sets: Flags) -> Self:
        """Give each pair the level (|A and B| + 1) / (|A or B| + 2), for its two rows of `sets`."""
        size, common = len(sets), common_counts(sets, sets)
        held = common.diagonal()
        shared = upper_triangle(common) + 1
        combined = upper_triangle(held[:, None] + held - common) + 2
        # Different ratios of numbers below 2**26 are different floats, so this sort is exact.
        distinct, ranks = np.unique(shared / combined, return_inverse=True)
        numerators, denominators = np.empty((2, len(distinct)), np.int64)
        numerators[ranks], denominators[ranks] = shared, combined
        return cls.from_ratios(size, ranks, numerators, denominators)

    @classmethod
    def from_ratios(
        cls, size: int, ranks: Indices, numerators: Indices, denominators: Indices
    ) -> Self:
        """Give pair `p` the ratio at `ranks[p]`. The ratios must be valid and strictly rising."""
        common = np.gcd(numerators, denominators)
        return cls(size, ranks, np.column_stack([numerators // common, denominators // common]))

    @property
    def _holds_floats(self) -> bool:
        return self.table.ndim == 1

    def between(self, i: int, j: int) -> Fraction:
        """The level of two different members, by position."""
        rank = self.ranks[pair_position(self.size, *sorted((int(i), int(j))))]
        return self.of_rank(rank)

    def of_rank(self, rank: int) -> Fraction:
        """The level with this rank."""
        return Fraction(*self.ratios(np.array([rank]))[0])

    def ratios(self, ranks: Indices | None = None) -> list[tuple[int, int]]:
        """The numerator and denominator of each given rank, or of all, in lowest terms."""
        entries = self.table if ranks is None else self.table[ranks]
        if self._holds_floats:
            return [Fraction(str(entry)).as_integer_ratio() for entry in entries]
        return [(numerator, denominator) for numerator, denominator in entries.tolist()]

    def ranks_with(self, i: int | Indices, others: Indices) -> Indices:
        """The ranks of member `i`'s levels with `others`, which must not include `i`.

        If `i` is an array, its entries are paired with those of `others` one by one.
        """
        others = others.astype(np.int64)
        ranks: Indices = self.ranks[
            pair_position(self.size, np.minimum(others, i), np.maximum(others, i))
        ]
        return ranks

    def weighted_sum(self, i: int, weights: Indices) -> Fraction:
        """The exact sum of `level(i, j) * weights[j]` over all members `j` but `i`."""
        others = np.flatnonzero(weights)
        others = others[others != i]
        return self.sum_by_rank(self.ranks_with(i, others), weights[others])

    def pair_sum(self, weights: Indices) -> Fraction:
        """The exact sum of each pair's level times its weight, in `pair_position` order."""
        return self.sum_by_rank(self.ranks, weights)

    def sum_by_rank(self, ranks: Indices, weights: Indices) -> Fraction:
        """Fractions are slow to add, so this adds whole numbers over a common denominator."""
        if len(ranks) > len(self.table):
            by_rank = np.zeros(len(self.table), np.result_type(weights, np.int64))
            np.add.at(by_rank, ranks, weights.astype(by_rank.dtype))
            ranks, weights = np.arange(len(by_rank)), by_rank
        totals: dict[int, int] = {}
        for (numerator, denominator), weight in zip(
            self.ratios(ranks), weights.tolist(), strict=True
        ):
            totals[denominator] = totals.get(denominator, 0) + numerator * weight
        common = math.lcm(*totals)
        return Fraction(
            sum(total * (common // denominator) for denominator, total in totals.items()), common
        )

    @cached_property
    def floats(self) -> NDArray[np.float64]:
        """For each rank, the float nearest to its level."""
        values = self.table if self._holds_floats else np.divide(*self.table.T)
        return frozen(values.astype(np.float64))

    @cached_property
    def approximate(self) -> NDArray[np.float64]:
        """The levels as a square float matrix with a zero diagonal.

        The entries are rounded, so a verdict must not depend on their rounding error.
        """
        matrix = np.zeros((self.size, self.size))
        matrix[~np.tri(self.size, dtype=bool)] = self.floats[self.ranks]
        return frozen(matrix + matrix.T)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Levels):
            return NotImplemented
        return np.array_equal(self.ranks, other.ranks) and self.ratios() == other.ratios()

    def __hash__(self) -> int:
        return hash(self.ranks.tobytes())
