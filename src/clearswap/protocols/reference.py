"""CLEAR in plain Python, to be read beside Algorithm 1 of the paper. It is slow and recursive."""

from dataclasses import dataclass
from itertools import chain, product

import numpy as np

from clearswap.model import History, Swaps
from clearswap.model.arrays import Flags, Indices

Proposal = dict[int, int]
"""The good that each of two members gives: the paper's ((i, r), (j, s)) is {i: r, j: s}."""


def reference(history: History, *, corrected: bool = True) -> Swaps:
    """Return CLEAR's next proposals. With `corrected=False`, follow Algorithm 1 as printed.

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
    state = _RoundState(
        offered=_sets(history.openings.offered),
        excluded=_sets(history.final.matrix | history.openings.unwanted),
        rejected={frozenset({(i, r), (j, s)}) for i, r, j, s in history.rejected.array.tolist()},
        proposals=[],
        positions_of=[[] for _ in history.instance.members],
    )
    has_room = state.make_room if retrospect else state.demand
    for i, j in pairs.tolist():
        while history.openings.pairs[i, j]:
            before = list(state.proposals)
            if not (has_room(j, i) and has_room(i, j)):
                state.proposals = before
                break
            options = ({i: r, j: s} for r, s in product(state.demand(j, i), state.demand(i, j)))
            proposal = next(filter(state.is_new, options), None)
            if proposal is None:
                if corrected:
                    state.proposals = before
                break
            state.add(proposal)
    rows = [list(chain(*proposal.items())) for proposal in state.proposals]
    return Swaps.of(history.instance, np.array(rows))


def as_printed(history: History) -> Swaps:
    """Algorithm 1 without the stability correction."""
    return reference(history, corrected=False)


@dataclass
class _RoundState:
    """One round's proposals while they are being chosen."""

    offered: list[set[int]]
    excluded: list[set[int]]  # Goods held before this round, or not wanted.
    rejected: set[frozenset[tuple[int, int]]]
    proposals: list[Proposal]
    positions_of: list[list[int]]  # By member, the positions of its proposals.

    def add(self, proposal: Proposal) -> None:
        for member in proposal:
            self.positions_of[member].append(len(self.proposals))
        self.proposals.append(proposal)

    def is_new(self, proposal: Proposal) -> bool:
        return frozenset(proposal.items()) not in self.rejected

    def sources(self, i: int) -> dict[int, tuple[int, int]]:
        """For each good that `i` is to receive: its giver, and that proposal's position."""
        return {
            good: (giver, position)
            for position in self.positions_of[i]
            for giver, good in self.proposals[position].items()
            if giver != i
        }

    def demand(self, i: int, j: int) -> list[int]:
        """Return the goods that `j` could give `i` in addition to the proposals so far."""
        return sorted(self.offered[j] - self.excluded[i] - self.sources(i).keys())

    def make_room(self, i: int, j: int) -> bool:
        """Return whether `i` can take a good from `j`, rearranging the swaps of `i` if needed."""
        return bool(self.demand(i, j)) or self.retrospect(i, j, {i, j}) is not None

    def retrospect(self, i: int, j: int, examined: set[int]) -> int | None:
        """Free a good for `j` to give `i`. `examined` only grows: the paper's optimisation 3."""
        sources = self.sources(i)
        for s in sorted(self.offered[j] - self.excluded[i]):
            if s not in sources:
                return s
            k, position = sources[s]
            if k in examined:
                continue
            examined.add(k)
            before = list(self.proposals)
            other = self.retrospect(i, k, examined)
            if other is not None and self.is_new(changed := before[position] | {k: other}):
                self.proposals[position] = changed
                return s
            self.proposals = before
        return None


def _sets(matrix: Flags) -> list[set[int]]:
    return [set(np.flatnonzero(row).tolist()) for row in matrix]
