"""The protocols, the round loop that runs any of them, and members' strategies.

- `exchange.py` has the round loop, and `strategies.py` has ways to answer its proposals.
- `registry.py` finds a protocol by name.
- `reference.py` is CLEAR in plain Python, and `kernel/` is the compiled version. `clear.py` has the
  protocols built on them, and `engine.py` chooses which of the two runs.
- `alternatives.py` has the protocols that the paper compares with CLEAR.
- `max_swaps/` is the protocol with the most swaps. It uses the solvers in `blossom/` and
  `highs.py`.
- `time_slices.py` keeps long compiled loops interruptible.
"""

from clearswap.protocols.exchange import Exchange, plan, play
from clearswap.protocols.max_swaps.protocol import MaxSwaps
from clearswap.protocols.registry import Protocol
from clearswap.protocols.strategies import (
    Strategy,
    View,
    accept_all,
    level_ceiling,
    reject_all,
    reject_listed,
    reject_randomly,
)

__all__ = [
    "Exchange",
    "MaxSwaps",
    "Protocol",
    "Strategy",
    "View",
    "accept_all",
    "level_ceiling",
    "plan",
    "play",
    "reject_all",
    "reject_listed",
    "reject_randomly",
]
