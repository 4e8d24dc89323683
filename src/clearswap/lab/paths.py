"""Tracked paths: the chains of knock-on effects by which the paper proves that joining pays."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle

from clearswap.audit.what_if import participant
from clearswap.model import InputError, Instance, Swap, Swaps
from clearswap.protocols import plan

Node = tuple[str, str]
"""A copy that is received: the member that receives it, and the good."""
_Edges = dict[Node, tuple[Node, Swap]]
"""A plan as a graph. It maps each copy to the copy given in return, and to their swap."""


@dataclass(frozen=True)
class TrackedPath:
    """A chain of swaps that differ between the plans with and without one member.

    The swaps come from the two plans in turn, starting with the plan in which the member joins.
    Each swap shares a received copy with the next.
    """

    nodes: tuple[Node, ...]
    swaps: tuple[Swap, ...]
    kind: int
    """The paper's type of path.

    Type 1 ends with a swap that is made only if the member stays out. Types 2 and 3 end with a swap
    that is made only if the member joins. Type 2 ends at another member, and type 3 returns to
    the member itself.
    """
    gain: Fraction
    """What the swaps of this path add to the member's gain from joining."""


@dataclass(frozen=True)
class Tracking:
    """All tracked paths of one member, and the swaps of either plan that lie on no path."""

    paths: tuple[TrackedPath, ...]
    untracked_with: tuple[Swap, ...]
    untracked_without: tuple[Swap, ...]

    @property
    def gain(self) -> Fraction:
        """The sum over all paths. The paper shows that this is the member's gain from joining."""
        return sum((path.gain for path in self.paths), Fraction(0))

    @property
    def untracked_agree(self) -> bool:
        """Whether each pair has as many untracked swaps in both plans, as the paper proves."""
        return _count_by_pair(self.untracked_with) == _count_by_pair(self.untracked_without)


def tracked_paths(instance: Instance, member: str) -> Tracking:
    """Follow the differences between CLEAR's plans with and without a member.

    Args:
        instance: Who holds what, and how hard each pair competes.
        member: The member that joins or stays out.

    Returns:
        The member's paths, whose gains sum to its gain from joining, and the swaps on no path.

    Raises:
        InputError: The member does not take part, or the instance has sizes or received goods.

    >>> from clearswap import lab
    >>> [path.kind for path in lab.tracked_paths(lab.example("tracked-paths-a"), "i").paths]
    [2, 1]
    """
    if instance.sizes is not None or instance.received is not None:
        raise InputError(
            "tracked paths do not apply to sizes or to goods received earlier; use joining_gains"
        )
    member = participant(instance, member)
    with_member = _edges(plan(instance).swaps)
    without_member = _edges(plan(instance.without(member)).swaps)
    paths = []
    for start in [(receiver, good) for receiver, good in with_member if receiver == member]:
        nodes, swaps = _follow(start, with_member, without_member)
        if swaps:
            made_with, made_without = swaps[0::2], swaps[1::2]
            gain = _utility_added(instance, member, made_with)
            gain -= _utility_added(instance, member, made_without)
            paths.append(
                TrackedPath(tuple(nodes), tuple(swaps), _path_type(member, nodes, swaps), gain)
            )
    return Tracking(tuple(paths), _swaps_left(with_member), _swaps_left(without_member))


def _edges(swaps: Swaps) -> _Edges:
    edges = {}
    for swap in swaps:
        a, b = (swap.member_a, swap.good_b), (swap.member_b, swap.good_a)
        edges[a], edges[b] = (b, swap), (a, swap)
    return edges


def _follow(
    start: Node, with_member: _Edges, without_member: _Edges
) -> tuple[list[Node], list[Swap]]:
    """Walk from `start` along a swap of each plan in turn, and remove each swap from its plan."""
    nodes, swaps = [start], []
    for edges in cycle((with_member, without_member)):
        if nodes[-1] not in edges:
            break
        node, swap = edges.pop(nodes[-1])
        del edges[node]
        nodes.append(node)
        swaps.append(swap)
    return nodes, swaps


def _path_type(member: str, nodes: list[Node], swaps: list[Swap]) -> int:
    ends_without_member = len(swaps) % 2 == 0
    if ends_without_member:
        return 1
    last_receiver, _ = nodes[-1]
    return 3 if last_receiver == member else 2


def _utility_added(instance: Instance, member: str, swaps: list[Swap]) -> Fraction:
    added = Swaps.of(instance, swaps).worth_added
    return instance.valuation.utility(instance.members.find(member), added)


def _swaps_left(edges: _Edges) -> tuple[Swap, ...]:
    return tuple(dict.fromkeys(swap for _, swap in edges.values()))


def _count_by_pair(swaps: tuple[Swap, ...]) -> Counter[tuple[str, str]]:
    return Counter((swap.member_a, swap.member_b) for swap in swaps)
