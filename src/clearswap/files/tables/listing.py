"""A table that is a list of entries, with a column for each of their fields."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from clearswap.files.rows import Row
from clearswap.files.tables import asides
from clearswap.files.tables.account import Account
from clearswap.files.titles import matching
from clearswap.model.formatting import quote


@dataclass(frozen=True)
class Listing:
    """The account of a list, and the column of each of its fields."""

    account: Account
    columns: Mapping[str, int]

    @classmethod
    def start(
        cls, account: Account, first: int, has_header: bool, columns: Mapping[str, int]
    ) -> Self:
        """The list whose header, or else whose first entry, is row `first`."""
        account.start(first, has_header)
        for field, column in columns.items():
            account.use(field, column)
        asides.leave_out_rulers_and_repeats(account)
        asides.refuse_cut_names(account, first, list(columns.values()))
        return cls(account, columns)

    def __iter__(self) -> Iterator[tuple[int, Row]]:
        rows = self.account.table.rows
        return ((number, rows[number]) for number in self.account.rows)

    def text(self, number: int, field: str) -> str:
        """A field of the entry in this row; blank if the list has no such column."""
        return self.account.table.text(number, self.columns[field]) if field in self.columns else ""


def not_ignored(account: Account, header: int, columns: list[int]) -> list[int]:
    """Those of some rival columns that the options do not ignore; all, if they ignore all."""
    ignored = replace(account, header=header).ignored_columns()
    return [column for column in columns if column not in ignored] or columns


def find_columns(
    account: Account, fields: Mapping[str, frozenset[str]], required: Sequence[str]
) -> tuple[int, dict[str, int]] | None:
    """The first row with a title for each required field, and the column of each field in it."""
    for number, row in account.table.head():
        found = {field: matching(row, words) for field, words in fields.items()}
        if not all(found[field] for field in required):
            continue
        columns = {}
        for field, rivals in found.items():
            if len(rivals := not_ignored(account, number, rivals)) > 1:
                titles = " and ".join(quote(row[column]) for column in rivals[:2])
                raise account.table.error(f"{titles} could both be {field}; rename one", number)
            if rivals:
                [columns[field]] = rivals
        return number, columns
    return None
