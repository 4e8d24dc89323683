"""Read what the inputs say about the goods: their values or sizes, and who received them before."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

import numpy as np

from clearswap.files.amounts import looks_like_amount, parse_value, unit_key
from clearswap.files.formats.table import Table
from clearswap.files.record import read_record
from clearswap.files.source import is_frame, is_table, load
from clearswap.files.tables import received
from clearswap.files.tables.amount_cells import SIZES, VALUES, Quantity
from clearswap.files.tables.amount_tables import find_amount_cells
from clearswap.files.tables.amounts_builder import AmountsBuilder
from clearswap.files.tables.holdings.reader import Holdings
from clearswap.files.tables.list_tables import position_in
from clearswap.files.tables.options import Inputs, each_of
from clearswap.files.tables.other_tables import OtherTables
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.tables.received import Statement
from clearswap.files.tables.sheets import sheets_named_for
from clearswap.files.titles import (
    GOOD,
    SIZES_SHEET,
    matching_columns,
    normalise_title,
    title_contains,
    title_matches,
)
from clearswap.model import History, InputError, Instance
from clearswap.model.errors import located, setting
from clearswap.model.formatting import quote
from clearswap.model.sizes import Received, Sizes
from clearswap.model.values import Values

_Result = TypeVar("_Result")
_Instance = TypeVar("_Instance", bound=Instance)
_NO_AMOUNTS = frozenset({"year", "quarter", "month", "date", "id", "code", "version"})
_NOT_BOTH = (
    "give only one, and if some goods are worth more for their size, give the sizes in points"
)


@dataclass(frozen=True)
class Goods:
    """The holdings without any received good, and the facts that an instance has about goods."""

    holdings: Holdings
    values: Values | None
    sizes: Sizes | None
    received: Received | None
    statements: Sequence[Statement]
    """What was received as each source states it, also of goods that are not listed."""

    def added_to(self, instance: _Instance) -> _Instance:
        """Return the instance with these values, sizes and received goods."""
        if self.values is None and self.sizes is None and self.received is None:
            return instance
        return replace(instance, values=self.values, sizes=self.sizes, received=self.received)


def read_goods(
    holdings: Holdings, inputs: Inputs, others: OtherTables, *, allow_gaps: bool = False
) -> Goods:
    """Read the values, the sizes and what was received. `allow_gaps` lets values be missing."""
    reader = _Reader(holdings, inputs, others, allow_gaps)
    values, exact_sizes, unit = reader.values_or_sizes()
    stated = reader.statements()
    statements = [statement.matched(holdings.members, holdings.goods) for statement in stated]
    sizes = None
    if exact_sizes is not None:
        received.check_units(statements, unit)
        has_column = any(report.options.size_column for report in holdings.reports)
        with located(setting("size_column" if has_column else "sizes")):
            decimals = max((statement.decimals for statement in statements), default=0)
            sizes = Sizes.of(exact_sizes, unit, decimals)
    had = received.combine(statements, holdings.members, holdings.goods, sizes)
    if had is not None:
        holdings = _without_received(holdings, had, others)
    return Goods(holdings, values, sizes, had, stated)


def amounts_in_holdings(holdings: Holdings, quantity: Quantity) -> AmountsBuilder:
    """Start a builder with the amounts in the holdings' own column of values or sizes."""
    builder = AmountsBuilder(holdings, quantity)
    for report, cells in zip(holdings.reports, holdings.amount_cells, strict=True):
        if cells:
            builder.add_cells(report, cells)
    return builder


def _without_received(holdings: Holdings, had: Received, others: OtherTables) -> Holdings:
    is_listed = holdings.matrix[had.members, had.goods]
    if not is_listed.any():
        return holdings
    at, count = is_listed.argmax(), np.count_nonzero(is_listed)
    member, good = quote(holdings.members[had.members[at]]), quote(holdings.goods[had.goods[at]])
    rest = f" (like {count - 1:,} more)" if count > 1 else ""
    (holdings.reports or others.reports)[0].warn(
        f"the holdings list {good} for {member}{rest}, which received it in an earlier exchange "
        "and may not give it; delete it from the holdings"
    )
    matrix = holdings.matrix.copy()
    matrix[had.members, had.goods] = False
    return replace(holdings, matrix=matrix)


class _Reader:
    def __init__(
        self, holdings: Holdings, inputs: Inputs, others: OtherTables, allow_gaps: bool
    ) -> None:
        self._holdings, self._inputs, self._others = holdings, inputs, others
        self._allow_gaps = allow_gaps

    def values_or_sizes(self) -> tuple[Values | None, list[Fraction] | None, str]:
        """Return the values, the sizes and the sizes' unit."""
        inputs, reports = self._inputs, self._holdings.reports
        options = reports[0].options if reports else self._others.options
        has_values = inputs.values is not None or bool(each_of(options.value_column))
        has_sizes = inputs.sizes is not None or bool(each_of(options.size_column))
        # If the members will bring all the goods, a unit is enough to say that these have sizes.
        has_sizes = has_sizes or bool(inputs.unit and not self._holdings.goods)
        if has_values and has_sizes:
            raise InputError(f"both values and sizes are given; {_NOT_BOTH}")
        values = None
        if isinstance(inputs.values, Values):
            values = inputs.values
        elif not has_sizes:
            values = self._from_sources(VALUES, inputs.values, has_values, self._values)
        elif (sheet := self._sheet_of(VALUES)) and _is_meant_for_plan(sheet, VALUES):
            raise sheet.error(f"both values and sizes are given; {_NOT_BOTH}")
        if values is None and inputs.default_value is not None:
            raise InputError(
                f"{setting('default_value')} only fills gaps; give {setting('values')} or "
                f"{setting('value_column')} too"
            )
        found = None
        if values is None:
            found = self._from_sources(SIZES, inputs.sizes, has_sizes, self._sizes)
        elif (sheet := self._sheet_of(SIZES)) and _is_meant_for_plan(sheet, SIZES):
            unused = f"this sheet was not read, because the goods have values; {_NOT_BOTH}"
            reports[0].warnings.append(str(sheet.error(unused)))
        if found is None and inputs.unit:
            raise InputError(
                f"{setting('unit')} only names the unit of sizes; give {setting('sizes')} or "
                f"{setting('size_column')} too"
            )
        return values, *(found or (None, ""))

    def _from_sources(
        self,
        quantity: Quantity,
        source: Any,
        is_given: bool,
        finish: Callable[[AmountsBuilder], _Result],
    ) -> _Result | None:
        """Read the holdings' column and `source`. Without a source, try the quantity's sheet."""
        holdings, others = self._holdings, self._others
        sheet = self._sheet_of(quantity) if source is None else None
        if sheet is not None and quantity is SIZES and not _is_meant_for_plan(sheet, SIZES):
            # Sizes change what is swapped, so a sheet that only describes the goods must not count.
            holdings.reports[0].inform(
                f"sheet {quote(sheet.sheet)} was not read; to swap goods in parts by these sizes, "
                f"rename it {quote(SIZES_SHEET)}, or give the workbook as {setting('sizes')} too"
            )
        elif sheet is not None:
            known = len(others.reports)
            try:
                result = self._read(quantity, sheet, finish)
                _refuse_labels(others.reports[-1], quantity)
            except InputError as error:
                if _is_meant_for_plan(sheet, quantity):
                    raise
                del others.reports[known:]
                holdings.reports[0].warn(
                    f"sheet {quote(sheet.sheet)} was not read as {quantity.plural}; correct it, or "
                    f"if it is meant for something else, rename it ({error})"
                )
            else:
                holdings.reports[0].notices.append(
                    f"{quantity.plural} were read from their sheet in {sheet.file}"
                )
                return result
        return self._read(quantity, source, finish) if is_given else None

    def _sheet_of(self, quantity: Quantity) -> Table | None:
        """Return the workbook's sheet that is named for the quantity and has amounts of goods."""
        document, holdings = self._others.document, self._holdings
        if document is None:
            return None
        read = {report.table.sheet for report in holdings.reports}
        found = []
        for sheet in sheets_named_for(document, quantity.plural):
            if sheet in read or len((table := document.table(sheet)).content_rows) < 2:
                continue
            texts = {text for _, row in table.head() for text in row}
            names_goods = any(
                position_in(names, text) is not None
                for text in texts
                for names in (holdings.goods, holdings.written_goods)
            )
            has_amounts = any(map(looks_like_amount, texts))
            if has_amounts and (names_goods or _is_meant_for_plan(table, quantity)):
                found.append(table)
            elif _is_meant_for_plan(table, quantity):
                holdings.reports[0].warn(
                    f"sheet {quote(sheet)} has no numbers, and was not read; fill in the "
                    f"{quantity.plural}, or rename the sheet"
                )
        found = [table for table in found if _is_meant_for_plan(table, quantity)] or found
        if len(found) > 1 and quantity is VALUES:
            holdings.reports[0].warn(
                f"sheet {quote(found[1].sheet)} was not read, although it is named for "
                f"{quantity.plural} too; keep one such sheet"
            )
        return found[0] if found else None

    def _read(
        self, quantity: Quantity, source: Any, finish: Callable[[AmountsBuilder], _Result]
    ) -> _Result:
        builder = amounts_in_holdings(self._holdings, quantity)
        messages: list[str] = []
        try:
            if isinstance(source, Table) or is_table(source):
                find = partial(
                    find_amount_cells,
                    members=builder.members,
                    goods=builder.names,
                    quantity=quantity,
                )
                cells = self._others.read(source, quantity.plural, find)
                report = self._others.reports[-1]
                messages = report.warnings + report.notices
                builder.add_cells(report, cells)
            elif source is not None:
                builder.add_python(source, self._others.options.decimal_mark)
            return finish(builder)
        except InputError as error:
            # A likely cause, such as a misspelt good, is named by the table's first message.
            raise InputError(". Also see ".join([str(error), *messages[:1]])) from None

    def _values(self, builder: AmountsBuilder) -> Values:
        default = Fraction(0) if self._allow_gaps else None
        if self._inputs.default_value is not None:
            with located(setting("default_value")):
                marks = frozenset(self._others.options.decimal_mark or "")
                default = parse_value(self._inputs.default_value, marks)
        if builder.report is not None:
            builder.report.warnings += builder.value_warnings()
            builder.report.notices += builder.dash_notices() if default else ()
        return builder.values(default)

    def _sizes(self, builder: AmountsBuilder) -> tuple[list[Fraction], str]:
        stated = self._inputs.unit
        if not (stated is None or isinstance(stated, str)):
            raise InputError(f"{setting('unit')} takes text, not {quote(stated)}")
        unit = (stated or "").strip() or builder.unit
        if builder.report is not None and builder.unit and unit_key(builder.unit) != unit_key(unit):
            builder.report.warn(
                f"the sizes are written in {quote(builder.unit)}, and were not converted to "
                f"{quote(unit)}; leave out {setting('unit')}, or convert them"
            )
        return builder.sizes(), unit

    def statements(self) -> list[Statement]:
        """Read each source of what was received."""
        given = self._inputs.received
        sources = given if isinstance(given, list | tuple) else [] if given is None else [given]
        return [self._statement(source) for source in sources]

    def _statement(self, source: Any) -> Statement:
        others = self._others
        name = "the history"
        if isinstance(source, Mapping):
            source = received.table_of_dict(source)
        elif is_table(source) and not is_frame(source):
            source = load(source)
            if source.data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
                name, source = source.name, read_record(source)
        elif not (isinstance(source, History) or is_frame(source)):
            raise InputError(
                f"{quote(source)} does not say what members received; give {setting('received')} "
                "a history, a record, a table, or a dict by member"
            )
        if isinstance(source, History):
            statement = received.statement_of_record(source, name, others.options)
            others.reports.append(statement.report)
            return statement
        parse = partial(received.statement_of_table, members=self._holdings.members)
        return others.read(source, received.SUBJECT, parse)


def _refuse_labels(report: ReadReport, quantity: Quantity) -> None:
    """Raise an error if the amounts came from a column such as Year, as on a sheet of lists."""
    for column in report.used_columns.get(quantity.noun, ()):
        if title_matches(report.title(column), _NO_AMOUNTS):
            raise InputError(f"column {report.described(column)} has no {quantity.plural}")


def _is_meant_for_plan(sheet: Table, quantity: Quantity) -> bool:
    """Whether a sheet shows that it is meant for the plan, so that a fault in it is an error.

    Many workbooks describe their goods on a sheet called Sizes, so sizes need a longer name.
    """
    if quantity is SIZES:
        return normalise_title(sheet.sheet or "") == normalise_title(SIZES_SHEET)
    rows = [row for _, row in sheet.head()]
    return any(
        matching_columns(row, GOOD)
        and any(title_contains(text, frozenset({"value"})) for text in row)
        for row in rows
    )
