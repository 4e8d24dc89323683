"""Errors and warnings about input, and how their messages name a setting."""

import json
import re
import shlex
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from clearswap.model.formatting import visible

_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
SettingValue = str | tuple[str, ...] | bool | None
"""What to set it to: one text or several, True for a switch, or None to name only the setting."""
SettingFormat = Callable[[str, SettingValue], str]


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the place, the fault and the cure."""

    def at(self, place: str) -> "InputError":
        """The same fault, said to lie at `place`, such as a file and row."""
        return InputError(f"{place}: {self}")


class InputWarning(UserWarning):
    """Input that was used, in a way its author may not expect."""


def warn(message: str) -> None:
    """Issue an `InputWarning`, or add it to the list of `collect_warnings`."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list. `warnings.catch_warnings` is not thread-safe."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say of any `InputError` raised inside that it lies at `place`."""
    try:
        yield
    except InputError as error:
        raise error.at(place) from None


def as_keyword(name: str, value: SettingValue) -> str:
    """A setting in Python.

    >>> print(as_keyword("sheet", ("A", "B")), as_keyword("strict", True))
    sheet=["A", "B"] strict=True
    """
    if isinstance(value, str | tuple):
        return f"{name}={visible(json.dumps(value, ensure_ascii=False))}"
    return f"{name}=" if value is None else f"{name}={value}"


def as_flag(name: str, value: SettingValue) -> str:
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


_setting_format: ContextVar[SettingFormat] = ContextVar("spelling", default=as_keyword)


def setting(name: str, value: SettingValue = None) -> str:
    """The setting with this Python name, for a message to whoever is calling."""
    return _setting_format.get()(name, value)


@contextmanager
def settings_formatted_by(setting_format: SettingFormat) -> Iterator[None]:
    """Inside, this thread's messages name settings in this way."""
    token = _setting_format.set(setting_format)
    try:
        yield
    finally:
        _setting_format.reset(token)
