"""Run compiled loops in short spells, so that progress shows and Ctrl-C is heard between them."""

import time
from collections.abc import Iterator

from clearswap.model.formatting import counted
from clearswap.model.progress import report_progress

FIRST_BUDGET = 20_000
_MOST_BUDGET = 200_000
_SLICE_SECONDS = 0.05


def budgets() -> Iterator[int]:
    """How many pairs and swaps each next spell may take, going by how long the last took."""
    budget = FIRST_BUDGET
    while True:
        began = time.perf_counter()
        yield budget
        speed_up = min(2.0, _SLICE_SECONDS / max(time.perf_counter() - began, 1e-9))
        budget = min(int(budget * speed_up) + 1, _MOST_BUDGET)


def report_swaps(swaps: int, most: int, share_of_pairs: float) -> float:
    """Tell how far a round is, and return that share. It ends as pairs or empty cells run out."""
    share = max(swaps / max(1, most), share_of_pairs)
    report_progress(f"{counted(swaps, 'swap')} so far", share)
    return share
