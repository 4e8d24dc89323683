"""Every claim of the paper (arXiv:2603.12403v1), computed."""

from clearswap.lab.paper import impossibility, refutations, theorems, worked
from clearswap.lab.paper.claim import Claim


def check_paper() -> list[Claim]:
    """Compute each claim of the paper now. This takes some seconds.

    Returns:
        Each claim, with the paper's value, ours, and a verdict.

    >>> sorted({claim.verdict for claim in check_paper()})
    ['confirmed', 'refuted']
    """
    return [c for part in (worked, impossibility, theorems, refutations) for c in part.claims()]
