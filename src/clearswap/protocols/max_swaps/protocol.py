"""The protocol with the most swaps, and the only one for goods of different value."""

from dataclasses import dataclass, field
from functools import lru_cache

from clearswap.model import History, InputError, Instance, Swaps
from clearswap.model.errors import warn
from clearswap.model.traits import MAX_SWAPS, follows_three_steps
from clearswap.protocols.clear import clear
from clearswap.protocols.max_swaps import by_classes, by_matching
from clearswap.protocols.max_swaps.optimum import Optimum


@dataclass(frozen=True)
class MaxSwaps:
    """The protocol that proposes as many swaps as possible, each of which helps both sides.

    Among such rounds it takes the largest total gain, and it settles ties by the order of members
    and goods. Where values differ, every round follows that rule, under ceilings. With equal
    values, CLEAR plans the later rounds. Maximising the swaps and then the gain is the rule M3 of
    Yang and Kandasamy.

    Attributes:
        time_limit: The seconds that a round's search may take. A search that runs out of time
            gives a stable plan and warns how far from optimal the plan can be. Such a plan can
            differ from run to run.
    """

    time_limit: float = field(default=60.0, compare=False)

    def __post_init__(self) -> None:
        if not self.time_limit >= 0:
            raise InputError(f"{self.time_limit} is not a time limit; give a number of seconds")

    def __call__(self, history: History) -> Swaps:
        """The next proposals."""
        if not history.rounds:
            optimum = self.solve(history.instance)
        elif not follows_three_steps(MAX_SWAPS, history.instance, len(history.rounds) + 1):
            return clear(history)
        elif history.rounds[-1].rejected:
            optimum = by_matching.best_round(history, self.time_limit)
        else:
            return Swaps.of(history.instance)
        if not optimum.proved:
            warn(f"max-swaps: {optimum.statement}")
        return Swaps(history.instance, optimum.swaps.array)

    def solve(self, instance: Instance) -> Optimum:
        """Round 1, and whether it is proved optimal."""
        return _first_round(instance, self.time_limit)


@lru_cache(maxsize=2)
def _first_round(instance: Instance, seconds: float) -> Optimum:
    if by_classes.is_preferred(instance):
        return by_classes.best_first_round(instance, seconds)
    return by_matching.best_round(History(instance), seconds)
