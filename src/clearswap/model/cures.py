"""Name a setting the way the caller sets it: a keyword in Python, a flag, or a field of a form."""

import json
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from clearswap.model.errors import visible

Value = str | tuple[str, ...] | bool | None
"""What to set it to: one text or several, True for a switch, or None to name only the setting."""
Spelling = Callable[[str, Value], str]


def as_keyword(name: str, value: Value) -> str:
    """A setting in Python.

    >>> print(as_keyword("sheet", ("A", "B")), as_keyword("strict", True))
    sheet=["A", "B"] strict=True
    """
    if isinstance(value, str | tuple):
        return f"{name}={visible(json.dumps(value, ensure_ascii=False))}"
    return f"{name}=" if value is None else f"{name}={value}"


def as_flag(name: str, value: Value) -> str:
    """A setting on the command line, safe to paste into a shell.

    >>> print(as_flag("split", ";"), as_flag("sheet", ("May", "$x")), as_flag("strict", True))
    --split ";" --sheet May --sheet '$x' --strict
    """
    flag = "--" + name.replace("_", "-")
    if isinstance(value, tuple):
        return " ".join(as_flag(name, one) for one in value)
    if not isinstance(value, str):
        return flag
    if re.fullmatch(r"\w[\w-]*", value):
        return f"{flag} {value}"
    needs_single_quotes = re.search(r'["$`!]|\\(?!n)', value)
    return f"{flag} " + visible(shlex.quote(value) if needs_single_quotes else f'"{value}"')


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


def setting(name: str, value: Value = None) -> str:
    """The setting with this Python name, for a message to whoever is calling."""
    return _spelling.get()(name, value)


@contextmanager
def settings_spelt(spelling: Spelling) -> Iterator[None]:
    """Inside, this thread's messages name settings in this way."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
