"""Read the tables that go with the holdings, and collect their read reports."""

import os
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from clearswap.files.formats.document import Document
from clearswap.files.formats.table import Table
from clearswap.files.source import Source, Upload
from clearswap.files.tables.barred import parse_barred
from clearswap.files.tables.holdings.reader import read_holdings
from clearswap.files.tables.levels import markets_overlap, parse_levels
from clearswap.files.tables.options import ReadOptions, for_other_tables, separator_in_cells
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.tables.sheets import new_report, read_table
from clearswap.model import InputError
from clearswap.model.errors import located
from clearswap.model.levels import Levels
from clearswap.model.names import Names

_Result = TypeVar("_Result")


class OtherTables:
    """Reads tables about known members, and collects a `ReadReport` for each table.

    `opened` is the source of the holdings and its open document. If another table comes from that
    source too, as a sheet of the workbook does, the document is not read a second time.
    """

    def __init__(
        self, members: Names, options: ReadOptions, opened: tuple[Source, Document] | None = None
    ) -> None:
        self.reports: list[ReadReport] = []
        self.options, self._members = for_other_tables(options), members
        self._source = opened[0] if opened else None
        self.document = opened[1] if opened else None

    def read(
        self,
        source: Source | Table,
        subject: str,
        parse: Callable[[ReadReport], _Result],
        sheet: str | None = None,
    ) -> _Result:
        """Parse the table of `subject` in `source`, and keep its report."""
        if isinstance(source, Table):
            report = new_report(source, subject, self.options)
            result = parse(report)
        else:
            result, report = read_table(self._opened(source), subject, self.options, parse, sheet)
        self.reports.append(report)
        return result

    def levels(self, source: Source, default: object, sheet: str | None = None) -> Levels:
        """Read a table of levels, using `default` for the pairs that it leaves out."""
        parse = partial(parse_levels, members=self._members, default=default)
        return self.read(source, "competition", parse, None if sheet is None else str(sheet))

    def overlap_of_markets(self, source: Source) -> Levels:
        """Read a table of members' markets, and compute the levels from their overlap."""
        markets = read_holdings(self._opened(source), self.options, "market")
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
        return self.read(source, "barred pairs", partial(parse_barred, members=self._members))

    def _opened(self, source: Source) -> Document:
        holdings = self._source
        is_comparable = isinstance(source, str | os.PathLike | Upload)
        is_same = is_comparable and type(source) is type(holdings) and source == holdings
        if self.document is not None and (source is holdings or is_same):
            return self.document
        return Document(source, self.options.encoding, separator_in_cells(self.options))
