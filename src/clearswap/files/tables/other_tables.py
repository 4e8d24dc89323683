"""Read the tables that go with the holdings: levels, markets, barred pairs and values."""

import os
from typing import Any

from clearswap.files.formats.document import Document
from clearswap.files.source import Source, Upload, is_table
from clearswap.files.tables.barred import parse_barred
from clearswap.files.tables.holdings.reader import Holdings, read_holdings
from clearswap.files.tables.levels import markets_overlap, parse_levels
from clearswap.files.tables.options import (
    ReadOptions,
    each_of,
    for_other_tables,
    separator_in_cells,
)
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.tables.sheets import read_table
from clearswap.files.tables.values import (
    ValueCell,
    ValuesBuilder,
    add_values,
    enter_values,
    find_value_cells,
)
from clearswap.model import InputError
from clearswap.model.errors import located, setting
from clearswap.model.levels import Levels
from clearswap.model.names import Names
from clearswap.model.values import Values


class OtherTables:
    """Reads tables about known members, and collects a `ReadReport` for each table.

    `opened` is the source of the holdings and its open document. If another table comes from that
    source too, as a sheet of the workbook does, the document is not read a second time.
    """

    def __init__(
        self, members: Names, options: ReadOptions, opened: tuple[Source, Document] | None = None
    ) -> None:
        self.reports: list[ReadReport] = []
        self._members, self._options, self._opened = members, for_other_tables(options), opened

    def levels(self, source: Source, default: object, sheet: str | None = None) -> Levels:
        """Read a table of levels, using `default` for the pairs that it leaves out."""

        def parse(report: ReadReport) -> Levels:
            return parse_levels(report, self._members, default)

        sheet = None if sheet is None else str(sheet)
        levels, report = read_table(
            self._document(source), "competition", self._options, parse, sheet
        )
        self.reports.append(report)
        return levels

    def overlap_of_markets(self, source: Source) -> Levels:
        """Read a table of members' markets, and compute the levels from their overlap."""
        markets = read_holdings(self._document(source), self._options, "market")
        [part] = markets.parts
        self.reports.append(part.report)
        spellings = part.raw.members
        for position, name in enumerate(spellings.names):
            try:
                self._members.find(name)
            except InputError as error:
                raise error.at(spellings.location(position)) from None
        with located(part.report.table.title):
            return markets_overlap(self._members, markets.members, markets.matrix)

    def barred_pairs(self, source: Source) -> list[tuple[str, str]]:
        """Read a list of the pairs of members that may not swap."""

        def parse(report: ReadReport) -> list[tuple[str, str]]:
            return parse_barred(report, self._members)

        pairs, report = read_table(self._document(source), "barred pairs", self._options, parse)
        self.reports.append(report)
        return pairs

    def values(self, holdings: Holdings, source: Any, default: object) -> Values | None:
        """Combine the values in the holdings' value column with the values in `source`.

        `source` is a table, a dict, an array or None. The result is None if there is neither a
        value column nor a source.
        """
        builder = ValuesBuilder(holdings.members, holdings.goods)
        has_column = bool(each_of(holdings.reports[0].options.value_column))
        if source is None and not has_column:
            if default is not None:
                raise InputError(
                    f"{setting('default_value')} only fills gaps; give {setting('values')} or "
                    f"{setting('value_column')} too"
                )
            return None
        for part in holdings.parts:
            names, cells = part.raw.goods.names, part.raw.value_cells
            found = [ValueCell(None, holdings.goods.find(names[at]), cell) for at, cell in cells]
            enter_values(part.report, found, builder)
        origin, warnings = holdings.reports[0].table.title, list[str]()
        if is_table(source):
            report = self.add_values(builder, source)
            origin, warnings = report.table.title, report.warnings
        elif source is not None:
            origin = setting("values")
            add_values(builder, source)
        try:
            return builder.finish(default)
        except InputError as missing_value:
            # The likeliest cause is a misspelt good, which the first warning would name.
            message = ". Also see ".join([str(missing_value), *warnings[:1]])
            raise InputError(f"{origin}: {message}") from None

    def add_values(self, builder: ValuesBuilder, source: Source) -> ReadReport:
        """Read a table of values into `builder`."""

        def parse(report: ReadReport) -> list[ValueCell]:
            return find_value_cells(report, builder.members, builder.goods)

        cells, report = read_table(self._document(source), "values", self._options, parse)
        self.reports.append(report)
        enter_values(report, cells, builder)
        return report

    def _document(self, source: Source) -> Document:
        if self._opened is not None:
            holdings, document = self._opened
            is_comparable = isinstance(source, str | os.PathLike | Upload)
            if source is holdings or (
                is_comparable and type(source) is type(holdings) and source == holdings
            ):
                return document
        return Document(source, self._options.encoding, separator_in_cells(self._options))
