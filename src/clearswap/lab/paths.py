"""Tracked paths: the chains of knock-on effects by which the paper proves that joining pays."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle

from clearswap.audit.what_if import participant
from clearswap.model import Instance, Swap, Swaps
from clearswap.protocols import plan

Node = tuple[str, str]
"""A member and a good that she receives."""
_Edges = dict[Node, tuple[Node, Swap]]
"""A plan: for each copy received, the copy that goes the other way, and their swap."""


@dataclass(frozen=True)
class TrackedPath:
    """Swaps that happen only with her and only without her, in turn, linked by a shared copy."""

    nodes: tuple[Node, ...]
    swaps: tuple[Swap, ...]
    kind: int
    """1: ends in a swap made without her. 2: ends at another member. 3: returns to her."""
    gain: Fraction
    """The sum along the path of what each swap adds to her gain from joining."""


@dataclass(frozen=True)
class Tracking:
    """All tracked paths of one member, and the swaps on none of them."""

    paths: tuple[TrackedPath, ...]
    untracked_with: tuple[Swap, ...]
    untracked_without: tuple[Swap, ...]

    @property
    def gain(self) -> Fraction:
        """The sum over all paths, which the paper shows to be her gain from joining."""
        return sum((path.gain for path in self.paths), Fraction(0))

    @property
    def untracked_agree(self) -> bool:
        """The paper's lemma: each pair has as many untracked swaps with her as without."""
        with_her, without = (
            Counter((swap.member_a, swap.member_b) for swap in swaps)
            for swaps in (self.untracked_with, self.untracked_without)
        )
        return with_her == without


def tracked_paths(instance: Instance, member: str) -> Tracking:
    """Follow the differences between CLEAR's plans with and without a member.

    Args:
        instance: Who holds what, and how hard each pair competes.
        member: Who joins or stays out.

    Returns:
        Her paths, whose gains sum to her gain from joining, and the swaps on none of them.

    Raises:
        InputError: She does not take part.

    >>> from clearswap import lab
    >>> [path.kind for path in lab.tracked_paths(lab.example("tracked-paths-a"), "i").paths]
    [2, 1]
    """
    member = participant(instance, member)
    with_her, without_her = (
        _edges(plan(instance).swaps),
        _edges(plan(instance.without(member)).swaps),
    )
    paths = []
    for start in [(receiver, good) for receiver, good in with_her if receiver == member]:
        nodes, swaps = _follow(start, with_her, without_her)
        if swaps:
            made_with, made_without = swaps[0::2], swaps[1::2]
            gain = _effect(instance, member, made_with) - _effect(instance, member, made_without)
            paths.append(TrackedPath(tuple(nodes), tuple(swaps), _kind(member, nodes, swaps), gain))
    return Tracking(tuple(paths), _swaps_left(with_her), _swaps_left(without_her))


def _edges(swaps: Swaps) -> _Edges:
    edges = {}
    for swap in swaps:
        a, b = (swap.member_a, swap.good_b), (swap.member_b, swap.good_a)
        edges[a], edges[b] = (b, swap), (a, swap)
    return edges


def _follow(start: Node, with_her: _Edges, without_her: _Edges) -> tuple[list[Node], list[Swap]]:
    """Walk from `start` along a swap of each plan in turn, taking each out of its plan."""
    nodes, swaps = [start], []
    for edges in cycle((with_her, without_her)):
        if nodes[-1] not in edges:
            break
        node, swap = edges.pop(nodes[-1])
        del edges[node]
        nodes.append(node)
        swaps.append(swap)
    return nodes, swaps


def _kind(member: str, nodes: list[Node], swaps: list[Swap]) -> int:
    ends_without_her = len(swaps) % 2 == 0
    if ends_without_her:
        return 1
    last_receiver, _ = nodes[-1]
    return 3 if last_receiver == member else 2


def _effect(instance: Instance, member: str, swaps: list[Swap]) -> Fraction:
    """What these swaps add to her utility."""
    made = Swaps.of(instance, swaps)
    added = instance.valuation.worth_received(made.parties, made.goods_received)
    return instance.valuation.utility(instance.members.find(member), added)


def _swaps_left(edges: _Edges) -> tuple[Swap, ...]:
    return tuple(dict.fromkeys(swap for _, swap in edges.values()))
