"""Say how a table of holdings was understood, so that a planner can check before planning."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from clearswap.files.formats.grid import column_letters
from clearswap.files.source import Source
from clearswap.files.tables import telling
from clearswap.files.tables.account import Account, report
from clearswap.files.tables.holdings.lookalikes import Groups, groups_sharing
from clearswap.files.tables.holdings.mentions import Spellings
from clearswap.files.tables.holdings.reader import Holdings, open_holdings, read_holdings
from clearswap.files.tables.instances import Tables
from clearswap.files.tables.options import ReadOptions
from clearswap.model import Instance
from clearswap.model.formatting import amount, quote, visible
from clearswap.model.names import Names


@dataclass(frozen=True)
class Inspection:
    """How a file was read. Rows count from 1, and a field that does not apply is None."""

    file: str
    sheet: str | None
    encoding: str | None
    separator: str | None
    layout: str
    header_row: int | None
    member_column: str | None
    good_column: str | None
    members: int
    goods: int
    holdings: int
    first_members: tuple[str, ...]
    first_goods: tuple[str, ...]
    members_holding_nothing: tuple[str, ...]
    merged_spellings: Groups
    """Spellings that count as one name."""
    near_duplicates: Groups
    """Names that look alike and were kept apart."""
    warnings: tuple[str, ...]
    used: telling.Entries = ()
    """The rows and columns that were used, each with what it was taken for."""
    left_out: telling.Entries = ()
    """All other rows, columns and sheets that are not empty, each with the reason."""

    def facts(self, most: int = 10) -> list[tuple[str, str]]:
        """Label and text for each thing worth showing, with at most `most` of any list."""

        def listed(items: Iterable[str], count: int, between: str = ", ") -> str:
            shown = list(items)[:most]
            if count > len(shown):
                shown.append(f"and {count - len(shown):,} more")
            return between.join(shown)

        def grouped(groups: Groups, sign: str) -> str:
            return listed((sign.join(map(quote, group)) for group in groups), len(groups), "\n")

        idle, separator = self.members_holding_nothing, self.separator and quote(self.separator)
        facts = {
            "File": self.file,
            "Sheet": self.sheet and quote(self.sheet),
            "Encoding": self.encoding,
            "Separator": "tab" if self.separator == "\t" else separator,
            "Layout": self.layout,
            "Header": f"row {self.header_row}" if self.header_row else "none",
            "Member column": self.member_column and visible(self.member_column),
            "Good column": self.good_column and visible(self.good_column),
            "Members": f"{self.members:,}: {listed(map(quote, self.first_members), self.members)}",
            "Goods": f"{self.goods:,}: {listed(map(quote, self.first_goods), self.goods)}",
            "Holdings": f"{self.holdings:,}",
            "Holding nothing": listed(map(quote, idle), len(idle)),
            "Merged spellings": grouped(self.merged_spellings, " = ") or "none",
            "Alike, not merged": grouped(self.near_duplicates, " and ") or "none",
        }
        shown = [(label, text) for label, text in facts.items() if text]
        return shown + telling.as_facts(self.used, self.left_out)


def inspect(source: Source, options: ReadOptions | None = None) -> Inspection:
    r"""Read a table of holdings and say how it was understood.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        options: How to read it, where the table does not show that.

    Returns:
        Its layout and counts, what became of each row and column, and the doubts.

    Raises:
        InputError: The table cannot be read.

    >>> import clearswap as cs
    >>> table = cs.Upload("holdings.csv", b"member,good\nAlder,assay\nBirch,imaging")
    >>> found = cs.inspect(table)
    >>> found.layout, found.first_members
    ('long', ('Alder', 'Birch'))
    """
    options = options or ReadOptions()
    found = read_holdings(open_holdings(source, options), options)
    if options.strict and any(account.doubts for account in found.accounts):
        report(found.accounts)
    return inspection_of(found)


def inspection_of(found: Holdings) -> Inspection:
    """The inspection of holdings that are already read. Its layout is that of the first sheet."""
    account, layout = found.parts[0].account, found.parts[0].layout
    table = account.table

    def described(columns: Iterable[int | None]) -> str | None:
        texts = []
        for column in (column for column in columns if column is not None):
            letters, title = column_letters(column), account.title(column)
            texts.append(f"{letters} ({title})" if title else letters)
        return ", ".join(texts) or None

    def entries(of: Callable[[Account], telling.Entries]) -> telling.Entries:
        if len(found.accounts) == 1:
            return of(account)
        return tuple(
            (f"sheet {quote(each.table.sheet)}, {cells}", meaning)
            for each in found.accounts
            for cells, meaning in of(each)
        )

    idle = (name for name, row in zip(found.members, found.matrix, strict=True) if not row.any())
    return Inspection(
        file=table.file,
        sheet=table.sheet,
        encoding=table.encoding,
        separator=table.separator,
        layout=layout.kind,
        header_row=layout.first + 1 if layout.has_header else None,
        member_column=described([layout.member_column]),
        good_column=described(layout.good_columns),
        members=len(found.members),
        goods=len(found.goods),
        holdings=int(found.matrix.sum()),
        first_members=found.members[:5],
        first_goods=found.goods[:5],
        members_holding_nothing=tuple(idle),
        merged_spellings=(
            _merged_spellings(found.members, [part.mentions.members for part in found.parts])
            + _merged_spellings(found.goods, [part.mentions.goods for part in found.parts])
        ),
        near_duplicates=found.lookalikes,
        warnings=tuple(text for each in found.accounts for text in (*each.notices, *each.doubts)),
        used=entries(telling.used),
        left_out=entries(telling.left_out),
    )


def _merged_spellings(names: Names, spellings: Iterable[Spellings]) -> Groups:
    written = (text for some in spellings for text in some.written)
    return groups_sharing(written, lambda text: [names.find(text)])


def preview_of(tables: Tables) -> list[tuple[str, str]]:
    """What a planner should check before she invites anyone: labels and texts, for every table."""
    levels = tables.instance.levels
    lowest_and_highest = np.array([0, len(levels.table) - 1])
    ends = levels.ratios(lowest_and_highest) if len(levels.table) else []
    span = " to ".join(f"{above / below:.3g}" for above, below in dict.fromkeys(ends))
    warnings = (text for account in tables.accounts for text in (*account.notices, *account.doubts))
    return [
        *inspection_of(tables.holdings).facts(),
        *telling.facts_of_tables(tables.other_accounts),
        ("Competition levels", span or "none"),
        *_values_in_brief(tables.instance),
        ("Barred pairs", f"{len(tables.instance.barred):,}"),
        *(("Warning", warning) for warning in warnings),
    ]


def _values_in_brief(instance: Instance) -> list[tuple[str, str]]:
    if instance.values is None or not instance.values.table:
        return []
    lowest, highest = instance.values.table[0], instance.values.table[-1]
    whose = "common to all" if len(instance.values.ranks) == 1 else "differing by member"
    return [("Values", f"{amount(lowest)} to {amount(highest)}, {whose}")]
