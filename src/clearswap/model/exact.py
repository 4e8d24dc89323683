"""Exact amounts that can be printed, however many digits they have.

A sum of many different levels has a denominator of thousands of digits, and Python refuses to turn
so long a whole number into text.
"""

import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

_ALWAYS_PRINTABLE = 10**sys.int_info.str_digits_check_threshold


def printable(value: Fraction) -> Fraction:
    """The same number, for which `repr` and `str` cannot fail."""
    return value if value.denominator < _ALWAYS_PRINTABLE else _LongFraction(value)


def _staying_printable(operation: Callable[..., Any]) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        result = operation(*operands)
        return printable(result) if isinstance(result, Fraction) else result

    return method


class _LongFraction(Fraction):
    """`str` gives every digit, and `repr` the nearest float if Python refuses the digits."""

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
