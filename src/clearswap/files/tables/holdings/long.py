"""Read a long table: a row for each member and good."""

from collections.abc import Sequence
from itertools import compress, count

import numpy as np

from clearswap.files.formats.grid import UNCALCULATED, Cell
from clearswap.files.rows import cell
from clearswap.files.tables import asides
from clearswap.files.tables.account import Account
from clearswap.files.tables.holdings.layout import Layout, named_column
from clearswap.files.tables.holdings.long_columns import FurtherColumns
from clearswap.files.tables.holdings.long_rows import leave_out_asides, settle_missing_members
from clearswap.files.tables.holdings.mentions import Mentions, Spellings
from clearswap.files.tables.marks import Marks, plain_mark, said_yes
from clearswap.files.tables.options import each_of, separator_in_cells
from clearswap.files.titles import HELD, matching
from clearswap.model.arrays import Flags, Indices
from clearswap.model.errors import located, setting
from clearswap.model.limits import MAX_GOODS, check_size
from clearswap.model.names import are_clean, tidy


def read_long(account: Account, layout: Layout, noun: str) -> Mentions:
    """The names in a long table, and which go together."""
    table, member_column, good_columns = (
        account.table,
        layout.member_column or 0,
        layout.good_columns,
    )
    account.use("members", member_column)
    account.use(f"{noun}s", *good_columns)
    asides.leave_out_rulers_and_repeats(account)
    leave_out_asides(account, member_column, good_columns[0])
    more = "good_column" if account.subject == "holdings" else ""
    asides.refuse_cut_names(account, layout.first, good_columns, more)

    def has_good(number: int) -> bool:
        return any(cell(table.rows[number], column) for column in good_columns)

    member_texts = table.column(account.rows, member_column)
    member_texts = settle_missing_members(account, member_texts, has_good, noun)
    rows = account.rows
    written, member_of_row = _numbered(member_texts)

    def cell_of_member(position: int) -> Cell:
        return rows[int((member_of_row == position).argmax())], member_column

    members = Spellings.of(table, written, np.bincount(member_of_row).tolist(), cell_of_member)
    goods, row_of_mention, good_of_mention = _goods(account, good_columns)
    value_cells = _value_cells(account, layout, row_of_mention, good_of_mention)
    is_held = _held_rows(account, layout)[row_of_mention]
    account.close(FurtherColumns(account, good_columns, members, goods).suspicions(noun))
    return Mentions(
        members,
        goods,
        member_of_row[row_of_mention[is_held]],
        good_of_mention[is_held],
        value_cells,
    )


def _numbered(texts: Sequence[str]) -> tuple[list[str], Indices]:
    """The distinct texts in their order, and each text's position among them."""
    position_of = dict(zip(dict.fromkeys(texts), count()))
    return list(position_of), np.fromiter(map(position_of.__getitem__, texts), np.int32, len(texts))


def _goods(account: Account, columns: Sequence[int]) -> tuple[Spellings, Indices, Indices]:
    """The goods, and for each mention of one: its place in the account's rows, and which it is."""
    table, rows = account.table, account.rows
    texts = [text for column in columns for text in table.column(rows, column)]
    cell_of_text = np.arange(len(texts))
    if split := separator_in_cells(account.options):
        lists = [text.split(split) for text in texts]
        cell_of_text = np.repeat(cell_of_text, [len(parts) for parts in lists])
        texts = [part.strip() for parts in lists for part in parts]
    no_good = {"", *map(plain_mark, each_of(account.options.no_mark))}
    if len(texts) > MAX_GOODS:
        _refuse_too_many(account, texts, no_good)
    distinct, position_of_text = _numbered(texts)
    is_good = np.array([text.strip().casefold() not in no_good for text in distinct], dtype=bool)
    is_mention = is_good[position_of_text]
    good_of_mention = (np.cumsum(is_good) - 1)[position_of_text[is_mention]]
    column_of_mention, row_of_mention = np.divmod(cell_of_text[is_mention], max(1, len(rows)))

    def cell_of(position: int) -> Cell:
        first = (good_of_mention == position).argmax()
        return rows[row_of_mention[first]], columns[column_of_mention[first]]

    written = list(compress(distinct, is_good.tolist()))
    goods = Spellings.of(table, written, np.bincount(good_of_mention).tolist(), cell_of)
    return goods, row_of_mention, good_of_mention


def _refuse_too_many(account: Account, texts: list[str], no_good: set[str]) -> None:
    """Count the goods before the slower work on their names."""
    names = texts if are_clean(texts) else list(map(tidy, set(texts)))
    if account.options.case_sensitive:
        goods = sum(name.casefold() not in no_good for name in set(names))
    else:
        distinct = set(map(str.casefold, names))
        goods = len(distinct) - len(distinct & no_good)
    with located(account.table.title):
        check_size(1, goods)


def _value_cells(
    account: Account, layout: Layout, row_of_mention: Indices, good_of_mention: Indices
) -> list[tuple[int, Cell]]:
    """For each good, the first cell with each text that the value column gives it."""
    wanted = each_of(account.options.value_column)
    if not wanted:
        return []
    column = named_column(account, layout.first, wanted[0])
    if column in (layout.member_column, *layout.good_columns):
        fault = f"column {account.described(column)} has names"
        raise account.table.error(f"{fault}; give {setting('value_column')} another")
    account.use("values", column)
    texts, text_of_row = _numbered(account.table.column(account.rows, column))
    _, firsts = np.unique(
        good_of_mention * len(texts) + text_of_row[row_of_mention], return_index=True
    )
    return [
        (int(good_of_mention[at]), (account.rows[row_of_mention[at]], column))
        for at in np.sort(firsts).tolist()
    ]


def _held_rows(account: Account, layout: Layout) -> Flags:
    """For each of the account's rows, whether its mark says that it counts, if it has one."""
    column = _mark_column(account, layout)
    if column is None:
        return np.ones(len(account.rows), dtype=bool)
    account.use("whether the row is held", column)
    marks = Marks(account.options, counts=True)
    texts = account.table.column(account.rows, column)
    kinds = np.frombuffer(bytes(map(marks.__getitem__, texts)), np.uint8)
    return said_yes(account, kinds, lambda at: (account.rows[at], column))


def _mark_column(account: Account, layout: Layout) -> int | None:
    if wanted := each_of(account.options.mark_column):
        return named_column(account, layout.first, wanted[0])
    if account.header is None:
        return None
    taken = {layout.member_column, *layout.good_columns, *account.ignored_columns()}
    marks = Marks(account.options, counts=True)
    for column in matching(account.table.rows[account.header], HELD):
        texts = {text.strip() for text in account.table.column(account.rows, column)}
        if column not in taken and any(texts) and all(map(marks.is_mark, texts - {UNCALCULATED})):
            return column
    return None
