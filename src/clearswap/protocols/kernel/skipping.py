"""The interface through which a search skips the goods of givers that it has already seen.

The first argument of each operation is a `SkipIndex`. Its type selects the implementing module when
Numba compiles, so the choice costs nothing at run time, and only the implementations in use are
compiled. In every operation, `i` is the receiving member.
"""

from typing import Any

from numba.extending import overload

from clearswap.protocols.kernel import lists, masks, summaries
from clearswap.protocols.kernel.jit import HELPER_OPTIONS

SkipIndex = masks.Masks | summaries.Summaries | lists.Lists
_MODULES = {masks.Masks: masks, summaries.Summaries: summaries, lists.Lists: lists}


def _operation(name: str) -> Any:
    """Return a function that Numba replaces with the function `name` of the implementing module."""

    def operation(*_: Any) -> None:
        raise TypeError(f"{name} runs only in compiled code")

    def choose(*types: Any) -> Any:
        skip_index, *_ = types
        return getattr(_MODULES[skip_index.instance_class], name)

    overload(operation, jit_options=HELPER_OPTIONS, strict=False)(choose)
    return operation


reset = _operation("reset")
"""Start a round."""
begin_search = _operation("begin_search")
"""Start a search for member `i` from the giver `root`."""
visit_giver = _operation("visit_giver")
"""Return the giver of `good`, and skip that giver's goods for the rest of the search.

`end` is the number of sides written so far.
"""
next_good = _operation("next_good")
"""Return the first good offered by `giver` that is free or comes from an unseen giver, or NONE.

The caller guarantees that there is no such good before `start`.
"""
reassign_good = _operation("reassign_good")
"""Record that `good` now comes from `new_giver` instead of `old_giver`.

The two are equal if the good was free. `searched` is true if a search found the change.
"""
settle = _operation("settle")
"""Record that `giver` is in a tight set of `i`. Such a set stays tight for the round."""
