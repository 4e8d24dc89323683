"""The result of searching for a round of `max-swaps`, and the order that settles ties."""

from dataclasses import dataclass

import numpy as np

from clearswap.model import Instance, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.errors import setting


@dataclass(frozen=True)
class Optimum:
    """The best round found. `finding` says what is proved and how far from optimal it can be."""

    swaps: Swaps
    proved: bool
    finding: str
    ran_out_of_time: bool = False

    @property
    def statement(self) -> str:
        """The finding and, if time ran out, the lost guarantees and how to allow more time."""
        if not self.ran_out_of_time:
            return self.finding
        lapse = "joining is not sure to pay"
        if not self.swaps.instance.valuation.has_ceilings:
            lapse += ", nor accepting to be best"
        return f"{self.finding}, so {lapse}; raise {setting('time_limit')}"


def member_numbers(instance: Instance) -> Indices:
    """Return each member's rank for settling ties: its position, or its rank in a seeded lottery.

    Members that stay out keep their ranks, so the ranks do not depend on who takes part.
    """
    if instance.tie_seed is None:
        return np.arange(len(instance.members))
    return np.argsort(np.argsort(instance.tickets, kind="stable"))
