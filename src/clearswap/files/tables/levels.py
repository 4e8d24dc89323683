"""Read competition levels from a list of pairs, or from a square or triangular matrix."""

from collections.abc import Sequence
from itertools import islice

from clearswap.files.formats.grid import FAULTS, Table
from clearswap.files.rows import cell, filled
from clearswap.files.tables import asides, suspicions
from clearswap.files.tables.account import Account, Suspicion, UnusedColumn
from clearswap.files.tables.listing import Listing
from clearswap.files.tables.marks import DASHES
from clearswap.files.tables.pairs import SIDES, is_aside, is_member, list_of_pairs, position_in
from clearswap.files.titles import LEVEL, means
from clearswap.model import InputError
from clearswap.model.competition import LevelsBuilder
from clearswap.model.cures import setting
from clearswap.model.errors import located, quote
from clearswap.model.levels import Levels, parse_level
from clearswap.model.names import Names

_MOST_COLUMNS = 2**24  # The builder takes a cell as one number.
_SAMPLE = 200


def parse_levels(account: Account, members: Names, default: object) -> Levels:
    """The levels in a table, with `default` for the pairs that it leaves out."""
    table = account.table
    builder = LevelsBuilder(members, lambda at: table.place(*divmod(at, _MOST_COLUMNS)))
    for number, _ in table.head():
        if _heads_matrix(table, number, members):
            _read_matrix(account, number, members, builder)
            break
        if listing := list_of_pairs(account, number, members, with_level=True):
            _read_list(listing, members, builder)
            break
    else:
        raise table.no_header_error(
            "this is not a table of competition levels; give it the columns member_a, member_b "
            "and level, or the members' names along the top and down the side"
        )
    with located(table.title):
        return builder.finish(default)


def has_levels(column: UnusedColumn) -> bool:
    """Whether most of a column's first texts are levels."""
    sample = list(islice(column.texts, _SAMPLE))
    return sum(map(_is_level, sample)) >= suspicions.MOSTLY * len(sample)


def _is_level(text: str) -> bool:
    try:
        return bool(parse_level(text))
    except InputError:
        return False


def _read_list(listing: Listing, members: Names, builder: LevelsBuilder) -> None:
    account, table, columns = listing.account, listing.account.table, listing.columns
    first, second, level_column = (columns[field] for field in (*SIDES, "level"))
    without_level, with_herself = [], []
    firsts, seconds, levels = (
        table.column(account.rows, at) for at in (first, second, level_column)
    )
    known = {text: position_in(members, text) for text in {*firsts, *seconds} - FAULTS}
    entries = map(known.get, firsts), map(known.get, seconds), map(str.strip, levels)
    for number, i, j, level in zip(account.rows, *entries, strict=True):
        if i is None or j is None:  # This raises the error that names the cell.
            i, j = table.find(members, number, first), table.find(members, number, second)
        if i == j:
            with_herself.append(number)
        elif not level:
            without_level.append(number)
        else:
            text = table.text(number, level_column) if level in FAULTS else level
            builder.add(i, j, text, number * _MOST_COLUMNS + level_column)

    def use_instead(_: Sequence[UnusedColumn]) -> str:
        title = account.title(columns["level"])
        if not title:
            return "title the columns, with the right one as level"
        return f"take it in place of {quote(title)} with {setting('ignore_column', title)}"

    account.close(
        [
            Suspicion(has_levels, "a second level", use_instead),
            Suspicion(suspicions.has_yes_and_no, "which rows count", lambda _: "delete the others"),
        ]
    )
    account.leave_out_rows("a member with herself", with_herself)
    account.leave_out_rows("without a level", without_level)


def _heads_matrix(table: Table, number: int, members: Names) -> bool:
    """Whether this row names members after a corner cell, as no row of a list does."""
    row = table.rows[number]
    corner = _label_column(table, number)
    known = [is_member(members, row[column]) for column in filled(row) if column > corner]
    if is_member(members, cell(row, corner)):
        return len(known) > 1 and all(known)
    if any(means(text, LEVEL) and not is_member(members, text) for text in row[corner + 1 :]):
        return False
    # With two names after a blank corner, one may be misspelt; then the error should say so.
    return sum(known) > len(known) / 2 or (any(known) and not cell(row, corner))


def _label_column(table: Table, first: int) -> int:
    return min(filled(row)[0] for number, row in table.head() if number >= first)


def _read_matrix(account: Account, first: int, members: Names, builder: LevelsBuilder) -> None:
    table, header = account.table, account.table.rows[first]
    corner = _label_column(table, first)
    account.start(first, has_header=True)
    asides.leave_out_rulers_and_repeats(account)
    notes = [n for n in account.rows if is_aside(members, cell(table.rows[n], corner))]
    asides.leave_out_with_doubt(account, notes, "a total or a note")
    titled = [column for column in filled(header) if column > corner]
    totals = [column for column in titled if is_aside(members, cell(header, column))]
    account.leave_out_columns("totals", totals)
    for column in totals[:1]:
        account.doubt(
            f"{quote(header[column])} is no member, and was left out; delete it", first, column
        )
    ignored = [c for c in account.ignored_columns() if not is_member(members, cell(header, c))]
    passed_over = {corner, *totals, *ignored}
    across = {c: table.find(members, first, c) for c in titled if c not in passed_over}
    account.use("members", corner)
    account.use("levels, one member each (but not hers with herself)", *across)
    for number in account.rows:
        i, row = table.find(members, number, corner), table.rows[number]
        for column in filled(row):
            if column in passed_over or row[column].strip() in DASHES:
                continue
            if column not in across:
                raise table.error("this column names no member; give it a title", number, column)
            if i != across[column]:
                level = table.text(number, column)
                builder.add(i, across[column], level, number * _MOST_COLUMNS + column)
    account.close()
