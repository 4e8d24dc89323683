"""The rows and columns of a wide table that hold no marks: totals, labels and nameless lines.

Each function takes a grid with a row for each of some lines, and returns what is left of it.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from clearswap.files.formats.grid import UNCALCULATED, Cell, Table, column_letters
from clearswap.files.rows import are_filled
from clearswap.files.tables import asides
from clearswap.files.tables.account import Account
from clearswap.files.tables.marks import Mark
from clearswap.files.tables.options import ReadOptions, each_of
from clearswap.files.titles import LABEL, VALUE, could_title_an_index, mentions
from clearswap.model.arrays import Flags
from clearswap.model.errors import setting
from clearswap.model.formatting import counted, quote

MarkGrid = NDArray[np.uint8]


@dataclass
class Lines:
    """The rows, or the columns, that are still in use."""

    word: str
    """`row` or `column`."""
    noun: str
    """What each stands for."""
    numbers: list[int]
    labelled_in: int
    """The column that has the rows' labels, or the row that has the columns'."""

    def label_cell(self, number: int) -> Cell:
        """Where one line's label stands."""
        return (number, self.labelled_in) if self.word == "row" else (self.labelled_in, number)

    def labels(self, table: Table) -> list[str]:
        """Each line's label."""
        if self.word == "row":
            return list(map(str.strip, table.column(self.numbers, self.labelled_in)))
        header = list(table.rows[self.labelled_in])
        header += [""] * (max(self.numbers, default=0) + 1 - len(header))
        return list(map(str.strip, map(header.__getitem__, self.numbers)))

    def keep(self, grid: MarkGrid, kept: Flags) -> MarkGrid:
        """Keep only some lines, and their rows of the grid."""
        if kept.all():
            return grid
        self.numbers = list(compress(self.numbers, kept.tolist()))
        return grid[kept]

    def leave_out(self, account: Account, grid: MarkGrid, dropped: Flags, reason: str) -> MarkGrid:
        """Drop some lines, and say why."""
        leave_out = account.leave_out_rows if self.word == "row" else account.leave_out_columns
        leave_out(reason, list(compress(self.numbers, dropped.tolist())))
        return self.keep(grid, ~dropped)


def drop_totals(account: Account, lines: Lines, grid: MarkGrid) -> MarkGrid:
    """Leave out lines that are labelled as totals, or last and not labelled, and hold sums."""
    labels, is_total = lines.labels(account.table), np.zeros(len(grid), dtype=bool)
    without_sums = []
    for at in sorted({*asides.possible_totals(labels), *range(len(labels))[-1:]}):
        label = labels[at]
        if asides.says_total(label) or asides.subtotal_of(label):
            is_total[at] = _has_numbers(grid[at]) or not grid[at].any() or _adds_up(grid, at)
            if not is_total[at]:
                without_sums.append(at)
        elif at == len(grid) - 1 and label in ("", "All"):  # The margins of pandas are called All.
            is_total[at] = _has_numbers(grid[at]) or (label == "All" and _adds_up(grid, at))

    def doubt(positions: list[int], finding: str) -> None:
        others = f" (like {len(positions) - 1:,} more)" if len(positions) > 1 else ""
        place = lines.label_cell(lines.numbers[positions[0]])
        account.doubt(finding.format(f"{quote(labels[positions[0]])}{others}"), *place)

    if is_total.any():
        cure = f"delete it, or if it is a {lines.noun}, rename it"
        doubt(
            np.flatnonzero(is_total).tolist(), f"the totals {lines.word} {{}} was left out; {cure}"
        )
    if without_sums:
        cure = f"if it is none, delete that {lines.word}"
        doubt(without_sums, f"{{}} holds no sums, so it was read as a {lines.noun}; {cure}")
    return lines.leave_out(account, grid, is_total, "totals")


def _has_numbers(line: MarkGrid) -> bool:
    return bool(np.isin(line, (Mark.COUNT, Mark.NUMBER)).any())


def _adds_up(grid: MarkGrid, at: int) -> bool:
    """Whether a line of zeros and ones is the sum of all the others."""
    yes = (grid >= Mark.YES) & (grid <= Mark.X)
    others = np.count_nonzero(yes, axis=0) - yes[at]
    return np.array_equal(others, yes[at])


def drop_label_columns(account: Account, columns: Lines, grid: MarkGrid, labels: int) -> MarkGrid:
    """Drop the columns that are further labels, for the account to judge when it closes.

    Labels stand beside the marks, or have a label's title. Among the marks, text is a mistake.
    Unlike the others here, this takes the grid as the table stands.
    """
    others = (grid >= np.uint8(Mark.NUMBER)).sum(axis=0, dtype=np.int32)
    marks = (grid > np.uint8(Mark.BLANK)).sum(axis=0, dtype=np.int32) - others
    is_before = np.array(columns.numbers, dtype=int) < labels
    is_odd = (others > 0) | is_before | (grid == np.uint8(Mark.COUNT)).any(axis=0)
    is_known, might_be = np.zeros((2, len(columns.numbers)), dtype=bool)
    for at in np.flatnonzero(is_odd).tolist():
        texts = account.table.column(account.rows, columns.numbers[at])
        if UNCALCULATED not in texts:
            title, has_text = account.title(columns.numbers[at]), Mark.TEXT in grid[:, at]
            column = _OddColumn(title, texts, is_before[at], marks[at], others[at], has_text)
            is_known[at], might_be[at] = column.is_label(), column.might_be_label(account.options)

    is_empty = marks + others == 0
    is_label = is_known | (might_be & _reaching_an_edge(is_known | might_be | is_empty))
    with_marks = np.flatnonzero(~is_label & (marks > 0))
    if len(with_marks) < 2:
        # Names before one column of marks, or none, are more likely the goods of a long table.
        first_with_marks = with_marks[0] if len(with_marks) else len(is_label)
        is_label[:first_with_marks] = is_known[:first_with_marks]
    return columns.keep(grid.T, ~is_label).T


@dataclass(frozen=True)
class _OddColumn:
    """A column that has more than marks, or stands before the one that names the rows."""

    title: str
    texts: list[str]
    is_before_names: bool
    marks: int
    others: int
    has_text: bool

    def is_label(self) -> bool:
        """Whether it is a label wherever it stands."""
        if self.others >= max(1, self.marks) and mentions(self.title, LABEL | VALUE):
            return True
        is_unique = len(set(self.texts)) == len(self.texts)
        counts_rows = is_unique and all(text.strip().isdigit() for text in self.texts)
        return self.is_before_names and counts_rows and could_title_an_index(self.title)

    def might_be_label(self, options: ReadOptions) -> bool:
        """Whether it is a label if it stands beside the marks, and not among them."""
        if self.has_text and not self.marks and (self.title or self.is_before_names):
            return True
        # Numbers, or text among marks, are let pass only once the user has named the labels.
        are_labels_named = bool(each_of(options.member_column) or each_of(options.good_column))
        return are_labels_named and self.others > max(1, self.marks)


def _reaching_an_edge(flags: Flags) -> Flags:
    """The flags in the unbroken runs at the start and at the end."""
    from_start, from_end = np.logical_and.accumulate(flags), np.logical_and.accumulate(flags[::-1])
    in_either: Flags = from_start | from_end[::-1]
    return in_either


def drop_nameless(account: Account, lines: Lines, grid: MarkGrid) -> MarkGrid:
    """Leave out lines without a label. One that says yes anywhere needs the user's word."""
    table = account.table
    is_nameless = ~are_filled(lines.labels(table))
    incomplete = [
        lines.numbers[at] for at in np.flatnonzero(is_nameless) if (grid[at] >= Mark.YES).any()
    ]
    if incomplete:
        fault = f"this {lines.word} has entries but names no {lines.noun}"
        place = lines.label_cell(incomplete[0])
        if lines.word == "column":
            ignore = setting("ignore_column", column_letters(incomplete[0]))
            cure = f"see that each name stands over its own marks, or if it is none, give {ignore}"
        else:
            cure = f"fill it in, or leave it out with {setting('skip_incomplete', True)}"
        if not account.options.skip_incomplete:
            raise table.error(f"{fault}; {cure}", *place)
        if lines.word == "column":  # Most often the titles have slipped, and all are wrong.
            account.doubt(f"{fault}, and was left out; {cure}", *place)
        else:
            account.notices.append(
                f"{table.title}: left out {counted(len(incomplete), 'row')} without a {lines.noun}"
            )
    if lines.word == "column":  # An empty column needs no account.
        is_empty = is_nameless & ~grid.any(axis=1)
        grid, is_nameless = lines.keep(grid, ~is_empty), is_nameless[~is_empty]
    return lines.leave_out(account, grid, is_nameless, f"without a {lines.noun}")
