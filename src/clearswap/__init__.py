"""Plan swaps of copies of goods between competitors, with the CLEAR protocol.

The public API is `__all__`, and `clearswap.lab`. Each name is imported at its first use, so that
the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "Allocation",
    "Answer",
    "Efficiency",
    "Exchange",
    "Explanation",
    "History",
    "InputError",
    "InputWarning",
    "Inspection",
    "Instance",
    "MaxSwaps",
    "Protocol",
    "ReadOptions",
    "Refusal",
    "Round",
    "Scenario",
    "Strategy",
    "Swap",
    "Swaps",
    "Upload",
    "UtilitySplit",
    "Verdict",
    "View",
    "accept_all",
    "best_response",
    "check_joining",
    "compare",
    "efficiency",
    "explain",
    "fingerprint",
    "inspect",
    "joining_gains",
    "level_ceiling",
    "plan",
    "play",
    "plot_gains",
    "plot_holdings",
    "plot_pairs",
    "read_instance",
    "read_record",
    "read_refusals",
    "read_swaps",
    "reject_all",
    "reject_listed",
    "reject_randomly",
    "render_report",
    "verify",
    "verify_record",
    "what_if_apart",
    "what_if_hides",
    "what_if_out",
    "what_if_rejects",
    "write",
    "write_per_member",
]

_LAYERS = ("model", "protocols", "audit", "files", "report", "consortium")

if TYPE_CHECKING:
    from clearswap.audit import (
        Efficiency,
        Explanation,
        Scenario,
        Verdict,
        best_response,
        check_joining,
        compare,
        efficiency,
        explain,
        joining_gains,
        verify,
        what_if_apart,
        what_if_hides,
        what_if_out,
        what_if_rejects,
    )
    from clearswap.consortium import verify_record
    from clearswap.files import (
        Inspection,
        ReadOptions,
        Upload,
        fingerprint,
        inspect,
        read_instance,
        read_record,
        read_refusals,
        read_swaps,
        write,
        write_per_member,
    )
    from clearswap.model import (
        Allocation,
        Answer,
        History,
        InputError,
        InputWarning,
        Instance,
        Refusal,
        Round,
        Swap,
        Swaps,
        UtilitySplit,
    )
    from clearswap.protocols import (
        Exchange,
        MaxSwaps,
        Protocol,
        Strategy,
        View,
        accept_all,
        level_ceiling,
        plan,
        play,
        reject_all,
        reject_listed,
        reject_randomly,
    )
    from clearswap.report import plot_gains, plot_holdings, plot_pairs, render_report
else:
    # Type checkers must not see this function, or they would accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name in __all__:
            for layer in _LAYERS:
                module = importlib.import_module(f"clearswap.{layer}")
                if name in module.__all__:
                    globals()[name] = getattr(module, name)
                    return globals()[name]
        raise AttributeError(f"module 'clearswap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
