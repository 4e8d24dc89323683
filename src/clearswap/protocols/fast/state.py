"""Every member's matching. Goods go by their rank in rarity, rarest first."""

from typing import NamedTuple

import numpy as np

from clearswap.model.limits import MAX_MEMBERS
from clearswap.protocols.kernel.bits import Array

TIGHT = 2 * MAX_MEMBERS
"""The label of a giver from whom no path leads to a free good. That never changes."""
GIVER = np.dtype([("resume_at", np.int32), ("label", np.int32)], align=True)
"""What one member knows of one giver.

`label` never exceeds the number of other givers on the shortest path from her to a free good, and
only rises. `resume_at` is a good if the label is 0, and otherwise a position in `listed`. Nothing
of hers before that leads one step nearer.
"""


class Matchings(NamedTuple):
    """Each member has a row in all but the first array."""

    listed: Array
    """Every member's own goods, one list after another."""
    starts: Array
    """Where her list starts in `listed`. One more entry ends the last."""
    offered: Array
    """The set of her own goods."""
    taken: Array
    """The set of goods that she holds or is to receive. All others are free."""
    settled: Array
    """The taken goods that are known never to change giver: her own, and tight givers'."""
    giver_of: Array
    """For each taken good, who gives it to her: she herself, if it is her own."""
    givers: Array
    """For each member, a `GIVER`. She herself is tight."""
    lacking: Array
    """How many goods that anyone holds she has yet to take."""


class Hints(NamedTuple):
    """The swaps of a similar round. Taking their goods first saves most searches."""

    rows: Array
    """As in `Swaps.array`, pair by pair, but with goods by rank."""
    starts: Array
    """By pair, its first row. One more entry ends the last pair's."""


class Path(NamedTuple):
    """Scratch space for the searches of one member of the current pair."""

    givers: Array
    """By depth. The first is her partner in the pair."""
    goods: Array
    """By depth, the good that this giver is to give: now the next one's or, at the end, free."""
    reached: Array
    """The givers whom a check for tightness has reached, in order."""
    is_reached: Array
    """By giver. It is all false between checks."""
