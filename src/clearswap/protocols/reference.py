"""CLEAR in plain Python, to be read beside Algorithm 1 of the paper. It is slow and recursive."""

from dataclasses import dataclass
from itertools import chain, product

import numpy as np

from clearswap.model import History, Swaps
from clearswap.model.arrays import Flags, Indices

Proposal = dict[int, int]
"""The good that each of two members gives: the paper's ((i, r), (j, s)) is {i: r, j: s}."""


def reference(history: History, *, corrected: bool = True) -> Swaps:
    """The next proposals of CLEAR. With `corrected=False`, of Algorithm 1 as printed.

    As printed, a rearrangement stays even when the swap it made room for was rejected before.
    The good it freed is then lost, and the exchange can end unstable.
    """
    if history.rounds and not history.rounds[-1].rejected:
        return Swaps.of(history.instance)
    return plain_round(history, history.instance.pair_order, corrected=corrected)


def plain_round(
    history: History, pairs: Indices, *, retrospect: bool = True, corrected: bool = True
) -> Swaps:
    """Give each of `pairs` in turn as many swaps as possible."""
    draft = _Draft(
        offered=_sets(history.openings.offered),
        closed=_sets(history.final.matrix | history.openings.unwanted),
        rejected={frozenset({(i, r), (j, s)}) for i, r, j, s in history.rejected.array.tolist()},
        proposals=[],
        numbers_of=[[] for _ in history.instance.members],
    )
    has_room = draft.make_room if retrospect else draft.demand
    for i, j in pairs.tolist():
        while history.openings.pairs[i, j]:
            before = list(draft.proposals)
            if not (has_room(j, i) and has_room(i, j)):
                draft.proposals = before
                break
            options = ({i: r, j: s} for r, s in product(draft.demand(j, i), draft.demand(i, j)))
            proposal = next(filter(draft.is_new, options), None)
            if proposal is None:
                if corrected:
                    draft.proposals = before
                break
            draft.add(proposal)
    rows = [list(chain(*proposal.items())) for proposal in draft.proposals]
    return Swaps.of(history.instance, np.array(rows))


def as_printed(history: History) -> Swaps:
    """Algorithm 1 without the stability correction."""
    return reference(history, corrected=False)


@dataclass
class _Draft:
    """One round's proposals while they are being chosen."""

    offered: list[set[int]]
    closed: list[set[int]]  # Goods held before this round, or not wanted.
    rejected: set[frozenset[tuple[int, int]]]
    proposals: list[Proposal]
    numbers_of: list[list[int]]  # By member, where her proposals stand.

    def add(self, proposal: Proposal) -> None:
        for member in proposal:
            self.numbers_of[member].append(len(self.proposals))
        self.proposals.append(proposal)

    def is_new(self, proposal: Proposal) -> bool:
        return frozenset(proposal.items()) not in self.rejected

    def sources(self, i: int) -> dict[int, tuple[int, int]]:
        """For each good that `i` is to receive: its giver, and the number of that proposal."""
        return {
            good: (giver, number)
            for number in self.numbers_of[i]
            for giver, good in self.proposals[number].items()
            if giver != i
        }

    def demand(self, i: int, j: int) -> list[int]:
        """The goods that `j` could give `i` on top of the proposals so far."""
        return sorted(self.offered[j] - self.closed[i] - self.sources(i).keys())

    def make_room(self, i: int, j: int) -> bool:
        """Whether `i` can take a good from `j`, after rearranging her other swaps if need be."""
        return bool(self.demand(i, j)) or self.retrospect(i, j, {i, j}) is not None

    def retrospect(self, i: int, j: int, examined: set[int]) -> int | None:
        """Free a good for `j` to give `i`. `examined` only grows: the paper's optimisation 3."""
        sources = self.sources(i)
        for s in sorted(self.offered[j] - self.closed[i]):
            if s not in sources:
                return s
            k, number = sources[s]
            if k in examined:
                continue
            examined.add(k)
            before = list(self.proposals)
            other = self.retrospect(i, k, examined)
            if other is not None and self.is_new(changed := before[number] | {k: other}):
                self.proposals[number] = changed
                return s
            self.proposals = before
        return None


def _sets(matrix: Flags) -> list[set[int]]:
    return [set(np.flatnonzero(row).tolist()) for row in matrix]
