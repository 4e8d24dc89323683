"""Read the values of goods from a table, a dict or an array.

A table is either a list, with or without a column of members, or a grid of members and goods in
either orientation.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clearswap.files.amounts import decimal_marks, is_ambiguous_number, parse_value
from clearswap.files.formats.table import Cell, Table
from clearswap.files.rows import cell, filled_columns
from clearswap.files.source import is_series
from clearswap.files.tables import column_heuristics, non_data_rows
from clearswap.files.tables.list_tables import ListTable, is_member, not_ignored, position_in
from clearswap.files.tables.marks import DASHES
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, UnusedColumn
from clearswap.files.titles import (
    GOOD,
    MEMBER,
    VALUE,
    matching_columns,
    normalise_title,
    title_contains,
    title_matches,
)
from clearswap.model import InputError
from clearswap.model.errors import located, setting
from clearswap.model.formatting import quote
from clearswap.model.names import Names
from clearswap.model.values import Values

_UNSET = -1
_LazyLocation = Callable[[], str]
"""Describes where a value was given. It is called only when a message needs the description."""
_EVERYONE = frozenset({"all", "everyone", "common", "default"}) | VALUE


class ValuesBuilder:
    """Collects values one by one, from any number of sources."""

    def __init__(self, members: Names, goods: Names) -> None:
        self.members, self.goods = members, goods
        self._entries: dict[tuple[int | None, int], tuple[int, object, _LazyLocation]] = {}
        self._code_of: dict[Fraction, int] = {}
        self._code_of_text: dict[tuple[object, ...], int] = {}

    def add(
        self,
        member: int | None,
        good: int,
        given: object,
        location: _LazyLocation,
        decimal_marks: frozenset[str] = frozenset(),
    ) -> None:
        """Set a member's own value for a good or, if `member` is None, the good's common value."""
        try:
            code = self._code(given, decimal_marks)
        except InputError as error:
            raise error.at(location()) from None
        earlier, first, first_location = self._entries.setdefault(
            (member, good), (code, given, location)
        )
        if earlier != code:
            hint = "keep one"
            if member is None:
                hint += ", or list members' own values in a table of member, good and value"
            raise InputError(
                f"{self._named(member, good)} has the value {quote(given)} here but "
                f"{quote(first)} at {first_location()}; {hint}"
            ).at(location())

    def finish(self, default: object = None) -> Values:
        """Return the collected values.

        A member's own value overrides the common value, and the common value overrides `default`.
        """
        has_own = any(member is not None for member, _ in self._entries)
        codes = np.full((len(self.members) if has_own else 1, len(self.goods)), _UNSET, np.int32)
        if default is not None:
            with located(setting("default_value")):
                codes[:] = self._code(default, frozenset())
        for (member, good), (code, _, _) in self._entries.items():
            if member is None:
                codes[:, good] = code
        for (member, good), (code, _, _) in self._entries.items():
            if member is not None:
                codes[member, good] = code
        if gaps := np.count_nonzero(codes == _UNSET):
            member, good = divmod(int(codes.argmin()), len(self.goods))
            rest = f" (nor have {gaps - 1:,} more)" if gaps > 1 else ""
            raise InputError(
                f"{self._named(member if has_own else None, good)} has no value{rest}; "
                f"add it, or give one for all gaps with {setting('default_value')}"
            )
        return Values.from_codes(codes, list(self._code_of))

    def _code(self, given: object, decimal_marks: frozenset[str]) -> int:
        key = str(given), isinstance(given, str), decimal_marks
        if key not in self._code_of_text:
            value = parse_value(given, decimal_marks)
            self._code_of_text[key] = self._code_of.setdefault(value, len(self._code_of))
        return self._code_of_text[key]

    def _named(self, member: int | None, good: int) -> str:
        whose = "" if member is None else f", for {quote(self.members[member])},"
        return f"the good {quote(self.goods[good])}{whose}"


def add_values(builder: ValuesBuilder, values: Any) -> None:
    """Add the values in a dict, a series, a vector or a matrix to `builder`."""
    if isinstance(values, Mapping) or is_series(values):
        for key, given in values.items():
            _add_entry(builder, key, given)
    elif isinstance(values, np.ndarray | list | tuple):
        _add_array(builder, values)
    else:
        raise InputError(
            f"{quote(values)} is not a table of values; give {setting('values')} a dict by good or "
            "by (member, good), a vector, a members-by-goods array or a frame"
        )


def _add_entry(builder: ValuesBuilder, key: Any, given: Any) -> None:
    def location() -> str:
        return f"values entry {quote(key)}"

    if isinstance(given, Mapping):  # The key is a member, and `given` has its values by good.
        for good, own in given.items():
            _add_entry(builder, (key, good), own)
        return
    with located(location()):
        if isinstance(key, tuple) and len(key) == 2:
            member, good = builder.members.find(key[0]), builder.goods.find(key[1])
        else:
            member, good = None, builder.goods.find(key)
    if given is not None:
        builder.add(member, good, given, location)


def _add_array(builder: ValuesBuilder, values: Any) -> None:
    cells = np.asarray(values) if isinstance(values, np.ndarray) else np.array(values, object)
    size, width = len(builder.members), len(builder.goods)
    if cells.shape not in ((width,), (size, width)):
        raise InputError(
            f"the values have shape {cells.shape}; give {width} in the order of the goods, "
            f"or {size} such rows in the order of the members"
        )
    for position, given in np.ndenumerate(cells):
        if given is not None:
            member = position[0] if cells.ndim == 2 else None
            builder.add(member, position[-1], given, partial("values{}".format, list(position)))


class ValueCell(NamedTuple):
    """A cell that may hold a good's value. If `member` is None, the value is the common one."""

    member: int | None
    good: int
    cell: Cell


def find_value_cells(report: ReadReport, members: Names, goods: Names) -> list[ValueCell]:
    """Work out the layout of a table of values, and return the cells that hold the values."""
    for number, row in report.table.head():
        is_titled = bool(matching_columns(row, GOOD)) and any(
            title_contains(text, VALUE) for text in row
        )
        # Goods may be named by numbers, so a member's row of values can look like a row of goods.
        is_entry = is_member(members, cell(row, 0))
        if not (is_titled or is_entry) and _is_grid_header(report.table, number, goods):
            return _read_grid(report, number, members, goods)
        if list_table := _list_from(report, number, members, goods):
            return _read_list(list_table, members, goods)
    raise report.table.no_header_error(
        "this is not a table of values; give it the columns good and value, or member, good and "
        "value, or the goods along the top and the members down the side"
    )


def enter_values(report: ReadReport, cells: Sequence[ValueCell], builder: ValuesBuilder) -> None:
    """Parse the cells and add their values to `builder`. A blank or a dash gives no value."""
    table = report.table
    texts = [table.text(*entry.cell) for entry in cells]
    marks = decimal_marks(set(texts))
    for entry, text in zip(cells, texts, strict=True):
        if text and text not in DASHES:
            builder.add(entry.member, entry.good, text, partial(table.location, *entry.cell), marks)
    unsure = next((at for at, text in enumerate(texts) if is_ambiguous_number(text)), None)
    has_hundreds = any(len(text) == 3 and text.isdigit() for text in texts)
    if unsure is not None and not marks and (has_hundreds or table.separator == ";"):
        text = texts[unsure]
        report.warn(
            f"the point in {quote(text)} was read as a decimal point; if it marks thousands, write "
            f"such numbers as {text.replace('.', '')}; if not, write this one as {text}0",
            *cells[unsure].cell,
        )


def _is_grid_header(table: Table, number: int, goods: Names) -> bool:
    """Whether the row is the header of a grid, with the goods along it and not down column A."""
    row = table.rows[number]
    known = [
        position_in(goods, row[column]) is not None for column in filled_columns(row) if column > 0
    ]
    down = table.column(table.rows_from(number, 2), 0)
    return 2 * sum(known) > len(known) and None in (position_in(goods, text) for text in down)


def _list_from(report: ReadReport, number: int, members: Names, goods: Names) -> ListTable | None:
    """Start a list of values at row `number`, if that row is its header or its first entry.

    A column may have a member's name as its title. It then holds that member's own values.
    """
    table, row = report.table, report.table.rows[number]
    has_members = any(is_member(members, row[column]) for column in filled_columns(row)[1:])
    with_values = [column for column in filled_columns(row) if title_contains(row[column], VALUE)]
    with_values = not_ignored(report, number, with_values)
    with_values.sort(key=lambda column: normalise_title(row[column]) != "value")
    with_goods = [column for column in matching_columns(row, GOOD) if column not in with_values]
    if (has_members or with_values) and not (with_goods or cell(row, 0)):
        with_goods = [0]
    if with_goods and (with_values or has_members):
        found = {"good": with_goods, "value": with_values, "member": matching_columns(row, MEMBER)}
        return ListTable.start(
            report, number, True, {key: at[0] for key, at in found.items() if at}
        )
    # The titles are unknown or missing. Assume the usual order of columns, and accept it if a known
    # good appears in the expected column.
    fields = {2: ("good", "value"), 3: ("member", "good", "value")}.get(len(filled_columns(row)))
    if fields is None:
        return None
    columns = dict(zip(fields, filled_columns(row), strict=True))
    for first in table.rows_from(number, 2):
        if position_in(goods, cell(table.rows[first], columns["good"])) is not None:
            is_header = first != number and not any(map(str.isdigit, row[columns["value"]]))
            return ListTable.start(report, number, is_header, columns)
    return None


def _read_list(list_table: ListTable, members: Names, goods: Names) -> list[ValueCell]:
    report, table = list_table.report, list_table.report.table
    header = () if report.header is None else table.rows[report.header]
    free = set(filled_columns(header)) - {*list_table.columns.values(), *report.ignored_columns()}
    titled = {column: position_in(members, header[column]) for column in sorted(free)}
    own = {column: member for column, member in titled.items() if member is not None}
    report.use("own values, one member each", *own)
    cells, unknown = [], []
    for number in report.rows:
        good = position_in(goods, list_table.text(number, "good"))
        if good is None:
            unknown.append(number)
            continue
        if "value" in list_table.columns:
            member = None
            if "member" in list_table.columns:
                member = _member(report, members, (number, list_table.columns["member"]))
            cells.append(ValueCell(member, good, (number, list_table.columns["value"])))
        cells += [ValueCell(member, good, (number, column)) for column, member in own.items()]
    if unknown:
        first = list_table.text(unknown[0], "good")
        _warn_of_unknown_goods(
            report, first, len(unknown), (unknown[0], list_table.columns["good"])
        )
    report.leave_out_rows("a good that nobody lists", unknown)

    def as_values(_: Sequence[UnusedColumn]) -> str:
        title = report.title(list_table.columns["value"]) if "value" in list_table.columns else ""
        instead = f", or take it for the values with {setting('ignore_column', title)}"
        return "title it with a member's name" + (instead if title else "")

    def names_members(column: UnusedColumn) -> bool:
        return column.share(partial(is_member, members)) >= column_heuristics.MOSTLY

    report.close(
        [
            ColumnHeuristic(names_members, "whose value it is", lambda _: "title it member"),
            ColumnHeuristic(column_heuristics.has_amounts, "more values", as_values),
        ]
    )
    return cells


def _read_grid(report: ReadReport, first: int, members: Names, goods: Names) -> list[ValueCell]:
    header = report.table.rows[first]
    report.start(first, has_header=True)
    non_data_rows.leave_out_rulers_and_repeats(report)
    ignored = report.ignored_columns()
    # If the header starts with a good, there is no column of members and the values are common.
    has_members = position_in(goods, cell(header, 0)) is None
    titled = {
        c: position_in(goods, header[c]) for c in filled_columns(header) if c > 0 or not has_members
    }
    across = {column: good for column, good in titled.items() if good is not None}
    unknown = [column for column in titled if column not in across and column not in ignored]
    if unknown:
        _warn_of_unknown_goods(report, cell(header, unknown[0]), len(unknown), (first, unknown[0]))
    report.leave_out_columns("a good that nobody lists", unknown)
    if has_members:
        report.use("members", 0)
    report.use("values, one good each", *across)
    cells = []
    for number in report.rows:
        member = _member(report, members, (number, 0)) if has_members else None
        cells += [ValueCell(member, good, (number, column)) for column, good in across.items()]
    report.close(
        [ColumnHeuristic(column_heuristics.has_amounts, "more values", lambda _: "name its good")]
    )
    return cells


def _member(report: ReadReport, members: Names, location: Cell) -> int | None:
    """Return the member that a cell names, or None for a blank or a word such as "Common"."""
    text = report.table.text(*location)
    if not is_member(members, text) and (not text or title_matches(text, _EVERYONE)):
        return None
    return report.table.find(members, *location)


def _warn_of_unknown_goods(report: ReadReport, good: str, count: int, location: Cell) -> None:
    others = f" (like {count - 1:,} more)" if count > 1 else ""
    report.warn(
        f"{quote(good)}{others} is not a good in the holdings, and was left out; "
        "use the spelling in the holdings, or delete it",
        *location,
    )
