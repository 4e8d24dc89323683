"""Read a table's cells of amounts together, so that all have one number format and one unit."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from clearswap.files.amounts import (
    DASHES,
    decimal_marks,
    is_ambiguous_number,
    is_currency,
    is_gap,
    is_measure,
    is_multiplier,
    looks_like_amount,
    parse_size,
    parse_value,
    split_unit,
    unit_key,
)
from clearswap.files.formats.table import Cell, Table
from clearswap.files.rows import NumericText
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.titles import CURRENCY, LABEL, SIZE, UNIT, VALUE, title_contains, title_matches
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class Quantity:
    """What the amounts in a table stand for."""

    noun: str
    titles: frozenset[str]
    parse: Callable[[object, frozenset[str]], Fraction]

    @property
    def plural(self) -> str:
        """The name of the table, of its sheet and of the setting that gives it."""
        return f"{self.noun}s"


VALUES = Quantity("value", VALUE, parse_value)
SIZES = Quantity("size", SIZE, parse_size)


class AmountCell(NamedTuple):
    """A cell that may hold a good's amount. If `member` is None, the amount holds for all."""

    member: int | None
    good: int
    cell: Cell


class Amounts(NamedTuple):
    """The amounts in some cells. Cell `i` has `distinct[codes[i]]`, which is None for a gap."""

    codes: list[int]
    distinct: list[Fraction | None]
    unit: str


class _Written(NamedTuple):
    """A number as it is written, and the first cell that has it."""

    number: str
    unit: str
    cell: Cell


def read_amounts(report: ReadReport, cells: Sequence[Cell], quantity: Quantity) -> Amounts:
    """Parse the cells, and enter the least and the greatest amount in the closed `report`."""
    table = report.table
    codes, written = _distinct(table, cells)
    has_currency = any(is_currency(each.unit) for each in written)
    numbers = {}
    for code, each in enumerate(written):
        if each.number in DASHES:
            if has_currency or _is_padded(table, each.cell):  # Accountants write zero so.
                numbers[code] = each._replace(number="0")
        elif not is_gap(each.number):
            numbers[code] = each
    marks = _settle_decimal_marks(report, list(numbers.values()), has_currency)
    amounts = {code: _parse(table, each, quantity, marks) for code, each in numbers.items()}
    # Zero is the same in every unit.
    unit = _one_unit(table, [numbers[code] for code, amount in amounts.items() if amount])
    if quantity is VALUES and is_multiplier(unit):
        at = next(each for each in written if each.unit)
        report.warn(
            f"{quote(table.text(*at.cell))} was read as {at.number}, with {quote(unit)} as its "
            "unit; if that is not meant, write the numbers out in full",
            *at.cell,
        )
    in_column = _unit_in_own_column(report, {column for _, column in cells}, quantity)
    if amounts:
        ends = (extreme(amounts, key=amounts.__getitem__) for extreme in (min, max))
        report.note_extremes(quantity.noun, *((amounts[at], written[at].cell) for at in ends))
    return Amounts(codes, list(map(amounts.get, range(len(written)))), unit or in_column)


def _distinct(table: Table, cells: Sequence[Cell]) -> tuple[list[int], list[_Written]]:
    """Return each cell's position among the distinct contents, and those contents."""
    code_of: dict[tuple[str, type], int] = {}
    codes: list[int] = []
    written: list[_Written] = []
    for row, column in cells:
        text = table.rows[row][column] if column < len(table.rows[row]) else ""
        code = code_of.setdefault((text, type(text)), len(code_of))
        if code == len(written):
            kept = text if isinstance(text, NumericText) else table.text(row, column)
            written.append(_Written(*split_unit(kept), (row, column)))
        codes.append(code)
    return codes, written


def _is_padded(table: Table, cell: Cell) -> bool:
    """Whether a cell ends in spaces, other than those that line up the columns of Markdown."""
    row, column = cell
    return table.rows[row][column].endswith(" ") and table.separator != "|"


def _settle_decimal_marks(
    report: ReadReport, written: Sequence[_Written], has_currency: bool
) -> frozenset[str]:
    """Return the decimal marks by which a number such as 1,234 or 1.234 is to be read."""
    table = report.table
    if stated := report.options.decimal_mark:
        for each in written:
            if decimal_marks([each.number]) - {stated}:
                fault = f"{quote(each.number)} does not fit {setting('decimal_mark', stated)}"
                raise table.error(f"{fault}; correct one of them", *each.cell)
        return frozenset(stated)
    marks = decimal_marks(each.number for each in written)
    unsure = [each for each in written if is_ambiguous_number(each.number)]
    if marks or not unsure:
        return marks
    first = next((each for each in unsure if "," in each.number), unsure[0])
    point, comma = (setting("decimal_mark", mark) for mark in ".,")
    number, whole = first.number, first.number.replace(",", "").replace(".", "")
    if "." in number:
        report.warn(
            f"the point in {quote(number)} was read as a decimal point; confirm that with {point}, "
            f"or if the number is {whole}, give {comma}",
            *first.cell,
        )
    elif has_currency or any(isinstance(each.number, NumericText) for each in written):
        report.warn(
            f"{quote(number)} was read as {whole}; confirm that with {point}, or if the comma "
            f"marks decimals, give {comma}",
            *first.cell,
        )
    else:
        raise table.error(
            f"{quote(number)} could have thousands or decimals; write it as {whole} or as "
            f"{number}0, or give {point} for thousands or {comma} for decimals",
            *first.cell,
        )
    return frozenset(".")


def _parse(table: Table, written: _Written, quantity: Quantity, marks: frozenset[str]) -> Fraction:
    try:
        return quantity.parse(written.number, marks)
    except InputError as error:
        raise error.at(table.location(*written.cell)) from None


def _one_unit(table: Table, written: Sequence[_Written]) -> str:
    """Return the unit that the numbers share. Only a currency may be left off some of them."""
    first = next((each for each in written if each.unit), None)
    if first is None:
        return ""
    allowed = {unit_key(first.unit), *([""] if is_currency(first.unit) else [])}
    other = next((each for each in written if unit_key(each.unit) not in allowed), None)
    if other is not None:
        usual, odd = (first, other) if other.unit else (other, first)
        raise table.error(
            f"{quote(table.text(*odd.cell))} is not written like {quote(table.text(*usual.cell))} "
            f"at {table.location(*usual.cell)}; give all amounts in one currency or unit",
            *odd.cell,
        )
    return first.unit


def _unit_in_own_column(report: ReadReport, used: set[int], quantity: Quantity) -> str:
    """Return the unit that an unused column names for the amounts in the columns `used`.

    Several units are an error. If the column may be about something else, they only get a notice.
    """
    found = ""
    left_out = {column for columns in report.left_out_columns.values() for column in columns}
    for column in sorted(left_out - report.ignored_columns()):
        texts = {text.strip() for text in set(report.table.column(report.rows, column))}
        if any(map(looks_like_amount, texts)):
            continue
        units = {unit_key(text): text for text in sorted(texts) if not is_gap(text)}
        title, is_titled = report.title(column), title_matches(report.title(column), UNIT)
        is_money = title_contains(title, CURRENCY) or all(map(is_currency, units.values()))
        is_known = is_money or all(map(is_measure, units.values()))
        if not (units and (is_known or is_titled)):
            continue
        is_only = not any(_has_amounts(report, other) for other in left_out)
        if is_money:
            is_theirs = (quantity is VALUES or is_only) and not _has_currency_in_title(report, used)
        elif quantity is VALUES:  # A column titled "unit" may also name departments.
            is_theirs = is_titled and is_known and is_only
        else:
            is_theirs = is_titled or column - 1 in used
        first, *others = units.values()
        if not others:
            found = found or (first if is_theirs and is_known else "")
            continue
        message = (
            f"column {report.described(column)} has both {quote(first)} and {quote(others[0])}; "
            "give all amounts in one currency or unit, or if this column is not about them, give "
            f"{setting('ignore_column', report.reference(column))}"
        )
        if is_theirs:
            raise report.table.error(message)
        report.inform(message)
    return found


def _has_amounts(report: ReadReport, column: int) -> bool:
    """Whether a column starts with amounts, and is not titled as a label such as Year."""
    texts = report.table.column(report.rows[:_SAMPLE_ROWS], column)
    return not title_contains(report.title(column), LABEL) and any(map(looks_like_amount, texts))


def _has_currency_in_title(report: ReadReport, columns: set[int]) -> bool:
    """Whether each of the columns has a title such as Value (EUR)."""
    titles = (re.findall(r"[^\W_]+|\S", report.title(column)) for column in columns)
    return all(any(map(is_currency, words)) for words in titles)
