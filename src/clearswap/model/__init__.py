"""The immutable facts of an exchange. Nothing here reads, writes or plans."""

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
