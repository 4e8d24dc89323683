"""What lists of pairs of members share: how they begin, and the totals and notes under them."""

from contextlib import suppress
from itertools import compress

from clearswap.files.rows import Row, are_filled, cell, filled
from clearswap.files.tables import asides
from clearswap.files.tables.account import Account
from clearswap.files.tables.listing import Listing, not_ignored
from clearswap.files.titles import LEVEL, MEMBER_A, MEMBER_B, PLAINLY_LEVEL, is_title, matching
from clearswap.model import InputError
from clearswap.model.names import Names

SIDES = ("member_a", "member_b")


def is_member(members: Names, text: str) -> bool:
    """Whether a cell names a member."""
    return position_in(members, text) is not None


def position_in(names: Names, text: str) -> int | None:
    """Where the name in a cell stands among `names`; None for any other cell."""
    with suppress(InputError):
        return names.get(text)
    return None


def is_aside(members: Names, label: str) -> bool:
    """Whether a label is that of a total or a note, and no member's name."""
    return (asides.says_total(label) or asides.is_footnote(label)) and not is_member(members, label)


def list_of_pairs(
    account: Account, number: int, members: Names, *, with_level: bool
) -> Listing | None:
    """The list that this row heads or begins, if it does."""
    row, fields = account.table.rows[number], (*SIDES, "level") if with_level else SIDES
    columns = filled(row)
    if len(columns) < len(fields):
        return None
    has_header = not any(is_member(members, row[column]) for column in columns[:2])
    level = _level_column(account, number, row) if with_level else []
    sides = matching(row, MEMBER_A)[:1] + matching(row, MEMBER_B)[:1]
    # Members may be called "a" and "b", like the titles; a title for the level decides.
    if has_header or (level and not is_member(members, row[level[0]])):
        if not (level or len(sides) == 2 or all(is_title(row[column]) for column in columns[:2])):
            return None
        rest = [column for column in columns if column not in level]
        sides = sides if len(sides) == 2 else rest[:2]
        others = not_ignored(account, number, [column for column in rest if column not in sides])
        columns, has_header = sides + level + others, True
    listing = Listing.start(account, number, has_header, dict(zip(fields, columns, strict=False)))
    first, second = (listing.columns[side] for side in SIDES)
    table = account.table
    lone = compress(account.rows, ~are_filled(table.column(account.rows, second)))
    footers = [number for number in lone if is_aside(members, cell(table.rows[number], first))]
    asides.leave_out_with_doubt(account, footers, "a footer")
    return listing


def _level_column(account: Account, number: int, row: Row) -> list[int]:
    """The column with a level's title, if any. "Level" goes before "weight"."""
    rivals = not_ignored(account, number, matching(row, LEVEL))
    plain = [column for column in matching(row, PLAINLY_LEVEL) if column in rivals]
    return (plain or rivals)[:1]
