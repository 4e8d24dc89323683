"""Read a wide table: names along the top and down the side, and a mark in each cell."""

from collections.abc import Sequence
from itertools import filterfalse, islice

import numpy as np

from clearswap.files.formats.grid import Cell, column_letters
from clearswap.files.rows import Row, are_filled, cell, coded, filled
from clearswap.files.tables import asides, suspicions
from clearswap.files.tables.account import Account, Suspicion, UnusedColumn
from clearswap.files.tables.holdings.layout import Layout
from clearswap.files.tables.holdings.mentions import Mentions, Spellings
from clearswap.files.tables.holdings.wide_lines import (
    Lines,
    MarkGrid,
    drop_label_columns,
    drop_nameless,
    drop_totals,
)
from clearswap.files.tables.marks import Mark, Marks, said_yes
from clearswap.files.tables.options import ANY_COUNT, MEMBERS_IN_ROWS, ReadOptions, each_of
from clearswap.files.titles import LABEL, is_title, mentions
from clearswap.model.errors import located, setting
from clearswap.model.formatting import listed, quote
from clearswap.model.limits import MAX_GOODS, check_size

_SPARE = 16  # Label and totals lines that a table at the size limit may have on top.


def read_wide(account: Account, layout: Layout, noun: str) -> Mentions:
    """The names in a wide table, and which go together."""
    table, members_in_rows = account.table, layout.kind == MEMBERS_IN_ROWS
    if each_of(account.options.mark_column):
        raise table.error(f"a wide table has marks in every column; drop {setting('mark_column')}")
    labels = (layout.member_column or 0) if members_in_rows else layout.good_columns[0]
    row_noun, column_noun = ("member", noun) if members_in_rows else (noun, "member")
    marks = Marks(account.options)
    asides.leave_out_rulers_and_repeats(account)
    _leave_out_asides(account, labels, marks, row_noun)
    _check_size(account, layout)
    rows = Lines("row", row_noun, account.rows, labels)
    columns = Lines("column", column_noun, _candidates(account, layout.first, labels), layout.first)
    grid = _marks_in(account, rows.numbers, columns.numbers, marks)
    grid = drop_totals(account, columns, grid.T).T
    grid = drop_totals(account, rows, grid)
    grid = drop_label_columns(account, columns, grid, labels)
    grid = drop_nameless(account, rows, grid)
    grid = drop_nameless(account, columns, grid.T).T
    account.use(f"{row_noun}s", labels)
    account.use(f"marks, one {column_noun} each", *columns.numbers)
    _refuse_labels_among_marks(account, columns, grid)
    held = said_yes(account, grid, lambda row, column: (rows.numbers[row], columns.numbers[column]))
    if grid.size and not held.any():
        account.doubt(f"no cell says yes; if one should, name its text with {setting('yes_mark')}")
    down, across = _names(account, rows), _names(account, columns)
    account.close(_suspicions(account, column_noun))
    row_of_holding, column_of_holding = (at.astype(np.int32) for at in np.nonzero(held))
    if members_in_rows:
        return Mentions(down, across, row_of_holding, column_of_holding)
    return Mentions(across, down, column_of_holding, row_of_holding)


def _leave_out_asides(account: Account, labels: int, marks: Marks, noun: str) -> None:
    """Leave out notes and further headers, and doubt names that stand apart with no marks."""
    table, footers, headers, apart = account.table, [], [], []
    for number in account.rows:
        row = table.rows[number]
        texts = list(islice(filter(None, map(str.strip, row)), 3))
        label = cell(row, labels)
        if len(texts) == 1 and asides.is_footnote(texts[0]):
            footers.append(number)
        elif texts == [label]:
            is_set_off = table.follows_gap(number) or (number, labels) in table.merged_across
            if is_set_off or asides.reads_like_a_sentence(label) or is_title(label):
                apart.append(number)
        elif all(marks[text] == Mark.TEXT for text in texts) and not any(
            map(marks.is_mark, filter(None, row))
        ):
            if table.follows_gap(number) and (is_title(label) or not label):
                asides.leave_out_second_table(account, number)
                break
            if number == account.rows[0] and label.endswith("?"):
                headers.append(number)
    asides.leave_out_with_doubt(account, footers, "a footer")
    asides.leave_out_with_doubt(account, headers, "a second header")
    account.doubt_rows(
        apart,
        f"looks like a heading or a note, but was read as a {noun}; if it is none, delete the row",
    )


def refuse_too_wide(options: ReadOptions, top: list[Row]) -> None:
    """Refuse a header with more names than the limit on goods, less those that may be labels."""
    wide = [row for row in top if len(row) > MAX_GOODS + 1]
    if not wide:
        return
    header, marks = wide[0], Marks(options)
    named = np.flatnonzero(are_filled(header))

    def may_be_a_label(column: int) -> bool:
        is_unmarked = any(not marks.is_mark(cell(row, column)) for row in wide[1:])
        return is_unmarked or is_title(header[column]) or asides.says_total(header[column])

    edges = {*named[:_SPARE].tolist(), *named[-_SPARE:].tolist()}
    labels = max(sum(map(may_be_a_label, edges)), int(bool(cell(header, 0))))
    check_size(1, len(named) - labels - len(each_of(options.ignore_column)))


def _check_size(account: Account, layout: Layout) -> None:
    """Refuse a table that is sure to be too large, before its grid is made."""
    table = account.table
    rows = max(0, len(account.rows) - _SPARE)
    columns = max(0, int(are_filled(table.rows[layout.first]).sum()) - _SPARE)
    members, goods = (rows, columns) if layout.kind == MEMBERS_IN_ROWS else (columns, rows)
    width = max(len(table.rows[number]) for number in [layout.first, *account.rows])
    with located(table.title):
        check_size(members, goods)
        check_size(1, max(rows, width - _SPARE))


def _candidates(account: Account, header: int, labels: int) -> list[int]:
    """The columns with a title, and the first few further ones that hold anything."""
    rows = account.table.rows
    width = int(np.flatnonzero(are_filled(rows[header]))[-1]) + 1
    beyond = {width + column for number in account.rows for column in filled(rows[number][width:])}
    left_out = {labels, *account.ignored_columns()}
    return list(filterfalse(left_out.__contains__, [*range(width), *sorted(beyond)[:_SPARE]]))


def _marks_in(account: Account, rows: list[int], columns: list[int], marks: Marks) -> MarkGrid:
    """A `Mark` for each cell. One that is merged across several columns fills them all."""
    table, wanted = account.table, np.array(columns, dtype=np.intp)
    grid = np.zeros((len(rows), len(columns)), np.uint8)
    line_of = dict(zip(rows, grid, strict=True))
    for number, line in line_of.items():
        in_row = coded(table.rows[number], marks.__getitem__)
        present = wanted[: np.searchsorted(wanted, len(in_row))]
        line[: len(present)] = in_row[present]
    for (number, first), last in table.merged_across.items():
        if number in line_of and marks.is_mark(text := cell(table.rows[number], first)):
            line_of[number][(wanted >= first) & (wanted <= last)] = marks[text]
    return grid


def _refuse_labels_among_marks(account: Account, columns: Lines, grid: MarkGrid) -> None:
    """A column with text and no marks, in a place where labels do not stand."""
    has_marks = ((grid > Mark.BLANK) & (grid < Mark.NUMBER)).any(axis=0)
    is_text = (grid == Mark.TEXT).any(axis=0) & ~has_marks
    if not is_text.any():
        return
    column = columns.numbers[is_text.argmax()]
    row = account.rows[(grid[:, is_text.argmax()] == Mark.TEXT).argmax()]
    text, reference = account.table.text(row, column), account.reference(column)
    [labels] = next(iter(account.used_columns.values()))
    cure = f"if this column is a label, give {setting('ignore_column', reference)}"
    if np.count_nonzero(has_marks) < 2 and columns.noun != "member":
        both = (
            setting("member_column", account.reference(labels)),
            setting("good_column", reference),
        )
        cure = f"if this column names the {columns.noun}s, give {listed(both)}"
    raise account.table.error(
        f"{quote(text)} is not 1/0, x/blank, yes/no, true/false or a tick; {cure}; "
        f"if it is a mark, give {setting('yes_mark', text)} or {setting('no_mark', text)}",
        row,
        column,
    )


def _names(account: Account, lines: Lines) -> Spellings:
    """The lines' labels, of which no two may be one name."""
    table, numbers = account.table, lines.numbers

    def cell_of(position: int) -> Cell:
        return lines.label_cell(numbers[position])

    spellings = Spellings.of(table, lines.labels(table), [1] * len(numbers), cell_of)
    keys = (
        spellings.names
        if account.options.case_sensitive
        else list(map(str.casefold, spellings.names))
    )
    if len(set(keys)) == len(keys):
        return spellings
    first_position: dict[str, int] = {}
    for position, (name, key) in enumerate(zip(spellings.names, keys, strict=True)):
        if first_position.setdefault(key, position) != position:
            row, column = cell_of(first_position[key])
            earlier = "" if table.is_frame else f", at cell {column_letters(column)}{row + 1}"
            cure = f"merge the two {lines.word}s"
            if lines.word == "row":
                both = f"{setting('member_column')} and {setting('good_column')}"
                cure += f", or if each row is one member and one good, name {both}"
            raise table.error(
                f"the {lines.noun} {quote(name)} already has a {lines.word}{earlier}; {cure}",
                *cell_of(position),
            )
    return spellings


def _suspicions(account: Account, noun: str) -> list[Suspicion]:
    """The ways in which a column that was taken for a label can be a good or a member after all."""
    marks = Marks(account.options)

    def has_numbers(column: UnusedColumn) -> bool:
        is_label = suspicions.is_row_number(column) or mentions(column.title, LABEL)
        return (
            not is_label
            and column.share(lambda text: marks[text] != Mark.TEXT) >= suspicions.MOSTLY
        )

    def has_marks(column: UnusedColumn) -> bool:
        is_label = suspicions.is_row_number(column) or mentions(column.title, LABEL)
        has_some = any(Mark.YES <= marks[text] <= Mark.X for text in column.texts)
        return not is_label and (has_some or suspicions.has_hedged_marks(column))

    def as_marks(columns: Sequence[UnusedColumn]) -> str:
        words = tuple(text for text in columns[0].texts if not marks.is_mark(text))
        return f"give {setting('yes_mark', words[:3])}, or {setting('no_mark')} for a no"

    def as_values(_: Sequence[UnusedColumn]) -> str:
        return f"move them to a table of good and value, and give that as {setting('values')}"

    return [
        Suspicion(suspicions.has_values, "values", as_values),
        Suspicion(
            has_numbers, f"counts for a {noun}", lambda _: f"give {setting('yes_mark', ANY_COUNT)}"
        ),
        Suspicion(has_marks, f"marks for a {noun}", as_marks),
    ]
