"""The ways people write yes and no in a cell."""

import re

YES = frozenset("1 x yes y true t ja oui wahr vrai ✓ ✔ ☑ ✅ √ 🗸".split())  # noqa: SIM905
NO = frozenset("0 no n false f nein non falsch faux ☐".split())  # noqa: SIM905
_ZERO_DECIMALS = re.compile("(?<=^[01])[.,]0+$")


def parse_mark(text: str) -> bool | None:
    """Whether a cell says yes. A blank says no, and anything else gives None.

    >>> [parse_mark(text) for text in ("X", "1.0", "", "FALSE", "maybe")]
    [True, True, False, False, None]
    """
    word = _ZERO_DECIMALS.sub("", text.strip().casefold().rstrip("\ufe0f"))
    if word in YES:
        return True
    return False if not word or word in NO else None


def is_mark(text: str) -> bool:
    """Whether a cell is a yes, a no or blank."""
    return parse_mark(text) is not None
