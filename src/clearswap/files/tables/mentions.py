"""What the long and the wide reader hand on."""

from collections import Counter
from dataclasses import dataclass

from clearswap.model.arrays import Indices


@dataclass(frozen=True)
class Mentions:
    """A table's cleaned names as it spells and orders them, before any are merged."""

    members: list[str]
    goods: list[str]
    cells: tuple[Indices, Indices]
    """Who holds what, as positions in `members` and in `goods`."""
    member_counts: Counter[str]
    good_counts: Counter[str]
