"""Read a long table: a row for each member and good."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from clearswap.files.formats.grid import Row, Table, cell, filled
from clearswap.files.tables.headers import MAX_FOOTERS, is_footnote, says_total, warn_of_footer
from clearswap.files.tables.layout import Layout, ReadOptions
from clearswap.files.tables.marks import parse_mark
from clearswap.files.tables.mentions import Mentions
from clearswap.model.cures import setting
from clearswap.model.errors import counted, located, quote, warn
from clearswap.model.names import clean_name


def read_long(table: Table, layout: Layout, options: ReadOptions, noun: str) -> Mentions:
    """The names in a long table, and which go together."""
    at_member, at_good = layout.member_column or 0, layout.good_column or 0
    rows = list(table.body(layout.first, layout.has_header))
    fewest = max(0, len(rows) - MAX_FOOTERS)
    while len(rows) > fewest and _is_footer(rows, at_member, at_good):
        warn_of_footer(table, rows.pop()[0])
    if rows and len(rows[-1][1]) == 1:
        number, [text] = rows[-1]
        warn(f"{table.place(number)}: {quote(text)} stands alone, so is a member with no {noun}s")
    if layout.has_header and not (options.member_column or options.good_column):
        _warn_of_flags(table, layout, rows)
    members, goods = _Spellings(), _Spellings()
    holders: list[int] = []
    held: list[int] = []
    incomplete = 0
    for number, row in rows:
        member, listed = cell(row, at_member), cell(row, at_good)
        if not member:
            if listed and not options.skip_incomplete:
                raise table.error(
                    f"the {noun} {quote(listed)} has no member; "
                    f"fill her in, or leave such rows out with {setting('skip_incomplete', True)}",
                    number,
                )
            incomplete += 1
            continue
        i = members.use(member, table, number, at_member)
        for good in _parts(listed, options.split):
            holders.append(i)
            held.append(goods.use(good, table, number, at_good))
    if incomplete:
        warn(f"{table.title}: left out {counted(incomplete, 'row')} without a member")
    cells = np.array(holders, dtype=np.int32), np.array(held, dtype=np.int32)
    return Mentions(members.names, goods.names, cells, members.counts(), goods.counts())


class _Spellings:
    """Numbers each distinct cell text, so that it is cleaned only once."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._uses: list[int] = []
        self._numbers: dict[str, int] = {}

    def use(self, text: str, table: Table, row: int, column: int) -> int:
        number = self._numbers.get(text)
        if number is None:
            number = self._numbers[text] = len(self.names)
            if text == cell(table.rows[row], column):
                self.names.append(table.name(row, column))
            else:
                with located(table.place(row, column)):
                    self.names.append(clean_name(text))
            self._uses.append(0)
        self._uses[number] += 1
        return number

    def counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for name, uses in zip(self.names, self._uses, strict=True):
            counts[name] += uses
        return counts


def _parts(listed: str, split: str | None) -> Iterable[str]:
    return filter(None, map(str.strip, listed.split(split)) if split else [listed])


def _is_footer(rows: list[tuple[int, Row]], at_member: int, at_good: int) -> bool:
    """Whether the last row is a note or a total, and not a member who happens to be called so."""
    row = rows[-1][1]
    label, value = cell(row, filled(row)[0]), cell(row, filled(row)[-1])
    if not (cell(row, at_member) and cell(row, at_good)):
        looks_like = is_footnote(label) or says_total(label)
    else:
        # A count of rows has no more digits than the number of rows; a patent number has more.
        looks_like = says_total(label) and value.isdigit() and len(value) <= len(str(len(rows)))
    column = filled(row)[0]
    return looks_like and sum(cell(other, column) == label for _, other in rows) == 1


def _warn_of_flags(table: Table, layout: Layout, rows: list[tuple[int, Row]]) -> None:
    """Warn of a further yes/no column, as in `member,good,held`: each row counts regardless."""
    header = table.rows[layout.first]
    for column in set(filled(header)) - {layout.member_column, layout.good_column}:
        marks = {parse_mark(text) for text in {cell(row, column) for _, row in rows}}
        if marks == {True, False}:
            warn(
                f"{table.place(layout.first, column)}: the yes/no column {quote(header[column])} "
                "was ignored, so every row counts as held; delete the rows that should not"
            )
