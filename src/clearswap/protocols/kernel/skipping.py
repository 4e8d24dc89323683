"""The steps of a search that depend on how it skips seen givers' goods.

The first argument of each is the `Way`. Its type selects a module when Numba compiles, so the
choice costs nothing at run time, and only the ways in use are ever compiled.
"""

from typing import Any

from numba.extending import overload

from clearswap.protocols.kernel import lists, masks, summaries
from clearswap.protocols.kernel.jit import HELPER_OPTIONS

Way = masks.Masks | summaries.Summaries | lists.Lists
_MODULES = {masks.Masks: masks, summaries.Summaries: summaries, lists.Lists: lists}


def _step(name: str) -> Any:
    def step(*_: Any) -> None:
        raise TypeError(f"{name} runs only in compiled code")

    def choose(*types: Any) -> Any:
        way, *_ = types
        return getattr(_MODULES[way.instance_class], name)

    overload(step, jit_options=HELPER_OPTIONS, strict=False)(choose)
    return step


reset = _step("reset")
"""Start a round."""
begin = _step("begin")
"""Start a search for member `i` from the giver `root`."""
meet = _step("meet")
"""Return the giver of `good`, and skip her goods from here on. The swaps stop at side `end`."""
next_good = _step("next_good")
"""The giver's first good that is free or has an unseen giver. None such is before `start`."""
move = _step("move")
"""Note that `good` now comes from `new` and not `old`, who is `new` if it was free."""
settle = _step("settle")
"""Record that `giver` is in a tight set of `i`. Such a set stays tight for the round."""
