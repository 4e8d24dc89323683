"""Read marks, which are the many ways of writing yes or no in a cell."""

import re
from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from clearswap.files.amounts import DASHES
from clearswap.files.formats.table import UNCALCULATED_FORMULA, Cell
from clearswap.files.tables.options import ANY_COUNT, ReadOptions, each_of
from clearswap.files.tables.read_report import ReadReport
from clearswap.model.arrays import Flags
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

YES_WORDS = frozenset("1 yes y true t ja oui wahr vrai".split())  # noqa: SIM905
NO_WORDS = frozenset("0 no n false f nein non falsch faux ☐".split())  # noqa: SIM905
TICKS = frozenset("✓✔☑✅√🗸")
CROSSES = frozenset("❌❎✗✘✖✕")
_X = frozenset("x\u00d7☒")
_PLAIN_ZERO_OR_ONE = re.compile("([01])(?:[.,]0+)?(?:e[-+]?0+)?")
_NUMBER = re.compile(r"\d[\d.,]*(?:e\+?\d+)?")


class Mark(IntEnum):
    """What a cell says. The kinds before `NUMBER` are marks, and the others are not."""

    BLANK = 0
    NO = 1
    YES = 2
    TICK = 3
    X = 4
    """An x means no in a table that also has ticks, and yes in any other table."""
    COUNT = 5
    """A positive number other than 1, in a table whose numbers are known to be counts."""
    NUMBER = 6
    TEXT = 7


def normalise_mark(text: str) -> str:
    """Normalise a cell's case, white space and emoji style, and the ways to write 0 and 1.

    >>> [normalise_mark(text) for text in (" Yes", "1.0", "1.000E+00", "10")]
    ['yes', '1', '1', '10']
    """
    word = text.strip().casefold().rstrip("\ufe0f")
    number = _PLAIN_ZERO_OR_ONE.fullmatch(word)
    return number[1] if number else word


class Marks(dict[str, Mark]):
    """Maps the text of a cell to its `Mark` under the given options, and caches the result."""

    def __init__(self, options: ReadOptions, *, counts: bool = False) -> None:
        self._counts = counts or ANY_COUNT in each_of(options.yes_mark)
        self._meanings = {"": Mark.BLANK, UNCALCULATED_FORMULA: Mark.NUMBER}
        for words, mark in (
            (NO_WORDS | CROSSES | DASHES, Mark.NO),
            (YES_WORDS, Mark.YES),
            (TICKS, Mark.TICK),
            (_X, Mark.X),
            (map(normalise_mark, each_of(options.yes_mark)), Mark.YES),
            (map(normalise_mark, each_of(options.no_mark)), Mark.NO),
        ):
            self._meanings |= dict.fromkeys(words, mark)

    def __missing__(self, text: str) -> Mark:
        word = normalise_mark(text)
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


def read_marks(report: ReadReport, marks: NDArray[np.uint8], cell_at: Callable[..., Cell]) -> Flags:
    """Return which cells say yes, and raise an error if a cell is not a mark.

    `cell_at` turns an index into `marks` into a cell of the table. It is called only for a message.
    """

    def first(flags: Flags) -> tuple[str, Cell]:
        row, column = cell_at(*np.unravel_index(flags.argmax(), flags.shape))
        return report.table.text(row, column), (row, column)

    if (wrong := marks >= Mark.NUMBER).any():
        text, location = first(wrong)
        hint = f"say what it means with {setting('yes_mark', text)} or {setting('no_mark', text)}"
        if marks[wrong][0] == Mark.NUMBER:
            hint = f"if the numbers are counts, give {setting('yes_mark', ANY_COUNT)}"
        # A member has no reading options.
        cure = "write yes or no" if report.subject == "your goods" else f"correct it, or {hint}"
        raise report.table.error(
            f"{quote(text)} is not 1/0, x/blank, yes/no, true/false or a tick; {cure}",
            *location,
        )
    yes: Flags = marks >= Mark.YES
    is_x = marks == Mark.X
    if is_x.any() and (yes & ~is_x).any():
        (text, location), (other, _) = first(is_x), first(yes & ~is_x)
        means_no = (marks == Mark.TICK).any()
        report.warn(
            f"{quote(text)} is used alongside {quote(other)}, and was read as "
            f"{'no' if means_no else 'yes'}; say which it means with "
            f"{setting('yes_mark', text)} or {setting('no_mark', text)}",
            *location,
        )
        if means_no:
            yes &= ~is_x
    return yes
