"""Tracked paths: the chains of knock-on effects by which the paper proves that joining pays."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from clearswap.audit.scenarios import participant
from clearswap.model import Instance, Swap, Swaps
from clearswap.protocols import plan

Node = tuple[str, str]
"""A member and a good that she receives."""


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
    """Follow the differences between CLEAR's plans with and without `member`."""
    member = participant(instance, member)
    plans = plan(instance).swaps, plan(instance.without(member)).swaps
    edges = _edges(plans[0]), _edges(plans[1])

    def effect(swap: Swap) -> Fraction:
        sides = swap.member_a, swap.member_b
        worth = (Fraction(1) if m == member else -instance.level(member, m) for m in sides)
        return sum(worth, Fraction(0))

    paths = []
    for start in [node for node in edges[0] if node[0] == member]:
        nodes, swaps = [start], list[Swap]()
        while step := edges[len(swaps) % 2].pop(nodes[-1], None):
            del edges[len(swaps) % 2][step[0]]
            nodes.append(step[0])
            swaps.append(step[1])
        if swaps:
            kind = 1 if len(swaps) % 2 == 0 else 3 if nodes[-1][0] == member else 2
            gain = sum(((-1) ** at * effect(swap) for at, swap in enumerate(swaps)), Fraction(0))
            paths.append(TrackedPath(tuple(nodes), tuple(swaps), kind, gain))
    with_her, without = (tuple(dict.fromkeys(swap for _, swap in e.values())) for e in edges)
    return Tracking(tuple(paths), with_her, without)


def _edges(swaps: Swaps) -> dict[Node, tuple[Node, Swap]]:
    edges = {}
    for swap in swaps:
        a, b = (swap.member_a, swap.good_b), (swap.member_b, swap.good_a)
        edges[a], edges[b] = (b, swap), (a, swap)
    return edges
