"""The protocols that the paper compares with CLEAR.

Each is stable, but lacks CLEAR's incentives.
"""

from clearswap.model import History, InputError, Swaps
from clearswap.model.levels import pairs_where
from clearswap.protocols.engine import next_round

MAX_SEQUENTIAL_ROUNDS = 10_000


def initial_attempt(history: History) -> Swaps:
    """Propose swaps that lead to a stable allocation, taking pairs and goods in input order.

    The paper allows any such swaps. A member may gain by rejecting, to wait for a rarer good or for
    a partner with a lower competition level.
    """
    return next_round(history, pairs_where(history.instance.permitted), retrospect=False)


def no_retrospect(history: History) -> Swaps:
    """CLEAR without RETROSPECT. A member may gain by rejecting, to wait for a rarer good."""
    return next_round(history, history.instance.pair_order, retrospect=False)


def sequential(history: History) -> Swaps:
    """Sequential ascending competition: one swap a round, the least competitive one left."""
    swaps = no_retrospect(history)
    if len(swaps) > MAX_SEQUENTIAL_ROUNDS:
        raise InputError(
            f"the protocol sequential would take {len(swaps):,} rounds, past its limit of "
            f"{MAX_SEQUENTIAL_ROUNDS:,}; no-retrospect makes the same swaps in one"
        )
    return Swaps.of(history.instance, swaps.array[:1])  # This copies, so the full array is freed.
