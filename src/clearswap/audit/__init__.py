"""Check a plan, explain it and compare it with alternatives.

Results are data. A check that fails comes with a witness that can be confirmed by hand.
"""

from clearswap.audit.comparison import compare
from clearswap.audit.explanation import Explanation, explain
from clearswap.audit.game_search import best_response
from clearswap.audit.joining import check_joining, joining_gains
from clearswap.audit.pareto import Efficiency, efficiency
from clearswap.audit.verification import Verdict, verify
from clearswap.audit.what_if import (
    Scenario,
    what_if_apart,
    what_if_hides,
    what_if_out,
    what_if_rejects,
)

__all__ = [
    "Efficiency",
    "Explanation",
    "Scenario",
    "Verdict",
    "best_response",
    "check_joining",
    "compare",
    "efficiency",
    "explain",
    "joining_gains",
    "verify",
    "what_if_apart",
    "what_if_hides",
    "what_if_out",
    "what_if_rejects",
]
