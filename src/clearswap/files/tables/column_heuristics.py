"""Heuristics that guess what an unused column contains, from its title and its cells."""

import re
from itertools import islice

from clearswap.files.amounts import DASHES, is_gap, is_measure, looks_like_amount, split_unit
from clearswap.files.tables.marks import Mark, Marks, normalise_mark
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.read_report import UnusedColumn
from clearswap.files.titles import (
    COUNT,
    LABEL,
    MEMBER,
    SIZE,
    VALUE,
    could_be_index_title,
    normalise_title,
    title_contains,
    title_matches,
)

MOSTLY = 0.6
"""The fraction of a column's cells that must pass a test for a heuristic to apply."""
_STARTS_WITH_MARK = re.compile(
    r"(?:yes|no|true|false|[01x✓✔✅❌✗])(?:$|[,;:.!?*]| *[(\[]| -| since| from| until)",
    re.IGNORECASE,
)
_UNSURE = frozenset({"?", "maybe", "partly", "partial", "pending", "planned", "soon", "tbd"})
_LAPSED = frozenset(
    {"expired", "lapsed", "withdrawn", "revoked", "inactive", "terminated", "cancelled", "sold"}
    | {"canceled", "abandoned", "deleted", "removed", "absent", "missing", "wanted", "not held"}
)


def is_row_number(column: UnusedColumn) -> bool:
    """Whether a column only numbers the rows, as the index of pandas or R does."""
    if not (could_be_index_title(column.title) or normalise_title(column.title) in ("x", "row")):
        return False
    is_unique = not column.blanks and len(column.texts) == column.texts.total()
    return is_unique and all(map(str.isdigit, column.texts))


def has_yes_and_no(column: UnusedColumn) -> bool:
    """Whether a column consists mostly of marks, and not every row has the same kind of yes."""
    marks = Marks(ReadOptions())
    is_label = is_row_number(column) or title_matches(column.title, LABEL)
    if is_label or not any(marks[text] < Mark.NUMBER for text in column.texts):
        return False
    dashes = {text for text in column.texts if normalise_mark(text) in DASHES}
    if dashes == {text for text in column.texts if marks.is_mark(text)}:
        return False  # If dashes are the only marks, they stand for blanks among remarks.
    is_all_yes = not column.blanks and all(Mark.YES <= marks[t] <= Mark.X for t in column.texts)
    is_one_mark = len({marks[text] for text in column.texts}) == 1
    return column.share(marks.is_mark) >= MOSTLY and not (is_all_yes and is_one_mark)


def has_hedged_marks(column: UnusedColumn) -> bool:
    """Whether a column has qualified marks, such as `yes (2019)` or `maybe`."""
    return column.share(lambda t: _STARTS_WITH_MARK.match(t) or t.casefold() in _UNSURE) > 0.3


def lapsed_words(column: UnusedColumn) -> list[str]:
    """Return the column's texts that mean a good is not held, such as "expired"."""
    return [text for text in column.texts if text.casefold() in _LAPSED]


def has_counts(column: UnusedColumn) -> bool:
    """Whether a column has whole numbers, and its title or a zero suggests that they are counts."""
    if is_row_number(column) or not all(t.removesuffix(".0").isdigit() for t in column.texts):
        return False
    has_zero = "0" in map(normalise_mark, column.texts)
    is_all_ones = not column.blanks and set(map(normalise_mark, column.texts)) == {"1"}
    if title_contains(column.title, COUNT):
        return not is_all_ones
    return has_zero and not title_contains(column.title, LABEL)


def _is_mostly_amounts(column: UnusedColumn) -> bool:
    share = column.share(looks_like_amount)
    return share > 0 and share >= MOSTLY * (1 - column.share(is_gap))


def has_values(column: UnusedColumn) -> bool:
    """Whether a column has amounts under a title such as Value or Price."""
    return title_contains(column.title, VALUE) and _is_mostly_amounts(column)


def has_sizes(column: UnusedColumn) -> bool:
    """Whether a column has amounts such as 4 GB, or a title such as Size but not Company size."""
    title = re.sub("(?<=[a-z])(?=[A-Z])", " ", column.title)
    if title_contains(title, SIZE) and not title_contains(title, MEMBER | {"id"}):
        return _is_mostly_amounts(column)
    return all(is_measure(split_unit(text)[1]) for text in islice(column.texts, 5))


def has_amounts(column: UnusedColumn) -> bool:
    """Whether a column has amounts, and its title does not suggest a label such as an ID."""
    is_label = is_row_number(column) or title_contains(column.title, LABEL)
    return has_values(column) or (not is_label and _is_mostly_amounts(column))
