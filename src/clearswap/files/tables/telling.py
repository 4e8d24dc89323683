"""Accounts in words: whole, or in one line."""

from collections.abc import Callable, Sequence
from itertools import groupby

from clearswap.files.formats.grid import column_letters
from clearswap.files.tables.account import Account
from clearswap.files.tables.holdings.reader import Holdings
from clearswap.files.tables.options import LONG
from clearswap.model.formatting import counted, listed, quote
from clearswap.model.names import tidy

Entries = tuple[tuple[str, str], ...]
"""Some cells, such as `rows 2-4`, each with what they were taken for or why they were left out."""
_MOST_RUNS = 40
_MOST_TITLES = 5


def used(account: Account) -> Entries:
    """The rows and columns that were used."""
    entries = [(_columns(account, columns), use) for use, columns in account.used_columns.items()]
    if account.rows:
        entries.append((_rows(account, account.rows), "data"))
    return tuple(entries)


def left_out(account: Account) -> Entries:
    """Everything else that is not empty."""
    entries = [(_rows(account, rows), why) for why, rows in account.left_out_rows.items()]
    for why, columns in account.left_out_columns.items():
        entries += [(_columns(account, [column]), why) for column in columns[:_MOST_RUNS]]
        if columns[_MOST_RUNS:]:
            entries.append((_columns(account, columns[_MOST_RUNS:]), why))
    entries += [(f"sheet {quote(sheet)}", "not read") for sheet in account.unread_sheets]
    return tuple(entries)


def as_facts(used: Entries, left_out: Entries) -> list[tuple[str, str]]:
    """A label and a text for each of the two."""
    return [
        (label, "\n".join(f"{cells}: {meaning}" for cells, meaning in entries) or "nothing")
        for label, entries in (("Used", used), ("Left out", left_out))
    ]


def facts_of_tables(accounts: Sequence[Account]) -> list[tuple[str, str]]:
    """The same for several tables, each under its name."""
    facts = []
    for account in accounts:
        facts.append((f"Table of {account.subject}", account.table.title))
        facts += as_facts(used(account), left_out(account))
    return facts


def in_one_line(holdings: Holdings, others: Sequence[Account] = ()) -> str:
    """How the holdings were read, and what any table had left out."""
    part = holdings.parts[0]
    account, layout = part.account, part.layout
    if layout.kind == LONG:
        goods = listed([account.described(column) for column in layout.good_columns])
        shape = (
            f"members in column {account.described(layout.member_column or 0)}, goods in {goods}"
        )
    else:
        shape = layout.kind.replace("-", " ")
    members, goods = counted(len(holdings.members), "member"), counted(len(holdings.goods), "good")
    title = account.table.title
    if len(holdings.parts) > 1:
        title += f" and {counted(len(holdings.parts) - 1, 'more sheet')}"
    line = f"{title}: {shape}; {members}, {goods}, {counted(int(holdings.matrix.sum()), 'holding')}"
    for other in (*holdings.accounts, *others):
        if rest := _briefly_left_out(other):
            line += f"; left out{'' if other is account else ' of ' + other.table.title}: {rest}"
    return line


def _briefly_left_out(account: Account) -> str:
    rows = sum(map(len, account.left_out_rows.values()))
    columns = sorted(column for some in account.left_out_columns.values() for column in some)
    parts = [counted(rows, "row")] if rows else []
    if len(columns) > 2:
        parts.append(counted(len(columns), "column"))
    else:
        parts += [f"column {account.described(column)}" for column in columns]
    if len(account.unread_sheets) > 3:
        parts.append(counted(len(account.unread_sheets), "sheet"))
    else:
        parts += [f"sheet {quote(sheet)}" for sheet in account.unread_sheets]
    return ", ".join(parts)


def _rows(account: Account, rows: Sequence[int]) -> str:
    numbers = _runs(sorted(rows), lambda row: str(account.table.row_label(row)))
    return f"row {numbers}" if len(rows) == 1 else f"rows {numbers}"


def _columns(account: Account, columns: Sequence[int]) -> str:
    text = f"column{'s' if len(columns) > 1 else ''} {_runs(sorted(columns), column_letters)}"
    titles = list(filter(None, map(account.title, columns[: _MOST_TITLES + 1])))
    if not titles or len(columns) > _MOST_TITLES:
        return text
    return f"{text} ({', '.join(quote(tidy(title)) for title in titles)})"


def _runs(numbers: Sequence[int], spell: Callable[[int], str]) -> str:
    """Rising numbers, with each run of neighbours as its first and last.

    >>> _runs([1, 2, 3, 7], str)
    '1-3, 7'
    """
    runs: list[str] = []
    for _, entries in groupby(enumerate(numbers), lambda entry: entry[1] - entry[0]):
        first, *rest = (number for _, number in entries)
        if len(runs) == _MOST_RUNS:
            return (
                f"{', '.join(runs)} and others up to {spell(numbers[-1])} ({len(numbers):,} in all)"
            )
        runs.append(f"{spell(first)}-{spell(rest[-1])}" if rest else spell(first))
    return ", ".join(runs)
