"""Read a wide table, which has names along the top and down the side, and a mark in each cell.

The cells are first converted to a grid of `Mark` codes. Most later steps take a `_Lines` and a grid
that has a row for each of those lines, and return the grid without the lines that they drop. To
work on columns, a step is given the transposed grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, filterfalse, islice

import numpy as np
from numpy.typing import NDArray

from clearswap.files.formats.table import UNCALCULATED_FORMULA, Cell, Table, column_letters
from clearswap.files.rows import Row, cell, cell_codes, filled_columns, filled_mask
from clearswap.files.tables import column_heuristics, non_data_rows
from clearswap.files.tables.holdings.layout import Layout
from clearswap.files.tables.holdings.raw import RawHoldings, Spellings
from clearswap.files.tables.marks import Mark, Marks, read_marks
from clearswap.files.tables.options import ANY_COUNT, MEMBERS_IN_ROWS, ReadOptions, each_of
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, UnusedColumn
from clearswap.files.titles import (
    LABEL,
    SIZE,
    VALUE,
    could_be_index_title,
    is_title,
    title_contains,
)
from clearswap.model.arrays import Flags
from clearswap.model.errors import located, setting
from clearswap.model.formatting import counted, quote
from clearswap.model.limits import MAX_GOODS, check_size

_MarkGrid = NDArray[np.uint8]
# How many lines of labels and totals a table may have in addition to the size limit.
_SPARE_LINES = 16


def read_wide(report: ReadReport, layout: Layout, noun: str) -> RawHoldings:
    table, members_in_rows = report.table, layout.kind == MEMBERS_IN_ROWS
    if each_of(report.options.mark_column):
        raise table.error(f"a wide table has marks in every column; drop {setting('mark_column')}")
    for amount in ("value", "size"):
        if each_of(getattr(report.options, f"{amount}_column")):
            raise table.error(
                f"{setting(f'{amount}_column')} is for a long table; if this is one, give "
                f"{setting('member_column')} and {setting('good_column')}; if not, list the "
                f"{amount}s in a table of good and {amount}, and give that as "
                f"{setting(f'{amount}s')}"
            )
    labels = layout.labels
    row_noun, column_noun = ("member", noun) if members_in_rows else (noun, "member")
    marks = Marks(report.options)
    non_data_rows.leave_out_rulers_and_repeats(report)
    _leave_out_non_data_rows(report, labels, marks, row_noun)
    _check_size(report, layout)
    rows = _Lines("row", row_noun, report.rows, labels)
    columns = _Lines(
        "column", column_noun, _candidate_columns(report, layout.first, labels), layout.first
    )
    grid = _marks_in(report, rows.numbers, columns.numbers, marks)
    grid = _drop_totals(report, columns, grid.T).T
    grid = _drop_totals(report, rows, grid)
    grid = _drop_label_columns(report, columns, grid, labels)
    grid = _drop_nameless(report, rows, grid)
    grid = _drop_nameless(report, columns, grid.T).T
    report.use(f"{row_noun}s", labels)
    report.use(f"marks, one {column_noun} each", *columns.numbers)
    _refuse_labels_among_marks(report, columns, grid)
    held = read_marks(
        report, grid, lambda row, column: (rows.numbers[row], columns.numbers[column])
    )
    if grid.size and not held.any():
        report.warn(f"no cell says yes; if one should, name its text with {setting('yes_mark')}")
    down, across = _names(report, rows), _names(report, columns)
    report.close(_column_heuristics(report, column_noun))
    row_of_holding, column_of_holding = (at.astype(np.int32) for at in np.nonzero(held))
    if members_in_rows:
        return RawHoldings(down, across, row_of_holding, column_of_holding)
    return RawHoldings(across, down, column_of_holding, row_of_holding)


def refuse_too_wide(options: ReadOptions, top: list[Row]) -> None:
    """Raise an error if the header names too many goods, judging by the file's first rows.

    Columns that may be labels are not counted.
    """
    wide = [row for row in top if len(row) > MAX_GOODS + 1]
    if not wide:
        return
    header, marks = wide[0], Marks(options)
    named = np.flatnonzero(filled_mask(header))

    def may_be_a_label(column: int) -> bool:
        is_unmarked = any(not marks.is_mark(cell(row, column)) for row in wide[1:])
        return is_unmarked or is_title(header[column]) or non_data_rows.says_total(header[column])

    edges = {*named[:_SPARE_LINES].tolist(), *named[-_SPARE_LINES:].tolist()}
    labels = max(sum(map(may_be_a_label, edges)), int(bool(cell(header, 0))))
    check_size(1, len(named) - labels - len(each_of(options.ignore_column)))


@dataclass
class _Lines:
    """Either the rows or the columns of the table that are still in use."""

    word: str
    """`row` or `column`."""
    noun: str
    """What each line stands for, such as `member` or `good`."""
    numbers: list[int]
    labelled_in: int
    """For rows, the column that has their labels. For columns, the row that has their labels."""

    def label_cell(self, number: int) -> Cell:
        return (number, self.labelled_in) if self.word == "row" else (self.labelled_in, number)

    def labels(self, table: Table) -> list[str]:
        if self.word == "row":
            return list(map(str.strip, table.column(self.numbers, self.labelled_in)))
        header = list(table.rows[self.labelled_in])
        header += [""] * (max(self.numbers, default=0) + 1 - len(header))
        return list(map(str.strip, map(header.__getitem__, self.numbers)))

    def keep(self, grid: _MarkGrid, kept: Flags) -> _MarkGrid:
        """Keep only the flagged lines, and return their rows of the grid."""
        if kept.all():
            return grid
        self.numbers = list(compress(self.numbers, kept.tolist()))
        return grid[kept]

    def leave_out(
        self, report: ReadReport, grid: _MarkGrid, dropped: Flags, reason: str
    ) -> _MarkGrid:
        """Drop the flagged lines, record the reason, and return the rest of the grid."""
        leave_out = report.leave_out_rows if self.word == "row" else report.leave_out_columns
        leave_out(reason, list(compress(self.numbers, dropped.tolist())))
        return self.keep(grid, ~dropped)


def _drop_totals(report: ReadReport, lines: _Lines, grid: _MarkGrid) -> _MarkGrid:
    """Leave out the lines that hold sums and are labelled as totals, or are last and unlabelled."""
    labels, is_total = lines.labels(report.table), np.zeros(len(grid), dtype=bool)
    without_sums = []
    for at in sorted({*non_data_rows.possible_totals(labels), *range(len(labels))[-1:]}):
        label = labels[at]
        if non_data_rows.says_total(label) or non_data_rows.subtotal_of(label):
            is_total[at] = _has_numbers(grid[at]) or not grid[at].any() or _adds_up(grid, at)
            if not is_total[at]:
                without_sums.append(at)
        elif at == len(grid) - 1 and label in ("", "All"):  # pandas labels its totals "All".
            is_total[at] = _has_numbers(grid[at]) or (label == "All" and _adds_up(grid, at))

    def warn_of(positions: list[int], finding: str) -> None:
        others = f" (like {len(positions) - 1:,} more)" if len(positions) > 1 else ""
        location = lines.label_cell(lines.numbers[positions[0]])
        report.warn(finding.format(f"{quote(labels[positions[0]])}{others}"), *location)

    if is_total.any():
        hint = f"delete it, or if it is a {lines.noun}, rename it"
        warn_of(
            np.flatnonzero(is_total).tolist(), f"the totals {lines.word} {{}} was left out; {hint}"
        )
    if without_sums:
        hint = f"if it is not a {lines.noun}, delete that {lines.word}"
        warn_of(without_sums, f"{{}} holds no sums, so it was read as a {lines.noun}; {hint}")
    return lines.leave_out(report, grid, is_total, "totals")


def _has_numbers(line: _MarkGrid) -> bool:
    return bool(np.isin(line, (Mark.COUNT, Mark.NUMBER)).any())


def _adds_up(grid: _MarkGrid, at: int) -> bool:
    """Whether a line of zeros and ones is the sum of all the others."""
    yes = (grid >= Mark.YES) & (grid <= Mark.X)
    others = np.count_nonzero(yes, axis=0) - yes[at]
    return np.array_equal(others, yes[at])


def _drop_label_columns(
    report: ReadReport, columns: _Lines, grid: _MarkGrid, labels: int
) -> _MarkGrid:
    """Drop the columns that hold further labels. `ReadReport.close` examines them later.

    A label column is to the left or right of all the marks, or has a typical label's title. Text
    between columns of marks is a mistake, so it is kept and reported later. Unlike the other steps,
    this function takes the grid without transposing it.
    """
    others = (grid >= np.uint8(Mark.NUMBER)).sum(axis=0, dtype=np.int32)
    marks = (grid > np.uint8(Mark.BLANK)).sum(axis=0, dtype=np.int32) - others
    is_before = np.array(columns.numbers, dtype=int) < labels
    is_odd = (others > 0) | is_before | (grid == np.uint8(Mark.COUNT)).any(axis=0)
    is_known, might_be = np.zeros((2, len(columns.numbers)), dtype=bool)
    for at in np.flatnonzero(is_odd).tolist():
        texts = report.table.column(report.rows, columns.numbers[at])
        if UNCALCULATED_FORMULA not in texts:
            title, has_text = report.title(columns.numbers[at]), Mark.TEXT in grid[:, at]
            column = _OddColumn(title, texts, is_before[at], marks[at], others[at], has_text)
            is_known[at], might_be[at] = column.is_label(), column.might_be_label(report.options)

    is_empty = marks + others == 0
    is_label = is_known | (might_be & _reaching_an_edge(is_known | might_be | is_empty))
    with_marks = np.flatnonzero(~is_label & (marks > 0))
    if len(with_marks) < 2:
        # With at most one column of marks, a column of text before it is more likely to hold the
        # goods of a long table than labels.
        first_with_marks = with_marks[0] if len(with_marks) else len(is_label)
        is_label[:first_with_marks] = is_known[:first_with_marks]
    return columns.keep(grid.T, ~is_label).T


@dataclass(frozen=True)
class _OddColumn:
    """A column that has cells other than marks, or is left of the column that names the rows."""

    title: str
    texts: list[str]
    is_before_names: bool
    marks: int
    others: int
    has_text: bool

    def is_label(self) -> bool:
        """Whether the column is a label, even if it lies between columns of marks."""
        if self.others >= max(1, self.marks) and title_contains(self.title, LABEL | VALUE | SIZE):
            return True
        is_unique = len(set(self.texts)) == len(self.texts)
        counts_rows = is_unique and all(text.strip().isdigit() for text in self.texts)
        return self.is_before_names and counts_rows and could_be_index_title(self.title)

    def might_be_label(self, options: ReadOptions) -> bool:
        """Whether the column is a label, provided that it does not lie between columns of marks."""
        if self.has_text and not self.marks and (self.title or self.is_before_names):
            return True
        # A column of numbers, or of text mixed with marks, counts as a label only if the user has
        # said which column names the rows.
        are_labels_named = bool(each_of(options.member_column) or each_of(options.good_column))
        return are_labels_named and self.others > max(1, self.marks)


def _reaching_an_edge(flags: Flags) -> Flags:
    """Keep only the flags in the unbroken runs at the start and at the end."""
    from_start, from_end = np.logical_and.accumulate(flags), np.logical_and.accumulate(flags[::-1])
    in_either: Flags = from_start | from_end[::-1]
    return in_either


def _drop_nameless(report: ReadReport, lines: _Lines, grid: _MarkGrid) -> _MarkGrid:
    """Leave out the lines that have no label.

    If such a line has anything but blanks and noes, that is an error unless `skip_incomplete` is
    set.
    """
    table = report.table
    is_nameless = ~filled_mask(lines.labels(table))
    incomplete = [
        lines.numbers[at] for at in np.flatnonzero(is_nameless) if (grid[at] >= Mark.YES).any()
    ]
    if incomplete:
        fault = f"this {lines.word} has entries but names no {lines.noun}"
        location = lines.label_cell(incomplete[0])
        if lines.word == "column":
            ignore = setting("ignore_column", column_letters(incomplete[0]))
            hint = (
                f"check that each name is above its own marks, "
                f"or if this column is not a {lines.noun}, give {ignore}"
            )
        else:
            hint = f"fill it in, or leave it out with {setting('skip_incomplete', True)}"
        if not report.options.skip_incomplete:
            raise table.error(f"{fault}; {hint}", *location)
        if lines.word == "column":
            # This gets a warning because it usually means that all the titles are shifted.
            report.warn(f"{fault}, and was left out; {hint}", *location)
        else:
            report.notices.append(
                f"{table.title}: left out {counted(len(incomplete), 'row')} without a {lines.noun}"
            )
    if lines.word == "column":  # The report does not list empty columns.
        is_empty = is_nameless & ~grid.any(axis=1)
        grid, is_nameless = lines.keep(grid, ~is_empty), is_nameless[~is_empty]
    return lines.leave_out(report, grid, is_nameless, f"without a {lines.noun}")


def _leave_out_non_data_rows(report: ReadReport, labels: int, marks: Marks, noun: str) -> None:
    """Leave out notes and further headers, and warn of unmarked names that may be headings."""
    table, footers, apart = report.table, [], []

    def has_only_text(row: Row) -> bool:
        texts = list(filter(None, map(str.strip, row)))
        return len(texts) > 1 and all(marks[text] == Mark.TEXT for text in texts)

    non_data_rows.leave_out_further_headers(report, labels, has_only_text)
    for number in report.rows:
        row = table.rows[number]
        texts = list(islice(filter(None, map(str.strip, row)), 3))
        label = cell(row, labels)
        if len(texts) == 1 and non_data_rows.is_footnote(texts[0]):
            footers.append(number)
        elif texts == [label]:
            is_set_off = table.follows_gap(number) or (number, labels) in table.merged_across
            if is_set_off or non_data_rows.reads_like_a_sentence(label) or is_title(label):
                apart.append(number)
        elif (is_title(label) or not label) and table.follows_gap(number) and has_only_text(row):
            non_data_rows.leave_out_second_table(report, number)
            break
    non_data_rows.leave_out_with_warning(report, footers, "a footer")
    report.warn_of_rows(
        apart,
        f"looks like a heading or a note, but was read as a {noun}; "
        f"if it is not a {noun}, delete the row",
    )


def _check_size(report: ReadReport, layout: Layout) -> None:
    """Raise an error if the table is certain to be too large, before its grid is allocated."""
    table = report.table
    rows = max(0, len(report.rows) - _SPARE_LINES)
    columns = max(0, int(filled_mask(table.rows[layout.first]).sum()) - _SPARE_LINES)
    members, goods = (rows, columns) if layout.kind == MEMBERS_IN_ROWS else (columns, rows)
    width = max(len(table.rows[number]) for number in [layout.first, *report.rows])
    with located(table.title):
        check_size(members, goods)
        check_size(1, max(rows, width - _SPARE_LINES))


def _candidate_columns(report: ReadReport, header: int, labels: int) -> list[int]:
    """Return the columns up to the last title, and the first few filled columns after it."""
    rows = report.table.rows
    width = int(np.flatnonzero(filled_mask(rows[header]))[-1]) + 1
    beyond = {
        width + column for number in report.rows for column in filled_columns(rows[number][width:])
    }
    left_out = {labels, *report.ignored_columns()}
    return list(filterfalse(left_out.__contains__, [*range(width), *sorted(beyond)[:_SPARE_LINES]]))


def _marks_in(report: ReadReport, rows: list[int], columns: list[int], marks: Marks) -> _MarkGrid:
    """Return a `Mark` for each cell. A mark that is merged across columns applies to them all."""
    table, wanted = report.table, np.array(columns, dtype=np.intp)
    grid = np.zeros((len(rows), len(columns)), np.uint8)
    line_of = dict(zip(rows, grid, strict=True))
    for number, line in line_of.items():
        in_row = cell_codes(table.rows[number], marks.__getitem__)
        present = wanted[: np.searchsorted(wanted, len(in_row))]
        line[: len(present)] = in_row[present]
    for (number, first), last in table.merged_across.items():
        if number in line_of and marks.is_mark(text := cell(table.rows[number], first)):
            line_of[number][(wanted >= first) & (wanted <= last)] = marks[text]
    return grid


def _refuse_labels_among_marks(report: ReadReport, columns: _Lines, grid: _MarkGrid) -> None:
    """Raise an error if a column that was not dropped as a label has text and no marks."""
    has_marks = ((grid > Mark.BLANK) & (grid < Mark.NUMBER)).any(axis=0)
    is_text = (grid == Mark.TEXT).any(axis=0) & ~has_marks
    if not is_text.any():
        return
    column = columns.numbers[is_text.argmax()]
    row = report.rows[(grid[:, is_text.argmax()] == Mark.TEXT).argmax()]
    text, reference = report.table.text(row, column), report.reference(column)
    hint = f"if this column is a label, give {setting('ignore_column', reference)}"
    raise report.table.error(
        f"{quote(text)} is not 1/0, x/blank, yes/no, true/false or a tick; {hint}; "
        f"if it is a mark, give {setting('yes_mark', text)} or {setting('no_mark', text)}",
        row,
        column,
    )


def _names(report: ReadReport, lines: _Lines) -> Spellings:
    """Return the labels of the lines, and raise an error if two lines have the same name."""
    table, numbers = report.table, lines.numbers

    def cell_of(position: int) -> Cell:
        return lines.label_cell(numbers[position])

    spellings = Spellings.of(table, lines.labels(table), [1] * len(numbers), cell_of)
    keys = (
        spellings.names
        if report.options.case_sensitive
        else list(map(str.casefold, spellings.names))
    )
    if len(set(keys)) == len(keys):
        return spellings
    first_position: dict[str, int] = {}
    for position, (name, key) in enumerate(zip(spellings.names, keys, strict=True)):
        if first_position.setdefault(key, position) != position:
            row, column = cell_of(first_position[key])
            earlier = "" if table.is_frame else f", at cell {column_letters(column)}{row + 1}"
            hint = f"merge the two {lines.word}s"
            if lines.word == "row":
                both = f"{setting('member_column')} and {setting('good_column')}"
                hint += f", or if each row is one member and one good, name {both}"
            raise table.error(
                f"the {lines.noun} {quote(name)} already has a {lines.word}{earlier}; {hint}",
                *cell_of(position),
            )
    return spellings


def _column_heuristics(report: ReadReport, noun: str) -> list[ColumnHeuristic]:
    """Return the heuristics for a column that was read as a label but may hold data."""
    marks = Marks(report.options)

    def has_numbers(column: UnusedColumn) -> bool:
        is_label = column_heuristics.is_row_number(column) or title_contains(column.title, LABEL)
        return (
            not is_label
            and column.share(lambda text: marks[text] != Mark.TEXT) >= column_heuristics.MOSTLY
        )

    def has_marks(column: UnusedColumn) -> bool:
        is_label = column_heuristics.is_row_number(column) or title_contains(column.title, LABEL)
        has_some = any(Mark.YES <= marks[text] <= Mark.X for text in column.texts)
        return not is_label and (has_some or column_heuristics.has_hedged_marks(column))

    def as_marks(columns: Sequence[UnusedColumn]) -> str:
        words = tuple(text for text in columns[0].texts if not marks.is_mark(text))
        return f"give {setting('yes_mark', words[:3])}, or {setting('no_mark')} for a no"

    def as_table(noun: str, _: Sequence[UnusedColumn]) -> str:
        return f"move them to a table of good and {noun}, and give that as {setting(f'{noun}s')}"

    return [
        ColumnHeuristic(column_heuristics.has_values, "values", partial(as_table, "value")),
        ColumnHeuristic(column_heuristics.has_sizes, "sizes", partial(as_table, "size")),
        ColumnHeuristic(
            has_numbers, f"counts for a {noun}", lambda _: f"give {setting('yes_mark', ANY_COUNT)}"
        ),
        ColumnHeuristic(has_marks, f"marks for a {noun}", as_marks),
    ]
