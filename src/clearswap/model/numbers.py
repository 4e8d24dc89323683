"""Read numbers exactly, as people write them."""

import re
from collections.abc import Iterable
from fractions import Fraction

from clearswap.model.errors import InputError, quote
from clearswap.model.limits import MAX_DIGITS

_NUMBER = re.compile(
    r"(?P<number>[+-]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?))(?P<percent>%?)",
    re.ASCII | re.IGNORECASE,
)
_SPACE_AROUND_SIGNS = re.compile(r"\s*([/%])\s*")
_IN_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<separator>[.,'\u2019 \xa0\u202f\u2009])\d{3}(?:(?P=separator)\d{3})*"
    r"(?:(?!(?P=separator))(?P<mark>[.,])\d+)?",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}


def parse_number(text: str, noun: str) -> Fraction | None:
    """A decimal with a point or a comma, a percentage or a fraction; None for anything else."""
    if len(text) > 4 * MAX_DIGITS:
        raise InputError(f"the {noun} {quote(text)} is over {MAX_DIGITS} digits; round it")
    match = _NUMBER.fullmatch(_SPACE_AROUND_SIGNS.sub(r"\1", text.strip()).replace(",", "."))
    if match is None:
        return None
    try:
        return Fraction(match["number"]) / (100 if match["percent"] else 1)
    except ZeroDivisionError:
        return None


def reads_either_way(text: str) -> bool:
    """Whether a number's one point or comma could mark either decimals or thousands."""
    return _EITHER_WAY.fullmatch(text.strip()) is not None


def decimal_marks(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks that some numbers give away.

    >>> [sorted(decimal_marks([text])) for text in ("2,5", "1,234,567", "1.234,5", "1,234")]
    [[','], ['.'], [','], []]
    """
    marks = set()
    for text in (text.strip() for text in texts if not reads_either_way(text)):
        if grouped := _IN_THOUSANDS.fullmatch(text):
            marks.add(grouped["mark"] or _OTHER_MARK.get(grouped["separator"]))
        else:
            marks.update(mark for mark in _OTHER_MARK if mark in text)
    return frozenset(filter(None, marks))


def without_thousands(text: str, marks: frozenset[str]) -> str:
    """A number without its thousands separators. `marks` are the decimal marks of its table.

    >>> without_thousands("1 234,5", frozenset()), without_thousands("1,234", frozenset("."))
    ('1234,5', '1234')
    """
    grouped = _IN_THOUSANDS.fullmatch(text.strip())
    if grouped is None:
        return text
    separator = grouped["separator"]
    whole = grouped[0].replace(separator, "")
    if not reads_either_way(text) or marks == {_OTHER_MARK[separator]}:
        return whole
    if (marks or {"."}) == {separator}:
        return text
    raise InputError(
        f"{quote(text)} could have thousands or decimals; write it as {whole} or as {grouped[0]}0"
    )
