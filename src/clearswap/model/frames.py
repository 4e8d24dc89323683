"""Know a frame without importing its library, and hand it to the reader of tables.

`Instance`'s constructors take frames, which are read like files. That reader lies in a layer above
this one, so it is found by name, and only once there is a frame to read.
"""

import pkgutil
from typing import Any


def is_frame(value: object) -> bool:
    """Whether `value` is a frame of pandas, Polars or Arrow."""
    return hasattr(type(value), "columns")


def is_series(value: object) -> bool:
    """Whether `value` is a series of pandas."""
    return hasattr(type(value), "iloc") and not is_frame(value)


def frame_reader() -> Any:
    """The module `files.tables.frames`."""
    return pkgutil.resolve_name("clearswap.files.tables.frames")
