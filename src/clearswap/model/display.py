"""Names and amounts as they stand in a sentence."""

from collections.abc import Sequence
from fractions import Fraction


def listed(names: Sequence[str], most: int = 4) -> str:
    """Names in a sentence, cut short if there are many.

    >>> listed(["A", "B", "C"]), listed(["A", "B", "C", "D"], most=2)
    ('A, B and C', 'A, B and 2 others')
    >>> print(listed(["Acme, Inc.", "Birch"]))
    "Acme, Inc." and Birch
    """
    is_cut = len(names) > most + 1
    parts = list(names[:most] if is_cut else names)
    if len(names) > 1:
        parts = [f'"{name}"' if "," in name and name[0] != '"' else name for name in parts]
    if is_cut:
        parts.append(f"{len(names) - most:,} others")
    if len(parts) < 2:
        return "".join(parts)
    *leading, last = parts
    return f"{', '.join(leading)} and {last}"


def amount(value: float | Fraction, signed: bool = False) -> str:
    """A utility to two decimals, or to as many as it takes for an exact one not to look zero.

    >>> amount(Fraction(-12345, 10)), amount(Fraction(1, 5000), signed=True), amount(-1e-15)
    ('-1,234.50', '+0.0002', '0.00')
    """
    would_look_zero = isinstance(value, Fraction) and 0 < abs(value) < 0.005
    digits = ".1g" if would_look_zero else ",.2f"
    sign = "+" if signed and value else ""
    return format(float(value), f"{sign}z{digits}")


def exactly(value: Fraction) -> str:
    """A number to be read back: as a decimal if that loses nothing.

    >>> exactly(Fraction(5, 2)), exactly(Fraction(1200)), exactly(Fraction(1, 3))
    ('2.5', '1200', '1/3')
    """
    is_decimal = value.denominator > 1 and Fraction(str(float(value))) == value
    return str(float(value)) if is_decimal else str(value)
