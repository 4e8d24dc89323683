"""Work out where a table of holdings starts and which way round it is."""

import re
from dataclasses import dataclass
from itertools import islice

from clearswap.files.formats.grid import Row, Table, cell, column_number, filled
from clearswap.files.tables.headers import matching, note_skipped
from clearswap.files.tables.marks import is_mark
from clearswap.files.titles import GOOD, MARKET, MEMBER, means, squeeze
from clearswap.model import InputError
from clearswap.model.cures import setting
from clearswap.model.errors import quote, warn

LONG, MEMBERS_IN_ROWS, MEMBERS_IN_COLUMNS = LAYOUTS = (
    "long",
    "members-in-rows",
    "members-in-columns",
)
_SAMPLE_ROWS = 200
_POSITION = re.compile("[1-9][0-9]{0,6}|[A-Z]{1,3}")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table of holdings, where that cannot be seen from the table.

    Attributes:
        sheet: The sheet's name, or its number from 1.
        layout: `long`, `members-in-rows` (or `wide`) or `members-in-columns`.
        member_column: The title, letter or number of the column that names members.
        good_column: The same for goods.
        split: The text between several goods in one cell of a long table.
        encoding: The encoding of a text file that has no byte-order mark.
        case_sensitive: Keep names apart that differ only in case.
        skip_incomplete: Leave out rows that have a good but no member.
    """

    sheet: str | None = None
    layout: str | None = None
    member_column: str | None = None
    good_column: str | None = None
    split: str | None = None
    encoding: str | None = None
    case_sensitive: bool = False
    skip_incomplete: bool = False

    def __post_init__(self) -> None:
        if self.layout not in (None, "wide", *LAYOUTS):
            raise InputError(f"there is no layout {quote(self.layout)}; use {', '.join(LAYOUTS)}")
        if self.split == "":
            raise InputError(f"the text between goods is empty; give, say, {setting('split', ';')}")


@dataclass(frozen=True)
class Layout:
    """Where a table's parts are. A wide table has labels in only one of the two columns."""

    kind: str
    first: int
    has_header: bool
    member_column: int | None = None
    good_column: int | None = None


def find_layout(table: Table, options: ReadOptions, noun: str) -> Layout:
    """The layout of a table of members and their goods or markets, as `noun` says."""
    words = GOOD if noun == "good" else MARKET | GOOD
    if options.member_column or options.good_column:
        layout = _from_options(table, options, words)
    else:
        layout = _from_titles(table, options, words, noun) or _from_shape(table, options, words)
    note_skipped(table, layout.first, layout.has_header)
    return layout


def _from_options(table: Table, options: ReadOptions, words: frozenset[str]) -> Layout:
    wanted = [title for title in (options.member_column, options.good_column) if title]
    titled = (n for n, row in table.head() if all(_titled(row, title) for title in wanted))
    first = next(titled, None)
    has_header = first is not None
    if first is None:
        first = _first_full_row(table)
    elif all(map(_POSITION.fullmatch, wanted)):
        warn(
            f"{table.place(first)} has {quote(wanted[0])}, so is the header; if it is data, add one"
        )
    header = table.rows[first]
    member, good = (
        _column(table, first, title) if title else None
        for title in (options.member_column, options.good_column)
    )
    if member is not None and member == good:
        raise table.error("members and goods are given the same column; name two", first)
    if options.layout in (None, LONG):
        member = _other_column(header, good, MEMBER) if member is None else member
        good = _other_column(header, member, words) if good is None else good
    if member is not None and good is not None and options.layout in (None, LONG):
        has_header = has_header or means(cell(header, member), MEMBER)
        if not has_header:
            _warn_of_no_header(table, first, member, good)
        return Layout(LONG, first, has_header, member, good)
    kind = MEMBERS_IN_ROWS if good is None else MEMBERS_IN_COLUMNS
    if options.layout not in (None, "wide", kind) or None not in (member, good):
        raise table.error(
            "the columns given do not fit the layout; give both for long, "
            f"only {setting('member_column')} for members-in-rows, "
            f"and only {setting('good_column')} for members-in-columns"
        )
    return Layout(kind, first, True, member, good)


def _titled(row: Row, title: str) -> list[int]:
    wanted = squeeze(title) or title
    return [column for column in filled(row) if (squeeze(row[column]) or row[column]) == wanted]


def _column(table: Table, first: int, title: str) -> int:
    header = table.rows[first]
    found = _titled(header, title)
    if len(found) > 1:
        raise table.error(f"two columns are titled {quote(title)}; rename one", first, found[1])
    if not found and _POSITION.fullmatch(title):
        column = int(title) - 1 if title.isdigit() else column_number(title)
        found = [column] if column < len(header) else []
    if not found:
        titles = ", ".join(quote(header[column]) for column in filled(header)[:40])
        raise table.error(f"there is no column {quote(title)}; use one of {titles}", first)
    return found[0]


def _other_column(header: Row, known: int | None, words: frozenset[str]) -> int | None:
    """The second column of a long table, if its title or the lack of any other shows it."""
    others = [column for column in filled(header) if column != known]
    titled = [column for column in others if means(header[column], words)]
    if len(titled) == 1:
        return titled[0]
    return others[0] if len(others) == 1 else None


def _from_titles(
    table: Table, options: ReadOptions, words: frozenset[str], noun: str
) -> Layout | None:
    """A long layout, if some row has a title for members and one for goods."""
    for number, row in table.head() if options.layout in (None, LONG) else []:
        members, goods = matching(row, MEMBER), matching(row, words)
        if not (members and goods):
            continue
        # A wide table may have a good called "model", or a member called "Lab".
        titled = [column for column in members + goods if column != filled(row)[0]]
        is_wide = len(filled(row)) > 2 and any(_marks(table, number, c) > 0.5 for c in titled)
        if options.layout is None and is_wide:
            return None
        member = _only(table, number, members, "member", setting("member_column"))
        return Layout(
            LONG, number, True, member, _only(table, number, goods, noun, setting("good_column"))
        )
    return None


def _only(table: Table, first: int, columns: list[int], noun: str, option: str) -> int:
    header = table.rows[first]
    chosen = [column for column in columns if squeeze(header[column]) == noun] or columns
    if len(chosen) > 1:
        titles = " and ".join(quote(header[column]) for column in chosen[:2])
        raise table.error(f"{titles} could both name the {noun}s; choose with {option}", first)
    return chosen[0]


def _from_shape(table: Table, options: ReadOptions, words: frozenset[str]) -> Layout:
    first = _first_full_row(table)
    header, columns = table.rows[first], _used_columns(table, first)
    if len(columns) < 2:
        raise table.error(
            "there is only one column; give members and goods a column each, separated by commas, "
            "semicolons or tabs",
            first,
        )
    if len(columns) > 2 and _marks(table, first, columns[0]) > 0.5:
        # The labels may stand in any column that has a title for them.
        labels = matching(header, MEMBER | words)
        columns.sort(key=lambda c: c not in labels or _marks(table, first, c) > 0.5)
    corner = cell(header, columns[0])
    titled = means(corner, MEMBER) or means(corner, words)
    lone_good = (titled or not corner) and _marks(table, first, columns[1]) == 1
    two_names = len(filled(header)) == 2 and bool(corner) and not lone_good
    if options.layout == LONG or (options.layout is None and two_names):
        return _untitled_long(table, options, first, columns, words)
    if corner and not titled and all(is_mark(cell(header, column)) for column in columns[1:]):
        raise table.error("a wide table needs a header row of names; add one above this", first)
    kind = options.layout
    if kind in (None, "wide"):
        kind = MEMBERS_IN_COLUMNS if means(corner, words) else MEMBERS_IN_ROWS
    if options.layout is None and not titled:
        warn(
            f"{table.place(first)}: each row below was read as a member; if the members are the "
            f"columns, give {setting('layout', MEMBERS_IN_COLUMNS)}"
        )
    if kind == MEMBERS_IN_ROWS:
        return Layout(MEMBERS_IN_ROWS, first, True, member_column=columns[0])
    return Layout(MEMBERS_IN_COLUMNS, first, True, good_column=columns[0])


def _untitled_long(
    table: Table, options: ReadOptions, first: int, columns: list[int], words: frozenset[str]
) -> Layout:
    """A long table with at most one known title, or with no header at all."""
    header = table.rows[first]
    if len(filled(header)) > 2:
        raise table.error(
            f"name the two columns with {setting('member_column')} and {setting('good_column')}",
            first,
        )
    member, good = filled(header) if len(filled(header)) == 2 else columns[:2]
    recurs = _recurs(table, first, member, good)
    if not recurs and (means(cell(header, good), MEMBER) or means(cell(header, member), words)):
        return Layout(LONG, first, True, good, member)
    if not recurs and means(cell(header, member), MEMBER):
        return Layout(LONG, first, True, member, good)
    if options.layout != LONG:
        _warn_of_no_header(table, first, member, good)
    return Layout(LONG, first, False, member, good)


def _warn_of_no_header(table: Table, first: int, member: int, good: int) -> None:
    if not _recurs(table, first, member, good):
        name, held = (cell(table.rows[first], column) for column in (member, good))
        warn(
            f"{table.place(first)}: no header was recognised, so {quote(name)} is a member who "
            f"holds {quote(held)}; if this row is a header, give "
            f"{setting('member_column', name)} and {setting('good_column', held)}"
        )


def _recurs(table: Table, first: int, member: int, good: int) -> bool:
    """Whether a later row shares one name with this row, which shows that this one is data."""
    name, held = cell(table.rows[first], member), cell(table.rows[first], good)
    later = table.content(first + 1)
    return any((cell(row, member) == name) != (cell(row, good) == held) for _, row in later)


def _used_columns(table: Table, first: int) -> list[int]:
    sample = islice(table.content(first), _SAMPLE_ROWS)
    return sorted({column for _, row in sample for column in filled(row)})


def _marks(table: Table, first: int, column: int) -> float:
    """The share of marks among the filled cells under a title."""
    sample = islice(table.content(first + 1), _SAMPLE_ROWS)
    marks = [is_mark(text) for _, row in sample if (text := cell(row, column))]
    return sum(marks) / max(1, len(marks))


def _first_full_row(table: Table) -> int:
    """The first row that is about as wide as the table. Rows above it are titles."""
    head = [(number, row, filled(row)) for number, row in table.head()]
    widest = max(len(columns) for _, _, columns in head)
    wide_enough = [entry for entry in head if len(entry[2]) >= max(2, widest / 2)] or head
    if widest == 2 == len(wide_enough[0][2]) and head[0][2] == wide_enough[0][2][1:]:
        return head[0][0]  # A blank corner and one good.
    for number, row, columns in wide_enough:
        if not (len(columns) < widest and row[columns[0]].rstrip().endswith(":")):
            return number
    return head[0][0]
