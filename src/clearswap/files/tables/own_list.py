"""Read a member's own list, which says what goods the member holds, with their values or sizes.

A list needs no column of members, so it has its own search for the columns. Its names get the
checks of the holdings reader, and a grid is left to that reader altogether.
"""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from clearswap.files import titles
from clearswap.files.amounts import decimal_marks, parse_value
from clearswap.files.formats.document import Document
from clearswap.files.rows import Row, cell, filled_columns
from clearswap.files.source import Source
from clearswap.files.tables import column_heuristics
from clearswap.files.tables.holdings.name_checks import (
    lookalike_warning,
    lookalikes,
    name_warnings,
)
from clearswap.files.tables.holdings.raw import Spellings
from clearswap.files.tables.holdings.reader import read_holdings
from clearswap.files.tables.list_tables import ListTable, is_member
from clearswap.files.tables.marks import DASHES, Mark, Marks, read_marks
from clearswap.files.tables.options import LONG, ReadOptions
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, columns_at, titled
from clearswap.files.tables.sheets import read_table
from clearswap.model import InputError
from clearswap.model.errors import located, setting, settings_formatted_by
from clearswap.model.formatting import quote
from clearswap.model.names import Names, tidy
from clearswap.model.sizes import decimals_of

_SIZE_TITLES = frozenset({"size", "amount", "volume", "quantity"})
_SAYS_IF_HELD = ColumnHeuristic(
    column_heuristics.has_yes_and_no, "which goods you hold", lambda _: 'title it "held"'
)
_HAS_VALUES = ColumnHeuristic(
    column_heuristics.has_amounts, "values", lambda _: 'title it "value", if it is not a size'
)
_HAS_SIZES = ColumnHeuristic(column_heuristics.has_amounts, "sizes", lambda _: 'title it "size"')
IN_PLACE_OF_SETTINGS = {
    "encoding": "the file saved as xlsx",
    "ignore_column": "the file without that column",
    "yes_mark": "the word yes",
    "no_mark": "the word no in a column titled held, or a list without it",
    "split": "each a row of its own",
}
"""A member has no reading options, so a hint asks for one of these instead."""


class OwnListItem(NamedTuple):
    """A good that the member holds, or one for which it only gives a value."""

    good: str
    held: bool
    value: Fraction | None
    size: Fraction | None = None

    @property
    def amount(self) -> Fraction | None:
        """The size or the value. An exchange has only one of the two."""
        return self.value if self.size is None else self.size


def parse_size(given: object, marks: frozenset[str] = frozenset()) -> Fraction:
    """Parse one size exactly."""
    size = parse_value(given, marks)
    if not size:
        raise InputError("the size is 0; give a size above 0, or leave the good out")
    decimals_of([size])
    return size


def read_own_list(
    source: Source,
    member: str,
    members: Names,
    good_column: str | None = None,
    unit: str | None = None,
) -> tuple[list[OwnListItem], ReadReport]:
    """Read a column of goods, and the optional columns `value`, `held` and `member`.

    If `unit` is not None, goods have sizes, and a column `size` takes the place of `value`.
    """

    def parse(report: ReadReport) -> list[OwnListItem]:
        list_table = _find_list(report, members, member, good_column, unit)
        _leave_out_others(list_table, members, member)
        entries = _entries(list_table, members.case_sensitive)
        report.close([_SAYS_IF_HELD, _HAS_VALUES if unit is None else _HAS_SIZES])
        return entries

    document = Document(source)
    if not good_column and (from_grid := _read_grid(document, member, members)):
        return from_grid
    return read_table(document, "your goods", ReadOptions(), parse)


def doubtful_names(goods: Sequence[str], like: Names, location: str) -> list[str]:
    """Return the holdings reader's warnings about goods that are not in a file."""
    spellings = Spellings(goods, list(goods), [1] * len(goods), lambda _: location)
    with settings_formatted_by(lambda name, _: IN_PLACE_OF_SETTINGS[name]):
        return _name_warnings(Names(goods, "good", like.case_sensitive), spellings)


def _name_warnings(names: Names, spellings: Spellings) -> list[str]:
    warnings = list(name_warnings(names, spellings, ReadOptions(), has_one_row_each=False))
    if groups := lookalikes(names):
        location = spellings.location(spellings.names.index(groups[0][0]))
        warnings.append(lookalike_warning(groups, names.kind, location))
    return warnings


def _read_grid(
    document: Document, member: str, members: Names
) -> tuple[list[OwnListItem], ReadReport] | None:
    """Read the member's goods from a grid of members and goods, if the file is one."""
    found = None
    with suppress(InputError):
        found = read_holdings(document, ReadOptions(case_sensitive=members.case_sensitive))
    if found is None or found.parts[0].layout.kind == LONG:
        return None
    if not any(is_member(members, name) for name in found.members):
        return None
    if (at := found.members.get(member)) is None:
        raise found.reports[0].table.error(_not_about(member))
    held = np.flatnonzero(found.matrix[at]).tolist()
    return [OwnListItem(found.goods[good], True, None) for good in held], found.reports[0]


def _not_about(member: str) -> str:
    return f"no row is about {quote(member)}; upload a file with your own goods"


def _find_list(
    report: ReadReport, members: Names, member: str, good_column: str | None, unit: str | None
) -> ListTable:
    table = report.table
    head = table.head()
    header = next((n for n, row in head[:5] if _is_header(row, good_column, unit)), None)
    first = head[0][0] if header is None else header
    row, data = table.rows[first], table.rows_from(first)
    columns = {} if header is None else _titled_columns(row, unit)
    if good_column:
        chosen = titled(row, good_column) or columns_at(good_column)
        if not chosen:
            raise table.error(f"there is no column {quote(good_column)}; give its title or letter")
        columns = {field: at for field, at in columns.items() if at != chosen[0]}
        columns["good"] = chosen[0]
    free = [column for column in filled_columns(row) if column not in columns.values()]
    for column in free:
        texts = set(table.column(data, column))
        # A list of one column names goods, even if a good is called like another member.
        names_others = len(free) > 1 or "good" in columns
        if "member" not in columns and any(
            _names_member(members, member, text) or (names_others and is_member(members, text))
            for text in texts
        ):
            columns["member"] = column
    free = [column for column in free if column not in columns.values()]
    if "good" not in columns:
        if not free:
            raise table.error('no column names goods; title one "good"', first)
        columns["good"] = free[0]
        if header is None or len(free) > 1:
            report.warn(
                f"no column is titled as goods, so they were read from here on; if that is wrong, "
                f'title the right one "good", or give its title with {setting("good_column")}',
                first,
                free[0],
            )
    return ListTable.start(report, first, header is not None, columns)


def _is_header(row: Row, good_column: str | None, unit: str | None) -> bool:
    return bool(_titled_columns(row, unit) or (good_column and titled(row, good_column)))


def _titled_columns(row: Row, unit: str | None) -> dict[str, int]:
    """Return the first column with a title for each field.

    A cell with a digit is not a title, so "Patent 7" is read as a good.
    """
    titled_as = {"good": titles.GOOD, "held": titles.HELD, "member": titles.MEMBER}
    found = {field: titles.matching_columns(row, words) for field, words in titled_as.items()}
    later = filled_columns(row)[1:]
    if unit is None:
        found["value"] = [at for at in later if titles.title_contains(row[at], titles.VALUE)]
    else:
        words = _SIZE_TITLES | {titles.normalise_title(unit)} - {""}
        found["size"] = [at for at in later if titles.title_contains(row[at], words)]
    columns: dict[str, int] = {}
    for field, candidates in found.items():
        if unused := [at for at in candidates if at not in columns.values()]:
            columns[field] = unused[0]
    return columns


def _names_member(members: Names, member: str, text: str) -> bool:
    return members.key(tidy(text)) == members.key(member)


def _leave_out_others(list_table: ListTable, members: Names, member: str) -> None:
    """Leave out the rows of other members, and the rows that have no good.

    If all rows have one name that no member has, it may be the member's own in another spelling.
    """
    report = list_table.report
    named = {number: list_table.text(number, "member") for number in report.rows}
    others = [number for number, name in named.items() if not _names_member(members, member, name)]
    names = {members.key(tidy(name)): number for number, name in reversed(named.items()) if name}
    if len(names) > 1 or any(is_member(members, named[number]) for number in others):
        if len(others) == len(named):
            raise report.table.error(_not_about(member))
        report.leave_out_rows("not yours", others)
    elif names and len(others) == len(named):
        [first] = names.values()
        if not lookalikes(Names(dict.fromkeys([member, tidy(named[first])]), members.kind)):
            report.warn(
                f"the rows are about {quote(named[first])}, and were taken as yours; if you are "
                "not that member, upload a file with your own goods",
                first,
                list_table.columns["member"],
            )
    column = list_table.columns["good"]
    blank = [number for number in report.rows if not cell(report.table.rows[number], column)]
    report.leave_out_rows("no good", blank)


def _entries(list_table: ListTable, case_sensitive: bool) -> list[OwnListItem]:
    report, table = list_table.report, list_table.report.table
    field = "size" if "size" in list_table.columns else "value"
    marks = decimal_marks({list_table.text(number, field) for number in report.rows})
    goods = _goods(list_table, case_sensitive)
    found: dict[str, tuple[int, OwnListItem]] = {}
    for number, good, is_held in zip(report.rows, goods, _held(list_table), strict=True):
        entry, text = OwnListItem(good, is_held, None), list_table.text(number, field)
        if text and text not in DASHES:
            with located(table.location(number)):
                if field == "size":
                    entry = entry._replace(size=parse_size(text, marks))
                else:
                    entry = entry._replace(value=parse_value(text, marks))
        first, earlier = found.setdefault(good, (number, entry))
        if earlier != entry:
            raise table.error(f"{quote(good)} differs from row {first + 1}; keep one", number)
    return [entry for _, entry in found.values() if entry.held or entry.value is not None]


def _goods(list_table: ListTable, case_sensitive: bool) -> list[str]:
    """Return each row's good, as the list first spells it, and warn of doubtful names."""
    report, column = list_table.report, list_table.columns["good"]
    rows, texts = report.rows, report.table.column(report.rows, column)
    spellings = Spellings.of(report.table, texts, [1] * len(rows), lambda at: (rows[at], column))
    key = Names((), "good", case_sensitive).key
    first: dict[str, str] = {}
    goods = [first.setdefault(key(name), name) for name in spellings.names]
    report.warnings += _name_warnings(Names(first.values(), "good", case_sensitive), spellings)
    return goods


def _held(list_table: ListTable) -> list[bool]:
    report, column = list_table.report, list_table.columns.get("held")
    if column is None:
        return [True for _ in report.rows]
    marks, rows = Marks(ReadOptions()), report.rows
    kinds = [marks[list_table.text(number, "held")] for number in rows]
    for number, kind in zip(rows, kinds, strict=True):
        if kind >= Mark.NUMBER:
            text = quote(list_table.text(number, "held"))
            raise report.table.error(f"{text} is not yes or no; correct it", number, column)
    held: list[bool] = read_marks(
        report, np.array(kinds, np.uint8), lambda at: (rows[at], column)
    ).tolist()
    return held
