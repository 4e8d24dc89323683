"""The `clearswap` program: the command line, joined to the web service."""

import atexit
import gc
from typing import Any

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _serve(*arguments: Any) -> None:
    from clearswap.web.app import serve

    serve(*arguments)


def main() -> None:
    """Run the command line."""
    # Imports and tables make many objects and few cycles, so Python's own pace wastes time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Nor need it look for cycles as the process ends.
    from clearswap.cli.app import run

    run(_serve)


if __name__ == "__main__":
    main()
