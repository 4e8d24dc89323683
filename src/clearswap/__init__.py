"""Plan swaps of copies of goods between competitors, with the CLEAR protocol.

The names listed here are the public API. Each is imported at its first use, so that the command
line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clearswap.model import *  # noqa: F403
    from clearswap.protocols import *  # noqa: F403

__version__ = "0.1.0"

_LAYERS = ("model", "protocols", "audit", "files", "report")


def __getattr__(name: str) -> Any:
    if not name.startswith("_"):
        for layer in _LAYERS:
            module = importlib.import_module(f"clearswap.{layer}")
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module 'clearswap' has no attribute {name!r}")
