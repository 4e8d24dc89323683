"""Every stable protocol on a tiny instance, as a tree, and why none has dominant strategies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, combinations, product
from typing import TypeVar

from clearswap.audit import best_response
from clearswap.model import History, Instance, Swap
from clearswap.protocols import reject_listed

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Tree:
    """A protocol: what it proposes, and how it goes on for each set of accepted proposals."""

    proposals: tuple[Swap, ...]
    branches: Mapping[frozenset[Swap], "Tree"]

    def __call__(self, history: History) -> tuple[Swap, ...]:
        """The next proposals."""
        node = self
        for closed in history.rounds:
            node = node.branches[frozenset(closed.accepted)]
        return node.proposals


@dataclass(frozen=True)
class Deviation:
    """While the others reject just these swaps, `member` gains by not accepting everything."""

    member: str
    others_reject: Mapping[str, tuple[Swap, ...]]
    she_rejects: tuple[Swap, ...]
    gain: Fraction


def subsets(items: Sequence[_Item]) -> Iterator[tuple[_Item, ...]]:
    """All subsets, from the empty one up."""
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def stable_trees(available: Sequence[Swap]) -> list[Tree]:
    """Each protocol that goes on while a swap is available and offers nobody a good twice."""
    if not available:
        return [Tree((), {})]
    trees = []
    for proposals in filter(None, subsets(available)):
        if len(_copies(proposals)) < 2 * len(proposals):
            continue
        outcomes = list(map(frozenset, subsets(proposals)))
        rest = [swap for swap in available if swap not in proposals]
        options = (
            stable_trees([swap for swap in rest if not _copies([swap]) & _copies(tuple(accepted))])
            for accepted in outcomes
        )
        trees += [
            Tree(proposals, dict(zip(outcomes, pick, strict=True))) for pick in product(*options)
        ]
    return trees


def inversion_pairs(
    instance: Instance, tree: Tree, earlier: tuple[Swap, ...] = ()
) -> set[tuple[str, Swap, Swap]]:
    """Each member with two swaps for one good, where the worse for her is proposed first."""
    found = set()
    for first, later in product(earlier, tree.proposals):
        for member, _ in _copies([first]) & _copies([later]):
            worse, better = (swap.seen_by(member).member_b for swap in (first, later))
            if instance.level(member, better) < instance.level(member, worse):
                found.add((member, first, later))
    for branch in tree.branches.values():
        found |= inversion_pairs(instance, branch, earlier + tree.proposals)
    return found


def gainful_deviation(instance: Instance, tree: Tree) -> Deviation | None:
    """Search the profiles in which the others reject fixed swaps, the fewest first."""
    swaps = list(instance.initial.open_swaps())
    vetoes = [(member, swap) for swap in swaps for member in (swap.member_a, swap.member_b)]
    for chosen, member in product(subsets(vetoes), instance.members):
        rejects = {other: tuple(s for by, s in chosen if by == other) for other, _ in chosen}
        if member not in rejects:
            strategies = {other: reject_listed(listed) for other, listed in rejects.items()}
            found = best_response(instance, member, tree, strategies)
            if found.gain:
                return Deviation(member, rejects, found.rejections, found.gain)
    return None


def _copies(swaps: Sequence[Swap]) -> set[tuple[str, str]]:
    return {copy for s in swaps for copy in ((s.member_a, s.good_b), (s.member_b, s.good_a))}
