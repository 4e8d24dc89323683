"""Find the cells of a table of values or sizes.

The table is either a list, with or without a column of members, or a grid of members and goods in
either orientation.
"""

from collections import Counter
from collections.abc import Container, Sequence
from functools import partial
from itertools import compress

from clearswap.files.amounts import looks_like_amount
from clearswap.files.formats.table import Cell
from clearswap.files.rows import cell, filled_columns
from clearswap.files.tables import column_heuristics, non_data_rows
from clearswap.files.tables.amount_cells import SIZES, AmountCell, Quantity
from clearswap.files.tables.list_tables import (
    ListTable,
    is_member,
    is_total_or_note,
    not_ignored,
    position_in,
)
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, UnusedColumn
from clearswap.files.titles import (
    GOOD,
    LABEL,
    MEMBER,
    VALUE,
    matching_columns,
    normalise_title,
    title_contains,
    title_matches,
)
from clearswap.model.errors import setting
from clearswap.model.formatting import quote
from clearswap.model.names import Names

_EVERYONE = frozenset({"all", "everyone", "common", "default", "size"}) | VALUE
_UNKNOWN_GOOD = "a good that nobody lists"


def find_amount_cells(
    report: ReadReport, members: Names, goods: Names, quantity: Quantity
) -> list[AmountCell]:
    """Work out the table's layout, and return the cells that hold the amounts."""
    reader = _Reader(report, members, goods, quantity)
    for number, _ in report.table.head():
        if reader.is_grid_header(number):
            return reader.read_grid(number)
        if list_table := reader.list_from(number):
            return reader.read_list(list_table)
    noun = quantity.noun
    raise report.table.no_header_error(
        f"this is not a table of {quantity.plural}; give it the columns good and {noun}, or "
        f"member, good and {noun}, or the goods along the top and the members down the side"
    )


class _Reader:
    def __init__(
        self, report: ReadReport, members: Names, goods: Names, quantity: Quantity
    ) -> None:
        self._report, self._table = report, report.table
        self._members, self._goods, self._quantity = members, goods, quantity

    def _is_good(self, text: str) -> bool:
        return position_in(self._goods, text) is not None

    def _amount_columns(self, number: int) -> list[int]:
        """Return the columns that row `number` titles as amounts, with the best title first."""
        row, quantity = self._table.rows[number], self._quantity
        found = [at for at in filled_columns(row) if title_contains(row[at], quantity.titles)]
        if not found and quantity is SIZES and matching_columns(row, GOOD):
            found = [at for at in filled_columns(row) if title_contains(row[at], VALUE)]
        found = not_ignored(self._report, number, found)
        return sorted(found, key=lambda at: normalise_title(row[at]) != quantity.noun)

    def is_grid_header(self, number: int) -> bool:
        """Whether the row is a grid's header, with the goods along it and not down column A."""
        table, row = self._table, self._table.rows[number]
        is_titled = matching_columns(row, GOOD) and self._amount_columns(number)
        # Goods may be named by numbers, so a member's row of amounts can look like a row of goods.
        if is_titled or is_member(self._members, cell(row, 0)):
            return False
        titles = [row[column] for column in filled_columns(row)]
        if cell(row, 0) and not (self._is_good(titles[0]) and matching_columns(row, MEMBER)):
            del titles[0]
        known = [
            self._is_good(title)
            for title in titles
            if self._is_good(title)
            or not (title_matches(title, MEMBER | LABEL) or non_data_rows.says_total(title))
        ]
        down = table.column(table.rows_from(number, 2), 0)
        return 2 * sum(known) > len(known) and not all(map(self._is_good, down))

    def list_from(self, number: int) -> ListTable | None:
        """Start a list at row `number`, if that row is its header or its first entry.

        A column may have a member's name as its title. It then holds that member's own amounts.
        """
        report, table, row = self._report, self._table, self._table.rows[number]
        noun, filled = self._quantity.noun, filled_columns(row)
        with_amounts = self._amount_columns(number)
        with_goods = [at for at in matching_columns(row, GOOD) if at not in with_amounts]
        is_header = with_goods and not self._is_good(row[with_goods[0]])
        named = filled if is_header else filled[1:]
        has_members = any(is_member(self._members, row[at]) for at in named if at not in with_goods)
        if (has_members or with_amounts) and not (with_goods or cell(row, 0)):
            with_goods = [0]
        if with_goods and (with_amounts or has_members):
            found = {
                "good": with_goods,
                noun: with_amounts,
                "member": matching_columns(row, MEMBER),
            }
            columns = {field: at[0] for field, at in found.items() if at}
            return ListTable.start(report, number, True, columns)
        # The titles are unknown or missing. Assume the usual order of columns, and accept it if a
        # known good appears in the expected column.
        fields = {2: ("good", noun), 3: ("member", "good", noun)}.get(len(filled))
        if fields is None:
            return None
        columns = dict(zip(fields, filled, strict=True))
        for first in table.rows_from(number, 2):
            if self._is_good(cell(table.rows[first], columns["good"])):
                is_header = first != number and not any(map(str.isdigit, row[columns[noun]]))
                return ListTable.start(report, number, is_header, columns)
        return None

    def read_list(self, list_table: ListTable) -> list[AmountCell]:
        report, columns, noun = self._report, list_table.columns, self._quantity.noun
        header = () if report.header is None else self._table.rows[report.header]
        free = set(filled_columns(header)) - {*columns.values(), *report.ignored_columns()}
        titled = {column: position_in(self._members, header[column]) for column in sorted(free)}
        own = {column: member for column, member in titled.items() if member is not None}
        report.use(f"own {self._quantity.plural}, one member each", *own)
        self._leave_out_totals(self._goods, columns["good"])
        self._leave_out_total_columns([column for column in titled if column not in own])
        good_of_row = {n: position_in(self._goods, list_table.text(n, "good")) for n in report.rows}
        goods = {number: good for number, good in good_of_row.items() if good is not None}
        unknown = [number for number in report.rows if number not in goods]
        self._warn_of_unknown_goods([(number, columns["good"]) for number in unknown])
        report.leave_out_rows(_UNKNOWN_GOOD, unknown)
        members = self._member_of_each_row(
            columns.get("member"), [[good] for good in goods.values()]
        )
        cells = []
        for (number, good), member in zip(goods.items(), members, strict=True):
            if noun in columns:
                cells.append(AmountCell(member, good, (number, columns[noun])))
            cells += [AmountCell(owner, good, (number, column)) for column, owner in own.items()]

        def use_instead(_: Sequence[UnusedColumn]) -> str:
            title = report.title(columns[noun]) if noun in columns else ""
            instead = f", or take it for the {noun}s with {setting('ignore_column', title)}"
            return "title it with a member's name" + (instead if title else "")

        def names_members(column: UnusedColumn) -> bool:
            return column.share(partial(is_member, self._members)) >= column_heuristics.MOSTLY

        report.close(
            [
                ColumnHeuristic(names_members, f"whose {noun} it is", lambda _: "title it member"),
                ColumnHeuristic(column_heuristics.has_amounts, f"more {noun}s", use_instead),
            ]
        )
        return cells

    def read_grid(self, first: int) -> list[AmountCell]:
        report, header = self._report, self._table.rows[first]
        report.start(first, has_header=True)
        non_data_rows.leave_out_rulers_and_repeats(report)
        labels = self._member_column(first)
        titled = {at: position_in(self._goods, header[at]) for at in filled_columns(header)}
        across = {at: good for at, good in titled.items() if good is not None and at != labels}
        others = sorted(titled.keys() - {labels, *across, *report.ignored_columns()})
        totals = self._leave_out_total_columns(others)
        if labels is not None:
            report.use("members", labels)
            # pandas labels both its totals "All". Alone, such a row has the common amounts.
            self._leave_out_totals(self._members, labels, {header[at] for at in totals})
        unknown = [
            column
            for column in others
            if column not in totals
            and not title_matches(header[column], LABEL)
            and any(map(looks_like_amount, self._table.column(report.rows, column)))
        ]
        self._warn_of_unknown_goods([(first, column) for column in unknown])
        report.leave_out_columns(_UNKNOWN_GOOD, unknown)
        report.use(f"{self._quantity.plural}, one good each", *across)
        rows, cells = map(self._table.rows.__getitem__, report.rows), []
        goods = [[good for column, good in across.items() if cell(row, column)] for row in rows]
        for number, member in zip(
            report.rows, self._member_of_each_row(labels, goods), strict=True
        ):
            cells += [AmountCell(member, good, (number, column)) for column, good in across.items()]
        more = f"more {self._quantity.plural}"
        report.close(
            [ColumnHeuristic(column_heuristics.has_amounts, more, lambda _: "name its good")]
        )
        return cells

    def _member_column(self, first: int) -> int | None:
        """Return a grid's column of members. Without one, its amounts hold for all members."""
        table, header = self._table, self._table.rows[first]
        width = max(len(table.rows[number]) for number in table.rows_from(first, 2))
        free = [column for column in range(width) if not self._is_good(cell(header, column))]
        titled = [column for column in free if title_matches(cell(header, column), MEMBER)]

        def count_members(column: int) -> int:
            texts = table.column(self._report.rows, column)
            return sum(is_member(self._members, text) for text in texts)

        # Members may be named by numbers, so a column that only adds up amounts is no candidate.
        candidates = [at for at in free if not non_data_rows.says_total(cell(header, at))]
        best = max(candidates, key=count_members, default=None)
        if best is not None and count_members(best):
            return best
        return next(iter(titled), 0 if 0 in free else None)

    def _member_of_each_row(
        self, column: int | None, goods: Sequence[Sequence[int]]
    ) -> list[int | None]:
        """Return each row's member, or None for a row that holds for all members.

        `goods` has the goods for which each row has a cell. Under `fill_down`, a blank member is
        the one above, unless that would give some member a good twice.
        """
        report = self._report
        if column is None:
            return [None for _ in report.rows]
        texts = [self._table.text(number, column) for number in report.rows]
        members = [self._member((number, column)) for number in report.rows]
        filled = list(members)
        for at in range(1, len(texts)):
            if not texts[at]:
                filled[at] = filled[at - 1]
        if filled == members:
            return members
        pairs = [
            (member, good) for member, some in zip(filled, goods, strict=True) for good in some
        ]
        uses = Counter(pairs)
        is_filled = (
            not text for text, some in zip(texts, goods, strict=True) for _ in range(len(some))
        )
        if any(uses[pair] > 1 for pair in compress(pairs, is_filled)):
            if report.options.fill_down:
                report.inform(
                    "a row that names no member holds for all members, because "
                    f"{setting('fill_down', True)} would give a member one good twice; if such "
                    "rows belong to the member above, delete the repeated good"
                )
            return members
        if report.options.fill_down:
            return filled
        named = [text for text in texts if text]
        if texts[0] and len(set(named)) == len(named) > 1:
            report.inform(
                "this row names no member, so it holds for all members; if it belongs to the "
                f"member above, give {setting('fill_down', True)}; if not, write all",
                report.rows[texts.index("")],
            )
        return members

    def _member(self, location: Cell) -> int | None:
        """Return the member that a cell names, or None for a blank or a word such as "Common"."""
        text = self._table.text(*location)
        if not is_member(self._members, text) and (not text or title_matches(text, _EVERYONE)):
            return None
        return self._table.find(self._members, *location)

    def _leave_out_totals(self, names: Names, column: int, labels: Container[str] = ()) -> None:
        """Leave out the rows that have a total, a note or one of `labels` in place of a name."""
        rows = self._report.rows
        totals = [
            number
            for number, text in zip(rows, self._table.column(rows, column), strict=True)
            if is_total_or_note(names, text) or (text in labels and not is_member(names, text))
        ]
        non_data_rows.leave_out_with_warning(self._report, totals, "a total or a note")

    def _leave_out_total_columns(self, columns: Sequence[int]) -> list[int]:
        report = self._report
        titles = {column: report.title(column) for column in columns}
        totals = [
            at for at, text in titles.items() if non_data_rows.says_total(text) or text == "All"
        ]
        report.leave_out_columns("totals", totals)
        for column in totals[:1]:
            finding = f"the totals column {quote(titles[column])} was left out; delete it"
            report.warn(finding, report.header, column)
        return totals

    def _warn_of_unknown_goods(self, cells: Sequence[Cell]) -> None:
        if cells:
            others = f" (like {len(cells) - 1:,} more)" if len(cells) > 1 else ""
            self._report.warn(
                f"{quote(self._table.text(*cells[0]))}{others} is not a good in the holdings, and "
                "was left out; use the spelling in the holdings, or delete it",
                *cells[0],
            )
