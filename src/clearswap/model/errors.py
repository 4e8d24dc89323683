"""Errors and warnings about input, and how their messages name a setting."""

import json
import re
import shlex
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from clearswap.model.formatting import escape_invisible

_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)
SettingValue = str | tuple[str, ...] | bool | None
"""One text or several, True for a switch, or None to name the setting without a value."""
SettingFormat = Callable[[str, SettingValue], str]


class InputError(ValueError):
    """Input that cannot be used. The message says in one line what is wrong, where, and the fix."""

    def at(self, place: str) -> "InputError":
        """A copy of this error whose message begins with a location, such as a file and a row."""
        return InputError(f"{place}: {self}")


class InputWarning(UserWarning):
    """The input was used, but in a way that its author may not expect."""


def warn(message: str) -> None:
    """Issue an `InputWarning`. Inside `collect_warnings`, add the message to that list instead."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings in a list instead of issuing them.

    This is used in place of `warnings.catch_warnings`, which is not thread-safe.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def located(location: str) -> Iterator[None]:
    """Put `location` in front of the message of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise error.at(location) from None


def as_keyword(name: str, value: SettingValue) -> str:
    """Format a setting as a Python keyword argument.

    >>> print(as_keyword("sheet", ("A", "B")), as_keyword("strict", True))
    sheet=["A", "B"] strict=True
    """
    if isinstance(value, str | tuple):
        return f"{name}={escape_invisible(json.dumps(value, ensure_ascii=False))}"
    return f"{name}=" if value is None else f"{name}={value}"


def as_flag(name: str, value: SettingValue) -> str:
    """Format a setting as a command-line flag that is safe to paste into a shell.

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
    return f"{flag} " + escape_invisible(
        shlex.quote(value) if needs_single_quotes else f'"{value}"'
    )


_setting_format: ContextVar[SettingFormat] = ContextVar("setting_format", default=as_keyword)


def setting(name: str, value: SettingValue = None) -> str:
    """Format a setting for a message, as a keyword, a flag or a form field, to suit the caller.

    `name` is the setting's name in Python. `settings_formatted_by` chooses the format.
    """
    return _setting_format.get()(name, value)


@contextmanager
def settings_formatted_by(setting_format: SettingFormat) -> Iterator[None]:
    """Make `setting` use this format in the current thread until the block ends."""
    token = _setting_format.set(setting_format)
    try:
        yield
    finally:
        _setting_format.reset(token)
