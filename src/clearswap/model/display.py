"""Small pieces of plain words and HTML that results use to show themselves."""

import html
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice

from clearswap.model.errors import visible

_ROWS_SHOWN = 30


def listed(names: Sequence[str], most: int = 4) -> str:
    """Names in a sentence, cut short if there are many.

    >>> listed(["A", "B", "C"]), listed(["A", "B", "C", "D"], most=2)
    ('A, B and C', 'A, B and 2 others')
    """
    shown = list(names if len(names) <= most + 1 else names[:most])
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown):,} others")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def amount(value: float | Fraction, signed: bool = False) -> str:
    """A utility to two decimals, or to as many as it takes for an exact one not to look zero.

    >>> amount(Fraction(-12345, 10)), amount(Fraction(1, 5000), signed=True), amount(-1e-15)
    ('-1,234.50', '+0.0002', '0.00')
    """
    style = ".1g" if isinstance(value, Fraction) and 0 < abs(value) < 0.005 else ",.2f"
    return format(float(value), ("+" if signed and value else "") + "z" + style)


def html_table(caption: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """The first rows of a table, for a notebook. Every value is escaped."""

    def text(value: object) -> str:
        shown = amount(value) if isinstance(value, float | Fraction) else str(value)
        # A notebook would typeset whatever stands between two dollar signs.
        return html.escape(visible(shown)).replace("$", "<span>$</span>")

    def line(tag: str, values: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(value)}</{tag}>" for value in values) + "</tr>"

    first = list(islice(rows, _ROWS_SHOWN + 1))
    body = [line("td", row) for row in first[:_ROWS_SHOWN] + [["..."]] * (len(first) > _ROWS_SHOWN)]
    return f"<table><caption>{text(caption)}</caption>{line('th', header)}{''.join(body)}</table>"
