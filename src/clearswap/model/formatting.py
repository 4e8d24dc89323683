"""Format names, counts and amounts for use in sentences."""

import sys
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

_LONGEST_QUOTE = 80
_ALWAYS_PRINTABLE = 10**sys.int_info.str_digits_check_threshold


def listed(names: Sequence[str], limit: int = 4, notes: Sequence[str] = ()) -> str:
    """Join names for a sentence. A long list is cut after `limit` names.

    `notes` can give a text for each name, which follows it in brackets.

    >>> listed(["A", "B", "C"]), listed(["A", "B", "C", "D"], limit=2)
    ('A, B and C', 'A, B and 2 others')
    >>> print(listed(["Acme, Inc.", "Birch"]))
    "Acme, Inc." and Birch
    """
    is_cut = len(names) > limit + 1
    parts = list(names[:limit] if is_cut else names)
    if len(names) > 1:
        parts = [f'"{name}"' if "," in name and name[0] != '"' else name for name in parts]
    if notes:
        parts = [f"{part} ({note})" for part, note in zip(parts, notes, strict=False)]
    if is_cut:
        parts.append(f"{len(names) - limit:,} others")
    if len(parts) < 2:
        return "".join(parts)
    *leading, last = parts
    return f"{', '.join(leading)} and {last}"


def amount(value: float | Fraction, signed: bool = False) -> str:
    """Format a utility with two decimals, or with more if an exact amount would show as zero.

    >>> amount(Fraction(-12345, 10)), amount(Fraction(1, 5000), signed=True), amount(-1e-15)
    ('-1,234.50', '+0.0002', '0.00')
    """
    would_look_zero = isinstance(value, Fraction) and 0 < abs(value) < 0.005
    digits = ".1g" if would_look_zero else ",.2f"
    sign = "+" if signed and value else ""
    return format(float(value), f"{sign}z{digits}")


def format_exact(value: Fraction) -> str:
    """Format a number without loss: as a decimal where that is exact, and else as a fraction.

    >>> format_exact(Fraction(5, 2)), format_exact(Fraction(1200)), format_exact(Fraction(1, 3))
    ('2.5', '1200', '1/3')
    """
    is_decimal = value.denominator > 1 and Fraction(str(float(value))) == value
    return str(float(value)) if is_decimal else str(value)


def format_decimal(value: Fraction, unit: str = "") -> str:
    """Format a size or an amount with all its decimals, and with its unit if it has one.

    >>> format_decimal(Fraction(24691, 20), "km"), format_decimal(Fraction(300))
    ('1,234.55 km', '300')
    """
    return f"{Decimal(value.numerator) / value.denominator:,f} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    """A count with its noun, for a message: `1 swap`, `1,200 swaps`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def escape_invisible(text: str) -> str:
    r"""Escape the characters that are invisible or that a terminal would treat as commands.

    >>> escape_invisible("Acme\u200b Ltd\x1b")
    'Acme<U+200B> Ltd<U+001B>'
    """
    return "".join(f"<U+{ord(char):04X}>" if _is_hidden(char) else char for char in text)


def quote(value: object) -> str:
    """Quote a user's value for a message, shortening it and escaping invisible characters."""
    text = str(value)
    ellipsis = "..." if len(text) > _LONGEST_QUOTE else ""
    return f'"{escape_invisible(text[:_LONGEST_QUOTE])}{ellipsis}"'


def _is_hidden(char: str) -> bool:
    if char.isascii():
        return not char.isprintable()
    # Fillers, joiners and variation selectors count as printable, yet draw nothing.
    name = unicodedata.name(char, "")
    return not char.isprintable() or any(
        word in name for word in ("FILLER", "JOINER", "VARIATION SELECTOR", "PATTERN BLANK")
    )


def printable(value: Fraction) -> Fraction:
    """Return an equal number on which `repr` and `str` cannot fail.

    A sum of many different levels can have a denominator of thousands of digits, and Python refuses
    to convert such a long integer to text.
    """
    return value if value.denominator < _ALWAYS_PRINTABLE else _LongFraction(value)


def _staying_printable(operation: Callable[..., Any]) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        result = operation(*operands)
        return printable(result) if isinstance(result, Fraction) else result

    return method


class _LongFraction(Fraction):
    """A fraction that may have more digits than Python will convert to text.

    `str` gives every digit. `repr` shows the nearest float if Python refuses the digits.
    """

    __slots__ = ()

    def __str__(self) -> str:
        return f"{Decimal(self.numerator)}/{Decimal(self.denominator)}"

    def __repr__(self) -> str:
        try:
            return f"Fraction({self.numerator}, {self.denominator})"
        except ValueError:
            return f"<Fraction near {float(self)!r}>"

    __add__ = _staying_printable(Fraction.__add__)
    __radd__ = _staying_printable(Fraction.__radd__)
    __sub__ = _staying_printable(Fraction.__sub__)
    __rsub__ = _staying_printable(Fraction.__rsub__)
    __mul__ = _staying_printable(Fraction.__mul__)
    __rmul__ = _staying_printable(Fraction.__rmul__)
    __truediv__ = _staying_printable(Fraction.__truediv__)
    __rtruediv__ = _staying_printable(Fraction.__rtruediv__)
    __neg__ = _staying_printable(Fraction.__neg__)
    __abs__ = _staying_printable(Fraction.__abs__)
