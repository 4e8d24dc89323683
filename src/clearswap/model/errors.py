"""What clearswap raises and warns when its input is at fault."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LONGEST_QUOTE = 80
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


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


def counted(count: int, noun: str) -> str:
    """A count with its noun, for a message: `1 swap`, `1,200 swaps`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def visible(text: str) -> str:
    r"""Spell out the characters that show as nothing or that a terminal would obey.

    >>> visible("Acme\u200b Ltd\x1b")
    'Acme<U+200B> Ltd<U+001B>'
    """
    return "".join(f"<U+{ord(char):04X}>" if _is_hidden(char) else char for char in text)


def quote(value: object) -> str:
    """A user's value for a message: quoted, cut short, with nothing invisible in it."""
    text = str(value)
    ellipsis = "..." if len(text) > _LONGEST_QUOTE else ""
    return f'"{visible(text[:_LONGEST_QUOTE])}{ellipsis}"'


def _is_hidden(char: str) -> bool:
    if char.isascii():
        return not char.isprintable()
    # Fillers, joiners and variation selectors count as printable, yet draw nothing.
    name = unicodedata.name(char, "")
    return not char.isprintable() or any(
        word in name for word in ("FILLER", "JOINER", "VARIATION SELECTOR", "PATTERN BLANK")
    )
