"""List every stable protocol on a tiny instance, each as a tree of rounds.

The paper proves that no stable protocol makes accepting a dominant strategy. This module checks
that by finding, for each tree, a case in which a member gains by rejecting.
"""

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
    """A protocol as a tree: one round's proposals, and a subtree for each set that is accepted."""

    proposals: tuple[Swap, ...]
    branches: Mapping[frozenset[Swap], "Tree"]

    def __call__(self, history: History) -> tuple[Swap, ...]:
        node = self
        for closed in history.rounds:
            node = node.branches[frozenset(closed.accepted)]
        return node.proposals


@dataclass(frozen=True)
class Deviation:
    """A case in which a member gains by rejecting.

    While the other members reject exactly `others_reject`, `member` gains `gain` by rejecting
    `member_rejects` instead of accepting everything.
    """

    member: str
    others_reject: Mapping[str, tuple[Swap, ...]]
    member_rejects: tuple[Swap, ...]
    gain: Fraction


def subsets(items: Sequence[_Item]) -> Iterator[tuple[_Item, ...]]:
    """Yield every subset of the items, from the smallest to the largest."""
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def stable_trees(available: Sequence[Swap]) -> list[Tree]:
    """List every protocol that is stable for these swaps.

    Such a protocol goes on while a swap is available, and never offers a member the same good twice
    in one round.
    """
    if not available:
        return [Tree((), {})]
    trees = []
    for proposals in filter(None, subsets(available)):
        offers_a_good_twice = len(_copies_received(proposals)) < 2 * len(proposals)
        if offers_a_good_twice:
            continue
        outcomes = list(map(frozenset, subsets(proposals)))
        rest = [swap for swap in available if swap not in proposals]
        subtrees_by_outcome = []
        for accepted in outcomes:
            delivered = _copies_received(tuple(accepted))
            still_available = [swap for swap in rest if not _copies_received([swap]) & delivered]
            subtrees_by_outcome.append(stable_trees(still_available))
        for subtrees in product(*subtrees_by_outcome):
            trees.append(Tree(proposals, dict(zip(outcomes, subtrees, strict=True))))
    return trees


def inversion_pairs(
    instance: Instance, tree: Tree, earlier: tuple[Swap, ...] = ()
) -> set[tuple[str, Swap, Swap]]:
    """Find the inversion pairs of a protocol, each with the member that it concerns.

    An inversion pair is two swaps that give a member the same good, of which the swap that is worse
    for the member is proposed first. `earlier` holds the proposals of the rounds above `tree`.
    """
    found = set()
    for first, later in product(earlier, tree.proposals):
        for member, _ in _copies_received([first]) & _copies_received([later]):
            worse, better = (swap.seen_by(member).member_b for swap in (first, later))
            if instance.level(member, better) < instance.level(member, worse):
                found.add((member, first, later))
    for branch in tree.branches.values():
        found |= inversion_pairs(instance, branch, earlier + tree.proposals)
    return found


def gainful_deviation(instance: Instance, tree: Tree) -> Deviation | None:
    """Find a case in which a member gains by rejecting, or return None.

    The search tries every way in which the other members can reject a fixed set of swaps, starting
    with the fewest rejections.
    """
    swaps = list(instance.initial.open_swaps())
    possible_rejections = [
        (member, swap) for swap in swaps for member in (swap.member_a, swap.member_b)
    ]
    for chosen, member in product(subsets(possible_rejections), instance.members):
        rejects = {other: tuple(s for by, s in chosen if by == other) for other, _ in chosen}
        if member not in rejects:
            strategies = {other: reject_listed(listed) for other, listed in rejects.items()}
            found = best_response(instance, member, tree, strategies)
            if found.gain:
                return Deviation(member, rejects, found.rejections, found.gain)
    return None


def _copies_received(swaps: Sequence[Swap]) -> set[tuple[str, str]]:
    """The copies that these swaps deliver, each as the receiving member and the good."""
    return {copy for s in swaps for copy in ((s.member_a, s.good_b), (s.member_b, s.good_a))}
