"""The protocols, the round loop that runs any of them, and members' strategies."""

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
