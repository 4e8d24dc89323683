"""The result of searching for a round of `max-swaps`."""

from dataclasses import dataclass

from clearswap.model import Swaps
from clearswap.model.errors import setting


@dataclass(frozen=True)
class Optimum:
    """The best round found. `finding` says what is proved and how far from optimal it can be."""

    swaps: Swaps
    proved: bool
    finding: str
    ran_out_of_time: bool = False
    is_hard: bool = False
    """Whether the matching needed an auction, as it then does without any one member too."""

    @property
    def statement(self) -> str:
        """The finding and, if time ran out, the lost guarantees and how to allow more time."""
        if not self.ran_out_of_time:
            return self.finding
        lapse = "joining is not sure to pay"
        if not self.swaps.instance.valuation.has_ceilings:
            lapse += ", nor accepting to be best"
        return (
            f"{self.finding}, so {lapse}, and verify will fail this plan if it finds a better one; "
            f"raise {setting('time_limit')}"
        )
