"""Read the tables about pairs of members: competition levels and barred pairs."""

from contextlib import suppress

from clearswap.files.formats.grid import Row, Table, cell, filled
from clearswap.files.tables.headers import (
    Listing,
    is_footnote,
    matching,
    note_skipped,
    says_total,
    warn_of_footer,
)
from clearswap.files.titles import LEVEL, MEMBER_A, MEMBER_B, is_title, means
from clearswap.model import InputError
from clearswap.model.competition import LevelsBuilder
from clearswap.model.errors import located, quote, warn
from clearswap.model.levels import Levels
from clearswap.model.names import Names

_DASHES = ("-", "\u2013", "\u2014")
_COLUMN_BITS = 24


def parse_levels(table: Table, members: Names, default: object) -> Levels:
    """The levels in a list of pairs, or in a square or triangular matrix."""
    builder = LevelsBuilder(members, lambda at: table.place(*divmod(at, 1 << _COLUMN_BITS)))
    for number, row in table.head():
        if _heads_matrix(table, number, members):
            note_skipped(table, number)
            _read_matrix(table, number, members, builder)
            break
        if listing := _starts_list(table, number, row, members, ("a", "b", "level")):
            _read_list(listing, members, builder)
            break
    else:
        raise table.error(
            "this is not a table of competition levels; give it the columns member_a, member_b "
            "and level, or the members' names along the top and down the side"
        )
    with located(table.title):
        return builder.finish(default)


def parse_barred(table: Table, members: Names) -> list[tuple[str, str]]:
    """The pairs in a list of members who may not swap."""
    starts = (_starts_list(table, number, row, members, ("a", "b")) for number, row in table.head())
    listing = next(filter(None, starts), None)
    if listing is None:
        raise table.error("this is not a list of members' pairs; title it member_a and member_b")
    pairs = []
    for number, _ in listing:
        i, j = (table.find(members, number, listing.columns[side]) for side in "ab")
        if i == j:
            raise table.error(f"{quote(members[i])} is barred from herself; name another", number)
        pairs.append((members[i], members[j]))
    return pairs


def _is_member(members: Names, text: str) -> bool:
    with suppress(InputError):
        return members.get(text) is not None
    return False


def _is_aside(members: Names, label: str) -> bool:
    return (says_total(label) or is_footnote(label)) and not _is_member(members, label)


def _starts_list(
    table: Table, number: int, row: Row, members: Names, fields: tuple[str, ...]
) -> Listing | None:
    """The list that this row heads or begins, if it does."""
    columns = filled(row)
    if len(columns) < len(fields):
        return None
    has_header = not any(_is_member(members, row[column]) for column in columns[:2])
    titled = matching(row, LEVEL)[:1] if "level" in fields else []
    sides = matching(row, MEMBER_A)[:1] + matching(row, MEMBER_B)[:1]
    # Members may be called "a" and "b", like the titles; a title for the level decides.
    if has_header or (titled and not _is_member(members, row[titled[0]])):
        if not (titled or len(sides) == 2 or all(is_title(row[c]) for c in columns[:2])):
            return None
        rest = [column for column in columns if column not in titled]
        sides = sides if len(sides) == 2 else rest[:2]
        columns, has_header = sides + titled + [c for c in rest if c not in sides], True
    note_skipped(table, number, has_header)
    return Listing(table, number, has_header, dict(zip(fields, columns, strict=False)))


def _read_list(listing: Listing, members: Names, builder: LevelsBuilder) -> None:
    table, columns = listing.table, listing.columns
    for number, row in listing:
        if not listing.text(row, "b") and _is_aside(members, listing.text(row, "a")):
            warn_of_footer(table, number)
            continue
        i, j = table.find(members, number, columns["a"]), table.find(members, number, columns["b"])
        if level := listing.text(row, "level"):
            builder.add(i, j, level, number << _COLUMN_BITS | columns["level"])


def _heads_matrix(table: Table, number: int, members: Names) -> bool:
    """Whether this row names members after a corner cell, as no row of a list does."""
    row = table.rows[number]
    corner = _label_column(table, number)
    known = [_is_member(members, row[column]) for column in filled(row) if column > corner]
    if _is_member(members, cell(row, corner)):
        return len(known) > 1 and all(known)
    if any(means(text, LEVEL) and not _is_member(members, text) for text in row[corner + 1 :]):
        return False
    # With two names after a blank corner, one may be misspelt; then the error should say so.
    return sum(known) > len(known) / 2 or (any(known) and not cell(row, corner))


def _label_column(table: Table, first: int) -> int:
    return min(filled(row)[0] for number, row in table.head() if number >= first)


def _read_matrix(table: Table, first: int, members: Names, builder: LevelsBuilder) -> None:
    corner = _label_column(table, first)

    def member_at(row: int, column: int) -> int | None:
        label = cell(table.rows[row], column)
        if _is_aside(members, label):
            warn(f"{table.place(row, column)}: {quote(label)} is no member, and was left out")
            return None
        return table.find(members, row, column)

    across = {c: member_at(first, c) for c in filled(table.rows[first]) if c > corner}
    for number, row in table.content(first + 1):
        i = member_at(number, corner)
        for column in filled(row) if i is not None else []:
            if column == corner or row[column].strip() in _DASHES:
                continue
            if column not in across:
                raise table.error("this column names no member; give it a title", number, column)
            if i is not None and (j := across[column]) is not None:
                builder.add(i, j, row[column], number << _COLUMN_BITS | column)
