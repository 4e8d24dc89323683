"""Every claim of the paper (arXiv:2603.12403v1), computed."""

from clearswap.lab.paper import impossibility, refutations, theorems, worked
from clearswap.lab.paper.claim import Claim


def check_paper() -> list[Claim]:
    """Compute each claim now, and set the result beside the paper's."""
    return [c for part in (worked, impossibility, theorems, refutations) for c in part.claims()]
