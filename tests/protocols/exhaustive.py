"""The rule of `max-swaps` in exact fractions, by trying every round. For a dozen swaps at most."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from clearswap.model import Instance, Swap

Score = tuple[int, Fraction, int]


def best_rounds(instance: Instance, allowed: Sequence[Swap]) -> list[list[Swap]]:
    """Every set of the allowed swaps that has the highest score. All fill the same slots."""
    scored = [(score(instance, swaps), swaps) for swaps in rounds_of(allowed)]
    highest = max(points for points, _ in scored)
    return [swaps for points, swaps in scored if points == highest]


def score(instance: Instance, swaps: Sequence[Swap]) -> Score:
    """The three steps: the most swaps, the largest total gain, the least sum of slot numbers."""
    sides = [swap.seen_by(member) for swap in swaps for member, _ in slots(swap)]
    numbers = (
        instance.members.find(member) * len(instance.goods) + instance.goods.find(good)
        for swap in swaps
        for member, good in slots(swap)
    )
    return len(swaps), sum(map(instance.gain, sides), Fraction(0)), -sum(numbers)


def slots(swap: Swap) -> set[tuple[str, str]]:
    """Return each of the two members with the good that it gets."""
    return {(swap.member_a, swap.good_b), (swap.member_b, swap.good_a)}


def rounds_of(allowed: Sequence[Swap]) -> Iterator[list[Swap]]:
    """Every set of swaps in which no slot is filled twice."""
    yield []
    for at, first in enumerate(allowed):
        fitting = [swap for swap in allowed[at + 1 :] if slots(swap).isdisjoint(slots(first))]
        for rest in rounds_of(fitting):
            yield [first, *rest]
