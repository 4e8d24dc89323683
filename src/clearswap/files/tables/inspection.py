"""Say how a table of holdings was understood, so that a planner can check before planning."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from clearswap.files.formats.document import Document
from clearswap.files.formats.grid import cell, column_letters
from clearswap.files.source import Source
from clearswap.files.tables.holdings import Holdings, read_holdings
from clearswap.files.tables.layout import LONG, ReadOptions
from clearswap.model.errors import collect_warnings, quote, visible
from clearswap.model.limits import MAX_MEMBERS
from clearswap.model.names import Names, tidy

Groups = tuple[tuple[str, ...], ...]
_LEGAL_FORMS = re.compile(
    r"(?:\W+(?:inc|incorporated|ltd|limited|llc|plc|corp|corporation|co|company|gmbh|ag|se|"
    r"s\.?a\.?s?|b\.?v|n\.?v|a/?s|ab|s\.?p\.?a|s\.?l)\b){1,3}\W*$"
)
_SHORTEST_TYPO, _LONGEST_TYPO = 6, 80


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

    def facts(self, most: int = 10) -> list[tuple[str, str]]:
        """Label and text for each thing worth showing, with at most `most` of any list."""

        def listed(items: Iterable[str], count: int, between: str = ", ") -> str:
            shown = list(items)[:most]
            if count > len(shown):
                shown.append(f"and {count - len(shown):,} more")
            return between.join(shown)

        def grouped(groups: Groups, sign: str) -> str:
            return listed((sign.join(map(quote, group)) for group in groups), len(groups), "\n")

        idle = self.members_holding_nothing
        facts = {
            "File": self.file,
            "Sheet": self.sheet and quote(self.sheet),
            "Encoding": self.encoding,
            "Separator": "tab"
            if self.separator == "\t"
            else self.separator and quote(self.separator),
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
        return [(label, text) for label, text in facts.items() if text]


def inspect(source: Source, options: ReadOptions | None = None) -> Inspection:
    r"""Read a table of holdings and say how it was understood.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        options: How to read it, where the table does not show that.

    Returns:
        Its layout, its counts, names that look alike, and the warnings.

    Raises:
        InputError: The table cannot be read.

    >>> import clearswap as cs
    >>> table = cs.Upload("holdings.csv", b"member,good\nAlder,assay\nBirch,imaging")
    >>> found = cs.inspect(table)
    >>> found.layout, found.first_members
    ('long', ('Alder', 'Birch'))
    """
    options = options or ReadOptions()
    with collect_warnings() as warnings:
        found = read_holdings(Document(source, options.encoding, options.split), options)
    table, layout = found.table, found.layout

    def described(column: int | None) -> str | None:
        if column is None:
            return None
        title = cell(table.rows[layout.first], column) if layout.has_header else ""
        return f"{column_letters(column)} ({title})" if title else column_letters(column)

    idle = (name for name, row in zip(found.members, found.matrix, strict=True) if not row.any())
    return Inspection(
        file=table.file,
        sheet=table.sheet,
        encoding=table.encoding,
        separator=table.separator,
        layout=layout.kind,
        header_row=layout.first + 1 if layout.has_header else None,
        member_column=described(layout.member_column),
        good_column=described(layout.good_column),
        members=len(found.members),
        goods=len(found.goods),
        holdings=int(found.matrix.sum()),
        first_members=found.members[:5],
        first_goods=found.goods[:5],
        members_holding_nothing=tuple(idle),
        merged_spellings=(
            _merged_spellings(found, found.members, found.mentions.members, layout.member_column)
            + _merged_spellings(found, found.goods, found.mentions.goods, layout.good_column)
        ),
        near_duplicates=_near_duplicates(found.members) + _near_duplicates(found.goods),
        warnings=tuple(warnings),
    )


def _groups(names: Iterable[str], keys: Callable[[str], Iterable[object]]) -> Groups:
    """The sets of two or more names that share a key."""
    by_key: dict[object, list[str]] = defaultdict(list)
    for name in sorted(set(names)):
        for key in keys(name):
            by_key[key].append(name)
    return tuple(sorted({tuple(group) for group in by_key.values() if len(group) > 1}))


def _merged_spellings(found: Holdings, names: Names, cleaned: list[str], at: int | None) -> Groups:
    """Spellings of one name, as they stand in column `at` of a long table, or else as cleaned."""
    spellings = set(cleaned)
    if found.layout.kind == LONG and at is not None:
        rows = found.table.content(found.layout.first + found.layout.has_header)
        written = {row[at] for _, row in rows if cell(row, at)}
        as_clean = {text: tidy(text) for text in written}
        whole_cells = {text for text in written if as_clean[text] in spellings}
        spellings = spellings - set(as_clean.values()) | whole_cells
    return _groups(spellings, lambda name: [names.find(name)])


def _near_duplicates(names: Names) -> Groups:
    """Names equal but for case, accents, punctuation, leading zeros, legal form, or one letter."""

    def keys(name: str) -> set[str]:
        bare = _LEGAL_FORMS.sub("", unicodedata.normalize("NFKD", name).casefold())
        key = re.sub(r"(?<!\d)0+(?=\d)", "", "".join(filter(str.isalnum, bare))) or name
        if len(names) > MAX_MEMBERS or not _SHORTEST_TYPO <= len(key) <= _LONGEST_TYPO:
            return {key}
        return {key} | {key[:at] + key[at + 1 :] for at in range(len(key)) if key[at].isalpha()}

    groups = _groups(names, keys)
    by_member: dict[str, list[set[str]]] = defaultdict(list)
    for group in groups:
        for name in group:
            by_member[name].append(set(group))
    return tuple(g for g in groups if not any(set(g) < other for other in by_member[g[0]]))
