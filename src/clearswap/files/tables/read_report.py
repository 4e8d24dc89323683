"""The account of one table: what each row and column was taken for, and what is doubtful."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from clearswap.files.formats.grid import Table, column_letters, column_number
from clearswap.files.rows import cell, filled
from clearswap.files.tables.options import ReadOptions, each_of, is_position
from clearswap.files.titles import squeeze
from clearswap.model import InputError
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import counted, listed, quote

IGNORED, LABEL, DOUBTFUL = "ignored as asked", "a label", "doubtful"
_MOST_ADVISED = 3
_PLAIN_TITLE = re.compile(r"\w[\w .()/-]{0,59}")


@dataclass(frozen=True)
class UnusedColumn:
    """A column that no reader took, and that is not empty."""

    number: int
    title: str
    texts: Counter[str]
    """How often each text stands in the rows that are used. Blanks are not among them."""
    blanks: int

    def share(self, test: Callable[[str], object]) -> float:
        """The share of its filled cells that pass a test."""
        return sum(count for text, count in self.texts.items() if test(text)) / self.texts.total()


@dataclass(frozen=True)
class ColumnHeuristic:
    """One way in which an unused column could change a table's meaning."""

    applies: Callable[[UnusedColumn], bool]
    looks_like: str
    cure: Callable[[Sequence[UnusedColumn]], str]
    """What to do if these columns do mean that."""


@dataclass
class ReadReport:
    """What has become of a table's cells. Readers fill it in, and then close it."""

    table: Table
    options: ReadOptions
    subject: str
    """What the table is of, such as `holdings`."""
    header: int | None = None
    rows: list[int] = field(default_factory=list)
    """The rows of data that are used."""
    left_out_rows: dict[str, list[int]] = field(default_factory=dict)
    """The other rows that are not empty, by the reason."""
    used_columns: dict[str, list[int]] = field(default_factory=dict)
    """The columns that are used, by what they were taken for."""
    left_out_columns: dict[str, list[int]] = field(default_factory=dict)
    """The other columns that are not empty, by the reason."""
    unread_sheets: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What the user should know but need not settle."""

    def use(self, meaning: str, *columns: int) -> None:
        """Take columns for something."""
        if columns:
            self.used_columns.setdefault(meaning, []).extend(columns)

    def count_as_read(self, others: Iterable["ReadReport"]) -> None:
        """Take the sheets of other tables in the same workbook off the unread ones."""
        read = {other.table.sheet for other in others if other.table.file == self.table.file}
        self.unread_sheets = [sheet for sheet in self.unread_sheets if sheet not in read]

    def leave_out_columns(self, reason: str, columns: Iterable[int]) -> None:
        """Say why columns are not used."""
        for column in columns:
            self.left_out_columns.setdefault(reason, []).append(column)

    def leave_out_rows(self, reason: str, rows: Iterable[int]) -> None:
        """Say why rows are not used, and take them out of `rows`."""
        if dropped := set(rows):
            self.left_out_rows.setdefault(reason, []).extend(sorted(dropped))
            self.rows = [row for row in self.rows if row not in dropped]

    def warn(self, message: str, row: int | None = None, column: int | None = None) -> None:
        """Note something that may have been misread. The message ends with what settles it."""
        self.warnings.append(str(self.table.error(message, row, column)))

    def warn_of_rows(self, rows: Sequence[int], finding: str) -> None:
        """One doubt about any number of rows, by the first words of the first."""
        if rows:
            first = self.table.rows[rows[0]]
            others = f" (like {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
            self.warn(f"{quote(cell(first, filled(first)[0]))}{others} {finding}", rows[0])

    def start(self, first: int, has_header: bool) -> None:
        """Begin the table at row `first`: its header or, if it has none, its first row of data."""
        table = self.table
        self.header = first if has_header else None
        self.rows = table.rows_from(first + 1 if has_header else first)
        above = [number for number, _ in table.head() if number < first]
        self.leave_out_rows("above the table", above)
        # A title is narrower than the header. With no header to go by, any row might be data.
        data_width = len(filled(table.rows[first])) if has_header and above else 1
        self.warn_of_rows(
            [number for number in above if len(filled(table.rows[number])) >= data_width],
            f"stands above the table, which starts in row {first + 1}, and was left out as a "
            "title; delete it, or move it into the table",
        )

    def title(self, column: int) -> str:
        """A column's title, or nothing."""
        return "" if self.header is None else cell(self.table.rows[self.header], column)

    def described(self, column: int) -> str:
        """A column for a message: by its title, or else by its letter."""
        return quote(self.title(column)) if self.title(column) else column_letters(column)

    def reference(self, column: int) -> str:
        """A text by which an option finds this column and no other."""
        title = self.title(column)
        is_usable = _PLAIN_TITLE.fullmatch(title) and self.titled(title) == [column]
        return title if is_usable else column_letters(column)

    def titled(self, title: str) -> list[int]:
        """The columns with this title, whatever its case, spaces and punctuation."""
        return [] if self.header is None else titled(self.table.rows[self.header], title)

    def ignored_columns(self) -> set[int]:
        """The columns that the options say to leave out."""
        columns = set()
        for wanted in each_of(self.options.ignore_column):
            columns.update(self.titled(wanted) or positioned(wanted))
        return columns

    def close(self, suspicions: Sequence[ColumnHeuristic] = ()) -> None:
        """Account for every column that no reader has, and doubt those that may matter."""
        ignored, suspects = self.ignored_columns(), dict[ColumnHeuristic, list[UnusedColumn]]()
        for column in self._unused_columns():
            if column.number in ignored:
                self.leave_out_columns(IGNORED, [column.number])
            elif suspicion := next((s for s in suspicions if s.applies(column)), None):
                self.leave_out_columns(DOUBTFUL, [column.number])
                suspects.setdefault(suspicion, []).append(column)
            else:
                self.leave_out_columns(LABEL, [column.number])
        for suspicion, columns in suspects.items():
            self._doubt_columns(columns, suspicion)
        self._doubt_struck_out_cells()

    def _unused_columns(self) -> Iterator[UnusedColumn]:
        """This takes one step a cell, however ragged the rows are."""
        taken = {column for columns in self.used_columns.values() for column in columns}
        taken.update(column for columns in self.left_out_columns.values() for column in columns)
        rows = [self.table.rows[number] for number in self.rows]
        unused = [column for column in range(max(map(len, rows), default=0)) if column not in taken]
        if unused:
            rows.sort(key=len, reverse=True)
        for column in unused:
            while len(rows[-1]) <= column:
                rows.pop()
            texts = Counter(filter(None, map(str.strip, map(itemgetter(column), rows))))
            if texts:
                yield UnusedColumn(
                    column, self.title(column), texts, len(self.rows) - texts.total()
                )

    def _doubt_columns(self, columns: Sequence[UnusedColumn], suspicion: ColumnHeuristic) -> None:
        named = [self.described(column.number) for column in columns]
        finding = f"column {named[0]} was not used, though it looks like"
        if len(columns) > 1:
            finding = f"columns {listed(named, most=3)} were not used, though they look like"
        references = tuple(self.reference(column.number) for column in columns[:_MOST_ADVISED])
        # Letters count only for the holdings.
        can_ignore = self.subject == "holdings" or not any(map(is_position, references))
        otherwise = f"give {setting('ignore_column', references)}" if can_ignore else "delete it"
        if len(columns) > _MOST_ADVISED:
            otherwise += ", and so on"
        self.warn(
            f"{finding} {suspicion.looks_like}; if so, {suspicion.cure(columns)}; "
            f"if not, {otherwise}"
        )

    def _doubt_struck_out_cells(self) -> None:
        if not self.table.struck_out:
            return
        rows = {self.header, *self.rows}
        columns = {column for columns in self.used_columns.values() for column in columns}
        struck = sorted(
            (row, column)
            for row, column in self.table.struck_out
            if row in rows and column in columns and cell(self.table.rows[row], column)
        )
        if struck:
            row, column = struck[0]
            others = f" (like {counted(len(struck) - 1, 'more cell')})" if len(struck) > 1 else ""
            self.warn(
                f"{quote(cell(self.table.rows[row], column))}{others} is struck out, and counts "
                "all the same; delete it, or else clear its format",
                row,
                column,
            )


def titled(row: Sequence[str], title: str) -> list[int]:
    """The columns of a row that have this title, whatever its case, spaces and punctuation."""
    wanted = squeeze(title) or title
    return [column for column in filled(row) if (squeeze(row[column]) or row[column]) == wanted]


def positioned(text: str) -> list[int]:
    """The column with this letter or number, if the text is one."""
    if not is_position(text):
        return []
    return [int(text) - 1 if text.isdigit() else column_number(text)]


def issue_warnings(reports: Sequence[ReadReport]) -> None:
    """Warn of these tables' notices and doubts. Under `strict`, a doubt is then an error."""
    warnings = [doubt for report in reports for doubt in report.warnings]
    if warnings and any(report.options.strict for report in reports):
        for doubt in warnings[1:]:
            warn(doubt)
        raise InputError(f"{warnings[0]} ({setting('strict', True)} allows no doubt)")
    for report in reports:
        for message in (*report.notices, *report.warnings):
            warn(message)
