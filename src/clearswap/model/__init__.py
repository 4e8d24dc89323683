"""The immutable facts of an exchange. Nothing here reads, writes or plans."""

from clearswap.model.allocation import Allocation
from clearswap.model.errors import InputError, InputWarning
from clearswap.model.history import Answer, History, Round, UtilitySplit
from clearswap.model.instance import Instance
from clearswap.model.refusals import Refusal
from clearswap.model.swaps import Swap, Swaps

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
