"""Read a long table, which has a row for each member and good."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress, count

import numpy as np

from clearswap.files.formats.table import HEAD_ROWS, UNCALCULATED_FORMULA, Cell
from clearswap.files.rows import Row, cell, filled_columns
from clearswap.files.tables import column_heuristics, non_data_rows
from clearswap.files.tables.holdings.layout import MAX_COUNT_DIGITS, Layout, Owner, named_column
from clearswap.files.tables.holdings.raw import RawHoldings, Spellings
from clearswap.files.tables.marks import TICKS, YES_WORDS, Mark, Marks, normalise_mark, read_marks
from clearswap.files.tables.options import each_of, separator_in_cells
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, UnusedColumn
from clearswap.files.titles import (
    GOOD,
    HELD,
    LABEL,
    MARKET,
    MEMBER,
    is_title,
    matching_columns,
    normalise_title,
    title_contains,
    title_matches,
)
from clearswap.model.arrays import Flags, Indices
from clearswap.model.errors import located, setting
from clearswap.model.formatting import counted, listed, quote
from clearswap.model.limits import MAX_GOODS, check_size
from clearswap.model.names import are_clean, tidy

_FURTHER = re.compile(r"\d|other|second|further|additional|more|extra", re.IGNORECASE)
_LAST_ROWS = 20
_TOTAL, _FOOTER, _HEADER = "a total", "a footer", "a second header"


def read_long(
    report: ReadReport, layout: Layout, noun: str, owner: Owner | None = None
) -> RawHoldings:
    """Read a long table. If it is the own list of `owner`, only that member's rows are read."""
    member_column, good_columns = layout.member_column, layout.good_columns
    if member_column is not None:
        report.use("members", member_column)
    report.use(f"{noun}s", *good_columns)
    non_data_rows.leave_out_rulers_and_repeats(report)
    if owner is None:
        _leave_out_non_data_rows(report, member_column or 0, good_columns[0])
    else:
        _keep_own_rows(report, layout, owner.name)
    option = "good_column" if report.subject == "holdings" else ""
    non_data_rows.reject_extra_cells(report, layout.first, good_columns, option)
    if owner is None:
        members, member_of_row = _members(report, layout, noun)
    else:
        name = [owner.name]
        members = Spellings(name, name, [len(report.rows)], lambda _: report.table.title)
        member_of_row = np.zeros(len(report.rows), np.int32)
    goods, row_of_mention, good_of_mention = _goods(report, good_columns)
    member_of_mention = member_of_row[row_of_mention]
    amount_cells = []
    if (column := _amount_column(report, layout, owner)) is not None:
        mentions = np.column_stack([member_of_mention, good_of_mention, row_of_mention])
        amount_cells = _amount_cells(report, column, mentions)
    is_held = _held_rows(report, layout)[row_of_mention]
    report.close(_UnusedColumnChecks(report, good_columns, members, goods).heuristics(noun))
    return RawHoldings(
        members, goods, member_of_mention[is_held], good_of_mention[is_held], amount_cells
    )


def _members(report: ReadReport, layout: Layout, noun: str) -> tuple[Spellings, Indices]:
    """Return the spellings of the members, and the position of each row's member among them."""
    table, column = report.table, layout.member_column or 0

    def has_good(number: int) -> bool:
        return any(cell(table.rows[number], at) for at in layout.good_columns)

    texts = _resolve_missing_members(report, table.column(report.rows, column), has_good, noun)
    rows = report.rows
    written, member_of_row = _numbered(texts)

    def cell_of(position: int) -> Cell:
        return rows[int((member_of_row == position).argmax())], column

    return Spellings.of(table, written, np.bincount(member_of_row).tolist(), cell_of), member_of_row


def _keep_own_rows(report: ReadReport, layout: Layout, member: str) -> None:
    """Leave out the totals and notes of an own list, and the rows of other members."""
    table = report.table
    goods = map(str.strip, table.column(report.rows, layout.good_columns[0]))
    notes = [
        number
        for number, good in zip(report.rows, goods, strict=True)
        if non_data_rows.says_total(good) or non_data_rows.is_footnote(good)
    ]
    non_data_rows.leave_out_with_warning(report, notes, "a total or a note")
    if layout.member_column is None:
        return
    names = [tidy(text).casefold() for text in table.column(report.rows, layout.member_column)]
    own = {member.casefold()}
    if set(names) <= {"", *own}:
        return
    if own.isdisjoint(names):
        raise table.error(
            f"no row is about {quote(member)}; write that name in your rows, or delete the column "
            f"{report.described(layout.member_column)}"
        )
    report.leave_out_rows("not yours", compress(report.rows, (name not in own for name in names)))


def _numbered(texts: Sequence[str]) -> tuple[list[str], Indices]:
    """Return the distinct texts in order of appearance, and each text's position among them."""
    position_of = dict(zip(dict.fromkeys(texts), count()))
    return list(position_of), np.fromiter(map(position_of.__getitem__, texts), np.int32, len(texts))


def _goods(report: ReadReport, columns: Sequence[int]) -> tuple[Spellings, Indices, Indices]:
    """Return the spellings of the goods, and two arrays with an item for each mention of a good.

    The first array gives the mention's position in `report.rows`. The second gives the good's
    position in the spellings.
    """
    table, rows = report.table, report.rows
    texts = [text for column in columns for text in table.column(rows, column)]
    cell_of_text = np.arange(len(texts))
    if split := separator_in_cells(report.options):
        lists = [text.split(split) for text in texts]
        cell_of_text = np.repeat(cell_of_text, [len(parts) for parts in lists])
        texts = [part.strip() for parts in lists for part in parts]
    no_good = {"", *map(normalise_mark, each_of(report.options.no_mark))}
    if len(texts) > MAX_GOODS:
        _refuse_too_many(report, texts, no_good)
    distinct, position_of_text = _numbered(texts)
    is_good = np.array([text.strip().casefold() not in no_good for text in distinct], dtype=bool)
    is_mention = is_good[position_of_text]
    good_of_mention = (np.cumsum(is_good) - 1)[position_of_text[is_mention]]
    column_of_mention, row_of_mention = np.divmod(cell_of_text[is_mention], max(1, len(rows)))

    def cell_of(position: int) -> Cell:
        first = (good_of_mention == position).argmax()
        return rows[row_of_mention[first]], columns[column_of_mention[first]]

    written = list(compress(distinct, is_good.tolist()))
    goods = Spellings.of(table, written, np.bincount(good_of_mention).tolist(), cell_of)
    return goods, row_of_mention, good_of_mention


def _refuse_too_many(report: ReadReport, texts: list[str], no_good: set[str]) -> None:
    """Raise an error if there are too many goods, before the slower work on their names begins."""
    names = texts if are_clean(texts) else list(map(tidy, set(texts)))
    if report.options.case_sensitive:
        goods = sum(name.casefold() not in no_good for name in set(names))
    else:
        distinct = set(map(str.casefold, names))
        goods = len(distinct) - len(distinct & no_good)
    with located(report.table.title):
        check_size(1, goods)


def _amount_column(report: ReadReport, layout: Layout, owner: Owner | None) -> int | None:
    """Return the column of values or sizes. Only an own list has one without an option."""
    taken = (layout.member_column, *layout.good_columns)
    for noun in ("value", "size"):
        if wanted := each_of(getattr(report.options, f"{noun}_column")):
            column = named_column(report, layout.first, wanted[0])
            if column in taken:
                fault = f"column {report.described(column)} has names"
                raise report.table.error(f"{fault}; give {setting(f'{noun}_column')} another")
            report.use(f"{noun}s", column)
            return column
    if owner is None or report.header is None:
        return None
    for column in filled_columns(report.table.rows[report.header]):
        if column not in taken and title_contains(report.title(column), owner.amount_titles):
            report.use("values" if "value" in owner.amount_titles else "sizes", column)
            return column
    return None


def _amount_cells(
    report: ReadReport, column: int, mentions: Indices
) -> list[tuple[int, int, Cell]]:
    """Return each good's cells in the column of amounts, keeping only the first with each text.

    `mentions` has the member, the good and the position in `report.rows` of each mention of a good.
    """
    if not report.options.per_member_goods:
        _, goods, rows = mentions.T
        texts, text_of_row = _numbered(report.table.column(report.rows, column))
        _, firsts = np.unique(goods * len(texts) + text_of_row[rows], return_index=True)
        mentions = mentions[np.sort(firsts)]
    return [(member, good, (report.rows[at], column)) for member, good, at in mentions.tolist()]


def _held_rows(report: ReadReport, layout: Layout) -> Flags:
    """Return whether each of `report.rows` is marked as held. Without a mark column, all are."""
    column = _mark_column(report, layout)
    if column is None:
        return np.ones(len(report.rows), dtype=bool)
    report.use("whether the row is held", column)
    marks = Marks(report.options, counts=True)
    texts = report.table.column(report.rows, column)
    kinds = np.frombuffer(bytes(map(marks.__getitem__, texts)), np.uint8)
    is_blank = kinds == Mark.BLANK
    if is_blank.any() and not each_of(report.options.mark_column) and report.subject == "holdings":
        report.inform(
            f"{counted(int(is_blank.sum()), 'row')} with a blank in column "
            f"{report.described(column)} counted as not held; confirm that with "
            f"{setting('mark_column', report.reference(column))}, or to count them, give "
            f"{setting('ignore_column', report.reference(column))}"
        )
    return read_marks(report, kinds, lambda at: (report.rows[at], column))


def _mark_column(report: ReadReport, layout: Layout) -> int | None:
    if wanted := each_of(report.options.mark_column):
        return named_column(report, layout.first, wanted[0])
    if report.header is None:
        return None
    taken = {layout.member_column, *layout.good_columns, *report.ignored_columns()}
    marks = Marks(report.options, counts=True)
    for column in matching_columns(report.table.rows[report.header], HELD):
        texts = {text.strip() for text in report.table.column(report.rows, column)}
        # A year or an identifier does not make a blank beside it mean "not held".
        has_no = any(marks[text] == Mark.NO for text in texts)
        has_other_numbers = any(
            marks[text] == Mark.COUNT and len(text) > MAX_COUNT_DIGITS for text in texts
        )
        is_unclear = "" in texts and has_other_numbers and not has_no
        are_marks = any(texts) and all(map(marks.is_mark, texts - {UNCALCULATED_FORMULA}))
        if column not in taken and are_marks and not is_unclear:
            return column
    return None


class _UnusedColumnChecks:
    """The column heuristics for the unused columns of a long table."""

    def __init__(
        self, report: ReadReport, good_columns: Sequence[int], members: Spellings, goods: Spellings
    ) -> None:
        self._report, self._good_columns = report, good_columns
        self._members, self._goods = members, goods
        # The column options apply only to the holdings, so other hints must not suggest them.
        self._has_options = report.subject == "holdings"

    def heuristics(self, noun: str) -> list[ColumnHeuristic]:
        """Return the heuristics in the order in which they are tried."""
        options, amounts, last = self._report.options, [], []
        if not each_of(options.size_column):
            as_values = partial(self._as_amounts, "value")
            amounts.append(ColumnHeuristic(column_heuristics.has_values, "values", as_values))
            if self._has_options and not each_of(options.value_column):
                # Whole goods may well have sizes, so these only inform, unless they may be counts.
                sizes = ColumnHeuristic(
                    column_heuristics.has_sizes, "sizes", partial(self._as_amounts, "size")
                )
                amounts.append(replace(sizes, applies=_has_sizes_or_counts))
                last.append(replace(sizes, only_informs=True))
        return [
            *amounts,
            ColumnHeuristic(self._says_if_held, "whether each row is held", self._as_marks),
            ColumnHeuristic(
                column_heuristics.has_counts, "counts, with 0 for not held", self._as_marks
            ),
            ColumnHeuristic(self._has_members, "more members", lambda _: "give each member a row"),
            ColumnHeuristic(self._has_goods, f"more {noun}s", self._as_goods),
            *last,
        ]

    @cached_property
    def _good_names(self) -> set[str]:
        return set(self._goods.names)

    def _says_if_held(self, column: UnusedColumn) -> bool:
        if column_heuristics.lapsed_words(column) or column_heuristics.has_yes_and_no(column):
            return True
        return (
            title_matches(column.title, HELD)
            and not set(map(normalise_mark, column.texts)) <= YES_WORDS | TICKS
        )

    def _has_members(self, column: UnusedColumn) -> bool:
        return _shares_names(column, set(self._members.names))

    def _has_goods(self, column: UnusedColumn) -> bool:
        title, first = column.title, self._good_columns[0]
        if not title and column.number > first:
            return True
        is_further = title_contains(title, GOOD) and _FURTHER.search(title) is not None
        is_twin = bool(title) and normalise_title(title) == normalise_title(
            self._report.title(first)
        )
        return is_further or is_twin or _shares_names(column, self._good_names)

    def _as_amounts(self, noun: str, columns: Sequence[UnusedColumn]) -> str:
        if self._report.subject == "markets":
            return "note that all markets count equally"
        if not self._has_options:
            return "note that a list has only one column of amounts, which its title selects"
        return f"give {setting(f'{noun}_column', self._report.reference(columns[0].number))}"

    def _as_marks(self, columns: Sequence[UnusedColumn]) -> str:
        if not self._has_options:
            return 'title it "held", or delete the rows that do not count'
        column, marks = columns[0], Marks(self._report.options, counts=True)
        settings = [setting("mark_column", self._report.reference(column.number))]
        words = [text for text in column.texts if not marks.is_mark(text)]
        lapsed = tuple(column_heuristics.lapsed_words(column))
        others = tuple(word for word in words if word not in lapsed)
        if lapsed and len(others) < 2:
            settings.append(setting("no_mark", lapsed))
            if others:
                settings.append(setting("yes_mark", others))
        elif words:
            settings.append(f"each of its words as {setting('yes_mark')} or {setting('no_mark')}")
        return f"give {listed(settings)}"

    def _as_goods(self, columns: Sequence[UnusedColumn]) -> str:
        if not self._has_options:
            return "give each a row"
        every = [*self._good_columns, *(column.number for column in columns)]
        return f"give {setting('good_column', tuple(map(self._report.reference, every)))}"


def _has_sizes_or_counts(column: UnusedColumn) -> bool:
    """Whether a column could be read either as sizes or as counts."""
    return column_heuristics.has_sizes(column) and column_heuristics.has_counts(column)


def _shares_names(column: UnusedColumn, names: set[str]) -> bool:
    """Whether at least half of a column's distinct texts are in `names`.

    Row numbers and numeric labels do not count, because they may match names by coincidence.
    """
    is_numeric_label = title_contains(column.title, LABEL) and all(map(str.isdigit, column.texts))
    if is_numeric_label or column_heuristics.is_row_number(column):
        return False
    return 2 * sum(text in names for text in column.texts) >= len(column.texts)


def _leave_out_non_data_rows(report: ReadReport, member_column: int, good_column: int) -> None:
    """Leave out the non-data rows, and warn of rows that are kept but might not be data."""

    def describes_goods(row: Row) -> bool:
        return non_data_rows.describes_a_column(cell(row, good_column))

    if report.header is not None:
        non_data_rows.leave_out_further_headers(report, member_column, describes_goods)
    rows = _RowClassifier(report, member_column, good_column)
    by_kind, kept = defaultdict(list), []
    for number in rows.suspects():
        if rows.starts_another_table(number):
            non_data_rows.leave_out_second_table(report, number)
            break
        if kind := rows.non_data_kind(number):
            by_kind[kind].append(number)
        elif rows.might_not_be_data(number):
            kept.append(number)
    for kind, numbers in by_kind.items():
        non_data_rows.leave_out_with_warning(report, numbers, kind)
    report.warn_of_rows(
        kept,
        "looks like a header, a total or a note, but was read as a member; "
        "if it is not a member, delete the row",
    )


class _RowClassifier:
    """Classifies the rows of a long table by their member cell and their good cell."""

    def __init__(self, report: ReadReport, member_column: int, good_column: int) -> None:
        self._report, self._table = report, report.table
        self._member_column, self._good_column = member_column, good_column
        self._members = list(map(str.strip, report.table.column(report.rows, member_column)))
        self._uses = Counter(self._members)

    def suspects(self) -> list[int]:
        """Return the rows that might not be data. Each distinct member is tested only once."""
        odd = {
            label
            for label, uses in self._uses.items()
            if uses == 1
            or not label
            or is_title(label)
            or _says_any_total(label)
            or non_data_rows.is_footnote(label)
        }
        rows = zip(self._report.rows, self._members, strict=True)
        return [number for number, label in rows if label in odd]

    def _cells(self, number: int) -> tuple[str, str]:
        row = self._table.rows[number]
        return cell(row, self._member_column), cell(row, self._good_column)

    def starts_another_table(self, number: int) -> bool:
        """Whether a row has column titles that differ from the titles of this table."""
        member, good = self._cells(number)
        if self._table.is_frame or not is_title(member) or self._is_our_header(number):
            return False
        has_our_title = normalise_title(member) == normalise_title(
            self._report.title(self._member_column)
        )
        signs = [is_title(good), has_our_title, self._table.follows_gap(number)]
        return bool(good) and signs.count(True) >= 2

    def _is_our_header(self, number: int) -> bool:
        member, good = self._cells(number)
        titles = MARKET | GOOD if self._report.subject == "markets" else GOOD
        return title_matches(member, MEMBER) and title_matches(good, titles)

    def non_data_kind(self, number: int) -> str | None:
        """Return the kind of non-data row that this is, or None if it seems to be data."""
        member, good = self._cells(number)
        row = self._table.rows[number]
        label = member or cell(row, filled_columns(row)[0])
        if self._is_our_header(number) and self._report.header is None and number >= HEAD_ROWS:
            raise self._table.no_header_error(f"row {number + 1} is a header, but comes too late")
        if self._is_our_header(number) and self._uses[member] == 1 and not self._table.is_frame:
            return _HEADER
        if not (member and good) and non_data_rows.is_footnote(label):
            return _FOOTER
        return _TOTAL if self._is_total(number, label) else None

    def _is_total(self, number: int, label: str) -> bool:
        member, good = self._cells(number)
        rows = self._report.rows
        # A count of rows has no more digits than the number of rows; a patent number has more.
        is_count = good.isdigit() and len(good) <= len(str(len(rows)))
        if member and good and not is_count:
            return False
        if non_data_rows.subtotal_of(label) in self._uses:
            return True
        if label.casefold() != "total":
            return non_data_rows.says_total(label)
        is_near_the_end = number >= rows[max(0, len(rows) - _LAST_ROWS)]
        return is_near_the_end and self._uses[label] <= 1  # Otherwise it may be a firm's name.

    def might_not_be_data(self, number: int) -> bool:
        """Whether a row that is read as data resembles a header, a total or a note."""
        member, good = self._cells(number)
        if not member:
            return False
        is_first_and_only = number == self._report.rows[0] and self._uses[member] == 1
        if is_first_and_only and non_data_rows.is_instruction(member):
            return True
        if good:
            is_small_number = good.isdigit() and int(good[:9]) <= len(self._report.rows)
            if _says_any_total(member):
                return is_small_number
            cells = map(non_data_rows.describes_a_column, (member, good))
            return self._uses[member] == 1 and all(cells)
        table = self._table
        is_cut_off = len(table.rows[number]) == 1 and number == self._report.rows[-1]
        is_apart = table.follows_gap(number) or (number, self._member_column) in table.merged_across
        return (
            is_cut_off
            or is_apart
            or non_data_rows.reads_like_a_sentence(member)
            or _says_any_total(member)
        )


def _says_any_total(label: str) -> bool:
    return non_data_rows.says_total(label) or non_data_rows.subtotal_of(label) is not None


def _resolve_missing_members(
    report: ReadReport, members: list[str], has_good: Callable[[int], bool], noun: str
) -> list[str]:
    """Fill in or leave out the rows with no member, and return the member of each remaining row.

    `members` has the text of the member cell for each of `report.rows`.
    """
    table, options, rows = report.table, report.options, report.rows
    blank = {text for text in set(members) if not text.strip()}
    if not blank:
        return members
    if options.fill_down:
        members = list(members)
        for at in range(1, len(members)):
            if members[at] in blank:
                members[at] = members[at - 1]
    nameless = [number for number, member in zip(rows, members, strict=True) if member in blank]
    incomplete = [number for number in nameless if has_good(number)]
    # In a grouped list, each member is named just once, in the first of its rows.
    named = [member for member in members if member not in blank]
    is_grouped = members[0] not in blank and len(set(named)) == len(named)
    fill_down = f"if it belongs to the member above, give {setting('fill_down', True)}"
    if incomplete and not options.skip_incomplete:
        hint = f"fill in the member, or leave such rows out with {setting('skip_incomplete', True)}"
        if is_grouped:
            hint = f"{fill_down}; if not, fill in the member"
        raise table.error(f"this row has a {noun} but no member; {hint}", incomplete[0])
    if incomplete and is_grouped:
        report.warn_of_rows(incomplete, f"has no member, and was left out; {fill_down}")
    elif nameless:
        report.inform(f"left out {counted(len(nameless), 'row')} without a member")
    report.leave_out_rows("without a member", nameless)
    return named
