"""Read a setting from the environment, or from a file so that the environment holds no secret."""

import os
from pathlib import Path

from clearswap.model import InputError


def read_setting(name: str) -> str | None:
    """Return the variable `name`, or the text of the file that the variable `name`_FILE names.

    No error message repeats the setting, or the path, which may be the setting by mistake.
    """
    value, path = os.environ.get(name), os.environ.get(f"{name}_FILE")
    if not path:
        return value or None
    if value:
        raise InputError(f"both {name} and {name}_FILE are set; unset one of them")
    try:
        text = Path(path).read_text(encoding="utf-8-sig").strip()
    except OSError as error:
        raise InputError(
            f"the file in {name}_FILE cannot be read ({error.strerror}); check its path and owner"
        ) from None
    except UnicodeError:
        raise InputError(f"the file in {name}_FILE is not text; save it as UTF-8") from None
    if len(text.splitlines()) != 1:
        raise InputError(f"the file in {name}_FILE must have one line; put the setting there")
    return text
