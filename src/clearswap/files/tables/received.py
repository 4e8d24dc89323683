"""Read what members received in earlier exchanges, from records and from tables.

What a member has of a good is always the good's first part. A record states the whole of that part,
because it includes what its own exchange was given as received. The rows of tables add up.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearswap.files.amounts import parse_size, unit_key
from clearswap.files.formats.frames import cell_text
from clearswap.files.formats.table import Table
from clearswap.files.rows import cell, filled_columns
from clearswap.files.tables import column_heuristics
from clearswap.files.tables.amount_cells import Quantity, read_amounts
from clearswap.files.tables.list_tables import (
    ListTable,
    find_columns,
    is_member,
    not_ignored,
    position_in,
)
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport
from clearswap.files.titles import GOOD, MEMBER, SIZE, title_contains
from clearswap.model import History, InputError
from clearswap.model.arrays import Flags, Indices
from clearswap.model.errors import setting
from clearswap.model.formatting import counted, format_decimal, listed, quote
from clearswap.model.limits import MAX_DECIMALS
from clearswap.model.names import Names
from clearswap.model.sizes import Received, Sizes, Steps, decimals_of

SUBJECT = "received goods"
_AMOUNTS = Quantity("amount", SIZE | {"amount", "quantity"}, parse_size)
_FIELDS = {"member": MEMBER | {"recipient", "receiver"}, "good": GOOD}
_WHOLE = 0
"""The amount that stands for a whole good, whatever its size."""


@dataclass(frozen=True)
class Statement:
    """What one record or table says was received. The arrays have an item for each entry."""

    report: ReadReport
    member_names: Sequence[str]
    good_names: Sequence[str]
    members: Indices
    goods: Indices
    amounts: NDArray[Any]
    """Whole multiples of `step`, or `_WHOLE`."""
    step: Fraction
    unit: str
    is_complete: Flags
    """Whether the entry is a whole good, for an exchange in which goods have no sizes."""
    rows: Indices | None = None
    """The row of each entry of a table. For a record, it is None."""

    @property
    def decimals(self) -> int:
        """The fewest decimals with which all the amounts can be written."""
        return decimals_of([self.step * math.gcd(*np.unique(self.amounts).tolist())])

    def location(self, entry: int) -> str:
        table = self.report.table
        return table.title if self.rows is None else table.location(int(self.rows[entry]))

    def matched(self, members: Names, goods: Names) -> "Statement":
        """Match the entries to today's members and goods by name, and leave out the others."""
        whose = self._positions(members, self.member_names, self.members)
        which = self._positions(goods, self.good_names, self.goods)
        kept = (whose >= 0) & (which >= 0)
        return replace(
            self,
            member_names=members,
            good_names=goods,
            members=whose[kept],
            goods=which[kept],
            amounts=self.amounts[kept],
            is_complete=self.is_complete[kept],
            rows=None if self.rows is None else self.rows[kept],
        )

    def _positions(self, now: Names, names: Sequence[str], named: Indices) -> Indices:
        """Return each entry's position in `now`, or -1 for a name that is not there."""
        known = [-1 if (at := position_in(now, name)) is None else at for name in names]
        positions: Indices = np.array(known, np.intp)[named]
        unknown, report = positions < 0, self.report
        gone = [quote(names[at]) for at in np.unique(named[unknown]).tolist()]
        if not (gone and now):  # If there are no goods yet, the members will bring them.
            return positions
        finding = f"{counted(len(gone), now.kind)} that the holdings do not list: {listed(gone, 3)}"
        if self.rows is None:
            report.notices.append(f"{report.table.title}: left out {finding}")
        else:
            rows = self.rows[unknown].tolist()
            hint = "use the spelling in the holdings, or delete such rows"
            report.warn(f"left out {finding}; {hint}", rows[0])
            report.leave_out_rows(f"a {now.kind} that the holdings do not list", rows)
        return positions


def statement_of_record(history: History, name: str, options: ReadOptions) -> Statement:
    """Return all that the members of a history have received. Messages call it `name`."""
    then, received, sizes = history.instance, history.received, history.instance.valuation.sizes
    report = ReadReport(Table(name, ()), options, SUBJECT)
    if history.is_plan:
        report.warn(
            "this record is only a plan, but its swaps were taken as made; if some were not, give "
            "the record of the finished exchange"
        )
    amounts = np.full_like(received.amounts, _WHOLE) if then.sizes is None else received.amounts
    is_complete = received.amounts == sizes.steps[received.goods]
    entries = received.members, received.goods, amounts
    return Statement(
        report, then.members, then.goods, *entries, sizes.step, sizes.unit, is_complete
    )


def table_of_dict(received: Mapping[Any, Any]) -> Table:
    """Convert each member's list of goods, or its dict of amounts by good, to a table."""
    rows = [("member", "good", "amount")]
    for member, goods in received.items():
        if isinstance(goods, str | bytes) or not isinstance(goods, Iterable):
            raise InputError(
                f"what {quote(member)} received is not a list; give {setting('received')} a list "
                "of goods, or a dict of amounts by good, for each member"
            )
        amounts = goods if isinstance(goods, Mapping) else dict.fromkeys(goods)
        rows += [(cell_text(member), cell_text(g), cell_text(a)) for g, a in amounts.items()]
    return Table(setting("received"), rows, is_frame=True)


def statement_of_table(report: ReadReport, members: Names) -> Statement:
    """Read a list with the columns member and good, and perhaps amount."""
    list_table = _find_list(report, members)
    report.close(
        [ColumnHeuristic(column_heuristics.has_amounts, "amounts", lambda _: "title it amount")]
    )
    rows, step, unit = report.rows, Fraction(1, 10**MAX_DECIMALS), ""
    amounts = np.full(len(rows), _WHOLE, object)
    if (column := list_table.columns.get("amount")) is not None:
        codes, distinct, unit = read_amounts(report, [(row, column) for row in rows], _AMOUNTS)
        steps = [_WHOLE if amount is None else int(amount / step) for amount in distinct]
        amounts = np.array(steps, object)[codes]
    is_complete = (amounts == _WHOLE) | (amounts == step.denominator)
    (member_names, whose), (good_names, which) = (
        np.unique(
            np.array([list_table.text(row, field) for row in rows], object), return_inverse=True
        )
        for field in ("member", "good")
    )
    entries = member_names.tolist(), good_names.tolist(), whose, which, amounts
    return Statement(report, *entries, step, unit, is_complete, np.array(rows, np.intp))


def _find_list(report: ReadReport, members: Names) -> ListTable:
    if found := find_columns(report, _FIELDS, required=("member", "good")):
        number, fields = found
        row = report.table.rows[number]
        amounts = [at for at in filled_columns(row) if title_contains(row[at], _AMOUNTS.titles)]
        amounts = not_ignored(report, number, amounts)
        if amounts:  # A column of sizes may stand beside the amounts.
            fields["amount"] = min(amounts, key=lambda at: title_contains(row[at], SIZE))
        return ListTable.start(report, number, True, fields)
    number, row = report.table.head()[0]
    columns = filled_columns(row)
    if len(columns) in (2, 3) and is_member(members, cell(row, columns[0])):
        fields = dict(zip((*_FIELDS, "amount"), columns, strict=False))
        return ListTable.start(report, number, False, fields)
    raise report.table.no_header_error(
        "this does not say what members received; give the record (.json) of the earlier "
        "exchange, or a table with the columns member and good, and perhaps amount"
    )


def check_units(statements: Sequence[Statement], unit: str) -> None:
    """Raise an error if the statements and today's sizes name different units."""
    origin = "the sizes are"
    for statement in (each for each in statements if each.unit):
        table = statement.report.table
        if not unit:
            unit, origin = statement.unit, f"those of {table.title} are"
        if unit_key(statement.unit) != unit_key(unit):
            raise table.error(
                f"the amounts are in {quote(statement.unit)}, but {origin} in {quote(unit)}; "
                "give all in one unit"
            )


def by_name(
    statements: Sequence[Statement], has_sizes: bool
) -> dict[str, dict[str, Fraction | None]]:
    """Return each member's amounts by good, for an instance whose goods are not all known yet.

    None stands for the whole good. The result can be given as the input `received`.
    """
    largest: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    added: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    whole = set()
    for each in statements:
        columns = each.members, each.goods, each.amounts, each.is_complete
        for i, good, steps, is_complete in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            key, amount = (each.member_names[i], each.good_names[good]), steps * each.step
            if steps == _WHOLE or (is_complete and not has_sizes):
                whole.add(key)
            if each.rows is not None:
                amount = added[key] = added[key] + amount
            largest[key] = max(largest[key], amount)
    found: dict[str, dict[str, Fraction | None]] = {}
    for (member, good), amount in largest.items():
        found.setdefault(member, {})[good] = None if (member, good) in whole else amount
    return found


def combine(
    statements: Sequence[Statement], members: Names, goods: Names, sizes: Sizes | None
) -> Received | None:
    """Return the largest of each record's amount and the tables' sum, for each member and good."""
    if not any(len(statement.members) for statement in statements):
        return Received.of(np.zeros((0, 0), np.int64)) if statements else None
    return _Combination(statements, members, goods, sizes).received()


class _Combination:
    """Works on arrays with an item for each *cell*: a member and a good that a statement names."""

    def __init__(
        self, statements: Sequence[Statement], members: Names, goods: Names, sizes: Sizes | None
    ) -> None:
        self._members, self._goods, self._has_sizes = members, goods, sizes is not None
        self._sizes = sizes or Sizes.whole(len(goods))
        named = [each.members.astype(np.int64) * len(goods) + each.goods for each in statements]
        distinct, cells = np.unique(np.concatenate(named), return_inverse=True)
        self._member_of, self._good_of = np.divmod(distinct, len(goods))
        self._whole = self._sizes.steps[self._good_of]
        starts = np.cumsum([len(each) for each in named])[:-1]
        self._statements = list(zip(statements, np.split(cells, starts), strict=True))

    def received(self) -> Received:
        tables = [(each, cells) for each, cells in self._statements if each.rows is not None]
        records = [(each, cells) for each, cells in self._statements if each.rows is None]
        largest = by_tables = self._total(tables)
        for record in records:
            by_record = self._total([record])
            differs = (by_tables > 0) & (by_record > 0) & (by_tables != by_record)
            if differs.any():
                at, name = int(differs.argmax()), record[0].report.table.title
                self._warn(
                    tables,
                    differs,
                    f"is {self._amount(by_tables[at])} by the tables, but "
                    f"{self._amount(by_record[at])} by {name}, and the larger counts; a table "
                    "is not added to a record, so give the member's total or delete the row",
                )
            largest = np.maximum(largest, by_record)
        return Received(self._member_of, self._good_of, largest)

    def _total(self, statements: Sequence[tuple[Statement, Indices]]) -> Steps:
        """Add up the statements' amounts in today's steps, up to the whole of each good."""
        # Floats are exact up to the largest size, and a greater sum is cut to the size anyway.
        parts, is_whole = np.zeros(len(self._whole)), np.zeros(len(self._whole), bool)
        for statement, cells in statements:
            if self._has_sizes:
                ratio = statement.step / self._sizes.step
                steps = (statement.amounts // ratio.denominator).astype(float) * ratio.numerator
                parts += np.bincount(cells, steps, len(parts))
                is_whole[cells[statement.amounts == _WHOLE]] = True
            else:
                self._refuse_parts(statement, cells)
                is_whole[cells] = True
        if (is_over := parts > self._whole).any():
            size = self._amount(self._whole[is_over.argmax()])
            self._warn(
                statements,
                is_over,
                f"is more than the good's size of {size}, and counts as the whole good; "
                "check the size and the amount",
            )
        return np.where(is_whole | is_over, self._whole, parts).astype(np.int64)

    def _refuse_parts(self, statement: Statement, cells: Indices) -> None:
        if not statement.is_complete.all():
            entry = int(statement.is_complete.argmin())
            raise InputError(
                f"{self._named(cells[entry])} is only a part of it, but the goods have no sizes; "
                f"give {setting('sizes')} or {setting('size_column')}"
            ).at(statement.location(entry))

    def _warn(
        self, statements: Sequence[tuple[Statement, Indices]], flagged: Flags, finding: str
    ) -> None:
        """Warn of the first flagged cell, at the last entry that names it."""
        first, count = int(flagged.argmax()), np.count_nonzero(flagged)
        statement, cells = [each for each in statements if first in each[1]][-1]
        location = statement.location(int(np.flatnonzero(cells == first)[-1]))
        others = f" (like {count - 1:,} more)" if count > 1 else ""
        statement.report.warnings.append(f"{location}: {self._named(first)}{others} {finding}")

    def _named(self, cell: int) -> str:
        member, good = self._members[self._member_of[cell]], self._goods[self._good_of[cell]]
        return f"what {quote(member)} received of {quote(good)}"

    def _amount(self, steps: np.int64) -> str:
        return format_decimal(self._sizes.exact(steps), self._sizes.unit)
