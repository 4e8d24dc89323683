"""What a table's first rows show of its shape, before anything is known of its meaning."""

import numpy as np

from clearswap.files.formats.grid import Table
from clearswap.files.rows import Row, are_filled, cell, filled
from clearswap.files.tables.marks import Mark, Marks
from clearswap.files.tables.options import ReadOptions
from clearswap.files.titles import LIKELY_MEMBER, could_title_an_index, is_title, matching, squeeze

_SAMPLE_ROWS = 200
_MOST_HEADER_ROWS = 3
_LONGEST_COUNT = 3  # Digits. Longer numbers are more likely identifiers.


class Shape:
    """Questions about a table. `first` is always the row that might be its header."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self.marks = table, Marks(options)

    def possible_headers(self) -> list[tuple[int, Row]]:
        """The rows among which the header is looked for."""
        return self._table.head()[:1] if self._table.is_frame else self._table.head()

    def sample(self, first: int, column: int) -> list[str]:
        """The filled cells of one column, from the rows just under `first`."""
        texts = self._table.column(self._table.rows_from(first + 1, _SAMPLE_ROWS), column)
        return list(filter(None, map(str.strip, texts)))

    def share_of_marks(self, first: int, column: int, *, counts: bool = False) -> float:
        """The share of marks among those cells; with `counts`, of small numbers too."""
        texts = self.sample(first, column)
        is_count = (counts and text.isdigit() and len(text) <= _LONGEST_COUNT for text in texts)
        marks = [
            self.marks.is_mark(text) or small for text, small in zip(texts, is_count, strict=True)
        ]
        return sum(marks) / max(1, len(marks))

    def has_only_marks(self, first: int, column: int) -> bool:
        """Whether those cells, if there are any, are all marks."""
        return all(map(self.marks.is_mark, self.sample(first, column)))

    def used_columns(self, first: int) -> list[int]:
        """The columns that hold anything, from `first` on."""
        rows = [self._table.rows[number] for number in self._table.rows_from(first, _SAMPLE_ROWS)]
        is_used = np.zeros(max(map(len, rows), default=0), bool)
        for row in rows:
            is_used[: len(row)] |= are_filled(row)
        return np.flatnonzero(is_used).tolist()

    def first_full_row(self) -> int:
        """The first row that is about as wide as the table. Rows above it are titles."""
        head = dict(self.possible_headers())
        widths = {number: np.count_nonzero(are_filled(row)) for number, row in head.items()}
        top, widest = next(iter(head)), max(widths.values())
        wide_enough = [number for number in head if widths[number] >= max(2, widest / 2)]
        if widest == 2 and filled(head[top]) == filled(head[wide_enough[0]])[1:]:
            return top  # A blank corner and one good.
        for number in wide_enough:
            row = head[number]
            is_caption = widths[number] < widest and cell(row, filled(row)[0]).endswith(":")
            if not is_caption:
                return number
        return top

    def label_column(self, first: int, titles: frozenset[str]) -> int:
        """The column that names a wide table's rows: one with a title for it, or else the first."""
        header, columns = self._table.rows[first], self.used_columns(first)
        if len(columns) == 2:
            return columns[0]
        for words in (titles, LIKELY_MEMBER):
            for column in matching(header, words):
                if column == columns[0] or self.share_of_marks(first, column) <= 0.5:
                    return column
        return columns[1] if self._numbers_rows(first, *columns[:2]) else columns[0]

    def _numbers_rows(self, first: int, column: int, next_column: int) -> bool:
        """Whether a column only counts the rows, while the next has their names."""
        is_plain = could_title_an_index(cell(self._table.rows[first], column))
        is_numeric = all(map(str.isdigit, self.sample(first, column)))
        names = self.sample(first, next_column)
        has_names = bool(names) and all(self.marks[text] == Mark.TEXT for text in names)
        return is_plain and is_numeric and has_names and len(set(names)) == len(names)

    def lowest_header(self, first: int, labels: int) -> int:
        """The row that names a wide table's columns, where rows above it only group them."""
        for below in self._table.rows_from(first + 1, _MOST_HEADER_ROWS - 1):
            if self._table.is_frame or not self._only_groups(first, below, labels):
                break
            first = below
        return first

    def _only_groups(self, upper: int, lower: int, labels: int) -> bool:
        above, row = self._table.rows[upper], self._table.rows[lower]
        columns = [column for column in filled(row) if column != labels]
        if not columns or any(self.marks.is_mark(row[column]) for column in columns):
            return False
        if not any(
            self.share_of_marks(lower, c, counts=True) > 0.5 for c in columns[:_SAMPLE_ROWS]
        ):
            return False
        corner, groups = cell(row, labels), [cell(above, column) for column in columns]
        is_grouped = not all(groups) or len(set(groups)) < len(groups)
        is_untitled = not (corner or cell(above, labels))
        return (
            is_title(corner)
            or squeeze(corner) == "rowlabels"
            or is_untitled
            or (is_grouped and all(self.marks[row[column]] == Mark.TEXT for column in columns))
        )

    def recurs(self, first: int, member: int, good: int) -> bool:
        """Whether a later row shares one name with this row, which shows that this one is data."""
        rows = self._table.rows
        name, held = cell(rows[first], member), cell(rows[first], good)
        later = (rows[number] for number in self._table.rows_from(first + 1))
        return any((cell(row, member) == name) != (cell(row, good) == held) for row in later)
