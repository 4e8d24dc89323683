"""Name a setting the way the caller sets it: a keyword in Python, a flag, or a field of a form."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from clearswap.model.errors import quote

Value = str | bool | None
"""What to set it to: some text, True for a switch, or None to name only the setting."""
Spelling = Callable[[str, Value], str]


def as_keyword(name: str, value: Value) -> str:
    """A setting in Python.

    >>> print(as_keyword("split", ";"), as_keyword("sheet", None), as_keyword("strict", True))
    split=";" sheet= strict=True
    """
    if value is None:
        return f"{name}="
    return f"{name}={quote(value) if isinstance(value, str) else value}"


def as_flag(name: str, value: Value) -> str:
    """A setting on the command line.

    >>> print(as_flag("split", ";"), as_flag("layout", "long"), as_flag("case_sensitive", True))
    --split ";" --layout long --case-sensitive
    """
    flag = "--" + name.replace("_", "-")
    if not isinstance(value, str):
        return flag
    is_plain_word = value.replace("-", "").isalnum() and not value.startswith("-")
    return f"{flag} {value if is_plain_word else quote(value)}"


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
