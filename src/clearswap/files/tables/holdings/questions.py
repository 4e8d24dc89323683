"""Errors for tables whose meaning cannot be worked out. Each asks the user for what is missing."""

from typing import NamedTuple

from clearswap.files.formats.document import Document
from clearswap.files.formats.table import Table, column_letters
from clearswap.files.rows import cell, filled_columns
from clearswap.files.tables.holdings.layout import Shape
from clearswap.files.tables.marks import Marks
from clearswap.files.tables.options import MEMBERS_IN_ROWS, ReadOptions
from clearswap.files.tables.sheets import unclaimed_sheets
from clearswap.files.titles import GOOD, LIKELY_MEMBER, MEMBER, matching_columns
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import listed, quote
from clearswap.model.names import tidy

_MAX_COLUMNS = 50
_MAX_SAMPLE_LENGTH = 30


class ColumnSummary(NamedTuple):
    """What a user needs to see of a column to say whether it names members or goods."""

    letters: str
    title: str
    sample: str
    """The column's first entry, shortened if it is long."""
    distinct: int


def summarise_columns(table: Table) -> list[ColumnSummary]:
    """Summarise the first columns that have content, in a table that is not empty."""
    shape = Shape(table, ReadOptions())
    first = shape.first_full_row()
    rows, summaries = table.rows_from(first + 1), []
    for column in shape.used_columns(first)[:_MAX_COLUMNS]:
        entries = dict.fromkeys(filter(None, map(str.strip, table.column(rows, column))))
        sample = tidy(next(iter(entries), ""))
        if len(sample) > _MAX_SAMPLE_LENGTH:
            sample = sample[:_MAX_SAMPLE_LENGTH] + "..."
        title = tidy(cell(table.rows[first], column))
        summaries.append(ColumnSummary(column_letters(column), title, sample, len(entries)))
    return summaries


def which_columns(table: Table, finding: str = "") -> InputError:
    """Build the error that lists a table's columns, and asks for the member's and the good's."""
    summaries = summarise_columns(table)
    columns = "".join(
        f" \u2022 {letters} {quote(title)}: {distinct:,} distinct, such as {quote(sample)}"
        for letters, title, sample, distinct in summaries
        if distinct
    )
    which = f"first {_MAX_COLUMNS} columns" if len(summaries) == _MAX_COLUMNS else "columns"
    hint = f"give {setting('member_column')} and {setting('good_column')} a title or a letter each"
    marks = Marks(ReadOptions(), counts=True)
    with_names = [
        each.title if each.title.isidentifier() else each.letters
        for each in summaries
        if not marks.is_mark(each.sample)
    ]
    if len(with_names) == 2:
        member, good = with_names
        both = f"{setting('member_column', member)} and {setting('good_column', good)}"
        hint = f"name them, as with {both}"
    return table.error(
        f"{finding or 'the titles do not show which columns name the members and the goods'}; "
        f"{hint}; if this is a grid of marks, give {setting('layout', MEMBERS_IN_ROWS)}. "
        f"The {which} are:{columns}"
    )


def refuse_sheet_for_each_member(document: Document, options: ReadOptions) -> None:
    """Raise an error if several sheets list goods, and none of them has a place for members."""
    tables = [document.table(sheet) for sheet in unclaimed_sheets(document)]
    tables = [table for table in tables if table.content_rows]
    if len(tables) > 1 and all(_lists_only_goods(table, options) for table in tables):
        sheets = listed([quote(table.sheet) for table in tables])
        raise InputError(
            f"{document.name}: the sheets {sheets} seem to list the goods of one member each; put "
            'them on one sheet called Holdings, and add a column "member" that says whose each '
            f"row is; if a column says so already, name it with {setting('member_column')}"
        ) from None


def _lists_only_goods(table: Table, options: ReadOptions) -> bool:
    if all(len(filled_columns(row)) == 1 for _, row in table.head()):
        return True
    shape = Shape(table, options)
    first = shape.first_full_row()
    goods = matching_columns(table.rows[first], GOOD)
    members = matching_columns(table.rows[first], MEMBER | LIKELY_MEMBER - {"name"})
    return bool(goods) and not members and not shape.has_mostly_marks(first, goods[0])
