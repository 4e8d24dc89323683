"""Parse the values of goods, written with any usual decimal mark and thousands separator."""

import re
from collections.abc import Iterable
from fractions import Fraction

from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.levels import parse_number
from clearswap.model.limits import MAX_DIGITS

_WITH_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<separator>[.,'\u2019 \xa0\u202f\u2009])\d{3}(?:(?P=separator)\d{3})*"
    r"(?:(?!(?P=separator))(?P<mark>[.,])\d+)?",
    re.ASCII,
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}


def is_ambiguous_number(text: str) -> bool:
    """Return whether a number is like 1,234, whose separator may mark decimals or thousands."""
    return _AMBIGUOUS.fullmatch(text.strip()) is not None


def decimal_marks(texts: Iterable[str]) -> frozenset[str]:
    """Return the decimal marks that the unambiguous numbers among `texts` use or imply.

    >>> [sorted(decimal_marks([text])) for text in ("2,5", "1,234,567", "1.234,5", "1,234")]
    [[','], ['.'], [','], []]
    """
    marks = set()
    for text in (text.strip() for text in texts if not is_ambiguous_number(text)):
        if grouped := _WITH_THOUSANDS.fullmatch(text):
            marks.add(grouped["mark"] or _OTHER_MARK.get(grouped["separator"]))
        else:
            marks.update(mark for mark in _OTHER_MARK if mark in text)
    return frozenset(filter(None, marks))


def _remove_thousands(text: str, marks: frozenset[str]) -> str:
    """Remove the thousands separators from a number.

    `marks` are the decimal marks that the rest of the table uses. They decide how an ambiguous
    number is read. If there are none, a point marks decimals and a comma is an error.

    >>> _remove_thousands("1 234,5", frozenset())
    '1234,5'
    >>> _remove_thousands("1,234", frozenset("."))
    '1234'
    """
    grouped = _WITH_THOUSANDS.fullmatch(text.strip())
    if grouped is None:
        return text
    separator = grouped["separator"]
    whole = grouped[0].replace(separator, "")
    if not is_ambiguous_number(text) or marks == {_OTHER_MARK[separator]}:
        return whole
    if (marks or {"."}) == {separator}:
        return text
    raise InputError(
        f"{quote(text)} could have thousands or decimals; write it as {whole} or as {grouped[0]}0"
    )


def parse_value(given: object, decimal_marks: frozenset[str] = frozenset()) -> Fraction:
    """Parse the value of a good exactly. A float is taken as the decimal that it prints as.

    >>> {parse_value(value) for value in (1234.5, "1,234.50", "1 234,5", "2469/2")}
    {Fraction(2469, 2)}
    """
    if isinstance(given, Fraction):
        value: Fraction | None = given
    else:
        text = _remove_thousands(given, decimal_marks) if isinstance(given, str) else str(given)
        value = parse_number(text, "value")
    if value is None:
        raise InputError(
            f"{quote(given)} is not a value; write a plain number, such as 1200 or 2.5"
        )
    if max(abs(value), value.denominator) > 10**MAX_DIGITS:
        raise InputError(f"a value has more than {MAX_DIGITS} digits; round it, or change the unit")
    if value < 0:
        raise InputError(f"the value {quote(given)} is negative; write 0 for an unwanted good")
    return value
