"""The immutable facts of an exchange: the instance, swaps, rounds and the rules of the game.

Nothing in this package reads files, writes files or plans swaps. Only the three public constructors
of `Instance` (`from_holdings`, `from_frame` and `from_matrix`) and `_repr_html_` hand work to a
higher layer, which they import when they are called.
"""

from clearswap.model.errors import InputError, InputWarning
from clearswap.model.history import Answer, History, Round, UtilitySplit
from clearswap.model.instance import Allocation, Instance
from clearswap.model.refusals import Refusal
from clearswap.model.swap import Swap
from clearswap.model.swaps import Swaps

__all__ = [
    "Allocation",
    "Answer",
    "History",
    "InputError",
    "InputWarning",
    "Instance",
    "Refusal",
    "Round",
    "Swap",
    "Swaps",
    "UtilitySplit",
]
