"""Read competition levels from a list of pairs, or from a square or triangular matrix."""

from array import array
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import islice

import numpy as np

from clearswap.files.amounts import DASHES, is_gap
from clearswap.files.formats.table import FORMULA_ERROR_TEXTS, Table
from clearswap.files.rows import cell, filled_columns
from clearswap.files.tables import column_heuristics, non_data_rows
from clearswap.files.tables.list_tables import (
    SIDES,
    ListTable,
    is_member,
    is_total_or_note,
    list_of_pairs,
    position_in,
)
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, UnusedColumn
from clearswap.files.titles import LEVEL, title_matches
from clearswap.model import InputError
from clearswap.model.arrays import Flags
from clearswap.model.errors import located, setting
from clearswap.model.formatting import quote
from clearswap.model.levels import (
    Levels,
    Ratio,
    level_ratio,
    pair_count,
    pair_position,
    parse_level,
)
from clearswap.model.names import Names

OVERLAP = "overlap"
_UNSET = -1
# A cell's location is packed into one number for the builder: row * _MAX_COLUMNS + column.
_MAX_COLUMNS = 2**24
_SAMPLE = 200


class LevelsBuilder:
    """Collects competition levels pair by pair.

    The caller identifies the location of each level by a number of its own choice. `describe` turns
    that number into words, and is called only for an error message.
    """

    def __init__(self, members: Names, describe: Callable[[int], str]) -> None:
        self._members = members
        self._describe = describe
        self._row_starts = [pair_position(len(members), i, 0) for i in range(len(members))]
        self._codes = array("i", [_UNSET]) * pair_count(len(members))
        self._locations = array("q", [0]) * len(self._codes)
        self._values: list[Ratio] = []
        self._code_of: dict[str, int] = {}

    def add(self, i: int, j: int, value: object, location: int) -> None:
        """Set the level between members `i` and `j`. A member's level with itself is ignored."""
        if i == j:
            return
        try:
            code = self._code(value)
        except InputError as error:
            raise error.at(self._describe(location)) from None
        pair = self._row_starts[i] + j if i < j else self._row_starts[j] + i
        earlier = self._codes[pair]
        if earlier == _UNSET:
            self._codes[pair], self._locations[pair] = code, location
        elif earlier != code and self._values[earlier] != self._values[code]:
            first = next(text for text, known in self._code_of.items() if known == earlier)
            raise InputError(
                f"{self._pair(i, j)} have the level {quote(value)} here but {quote(first)} at "
                f"{self._describe(self._locations[pair])}; a level holds both ways, so keep one"
            ).at(self._describe(location))

    def finish(self, default: object = None) -> Levels:
        """Return the collected levels, using `default` for the pairs that have none."""
        size = len(self._members)
        codes = np.array(self._codes, dtype=np.int32)
        missing = np.flatnonzero(codes == _UNSET)
        if default is not None:
            codes[missing] = self._code(default)
        elif len(missing):
            i, j = (side[missing[0]] for side in np.triu_indices(size, 1))
            rest = f" (nor have {len(missing) - 1:,} more pairs)" if len(missing) > 1 else ""
            raise InputError(
                f"{self._pair(i, j)} have no competition level{rest}; "
                f"add it, or give one for all missing pairs with {setting('default_competition')}"
            )
        return Levels.from_codes(size, codes, self._values)

    def extremes(self, levels: Levels) -> list[tuple[Fraction, int]]:
        """Return the least and the greatest of the levels that were given, with their locations."""
        given = np.flatnonzero(np.asarray(self._codes) != _UNSET)
        ranks = levels.ranks[given]
        pairs = given[[ranks.argmin(), ranks.argmax()]].tolist() if len(given) else []
        return [(levels.of_rank(levels.ranks[pair]), self._locations[pair]) for pair in pairs]

    def _code(self, value: object) -> int:
        text = str(value)
        code = self._code_of.get(text)
        if code is None:
            self._values.append(level_ratio(value))
            code = self._code_of[text] = len(self._values) - 1
        return code

    def _pair(self, i: int, j: int) -> str:
        return f"{quote(self._members[i])} and {quote(self._members[j])}"


def markets_overlap(members: Names, listed: Names, sets: Flags) -> Levels:
    """Compute the levels from the overlap of the members' markets.

    `sets` has a row of markets for each name in `listed`. These names must be exactly the members,
    in any order.
    """
    for name in listed:
        members.find(name)
    rows = [listed.get(name) for name in members]
    if None in rows:
        name = quote(members[rows.index(None)])
        raise InputError(
            f"{name} is missing from the markets; list it, with a blank market if it has none"
        )
    return Levels.overlap(sets[np.array(rows, dtype=np.intp)])


def parse_levels(report: ReadReport, members: Names, default: object) -> Levels:
    """Read a table of levels, using `default` for the pairs that it leaves out."""
    table = report.table
    builder = LevelsBuilder(members, lambda at: table.location(*divmod(at, _MAX_COLUMNS)))
    for number, _ in table.head():
        if _is_matrix_header(table, number, members):
            _read_matrix(report, number, members, builder)
            break
        if list_table := list_of_pairs(report, number, members, with_level=True):
            _read_list(list_table, members, builder)
            break
    else:
        raise table.no_header_error(
            "this is not a table of competition levels; give it the columns member_a, member_b "
            "and level, or the members' names along the top and down the side"
        )
    with located(table.title):
        levels = builder.finish(default)
    if ends := builder.extremes(levels):
        report.note_extremes("level", *((level, divmod(at, _MAX_COLUMNS)) for level, at in ends))
    return levels


def has_levels(column: UnusedColumn) -> bool:
    """Whether most of the distinct texts at the top of a column are valid levels."""
    sample = list(islice(column.texts, _SAMPLE))
    return sum(map(_is_level, sample)) >= column_heuristics.MOSTLY * len(sample)


def _is_no_level(text: str) -> bool:
    return is_gap(text) or text.strip() in DASHES


def _is_level(text: str) -> bool:
    try:
        return bool(parse_level(text))
    except InputError:
        return False


def _read_list(list_table: ListTable, members: Names, builder: LevelsBuilder) -> None:
    report, table, columns = list_table.report, list_table.report.table, list_table.columns
    first, second, level_column = (columns[field] for field in (*SIDES, "level"))
    without_level, with_itself = [], []
    firsts, seconds, levels = (
        table.column(report.rows, at) for at in (first, second, level_column)
    )
    known = {text: position_in(members, text) for text in {*firsts, *seconds} - FORMULA_ERROR_TEXTS}
    entries = map(known.get, firsts), map(known.get, seconds), map(str.strip, levels)
    for number, i, j, level in zip(report.rows, *entries, strict=True):
        if i is None or j is None:
            # `find` raises an error that names the cell of the unknown member.
            i, j = table.find(members, number, first), table.find(members, number, second)
        if i == j:
            with_itself.append(number)
        elif _is_no_level(level):
            without_level.append(number)
        else:
            text = table.text(number, level_column) if level in FORMULA_ERROR_TEXTS else level
            builder.add(i, j, text, number * _MAX_COLUMNS + level_column)

    def use_instead(_: Sequence[UnusedColumn]) -> str:
        title = report.title(columns["level"])
        if not title:
            return "title the columns, with the right one as level"
        return f"take it in place of {quote(title)} with {setting('ignore_column', title)}"

    report.close(
        [
            ColumnHeuristic(has_levels, "a second level", use_instead),
            ColumnHeuristic(
                column_heuristics.has_yes_and_no, "which rows count", lambda _: "delete the others"
            ),
        ]
    )
    report.leave_out_rows("a member with itself", with_itself)
    report.leave_out_rows("without a level", without_level)


def _is_matrix_header(table: Table, number: int, members: Names) -> bool:
    """Whether the row is the header of a matrix, with members' names after a corner cell."""
    row = table.rows[number]
    corner = _label_column(table, number)
    known = [is_member(members, row[column]) for column in filled_columns(row) if column > corner]
    if is_member(members, cell(row, corner)):
        return len(known) > 1 and all(known)
    if any(
        title_matches(text, LEVEL) and not is_member(members, text) for text in row[corner + 1 :]
    ):
        return False
    # After a blank corner, one known name is enough. The others may be misspelt, and reading the
    # table as a matrix gives an error that says so.
    return sum(known) > len(known) / 2 or (any(known) and not cell(row, corner))


def _label_column(table: Table, first: int) -> int:
    return min(filled_columns(row)[0] for number, row in table.head() if number >= first)


def _read_matrix(report: ReadReport, first: int, members: Names, builder: LevelsBuilder) -> None:
    table, header = report.table, report.table.rows[first]
    corner = _label_column(table, first)
    report.start(first, has_header=True)
    non_data_rows.leave_out_rulers_and_repeats(report)
    notes = [n for n in report.rows if is_total_or_note(members, cell(table.rows[n], corner))]
    non_data_rows.leave_out_with_warning(report, notes, "a total or a note")
    titled = [column for column in filled_columns(header) if column > corner]
    totals = [column for column in titled if is_total_or_note(members, cell(header, column))]
    report.leave_out_columns("totals", totals)
    for column in totals[:1]:
        report.warn(
            f"{quote(header[column])} is not a member, and was left out; delete it", first, column
        )
    ignored = [c for c in report.ignored_columns() if not is_member(members, cell(header, c))]
    passed_over = {corner, *totals, *ignored}
    across = {c: table.find(members, first, c) for c in titled if c not in passed_over}
    report.use("members", corner)
    report.use("levels, one member each (except a member's level with itself)", *across)
    for number in report.rows:
        i, row = table.find(members, number, corner), table.rows[number]
        for column in filled_columns(row):
            if column in passed_over or _is_no_level(row[column]):
                continue
            if column not in across:
                raise table.error("this column names no member; give it a title", number, column)
            if i != across[column]:
                level = table.text(number, column)
                builder.add(i, across[column], level, number * _MAX_COLUMNS + column)
    report.close()
