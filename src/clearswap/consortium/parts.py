"""Which part of a good each side of a swap owes, as a range in the good's own order."""

from dataclasses import dataclass
from decimal import Decimal

from clearswap.model import History
from clearswap.model.formatting import counted
from clearswap.model.swaps import SIDE_A, SIDE_B


@dataclass(frozen=True)
class Part:
    """A range of a good. It leaves out the first `start` units, and ends after `end` units."""

    good: str
    start: Decimal
    end: Decimal
    size: Decimal
    unit: str

    def __str__(self) -> str:
        """Word the part for an agreement.

        >>> print(Part("assay", Decimal(300), Decimal("450.5"), Decimal(1000), "km"))
        assay, from 300 to 450.5 km (of 1,000 km)
        """
        end, size = (f"{amount:,f} {self.unit}".rstrip() for amount in (self.end, self.size))
        return f"{self.good}, from {self.start:,f} to {end} (of {size})"


def parts_given(history: History, row: int) -> tuple[Part, ...]:
    """Return what side a and side b give in one of `history.swaps`. Whole goods have no parts."""
    swaps, goods, sizes = history.swaps, history.instance.goods, history.instance.sizes
    if sizes is None:
        return ()

    def part(giver: int, receiver: int) -> Part:
        good, start = swaps.goods_given[row, giver], history.part_starts[row, receiver]
        steps = start, start + swaps.amounts[row], sizes.steps[good]
        first, last, size = (Decimal(int(each)) / 10**sizes.decimals for each in steps)
        return Part(goods[good], first, last, size, sizes.unit)

    return part(SIDE_A, SIDE_B), part(SIDE_B, SIDE_A)


def pair_total(history: History, member: int, partner: int) -> str:
    """Say how much each of two partners gives the other in all, such as `2 goods` or `300 km`."""
    instance, volume = history.instance, int(history.swaps.volumes[member, partner])
    if instance.sizes is None:
        return counted(volume, "good")
    return instance.valuation.describe(volume)
