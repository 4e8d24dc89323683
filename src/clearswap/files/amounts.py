"""Parse an amount as people write it: with a decimal mark, grouped digits, a currency or a unit."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from clearswap.files.rows import NumericText
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.levels import parse_number
from clearswap.model.limits import MAX_DECIMALS, MAX_DIGITS

DASHES = frozenset("-\u2013\u2014")
_GAPS = frozenset({"", "null", "na", "n/a", "n.a.", "unknown", "none", "nan", "<na>", "\\n", "tbd"})
_CURRENCY_NAMES = frozenset(
    "aed aud brl cad chf cny czk dkk eur gbp hkd huf idr ils inr jpy krw mxn myr nok nzd "  # noqa: SIM905
    "pln rmb ron rub sar sek sgd thb try twd usd zar dollar euro pound yen rupee kr rs zł kč "
    "ars bdt bgn clp cop egp ghs isk kes kwd ngn pkr qar uah vnd".split()
)
_CODE_OF = {"$": "usd", "us$": "usd", "€": "eur", "euro": "eur", "£": "gbp", "₹": "inr"}
# In these units the case matters: Mb is not MB, and mW is not MW.
_CASED_UNIT = re.compile("[KMGT]b|m[A-Z][a-z]?")
_MULTIPLIERS = frozenset(
    "k m mn mio mrd bn thousand million billion lakh crore teur keur".split()  # noqa: SIM905
)
_MONTH = re.compile(r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\.?", re.IGNORECASE)
_MEASURES = frozenset(
    "byte kb mb gb tb pb kib mib gib tib mm cm km mile kg tonne second minute hour day".split()  # noqa: SIM905
)
# Digits are grouped in threes, or the Indian way, in twos before the last three.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<separator>[.,'\u2019 \xa0\u202f\u2009])"
    r"(?:\d{3}(?:(?P=separator)\d{3})*|(?<=,)(?<!\d{3},)(?:\d\d,)+\d{3})"
    r"(?:(?!(?P=separator))(?P<mark>[.,])\d+)?",
    re.ASCII,
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}
_CURRENCY_SIGNS = "$\xa2-\xa5\u0e3f\u20a0-\u20c0\uffe0\uffe1\uffe5"
_UNIT = rf"[A-Za-z]{{0,3}}[{_CURRENCY_SIGNS}]|[^\W\d_]{{1,20}}(?:/[^\W\d_]{{1,20}})?\.?"
_WITH_UNIT = re.compile(
    rf"(?P<sign>[+-]?)(?:(?P<before>{_UNIT})(?P<space>\s*))?"
    r"(?P<number>[-\u2013\u2014]|[+-]?[.,]?\d(?:[\d.,'\u2019\s]*\d)?(?:[eE][+-]?\d+)?)"
    r"(?:(?P<no_cents>[.,])[-\u2013\u2014]{1,2})?"
    rf"\s*(?P<after>k?m[23]|{_UNIT})?"
)


def is_gap(text: str) -> bool:
    """Whether a cell says that there is no amount."""
    return text.strip().casefold() in _GAPS


def unit_key(unit: str) -> str:
    """Normalise a unit's name, so that `Hour` and `hours` compare as equal."""
    if _CASED_UNIT.fullmatch(unit):
        return unit
    key = unit.casefold().removesuffix(".")
    key = key.removesuffix("s") if len(key) > 3 else key
    return _CODE_OF.get(key, key)


def is_currency(unit: str) -> bool:
    """Whether a unit is a currency's sign, code or name."""
    has_sign = 0 < len(unit) <= 4 and unicodedata.category(unit[-1]) == "Sc"
    return has_sign or unit_key(unit) in _CURRENCY_NAMES


def is_measure(unit: str) -> bool:
    """Whether a unit is one in which sizes are commonly given."""
    return unit_key(unit.casefold()) in _MEASURES


def is_multiplier(unit: str) -> bool:
    """Whether what follows a number may mean thousands or millions, as in `5k`."""
    return unit_key(unit) in _MULTIPLIERS


def split_unit(text: str) -> tuple[str, str]:
    """Separate a number from the one currency or unit before or after it, which may be empty.

    >>> split_unit("$1,200"), split_unit("2,5 TB"), split_unit("1e3"), split_unit("v2")
    (('1,200', '$'), ('2,5', 'TB'), ('1e3', ''), ('v2', ''))
    """
    if isinstance(text, NumericText):
        return text, ""
    text = text.strip()
    found = _WITH_UNIT.fullmatch(text) if len(text) <= 4 * MAX_DIGITS else None
    if found is None:
        return text, ""
    before, after = found["before"], found["after"]
    if before and (after or not (found["space"] or is_currency(before))):
        return text, ""
    if _MONTH.fullmatch(unit := before or after or ""):
        return text, ""
    # The dash in 1.200,- stands for the decimals, so the cell shows its decimal mark.
    cents = f"{found['no_cents']}00" if found["no_cents"] else ""
    return found["sign"] + found["number"] + cents, unit


def looks_like_amount(text: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    number, _ = split_unit(text)
    return re.fullmatch(r"[+-]?[.,]?\d[\d.,'\u2019\s/%eE+-]*", number) is not None


def is_ambiguous_number(text: str) -> bool:
    """Return whether a number is like 1,234, whose separator may mark decimals or thousands."""
    return not isinstance(text, NumericText) and _AMBIGUOUS.fullmatch(text.strip()) is not None


def decimal_marks(texts: Iterable[str]) -> frozenset[str]:
    """Return the decimal marks that the unambiguous numbers among `texts` use or imply.

    >>> [sorted(decimal_marks([text])) for text in ("2,5", "1,234,567", "1.234,5", "1,234")]
    [[','], ['.'], [','], []]
    """
    marks = set()
    for text in texts:
        if isinstance(text, NumericText) or is_ambiguous_number(text):
            continue
        if grouped := _GROUPED.fullmatch(text.strip()):
            marks.add(grouped["mark"] or _OTHER_MARK.get(grouped["separator"]))
        else:
            marks.update(mark for mark in _OTHER_MARK if mark in text)
    return frozenset(filter(None, marks))


def _ungrouped(text: str, marks: frozenset[str]) -> str:
    """Remove the thousands separators from a number.

    `marks` are the decimal marks that the rest of the column uses. They decide how an ambiguous
    number is read. If there are none, a point marks decimals and a comma is an error.

    >>> _ungrouped("1 234,5", frozenset()), _ungrouped("1,234", frozenset("."))
    ('1234,5', '1234')
    """
    grouped = _GROUPED.fullmatch(text.strip())
    if grouped is None or isinstance(text, NumericText):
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


def _parse(given: object, marks: frozenset[str], noun: str) -> Fraction:
    if isinstance(given, Fraction):
        number: Fraction | None = given
    else:
        text = _ungrouped(given, marks) if isinstance(given, str) else str(given)
        number = parse_number(text, noun)
    if number is None:
        raise InputError(
            f"{quote(given)} is not a {noun}; write a plain number, such as 1200 or 2.5"
        )
    if max(abs(number), number.denominator) > 10**MAX_DIGITS:
        raise InputError(
            f"a {noun} has more than {MAX_DIGITS} digits; round it, or change the unit"
        )
    return number


def parse_value(given: object, decimal_marks: frozenset[str] = frozenset()) -> Fraction:
    """Parse the value of a good exactly. A float is taken as the decimal that it prints as.

    >>> {parse_value(value) for value in (1234.5, "1,234.50", "1 234,5", "2469/2")}
    {Fraction(2469, 2)}
    """
    value = _parse(given, decimal_marks, "value")
    if value < 0:
        raise InputError(f"the value {quote(given)} is negative; write 0 for an unwanted good")
    return value


def parse_size(given: object, decimal_marks: frozenset[str] = frozenset()) -> Fraction:
    """Parse the size of a good, or of a part of one, exactly.

    >>> parse_size(0.1 + 0.2)
    Fraction(3, 10)
    """
    size = _parse(given, decimal_marks, "size")
    if isinstance(given, float | NumericText) and 10**MAX_DECIMALS % size.denominator:
        size = Fraction(f"{float(size):.15g}")  # A sum of floats is often off in its last digits.
    if size <= 0:
        raise InputError(f"the size {quote(given)} is not above 0; correct it, or delete its row")
    if 10**MAX_DECIMALS % size.denominator:
        raise InputError(
            f"the size {quote(given)} has more than {MAX_DECIMALS} decimals; "
            "round it, or use a smaller unit"
        )
    return size
