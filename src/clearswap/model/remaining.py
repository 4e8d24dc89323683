"""The swaps that a next round could still propose."""

from collections.abc import Iterator

import numpy as np

from clearswap.model.arrays import Flags, locate
from clearswap.model.ceilings import Ceilings
from clearswap.model.helpful import HelpfulSwaps
from clearswap.model.history import History
from clearswap.model.swaps import Swaps


def wanted_goods(history: History) -> Flags:
    """For each member, the goods that it still lacks and has not refused."""
    return ~(history.final.matrix | history.openings.unwanted)


class RemainingSwaps:
    """Swaps that help both sides, were neither rejected nor refused, and lie above no ceiling."""

    def __init__(self, history: History) -> None:
        ceilings = Ceilings.left_by(history)
        self._instance, self._ceilings = history.instance, ceilings
        self._rejected = np.sort(history.rejected.keys)
        openings, wanted = history.openings, wanted_goods(history) & ceilings.open_goods()
        self.helpful = HelpfulSwaps(
            history.instance.valuation, openings.pairs, openings.offered, wanted
        )
        """A superset that also has some swaps that were rejected or lie above a ceiling."""

    def __iter__(self) -> Iterator[Swaps]:
        """Yield the swaps in blocks. No block is empty."""
        for rows in self.helpful:
            swaps = Swaps(self._instance, rows)
            if len(self._rejected):
                _, is_rejected = locate(swaps.keys, self._rejected)
                is_above = self._ceilings.exceeded_by(swaps).any(axis=1)
                swaps = swaps.select(~is_rejected & ~is_above)
            if swaps:
                yield swaps
