"""The read report of a table: how each row and column was used, and the warnings."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import itemgetter

from clearswap.files.formats.table import Cell, Table, column_letters, column_number
from clearswap.files.rows import cell, filled_columns
from clearswap.files.tables.options import ReadOptions, each_of, is_position
from clearswap.files.titles import normalise_title
from clearswap.model import InputError
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import counted, format_exact, listed, quote

# The reasons that `ReadReport.close` gives for leaving a column out.
_IGNORED, _LABEL, _WARNED_OF = "ignored as asked", "a label", "see the warning"
_MAX_COLUMNS_IN_HINT = 3
_PLAIN_TITLE = re.compile(r"\w[\w .()/-]{0,59}")


@dataclass(frozen=True)
class UnusedColumn:
    """A column that has content, but that the reader did not use."""

    number: int
    title: str
    texts: Counter[str]
    """How often each text occurs in the rows that are used. Blank cells are not counted here."""
    blanks: int

    def share(self, test: Callable[[str], object]) -> float:
        """Return the fraction of the column's filled cells that pass `test`."""
        return sum(count for text, count in self.texts.items() if test(text)) / self.texts.total()


@dataclass(frozen=True)
class ColumnHeuristic:
    """A test for one way in which an unused column could change a table's meaning."""

    applies: Callable[[UnusedColumn], bool]
    looks_like: str
    """The words that complete "it looks like" in the warning."""
    hint: Callable[[Sequence[UnusedColumn]], str]
    """Tells the user what to do if the heuristic is right about the given columns."""
    only_informs: bool = False
    """Whether a match gets a notice, which is no error under `strict`, and not a warning."""


@dataclass
class ReadReport:
    """How the cells of one table were read. A reader fills it in, and then calls `close`."""

    table: Table
    options: ReadOptions
    subject: str
    """What the table contains, such as `holdings`."""
    header: int | None = None
    rows: list[int] = field(default_factory=list)
    """The rows of data that are used."""
    left_out_rows: dict[str, list[int]] = field(default_factory=dict)
    """The other rows that are not empty, grouped by the reason for leaving them out."""
    used_columns: dict[str, list[int]] = field(default_factory=dict)
    """The columns that are used, grouped by what they were read as."""
    left_out_columns: dict[str, list[int]] = field(default_factory=dict)
    """The other columns that are not empty, grouped by the reason for leaving them out."""
    unread_sheets: list[str] = field(default_factory=list)
    extremes: dict[str, str] = field(default_factory=dict)
    """The least and the greatest amount as they were read, with their cells, by label."""
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """Messages that only inform the user. Unlike warnings, they are not errors under `strict`."""

    def use(self, meaning: str, *columns: int) -> None:
        """Record that the columns were used, and what they were read as."""
        if columns:
            self.used_columns.setdefault(meaning, []).extend(columns)

    def count_as_read(self, others: Iterable["ReadReport"]) -> None:
        """Remove from `unread_sheets` the sheets that were read as other tables."""
        read = {other.table.sheet for other in others if other.table.file == self.table.file}
        self.unread_sheets = [sheet for sheet in self.unread_sheets if sheet not in read]

    def leave_out_columns(self, reason: str, columns: Iterable[int]) -> None:
        for column in columns:
            self.left_out_columns.setdefault(reason, []).append(column)

    def leave_out_rows(self, reason: str, rows: Iterable[int]) -> None:
        """Record why the rows are not used, and remove them from `self.rows`."""
        if dropped := set(rows):
            self.left_out_rows.setdefault(reason, []).extend(sorted(dropped))
            self.rows = [row for row in self.rows if row not in dropped]

    def warn(self, message: str, row: int | None = None, column: int | None = None) -> None:
        """Record that something may have been misread. `message` should end with a hint."""
        if (warning := str(self.table.error(message, row, column))) not in self.warnings:
            self.warnings.append(warning)

    def inform(self, message: str, row: int | None = None, column: int | None = None) -> None:
        """Record a notice about a table that was read by the rules, but might mean otherwise."""
        self.notices.append(str(self.table.error(message, row, column)))

    def note_extremes(
        self, noun: str, least: tuple[Fraction, Cell], greatest: tuple[Fraction, Cell]
    ) -> None:
        """Record the two amounts in which a misread number is most likely to show."""
        for word, (amount, at) in {"Least": least, "Greatest": greatest}.items():
            place = self.table.location(*at).removeprefix(f"{self.table.title}, ")
            self.extremes[f"{word} {noun}"] = (
                f"{format_exact(amount)}, from {quote(self.table.text(*at))} in {place}"
            )

    def warn_of_rows(self, rows: Sequence[int], finding: str) -> None:
        """Record one warning for all of `rows`, quoting the first filled cell of the first row."""
        if rows:
            first = self.table.rows[rows[0]]
            others = f" (like {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
            self.warn(f"{quote(cell(first, filled_columns(first)[0]))}{others} {finding}", rows[0])

    def start(self, first: int, has_header: bool) -> None:
        """Start the table at row `first`, which is the header or else the first row of data."""
        table = self.table
        self.header = first if has_header else None
        self.rows = table.rows_from(first + 1 if has_header else first)
        above = [number for number, _ in table.head() if number < first]
        self.leave_out_rows("above the table", above)
        # A row above the table may be data if it is as wide as the header, because a title would
        # be narrower. If there is no header to compare with, any such row may be data.
        data_width = len(filled_columns(table.rows[first])) if has_header and above else 1
        self.warn_of_rows(
            [number for number in above if len(filled_columns(table.rows[number])) >= data_width],
            f"is above the table, which starts in row {first + 1}, and was left out as a "
            "title; delete it, or move it into the table",
        )

    def title(self, column: int) -> str:
        """Return a column's title, or an empty string if it has none."""
        return "" if self.header is None else cell(self.table.rows[self.header], column)

    def described(self, column: int) -> str:
        """Name a column for a message, by its quoted title or else by its letter."""
        return quote(self.title(column)) if self.title(column) else column_letters(column)

    def reference(self, column: int) -> str:
        """Return a title or letter that selects exactly this column when given in an option."""
        title = self.title(column)
        is_usable = _PLAIN_TITLE.fullmatch(title) and self.titled(title) == [column]
        return title if is_usable else column_letters(column)

    def titled(self, title: str) -> list[int]:
        """Return the columns with this title, ignoring case, spaces and punctuation."""
        return [] if self.header is None else titled(self.table.rows[self.header], title)

    def ignored_columns(self) -> set[int]:
        """Return the columns that the option `ignore_column` names."""
        columns = set()
        for wanted in each_of(self.options.ignore_column):
            columns.update(self.titled(wanted) or columns_at(wanted))
        return columns

    def close(self, heuristics: Sequence[ColumnHeuristic] = ()) -> None:
        """Record each unused column as left out, and warn if it matches one of the heuristics.

        Only the first heuristic that matches a column counts. Cells that were used although they
        are struck out get a warning too.
        """
        ignored = self.ignored_columns()
        matches: dict[ColumnHeuristic, list[UnusedColumn]] = {}
        for column in self._unused_columns():
            if column.number in ignored:
                self.leave_out_columns(_IGNORED, [column.number])
            elif heuristic := next((each for each in heuristics if each.applies(column)), None):
                self.leave_out_columns(_WARNED_OF, [column.number])
                matches.setdefault(heuristic, []).append(column)
            else:
                self.leave_out_columns(_LABEL, [column.number])
        for heuristic, columns in matches.items():
            self._warn_of_columns(columns, heuristic)
        self._warn_of_struck_out_cells()

    def _unused_columns(self) -> Iterator[UnusedColumn]:
        """Yield the unused columns in time linear in the cells, even if row lengths vary widely."""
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

    def _warn_of_columns(self, columns: Sequence[UnusedColumn], heuristic: ColumnHeuristic) -> None:
        named = [self.described(column.number) for column in columns]
        finding = f"column {named[0]} was not used, though it looks like"
        if len(columns) > 1:
            finding = f"columns {listed(named, limit=3)} were not used, though they look like"
        references = tuple(
            self.reference(column.number) for column in columns[:_MAX_COLUMNS_IN_HINT]
        )
        # `ignore_column` accepts a column's letter only for the table of holdings.
        can_ignore = self.subject == "holdings" or not any(map(is_position, references))
        otherwise = f"give {setting('ignore_column', references)}" if can_ignore else "delete it"
        if len(columns) > _MAX_COLUMNS_IN_HINT:
            otherwise += ", and so on"
        (self.inform if heuristic.only_informs else self.warn)(
            f"{finding} {heuristic.looks_like}; if so, {heuristic.hint(columns)}; "
            f"if not, {otherwise}"
        )

    def _warn_of_struck_out_cells(self) -> None:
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
                f"{quote(cell(self.table.rows[row], column))}{others} is struck out, but was "
                "read anyway; delete it, or else clear its format",
                row,
                column,
            )


def titled(row: Sequence[str], title: str) -> list[int]:
    """Return the columns in which `row` has this title, ignoring case, spaces and punctuation."""
    wanted = normalise_title(title) or title
    return [
        column
        for column in filled_columns(row)
        if (normalise_title(row[column]) or row[column]) == wanted
    ]


def columns_at(text: str) -> list[int]:
    """Return the column with this letter or number in a list, which is empty for any other text."""
    if not is_position(text):
        return []
    return [int(text) - 1 if text.isdigit() else column_number(text)]


def issue_warnings(reports: Sequence[ReadReport]) -> None:
    """Issue the reports' notices and warnings. Under `strict`, raise the first warning instead."""
    warnings = [warning for report in reports for warning in report.warnings]
    if warnings and any(report.options.strict for report in reports):
        for warning in warnings[1:]:
            warn(warning)
        raise InputError(f"{warnings[0]} ({setting('strict', True)} makes this warning an error)")
    for report in reports:
        for message in (*report.notices, *report.warnings):
            warn(message)
