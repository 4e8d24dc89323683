"""A round that was searched for, and what is proved about it."""

from dataclasses import dataclass

import numpy as np

from clearswap.model import Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.errors import setting


@dataclass(frozen=True)
class Optimum:
    """The best round found. `finding` says what is proved, and how far off it can be."""

    swaps: Swaps
    proved: bool
    finding: str
    ran_out_of_time: bool = False

    @property
    def statement(self) -> str:
        """The finding and, if more time could improve it, what lapses and how to give that."""
        if not self.ran_out_of_time:
            return self.finding
        lapse = "joining is not sure to pay"
        if not self.swaps.instance.valuation.has_ceilings:
            lapse += ", nor accepting to be best"
        return f"{self.finding}, so {lapse}; raise {setting('time_limit')}"


def member_numbers(instance: Instance) -> Indices:
    """Each member's place for settling ties: her position, or by lot. The absent keep theirs."""
    if instance.tie_seed is None:
        return np.arange(len(instance.members))
    return np.argsort(np.argsort(instance.tickets, kind="stable"))
