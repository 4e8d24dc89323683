"""Run compiled loops in short time slices, so that Python can show progress and handle Ctrl-C."""

import time
from collections.abc import Iterator

from clearswap.model.formatting import counted
from clearswap.model.progress import report_progress

FIRST_BUDGET = 20_000
_MAX_BUDGET = 200_000
_SLICE_SECONDS = 0.05


def budgets() -> Iterator[int]:
    """Yield the number of pairs and swaps for each time slice, based on the last one's time."""
    budget = FIRST_BUDGET
    while True:
        began = time.perf_counter()
        yield budget
        speed_up = min(2.0, _SLICE_SECONDS / max(time.perf_counter() - began, 1e-9))
        budget = min(int(budget * speed_up) + 1, _MAX_BUDGET)


def report_swaps(swaps: int, max_swaps: int, share_of_pairs: float) -> float:
    """Report and return the share of a round that is done.

    A round ends when either the pairs or the possible swaps run out, so the larger share counts.
    """
    share = max(swaps / max(1, max_swaps), share_of_pairs)
    report_progress(f"{counted(swaps, 'swap')} so far", share)
    return share
