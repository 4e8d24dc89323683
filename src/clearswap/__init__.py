"""Plan swaps of copies of goods between competitors, with the CLEAR protocol.

The public API is what the layers below list in `__all__`, and `clearswap.lab`. Each name is
imported at its first use, so that the command line starts quickly.
"""

import importlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clearswap.audit import *  # noqa: F403
    from clearswap.consortium import *  # noqa: F403
    from clearswap.files import *  # noqa: F403
    from clearswap.model import *  # noqa: F403
    from clearswap.protocols import *  # noqa: F403
    from clearswap.report import *  # noqa: F403

__version__ = "0.1.0"

_LAYERS = ("model", "protocols", "audit", "files", "report", "consortium")


def _layers() -> Iterator[Any]:
    return (importlib.import_module(f"clearswap.{layer}") for layer in _LAYERS)


def __dir__() -> list[str]:
    return [name for layer in _layers() for name in layer.__all__]


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    for layer in () if name.startswith("_") or name in ("cli", "web", "lab") else _layers():
        if name in layer.__all__:
            globals()[name] = getattr(layer, name)
        if name in globals():
            return globals()[name]
    raise AttributeError(f"module 'clearswap' has no attribute {name!r}")
