"""Read a member's own list: the goods that it holds, with their values or sizes."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from clearswap.files.amounts import unit_key
from clearswap.files.formats.document import Document
from clearswap.files.rows import cell
from clearswap.files.source import Source
from clearswap.files.tables.amount_cells import SIZES, VALUES
from clearswap.files.tables.goods import amounts_in_holdings
from clearswap.files.tables.holdings.layout import Owner
from clearswap.files.tables.holdings.name_checks import (
    lookalike_warning,
    lookalikes,
    name_warnings,
)
from clearswap.files.tables.holdings.raw import Spellings
from clearswap.files.tables.holdings.reader import read_holdings
from clearswap.files.tables.list_tables import is_member
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.titles import MEMBER, matching_columns, normalise_title
from clearswap.model.errors import SettingValue, settings_formatted_by
from clearswap.model.formatting import quote
from clearswap.model.names import Names, tidy

MAX_ENTRIES = 100_000
_MAX_ROWS = MAX_ENTRIES + 1_000
"""A file may also have titles and notes."""
_HEADER_ROWS = 5
_IN_PLACE_OF_SETTINGS = {
    "case_sensitive": "different names",
    "per_member_goods": "each another name",
    "encoding": "the file saved as xlsx",
    "ignore_column": "the file without that column",
    "yes_mark": "the word yes",
    "no_mark": "a list without it",
    "split": "each a row of its own",
    "decimal_mark": "numbers without a thousands separator",
    "value_column": 'it the title "value"',
    "size_column": 'it the title "size"',
    "mark_column": 'it the title "held"',
}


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


def in_place_of_setting(name: str, value: SettingValue = None) -> str:
    """Complete a hint that begins with "give", for a member, which has no reading options."""
    return _IN_PLACE_OF_SETTINGS.get(name, "a corrected file")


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
    quantity = VALUES if unit is None else SIZES
    document = Document(source, max_rows=_MAX_ROWS)
    titles = quantity.titles | {normalise_title(unit or "")} - {""}
    owner = Owner(_as_written(document, member, members), titles)
    options = ReadOptions(good_column=good_column, case_sensitive=members.case_sensitive)
    found = read_holdings(document, options, owner=owner)
    if found.reports[0].titled("held"):  # Its marks must all be understood, or none would count.
        found = read_holdings(document, replace(options, mark_column="held"), owner=owner)
    builder, report = amounts_in_holdings(found, quantity), found.reports[0]
    if report.header is None and all(is_member(members, good) for good in found.goods):
        raise report.table.error(
            f"no row is about {quote(member)}; upload your own goods, in a column titled good"
        )
    if unit and builder.unit and unit_key(builder.unit) != unit_key(unit):
        raise report.table.error(
            f"the sizes are in {quote(builder.unit)}; give them in {quote(unit)}"
        )
    amounts, entries = builder.given(), []
    for at, (good, is_held) in enumerate(zip(found.goods, found.matrix[0].tolist(), strict=True)):
        value, size = (amounts.get(at), None) if unit is None else (None, amounts.get(at))
        if is_held or value is not None:
            entries.append(OwnListItem(good, is_held, value, size))
    return entries, report


def _as_written(document: Document, member: str, members: Names) -> str:
    """Return the member's name as its file has it, which may be like "Alder Ltd" for Alder."""
    only = document.only_table
    for table in [only] if only else map(document.table, document.visible_sheets):
        head = [row for _, row in table.head()]
        for column in {at for row in head[:_HEADER_ROWS] for at in matching_columns(row, MEMBER)}:
            names = {tidy(cell(row, column)) for row in head} - {""}
            if any(members.key(name) == members.key(member) for name in names):
                return member
            for name in sorted(name for name in names if not is_member(members, name)):
                if lookalikes(Names([member, name], members.kind)):
                    return name
    return member


def doubtful_names(goods: Sequence[str], like: Names, location: str) -> list[str]:
    """Return the holdings reader's warnings about goods that do not come from a file."""
    names = Names(goods, like.kind, like.case_sensitive)
    spellings = Spellings(goods, list(goods), [1] * len(goods), lambda _: location)
    with settings_formatted_by(in_place_of_setting):
        warnings = list(name_warnings(names, spellings, ReadOptions(), has_one_row_each=False))
    if groups := lookalikes(names):
        warnings.append(lookalike_warning(groups, names.kind, location))
    return warnings
