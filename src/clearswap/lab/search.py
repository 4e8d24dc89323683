"""Look for instances in which CLEAR leaves nobody with every good, by integer programming.

For one order of pairs, the unknowns are the goods held by exactly each subset of members and the
swaps of each pair. Swaps obey Hall's condition, and a tight set stops each pair: together these
say that the counts are CLEAR's. Each find is confirmed by the reference engine. "None" and
"fewest" are HiGHS's word, which holds to its floating-point tolerances.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, permutations
from string import ascii_lowercase
from typing import Self

import numpy as np

from clearswap.lab.trees import subsets
from clearswap.model import InputError, Instance
from clearswap.protocols import plan
from clearswap.protocols.highs import Numbers, Program, Solution

Order = Sequence[tuple[int, int]]
MAX_MEMBERS, MAX_EXHAUSTIVE_MEMBERS = 6, 4
_ZERO = 1e-6


@dataclass(frozen=True)
class SearchResult:
    """What was found for one order of pairs."""

    order: str
    instance: Instance | None
    """A confirmed counterexample with as few goods as were found."""
    proved: bool
    """Whether none has fewer goods or, if there is no instance, whether none exists at any size."""

    @property
    def goods(self) -> int | None:
        """How many goods the counterexample has."""
        return len(self.instance.goods) if self.instance else None


def conclusion(members: int, results: Sequence[SearchResult]) -> str:
    """What the results for `orders(members, ...)` show, and how surely."""
    fewest = min((result.goods for result in results if result.goods), default=None)
    found = f"The smallest counterexample found has {fewest} goods" if fewest else "None was found"
    if members > MAX_EXHAUSTIVE_MEMBERS or not all(result.proved for result in results):
        return f"{found}. This was only a search: it rules nothing out for {members} members."
    ruled_out = "has fewer" if fewest else "exists at any size"
    return (
        f"{found}. HiGHS proved, for every order of pairs and to its tolerances, that none with "
        f"{members} members {ruled_out}."
    )


def orders(members: int, sample: int, seed: int) -> Iterator[Order]:
    """Up to 4 members, every order of pairs up to renaming; beyond, `sample` random ones."""
    if not 2 <= members <= MAX_MEMBERS:
        raise InputError(f"the search cannot take {members} members; give 2 to {MAX_MEMBERS}")
    pairs, draws = list(combinations(range(members), 2)), random.Random(seed)
    if members > MAX_EXHAUSTIVE_MEMBERS:
        return (draws.sample(pairs, len(pairs)) for _ in range(sample))
    renamings = list(permutations(range(members)))
    return (
        order
        for order in permutations(pairs)
        if all(order <= tuple(tuple(sorted((r[i], r[j]))) for i, j in order) for r in renamings)
    )


def search_order(order: Order, max_goods: int = 40, time_limit: float = 60.0) -> SearchResult:
    """Look for the fewest goods with which nobody ends complete, for one order of pairs.

    Args:
        order: Every pair of the members 0, 1, ..., from least to most competitive.
        max_goods: The most goods to try.
        time_limit: Seconds for each of the two programs.

    Returns:
        The counterexample, if one was found, and whether the search was complete.

    Raises:
        InputError: The order does not have each pair once.

    >>> found = search_order([(0, 1), (0, 2), (1, 2)])
    >>> found.instance, found.proved
    (None, True)
    """
    members = max(map(max, order)) + 1
    if sorted(map(tuple, map(sorted, order))) != list(combinations(range(members), 2)):
        raise InputError("the order does not have each pair of members once; list them all")
    name = " ".join(ascii_lowercase[i] + ascii_lowercase[j] for i, j in order)
    classes = [holders for holders in subsets(range(members)) if 0 < len(holders) < members]
    columns = _Columns.of(order, classes)
    # With shares for counts, a largest least shortfall of zero rules out every size at once.
    shares = _solve(columns, order, classes, None, time_limit)
    if shares.proved and shares.bound < _ZERO:
        return SearchResult(name, None, True)
    fewest = _solve(columns, order, classes, max_goods, time_limit)
    if fewest.values is None:
        return SearchResult(name, None, False)
    counts = np.rint(fewest.values[columns.classes]).astype(int)
    matrix = np.repeat(
        [[i in holders for holders in classes] for i in range(members)], counts, axis=1
    )
    names = ascii_lowercase[:members]
    levels = {(names[i], names[j]): Fraction(turn, 100) for turn, (i, j) in enumerate(order, 1)}
    instance = Instance.from_matrix(matrix, levels, members=names)
    if plan(instance, "reference").final.complete_members():
        return SearchResult(name, None, False)
    return SearchResult(name, instance, fewest.proved)


@dataclass(frozen=True)
class _Columns:
    """Where each kind of variable stands in the program."""

    groups: list[tuple[int, tuple[int, ...]]]
    """Each member with each set of partners. The first variables say which of these are tight."""
    swaps: Numbers
    """By pair, in their order: its number of swaps."""
    classes: Numbers
    """By class: how many goods just those members hold."""
    shortfall: int
    """The fewest goods that any member lacks at the end. This is the last variable."""

    @classmethod
    def of(cls, order: Order, classes: Sequence[tuple[int, ...]]) -> Self:
        members = range(max(map(max, order)) + 1)
        groups = [
            (i, group)
            for i in members
            for group in subsets([j for j in members if j != i])
            if group
        ]
        swaps_at, classes_at = len(groups), len(groups) + len(order)
        shortfall = classes_at + len(classes)
        return cls(
            groups, np.arange(swaps_at, classes_at), np.arange(classes_at, shortfall), shortfall
        )


def _solve(
    columns: _Columns,
    order: Order,
    classes: list[tuple[int, ...]],
    goods: int | None,
    seconds: float,
) -> Solution:
    """Maximise the least shortfall over shares, or minimise the goods for a shortfall of 1."""
    groups, width, scale = columns.groups, columns.shortfall + 1, goods or 1
    turn = {frozenset(pair): at for at, pair in enumerate(order)}
    # A group's slack: the goods it has and i lacks, less the swaps it has with i.
    slack, stops = np.zeros((len(groups), width)), np.zeros((len(order), width))
    for at, (i, group) in enumerate(groups):
        turns = [turn[frozenset((i, j))] for j in group]
        slack[at, columns.swaps[turns]] = -1
        slack[at, columns.classes] = [
            i not in holders and not set(holders).isdisjoint(group) for holders in classes
        ]
        stops[max(turns), at] = 1
    shortfall, total_goods = np.zeros((2, width))
    shortfall[columns.shortfall] = total_goods[columns.classes] = 1
    all_others = max(len(group) for _, group in groups)
    lacking = slack[[len(group) == all_others for _, group in groups]]
    is_tight = np.eye(len(groups), width)
    upper = np.where(np.arange(width) < len(groups), 1, scale)
    program = Program(upper, integers=width if goods else len(groups))
    _add(program, slack, 0, np.inf)  # Hall's condition.
    _add(program, slack + scale * is_tight, -np.inf, scale)  # A tight group has no slack.
    _add(program, stops, 1, np.inf)  # A tight group stops each pair.
    _add(program, lacking - shortfall, 0, np.inf)
    _add(program, total_goods[None], 1, scale)
    if goods is None:
        return program.maximise(shortfall, seconds)
    _add(program, shortfall[None], 1, 1)
    return program.maximise(-total_goods, seconds)


def _add(program: Program, matrix: Numbers, lower: float, upper: float) -> None:
    rows, columns = np.nonzero(matrix)
    program.add_rows(np.full(len(matrix), lower), upper, rows, columns, matrix[rows, columns])
