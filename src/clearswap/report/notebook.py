"""Show results as HTML tables in a notebook. Every value is escaped."""

import html
from collections.abc import Iterable
from dataclasses import astuple
from fractions import Fraction
from functools import singledispatch
from itertools import islice

from clearswap.audit import Efficiency, Explanation, Scenario, Verdict
from clearswap.audit.comparison import Comparison
from clearswap.audit.explanation import describe_dealings
from clearswap.model import History, Swap, Swaps
from clearswap.model.formatting import amount, counted, escape_invisible, format_decimal
from clearswap.model.summary import headline, member_columns, member_row
from clearswap.model.swap import AMOUNT, COLUMNS

_ROWS_SHOWN, _GOODS_SHOWN = 30, 4


@singledispatch
def as_html(result: object) -> str:
    """Render any `NotebookDisplay` result as an HTML table."""
    raise TypeError(f"a {type(result).__name__} has no notebook display")


@as_html.register
def _history(history: History) -> str:
    counts = (f"{name.replace('_', ' ')}: {count}" for name, count in headline(history).items())
    rows = (astuple(member_row(history, member)) for member in history.instance.members)
    return _table(", ".join(counts), member_columns(history), rows)


@as_html.register
def _swaps(swaps: Swaps) -> str:
    is_divisible, unit = swaps.instance.valuation.is_divisible, swaps.instance.valuation.sizes.unit

    def cells(swap: Swap) -> list[str]:
        names = [getattr(swap, column) for column in COLUMNS]
        return [*names, format_decimal(Fraction(swap.amount), unit)] if is_divisible else names

    header = (*COLUMNS, AMOUNT) if is_divisible else COLUMNS
    return _table(counted(len(swaps), "swap"), header, map(cells, swaps))


@as_html.register
def _verdict(verdict: Verdict) -> str:
    rows = (
        (check.rule, check.ok, check.witness.text if check.witness else check.claim)
        for check in verdict.checks
    )
    return _table(" ".join(verdict.summary), ("rule", "holds", ""), rows)


@as_html.register
def _explanation(explanation: Explanation) -> str:
    instance = explanation.history.instance
    rows = (
        (dealings.partner, dealings.level, *describe_dealings(instance, dealings, _GOODS_SHOWN))
        for dealings in explanation.dealings()
    )
    return _table(str(explanation), ("partner", "level", "gives", "gets"), rows)


@as_html.register
def _efficiency(efficiency: Efficiency) -> str:
    return _table("Efficiency", (), ([sentence] for sentence in efficiency.summary))


@as_html.register
def _scenario(scenario: Scenario) -> str:
    rows = (
        (member, scenario.baseline.final.utility(member), scenario.outcome.utility(member))
        for member in scenario.outcome.instance.members
    )
    return _table(f"What if {scenario.description}?", ("member", "plan", "scenario"), rows)


@as_html.register
def _comparison(comparison: Comparison) -> str:
    return _table("If all accept", comparison.COLUMNS + comparison.GUARANTEES, comparison.rows())


def _table(caption: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Render a table. Rows beyond the first `_ROWS_SHOWN` are replaced by an ellipsis."""
    remaining = iter(rows)
    lines = [_table_row("th", header)]
    lines += [_table_row("td", row) for row in islice(remaining, _ROWS_SHOWN)]
    if next(remaining, None) is not None:
        lines.append(_table_row("td", ["..."]))
    return f"<table><caption>{_escape(caption)}</caption>{''.join(lines)}</table>"


def _table_row(tag: str, values: Iterable[object]) -> str:
    cells = "".join(f"<{tag}>{_escape(value)}</{tag}>" for value in values)
    return f"<tr>{cells}</tr>"


def _escape(value: object) -> str:
    shown = amount(value) if isinstance(value, float | Fraction) else str(value)
    # A notebook would typeset the text between two bare dollar signs as mathematics.
    return html.escape(escape_invisible(shown)).replace("$", "<span>$</span>")
