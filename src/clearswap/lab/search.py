"""Search by integer programming for instances in which CLEAR leaves nobody with every good.

The search takes one order of pairs at a time. A *class* is a subset of the members, and stands for
the goods that exactly those members hold. The unknowns are the number of goods in each class and
the number of swaps of each pair. The swaps must meet Hall's condition, and a tight set must stop
each pair. Together these constraints say that the numbers of swaps are CLEAR's.

The reference engine confirms each counterexample. A claim that none exists, or that none is
smaller, rests on HiGHS and holds only to its floating-point tolerances.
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
_MAX_MEMBERS, _MAX_EXHAUSTIVE_MEMBERS = 6, 4
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class SearchResult:
    """What was found for one order of pairs."""

    order: str
    instance: Instance | None
    """A confirmed counterexample with as few goods as were found."""
    proved: bool
    """Whether it is proved that no counterexample is smaller or, if none was found, exists."""

    @property
    def goods(self) -> int | None:
        """How many goods the counterexample has."""
        return len(self.instance.goods) if self.instance else None


def conclusion(members: int, results: Sequence[SearchResult]) -> str:
    """Say in words what the results for `orders(members, ...)` show, and whether it is proved."""
    fewest = min((result.goods for result in results if result.goods), default=None)
    found = f"The smallest counterexample found has {fewest} goods" if fewest else "None was found"
    if members > _MAX_EXHAUSTIVE_MEMBERS or not all(result.proved for result in results):
        return f"{found}. This was only a search: it rules nothing out for {members} members."
    ruled_out = "has fewer" if fewest else "exists at any size"
    return (
        f"{found}. HiGHS proved, for every order of pairs and to its tolerances, that none with "
        f"{members} members {ruled_out}."
    )


def orders(members: int, sample: int, seed: int) -> Iterator[Order]:
    """Choose the orders of pairs to search.

    For up to 4 members, these are all orders, leaving out those that only rename the members of
    another. For more members, they are `sample` random orders.
    """
    if not 2 <= members <= _MAX_MEMBERS:
        raise InputError(f"the search cannot take {members} members; give 2 to {_MAX_MEMBERS}")
    pairs, draws = list(combinations(range(members), 2)), random.Random(seed)
    if members > _MAX_EXHAUSTIVE_MEMBERS:
        return (draws.sample(pairs, len(pairs)) for _ in range(sample))
    renamings = list(permutations(range(members)))

    def is_first_of_its_renamings(order: tuple[tuple[int, int], ...]) -> bool:
        return all(
            order <= tuple(tuple(sorted((renamed[i], renamed[j]))) for i, j in order)
            for renamed in renamings
        )

    return filter(is_first_of_its_renamings, permutations(pairs))


def search_order(order: Order, max_goods: int = 40, time_limit: float = 60.0) -> SearchResult:
    """Look for the fewest goods with which nobody ends complete, for one order of pairs.

    Args:
        order: Every pair of the members 0, 1, ..., from least to most competitive.
        max_goods: The most goods to try.
        time_limit: The seconds allowed for each of the two integer programs that are solved.

    Returns:
        The counterexample, if one was found, and whether the search was complete.

    Raises:
        InputError: The order does not have each pair once.

    >>> found = search_order([(0, 1), (0, 2), (1, 2)])
    >>> found.instance, found.proved
    (None, True)
    """
    members = max(map(max, order)) + 1
    sorted_pairs = sorted(tuple(sorted(pair)) for pair in order)
    if sorted_pairs != list(combinations(range(members), 2)):
        raise InputError("the order does not have each pair of members once; list them all")
    name = " ".join(ascii_lowercase[i] + ascii_lowercase[j] for i, j in order)
    classes = [holders for holders in subsets(range(members)) if 0 < len(holders) < members]
    columns = _Columns.of(order, classes)
    # First solve with shares of the goods in place of counts. If the shortfall cannot be above zero
    # even then, there is no counterexample of any size.
    shares = _solve(columns, order, classes, None, time_limit)
    if shares.proved and shares.bound < _TOLERANCE:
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
    """The columns that each kind of variable has in the integer program."""

    groups: list[tuple[int, tuple[int, ...]]]
    """Each member with each set of its partners. The first columns say which sets are tight."""
    swaps: Numbers
    """The column of each pair's number of swaps, in the order of pairs."""
    classes: Numbers
    """The column of each class's number of goods."""
    shortfall: int
    """The last column, which is the fewest goods that any member lacks at the end."""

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
    """Build and solve the integer program for one order of pairs.

    If `goods` is None, the size of each class is a share of all goods, and the program maximises
    the shortfall. Otherwise it finds the fewest goods, up to `goods`, that give a shortfall of 1.
    """
    groups, width, scale = columns.groups, columns.shortfall + 1, goods or 1
    turn = {frozenset(pair): position for position, pair in enumerate(order)}
    # The slack of a group is the number of goods that the group holds and member i lacks, less the
    # number of swaps between the group and i.
    slack, stops = np.zeros((len(groups), width)), np.zeros((len(order), width))
    for position, (i, group) in enumerate(groups):
        turns = [turn[frozenset((i, j))] for j in group]
        slack[position, columns.swaps[turns]] = -1
        slack[position, columns.classes] = [
            i not in holders and not set(holders).isdisjoint(group) for holders in classes
        ]
        stops[max(turns), position] = 1
    shortfall, total_goods = np.zeros((2, width))
    shortfall[columns.shortfall] = total_goods[columns.classes] = 1
    all_others = max(len(group) for _, group in groups)
    lacking = slack[[len(group) == all_others for _, group in groups]]
    is_tight = np.eye(len(groups), width)
    upper = np.where(np.arange(width) < len(groups), 1, scale)
    program = Program(upper, integers=width if goods else len(groups))
    _add_constraints(program, slack, 0, np.inf)  # Hall's condition.
    _add_constraints(
        program, slack + scale * is_tight, -np.inf, scale
    )  # A tight group has no slack.
    _add_constraints(program, stops, 1, np.inf)  # A tight group stops each pair.
    # Each member lacks at least the shortfall.
    _add_constraints(program, lacking - shortfall, 0, np.inf)
    _add_constraints(program, total_goods[None], 1, scale)
    if goods is None:
        return program.maximise(shortfall, seconds)
    _add_constraints(program, shortfall[None], 1, 1)
    return program.maximise(-total_goods, seconds)


def _add_constraints(program: Program, matrix: Numbers, lower: float, upper: float) -> None:
    rows, columns = np.nonzero(matrix)
    program.add_rows(np.full(len(matrix), lower), upper, rows, columns, matrix[rows, columns])
