"""The ways people write yes and no in a cell."""

import re
from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from clearswap.files.formats.grid import UNCALCULATED, Cell
from clearswap.files.tables.options import ANY_COUNT, ReadOptions, each_of
from clearswap.files.tables.read_report import ReadReport
from clearswap.model.arrays import Flags
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

YES_WORDS = frozenset("1 yes y true t ja oui wahr vrai".split())  # noqa: SIM905
NO_WORDS = frozenset("0 no n false f nein non falsch faux ☐".split())  # noqa: SIM905
TICKS = frozenset("✓✔☑✅√🗸")
CROSSES = frozenset("❌❎✗✘✖✕")
DASHES = frozenset("-\u2013\u2014")
_X = frozenset("x\u00d7☒")
_PLAIN_ZERO_OR_ONE = re.compile("([01])(?:[.,]0+)?(?:e[-+]?0+)?")
_NUMBER = re.compile(r"\d[\d.,]*(?:e\+?\d+)?")


class Mark(IntEnum):
    """What a cell says. All before `NUMBER` are marks."""

    BLANK = 0
    NO = 1
    YES = 2
    TICK = 3
    X = 4
    """Yes when it stands against blanks, and no when it stands against ticks."""
    COUNT = 5
    """A number above 1, where numbers are known to be counts."""
    NUMBER = 6
    TEXT = 7


def plain_mark(text: str) -> str:
    """A cell without case, white space, emoji style or idle decimals.

    >>> [plain_mark(text) for text in (" Yes", "1.0", "1.000E+00", "10")]
    ['yes', '1', '1', '10']
    """
    word = text.strip().casefold().rstrip("\ufe0f")
    number = _PLAIN_ZERO_OR_ONE.fullmatch(word)
    return number[1] if number else word


class Marks(dict[str, Mark]):
    """What each distinct text says under some options, worked out once."""

    def __init__(self, options: ReadOptions, *, counts: bool = False) -> None:
        self._counts = counts or ANY_COUNT in each_of(options.yes_mark)
        self._meanings = {"": Mark.BLANK, UNCALCULATED: Mark.NUMBER}
        for words, mark in (
            (NO_WORDS | CROSSES | DASHES, Mark.NO),
            (YES_WORDS, Mark.YES),
            (TICKS, Mark.TICK),
            (_X, Mark.X),
            (map(plain_mark, each_of(options.yes_mark)), Mark.YES),
            (map(plain_mark, each_of(options.no_mark)), Mark.NO),
        ):
            self._meanings |= dict.fromkeys(words, mark)

    def __missing__(self, text: str) -> Mark:
        word = plain_mark(text)
        if word in self._meanings:
            mark = self._meanings[word]
        elif not _NUMBER.fullmatch(word):
            mark = Mark.TEXT
        elif self._counts:
            mark = Mark.COUNT if word.strip("0.,") else Mark.NO
        else:
            mark = Mark.NUMBER
        self[text] = mark
        return mark

    def is_mark(self, text: str) -> bool:
        """Whether a cell is a yes, a no or blank."""
        return self[text] < Mark.NUMBER


def said_yes(report: ReadReport, marks: NDArray[np.uint8], cell_at: Callable[..., Cell]) -> Flags:
    """Which of some cells say yes. `cell_at` finds one by its indices, for a message."""

    def first(flags: Flags) -> tuple[str, Cell]:
        row, column = cell_at(*np.unravel_index(flags.argmax(), flags.shape))
        return report.table.text(row, column), (row, column)

    if (wrong := marks >= Mark.NUMBER).any():
        text, place = first(wrong)
        cure = f"say what it means with {setting('yes_mark', text)} or {setting('no_mark', text)}"
        if marks[wrong][0] == Mark.NUMBER:
            cure = f"if the numbers are counts, give {setting('yes_mark', ANY_COUNT)}"
        raise report.table.error(
            f"{quote(text)} is not 1/0, x/blank, yes/no, true/false or a tick; "
            f"correct it, or {cure}",
            *place,
        )
    yes: Flags = marks >= Mark.YES
    is_x = marks == Mark.X
    if is_x.any() and (yes & ~is_x).any():
        (text, place), (other, _) = first(is_x), first(yes & ~is_x)
        means_no = (marks == Mark.TICK).any()
        report.warn(
            f"{quote(text)} stands beside {quote(other)}, and was read as "
            f"{'no' if means_no else 'yes'}; say which it means with "
            f"{setting('yes_mark', text)} or {setting('no_mark', text)}",
            *place,
        )
        if means_no:
            yes &= ~is_x
    return yes
