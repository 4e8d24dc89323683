"""Work out where a table of holdings starts, and which rows or columns name members and goods."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clearswap.files.formats.table import HEAD_ROWS, Table
from clearswap.files.rows import Row, cell, filled_columns, filled_mask
from clearswap.files.tables.marks import Mark, Marks
from clearswap.files.tables.options import (
    LONG,
    MEMBERS_IN_COLUMNS,
    MEMBERS_IN_ROWS,
    ReadOptions,
    each_of,
    is_position,
)
from clearswap.files.tables.read_report import ReadReport, columns_at, titled
from clearswap.files.titles import (
    GOOD,
    HELD,
    LIKELY_MEMBER,
    MARKET,
    MEMBER,
    columns_with_stem,
    could_be_index_title,
    is_title,
    matching_columns,
    normalise_title,
    title_contains,
    title_matches,
)
from clearswap.model.errors import setting
from clearswap.model.formatting import quote
from clearswap.model.names import tidy

_SAMPLE_ROWS = 200
_MAX_HEADER_ROWS = 3
_MAX_OWN_MARKS = 3
_MAX_ROWS_TO_OWN_HEADER = 5
MAX_COUNT_DIGITS = 3  # A longer number is more likely an identifier than a count.
_NUMBERED = re.compile(r"(?P<title>.*\D)(?P<number>\d+)")
# These words are as likely to be the name of a good as the title of a column of goods.
_AMBIGUOUS_TITLES = frozenset({"model", "data"})


@dataclass(frozen=True)
class Layout:
    """Where the parts of a table are.

    A long table has both a member column and good columns. A wide table has only one of the two,
    because its other names are in the header. A member's own list needs no member column.
    """

    kind: str
    first: int
    has_header: bool
    member_column: int | None = None
    good_columns: tuple[int, ...] = ()

    @property
    def labels(self) -> int:
        """The column that names each row's member or, if there is none, its good."""
        return self.good_columns[0] if self.member_column is None else self.member_column


class Owner(NamedTuple):
    """The member whose own list a table is, and the titles that its column of amounts may have."""

    name: str
    amount_titles: frozenset[str]


def find_layout(report: ReadReport, noun: str, owner: Owner | None = None) -> Layout:
    """Find the layout of a table of members and goods, or members and markets, as `noun` says."""
    finder, options = _LayoutFinder(report, noun), report.options
    if owner is not None:
        layout = finder.of_own_list(owner)
    elif options.member_column not in (None, "") or each_of(options.good_column):
        layout = finder.from_options()
    else:
        layout = finder.from_index() or finder.from_titles() or finder.from_shape()
    report.start(layout.first, layout.has_header)
    return layout


def named_column(report: ReadReport, header: int, wanted: str) -> int:
    """Return the column that an option names by its title, letter or number."""
    table = report.table
    titles = table.rows[header]
    found = titled(titles, wanted)
    if len(found) > 1:
        fault = f"two columns are titled {quote(wanted)}; name one by its letter"
        raise table.error(fault, header, found[1])
    found = found or [column for column in columns_at(wanted) if column < max(map(len, table.rows))]
    if not found:
        known = ", ".join(quote(titles[column]) for column in filled_columns(titles)[:40])
        raise table.error(f"there is no column {quote(wanted)}; use one of {known}", header)
    return found[0]


class _LayoutFinder:
    """The strategies for finding a layout, from the most reliable to the least reliable."""

    def __init__(self, report: ReadReport, noun: str) -> None:
        self._report, self._table, self._options = report, report.table, report.options
        self._noun, self._shape = noun, Shape(report.table, report.options)
        self._good_titles = GOOD if noun == "good" else MARKET | GOOD

    def from_options(self) -> Layout:
        """Derive the layout from the columns that the options name."""
        options, table = self._options, self._table
        wanted_members, wanted_goods = each_of(options.member_column), each_of(options.good_column)
        first, has_header = self._row_with(wanted_members + wanted_goods)
        header = table.rows[first]
        members = [named_column(self._report, first, wanted) for wanted in wanted_members]
        goods = [named_column(self._report, first, wanted) for wanted in wanted_goods]
        if set(members) & set(goods):
            raise table.error("members and goods are given the same column; name two", first)
        if options.layout in (None, LONG):
            members = members or self._other_column(first, goods, MEMBER)
            goods = goods or self._with_numbered(
                first, self._other_column(first, members, self._good_titles)
            )
            if members and goods:
                has_header = has_header or title_matches(
                    cell(header, members[0]), MEMBER | LIKELY_MEMBER
                )
                layout = Layout(LONG, first, has_header, members[0], tuple(goods))
                return layout if has_header else self._warn_of_no_header(layout)
        kind = MEMBERS_IN_COLUMNS if goods else MEMBERS_IN_ROWS
        if options.layout not in (None, "wide", kind) or len(members + goods) > 1:
            raise table.error(
                "the columns given do not fit the layout; give both for long, "
                f"only {setting('member_column')} for members-in-rows, "
                f"and only one {setting('good_column')} for members-in-columns"
            )
        [labels] = members + goods
        return self._wide(kind, self._shape.lowest_header(first, labels), labels)

    def _row_with(self, wanted: tuple[str, ...]) -> tuple[int, bool]:
        """Return the table's first row, and whether the wanted titles show that it is a header."""
        titles = [title for title in wanted if not is_position(title)] or list(wanted)
        for number, row in self._shape.possible_headers():
            if all(titled(row, title) for title in titles):
                if all(map(is_position, wanted)) and not self._table.is_frame:
                    self._report.warn(
                        f"this row contains {quote(wanted[0])}, so it was read as the header; "
                        "if it is data, add a header above it",
                        number,
                    )
                return number, True
        missing = [title for title in titles if not is_position(title)]
        if missing and len(self._table.content_rows) > HEAD_ROWS:
            later = (self._table.rows[number] for number in self._table.content_rows[HEAD_ROWS:])
            if any(missing[0] in row for row in later):
                raise self._table.no_header_error(f"{quote(missing[0])} comes too late")
        return self._shape.first_full_row(), self._table.is_frame

    def _other_column(self, first: int, known: list[int], words: frozenset[str]) -> list[int]:
        """Find the column of a long table that the options do not name.

        The column must have one of `words` as its title, or be the only other column. If there is
        no such column, the list is empty.
        """
        header = self._table.rows[first]
        others = [column for column in filled_columns(header) if column not in known]
        named = [column for column in others if self._shape.share_of_marks(first, column) < 1]
        with_title = [column for column in named if title_matches(header[column], words)]
        if len(with_title) == 1:
            return with_title
        return named if len(others) == 1 else []

    def of_own_list(self, owner: Owner) -> Layout:
        """Return the layout of one member's list, in which only the column of goods is needed."""
        table, wanted = self._table, each_of(self._options.good_column)

        def known_columns(row: Row) -> list[int]:
            later = filled_columns(row)[1:]
            amounts = [at for at in later if title_contains(row[at], owner.amount_titles)]
            return matching_columns(row, MEMBER | HELD) + amounts

        headers = (
            number
            for number, row in self._shape.possible_headers()[:_MAX_ROWS_TO_OWN_HEADER]
            if table.is_frame
            or known_columns(row)
            or matching_columns(row, GOOD)
            or any(titled(row, title) for title in wanted)
        )
        header = next(headers, None)
        first = table.content_rows[0] if header is None else header
        row, titles = table.rows[first], () if header is None else table.rows[header]
        goods = [named_column(self._report, first, title) for title in wanted]
        goods = goods or self._with_numbered(first, matching_columns(titles, GOOD)[:1])
        free = [at for at in filled_columns(row) if at not in (*goods, *known_columns(titles))]
        members = [at for at in matching_columns(titles, MEMBER) if at not in goods] or [
            column
            for column in free
            if owner.name.casefold()
            in {tidy(text).casefold() for text in set(table.column(table.rows_from(first), column))}
        ]
        if not goods:
            free = [column for column in free if column not in members[:1]]
            if not free:
                raise table.error('no column names goods; title one "good"', first)
            goods = free[:1]
            if header is None or len(free) > 1:
                self._report.warn(
                    "no column is titled as goods, so they were read from here on; if that is "
                    f'wrong, title the right one "good", or give its title with '
                    f"{setting('good_column')}",
                    first,
                    free[0],
                )
        return Layout(LONG, first, header is not None, next(iter(members), None), tuple(goods))

    def from_index(self) -> Layout | None:
        """Return a wide layout if the table is a frame of marks with names in its index."""
        table, options = self._table, self._options
        if not table.has_index or options.layout == LONG or _is_plainly_long(table.rows[0]):
            return None
        columns = range(1, len(table.rows[0]))
        if not all(self._shape.has_only_marks(0, column) for column in columns):
            return None
        return self._wide(self._orientation(cell(table.rows[0], 0)), 0, 0)

    def from_titles(self) -> Layout | None:
        """Return a long layout if some row has a title for members and a title for goods."""
        if self._options.layout not in (None, LONG):
            return None
        for number, row in self._shape.possible_headers():
            members = matching_columns(row, MEMBER)
            goods = matching_columns(row, self._good_titles) if members else []
            if not (goods or (members and self._with_numbered(number, []))):
                continue
            options = self._options
            might_be_wide = not (options.layout or options.value_column or options.size_column)
            if might_be_wide and self._is_wide(number, members + goods):
                return None
            [member] = self._choose_one(number, members, "member", "member_column")
            goods = self._choose_one(number, goods, self._noun, "good_column")
            return Layout(LONG, number, True, member, tuple(self._with_numbered(number, goods)))
        return None

    def _is_wide(self, first: int, with_titles: list[int]) -> bool:
        """Whether the table is wide, although its header has the titles of a long table.

        A wide table may have a good called "model", or a member called "Lab".
        """
        header, columns = self._table.rows[first], self._shape.used_columns(first)
        if _is_plainly_long(header) and (self._table.is_frame or len(filled_columns(header)) == 2):
            return False
        after_corner = [column for column in with_titles if column != columns[0]]
        shares = (self._shape.share_of_marks(first, column) for column in after_corner)
        return len(columns) > 2 and any(share > 0.5 for share in shares)

    def _with_numbered(self, first: int, goods: list[int]) -> list[int]:
        """Add to `goods` the columns that are titled like "Dataset 2", if they hold names.

        Such columns must continue the title of `goods`, or stand in its place. A title such as
        "Assets 2023" is not numbered, unless only such titles could name the goods.
        """
        header = self._table.rows[first]
        named = [header[column] for column in goods]
        titles = frozenset(
            word
            for word in self._good_titles
            if all(title_matches(title, frozenset({word})) for title in named)
        )
        numbers = {
            column: found["number"]
            for column in columns_with_stem(header, titles)
            if (found := _NUMBERED.fullmatch(header[column].strip()))
            and title_matches(found["title"], titles)
            and column not in goods
        }
        numbered = [column for column in numbers if len(numbers[column]) <= MAX_COUNT_DIGITS]
        numbered = numbered if numbered or goods else list(numbers)
        if any(self._shape.share_of_marks(first, at, counts=True) > 0.5 for at in numbered):
            return goods
        has_names = any(self._shape.sample(first, column) for column in numbered)
        return goods + numbered if has_names else goods

    def _choose_one(self, first: int, columns: list[int], noun: str, option: str) -> list[int]:
        """Narrow `columns` down to at most one, and raise an error if the choice is ambiguous."""
        report, header = self._report, self._table.rows[first]
        chosen = [
            column for column in columns if normalise_title(header[column]) == noun
        ] or columns
        if len(chosen) < 2:
            return chosen
        report.header = first
        titles = " and ".join(quote(header[column]) for column in chosen[:2])
        hint = f"choose one, as with {setting(option, report.reference(chosen[0]))}"
        if noun != "member":
            hint += f", or take all with {setting(option, tuple(map(report.reference, chosen)))}"
        raise self._table.error(f"{titles} could both name the {noun}s; {hint}", first)

    def from_shape(self) -> Layout:
        """Guess the layout from the cells, for a table whose titles do not determine it."""
        table, shape, layout = self._table, self._shape, self._options.layout
        first = shape.first_full_row()
        header, columns = table.rows[first], shape.used_columns(first)
        if all(len(filled_columns(row)) < 2 for _, row in table.head()):
            raise table.no_header_error(
                "there is only one column; give members and goods a column each, separated by "
                "commas, semicolons or tabs"
            )
        labels = shape.label_column(first, MEMBER | self._good_titles)
        lowest = shape.lowest_header(first, labels)
        corner = cell(table.rows[lowest], labels)
        has_title = title_matches(corner, MEMBER | self._good_titles)
        others = [column for column in columns if column != labels]
        one_good = (has_title or not corner) and shape.share_of_marks(lowest, others[-1]) == 1
        two_names = (
            len(filled_columns(header)) == 2 and bool(corner) and not one_good and lowest == first
        )
        if layout == LONG or (layout is None and two_names):
            return self._untitled_long(first, columns)
        is_all_marks = all(shape.marks.is_mark(cell(table.rows[lowest], c)) for c in others)
        if corner and not has_title and is_all_marks and not table.is_frame:
            raise table.error("a wide table needs a header row of names; add one above this", first)
        if layout is None and not has_title:
            self._report.warn(
                f"each row below was read as a member; confirm that with "
                f"{setting('layout', MEMBERS_IN_ROWS)}, or if the members are the columns, give "
                f"{setting('layout', MEMBERS_IN_COLUMNS)}",
                lowest,
            )
        return self._wide(self._orientation(corner), lowest, labels)

    def _orientation(self, corner: str) -> str:
        if self._options.layout in (MEMBERS_IN_ROWS, MEMBERS_IN_COLUMNS):
            return self._options.layout
        return MEMBERS_IN_COLUMNS if title_matches(corner, self._good_titles) else MEMBERS_IN_ROWS

    def _wide(self, kind: str, first: int, labels: int) -> Layout:
        if kind == MEMBERS_IN_ROWS:
            return Layout(kind, first, True, member_column=labels)
        return Layout(kind, first, True, good_columns=(labels,))

    def _untitled_long(self, first: int, columns: list[int]) -> Layout:
        """Return the layout of a long table that has at most one known title, or no header."""
        header = self._table.rows[first]
        if len(filled_columns(header)) > 2:
            both = f"{setting('member_column')} and {setting('good_column')}"
            raise self._table.error(f"name the two columns with {both}", first)
        left, right = filled_columns(header) if len(filled_columns(header)) == 2 else columns[:2]
        members_left = Layout(LONG, first, True, left, (right,))
        members_right = Layout(LONG, first, True, right, (left,))
        if not self._table.is_frame and self._shape.recurs(first, left, right):
            return replace(members_left, has_header=False)
        if title_matches(cell(header, right), MEMBER):
            return members_right
        if title_matches(cell(header, left), self._good_titles):
            return self._warn_of_guessed_title(members_right)
        if title_matches(cell(header, left), MEMBER):
            return members_left
        names_goods = title_matches(cell(header, right), self._good_titles - _AMBIGUOUS_TITLES)
        if names_goods or title_matches(cell(header, left), LIKELY_MEMBER) or self._table.is_frame:
            return self._warn_of_guessed_title(members_left)
        without_header = replace(members_left, has_header=False)
        is_stated = self._options.layout == LONG
        return without_header if is_stated else self._warn_of_no_header(without_header)

    def _cells(self, layout: Layout) -> tuple[str, str]:
        """Return the first row's cells in the member column and in the good column."""
        row = self._table.rows[layout.first]
        return cell(row, layout.member_column or 0), cell(row, layout.good_columns[0])

    def _warn_of_guessed_title(self, layout: Layout) -> Layout:
        member, good = self._cells(layout)
        if not title_matches(member, LIKELY_MEMBER):
            self._report.warn(
                f"this row was taken for the header, and {quote(member)} for the members; confirm "
                f"that with {setting('member_column', member)} and {setting('good_column', good)}, "
                "or title the columns member and good",
                layout.first,
            )
        return layout

    def _warn_of_no_header(self, layout: Layout) -> Layout:
        member, good = self._cells(layout)
        if not self._shape.recurs(layout.first, layout.member_column or 0, layout.good_columns[0]):
            self._report.warn(
                f"no header was recognised, so {quote(member)} is a member who holds "
                f"{quote(good)}; if this row is a header, give {setting('member_column', member)} "
                f"and {setting('good_column', good)}; if not, add the header member, good",
                layout.first,
            )
        return layout


class Shape:
    """Answers questions about a table's cells. `first` is always a row that might be the header."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self.marks = table, Marks(options)

    def possible_headers(self) -> list[tuple[int, Row]]:
        return self._table.head()[:1] if self._table.is_frame else self._table.head()

    def sample(self, first: int, column: int) -> list[str]:
        """Return the filled cells of a column in the first rows below `first`."""
        texts = self._table.column(self._table.rows_from(first + 1, _SAMPLE_ROWS), column)
        return list(filter(None, map(str.strip, texts)))

    def share_of_marks(self, first: int, column: int, *, counts: bool = False) -> float:
        """Return the fraction of marks in a column's sample. `counts` includes small numbers."""
        texts = self.sample(first, column)
        is_count = (counts and text.isdigit() and len(text) <= MAX_COUNT_DIGITS for text in texts)
        marks = [
            self.marks.is_mark(text) or small for text, small in zip(texts, is_count, strict=True)
        ]
        return sum(marks) / max(1, len(marks))

    def has_mostly_marks(self, first: int, labels: int) -> bool:
        """Whether most columns other than `labels` are empty, or have marks in half their cells."""
        others = [column for column in self.used_columns(first) if column != labels][:_SAMPLE_ROWS]
        with_marks = [
            column
            for column in others
            if self.share_of_marks(first, column) >= 0.5 or not self.sample(first, column)
        ]
        return 2 * len(with_marks) > len(others)

    def could_be_grid(self, first: int, labels: int) -> bool:
        """Whether the cells are marks, or else counts or a few words beside distinct labels."""
        if self.has_mostly_marks(first, labels):
            return True
        others = [column for column in self.used_columns(first) if column != labels][:_SAMPLE_ROWS]
        cells = [text for column in others for text in self.sample(first, column)]
        words = Counter(text for text in cells if not (text.isdigit() or self.marks.is_mark(text)))
        has_few_words = len(words) <= _MAX_OWN_MARKS and words.total() > len(words)
        names = self.sample(first, labels)
        return len(set(names)) == len(names) and (has_few_words or 5 * words.total() < len(cells))

    def has_only_marks(self, first: int, column: int) -> bool:
        """Whether every cell in a column's sample is a mark. An empty column passes."""
        return all(map(self.marks.is_mark, self.sample(first, column)))

    def used_columns(self, first: int) -> list[int]:
        """Return the columns that have content in a sample of the rows from `first` on."""
        rows = [self._table.rows[number] for number in self._table.rows_from(first, _SAMPLE_ROWS)]
        is_used = np.zeros(max(map(len, rows), default=0), bool)
        for row in rows:
            is_used[: len(row)] |= filled_mask(row)
        return np.flatnonzero(is_used).tolist()

    def first_full_row(self) -> int:
        """Return the first row that is about as wide as the table. Rows above it are titles."""
        head = dict(self.possible_headers())
        widths = {number: np.count_nonzero(filled_mask(row)) for number, row in head.items()}
        top, widest = next(iter(head)), max(widths.values())
        wide_enough = [number for number in head if widths[number] >= max(2, widest / 2)]
        if widest == 2 and filled_columns(head[top]) == filled_columns(head[wide_enough[0]])[1:]:
            return top  # This is the header of a wide table with a blank corner and one good.
        for number in wide_enough:
            row = head[number]
            is_caption = widths[number] < widest and cell(row, filled_columns(row)[0]).endswith(":")
            if not is_caption:
                return number
        return top

    def label_column(self, first: int, titles: frozenset[str]) -> int:
        """Return the column that names a wide table's rows.

        A column with a fitting title is preferred. Otherwise it is the first column, or the second
        if the first only numbers the rows.
        """
        header, columns = self._table.rows[first], self.used_columns(first)
        if len(columns) == 2:
            return columns[0]
        for words in (titles, LIKELY_MEMBER):
            for column in matching_columns(header, words):
                if column == columns[0] or self.share_of_marks(first, column) <= 0.5:
                    return column
        return columns[1] if self._numbers_rows(first, *columns[:2]) else columns[0]

    def _numbers_rows(self, first: int, column: int, next_column: int) -> bool:
        """Whether `column` only numbers the rows, while `next_column` has their names."""
        is_plain = could_be_index_title(cell(self._table.rows[first], column))
        is_numeric = all(map(str.isdigit, self.sample(first, column)))
        names = self.sample(first, next_column)
        has_names = bool(names) and all(self.marks[text] == Mark.TEXT for text in names)
        return is_plain and is_numeric and has_names and len(set(names)) == len(names)

    def lowest_header(self, first: int, labels: int) -> int:
        """Return the row that names a wide table's columns, skipping rows that only group them."""
        for below in self._table.rows_from(first + 1, _MAX_HEADER_ROWS - 1):
            if self._table.is_frame or not self._only_groups(first, below, labels):
                break
            first = below
        return first

    def _only_groups(self, upper: int, lower: int, labels: int) -> bool:
        above, row = self._table.rows[upper], self._table.rows[lower]
        columns = [column for column in filled_columns(row) if column != labels]
        if not columns or any(self.marks.is_mark(row[column]) for column in columns):
            return False
        if not any(
            self.share_of_marks(lower, c, counts=True) > 0.5 for c in columns[:_SAMPLE_ROWS]
        ):
            return False
        corner, groups = cell(row, labels), [cell(above, column) for column in columns]
        is_grouped = not all(groups) or len(set(groups)) < len(groups)
        return (
            is_title(corner)
            or normalise_title(corner) == "rowlabels"
            or corner == cell(above, labels)  # Both are blank, or they are one merged cell.
            or (is_grouped and all(self.marks[row[column]] == Mark.TEXT for column in columns))
        )

    def recurs(self, first: int, member: int, good: int) -> bool:
        """Whether a later row shares exactly one name with row `first`, so that `first` is data."""
        rows = self._table.rows
        name, held = cell(rows[first], member), cell(rows[first], good)
        later = (rows[number] for number in self._table.rows_from(first + 1))
        return any((cell(row, member) == name) != (cell(row, good) == held) for row in later)


def _is_plainly_long(header: Row) -> bool:
    return "member" in header and "good" in header
