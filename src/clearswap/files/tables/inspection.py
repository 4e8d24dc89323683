"""Summarise how tables were read, so that the planner can check them before planning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from clearswap.files.formats.table import column_letters
from clearswap.files.source import Source
from clearswap.files.tables.amount_cells import SIZES, VALUES
from clearswap.files.tables.goods import amounts_in_holdings
from clearswap.files.tables.holdings.name_checks import Groups, groups_sharing
from clearswap.files.tables.holdings.raw import Spellings
from clearswap.files.tables.holdings.reader import Holdings, open_holdings, read_holdings
from clearswap.files.tables.instances import Tables
from clearswap.files.tables.options import LONG, ReadOptions, each_of
from clearswap.files.tables.read_report import ReadReport, issue_warnings
from clearswap.model import InputError, Instance
from clearswap.model.formatting import (
    amount,
    counted,
    escape_invisible,
    format_decimal,
    listed,
    quote,
)
from clearswap.model.names import Names, tidy

Entries = tuple[tuple[str, str], ...]
"""Pairs of a range of cells, such as `rows 2-4`, and its use or the reason it was left out."""
_MAX_RUNS = 40
_MAX_TITLES = 5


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
    used: Entries = ()
    """The rows and columns that were used, each with what it was read as."""
    left_out: Entries = ()
    """All other rows, columns and sheets that are not empty, each with the reason."""
    extremes: Entries = ()
    """The least and the greatest value or size as they were read, with their cells."""

    def facts(self, most: int = 10) -> list[tuple[str, str]]:
        """Return a label and a text for each fact, showing at most `most` items of any list."""

        def listed(items: Iterable[str], count: int, between: str = ", ") -> str:
            shown = list(items)[:most]
            if count > len(shown):
                shown.append(f"and {count - len(shown):,} more")
            return between.join(shown)

        def grouped(groups: Groups, sign: str) -> str:
            return listed((sign.join(map(quote, group)) for group in groups), len(groups), "\n")

        idle, separator = self.members_holding_nothing, self.separator and quote(self.separator)
        facts = {
            "File": self.file,
            "Sheet": self.sheet and quote(self.sheet),
            "Encoding": self.encoding,
            "Separator": "tab" if self.separator == "\t" else separator,
            "Layout": self.layout,
            "Header": f"row {self.header_row}" if self.header_row else "none",
            "Member column": self.member_column and escape_invisible(self.member_column),
            "Good column": self.good_column and escape_invisible(self.good_column),
            "Members": f"{self.members:,}: {listed(map(quote, self.first_members), self.members)}",
            "Goods": f"{self.goods:,}: {listed(map(quote, self.first_goods), self.goods)}",
            "Holdings": f"{self.holdings:,}",
            "Holding nothing": listed(map(quote, idle), len(idle)),
            "Merged spellings": grouped(self.merged_spellings, " = ") or "none",
            "Alike, not merged": grouped(self.near_duplicates, " and ") or "none",
        }
        shown = [(label, text) for label, text in facts.items() if text]
        return shown + as_facts(self.used, self.left_out) + list(self.extremes)


def inspect(source: Source, options: ReadOptions | None = None) -> Inspection:
    r"""Read a table of holdings and say how it was understood.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        options: How to read the table, if that cannot be worked out from its contents.

    Returns:
        The table's layout and counts, how each row and column was used, and the warnings.

    Raises:
        InputError: The table cannot be read.

    >>> import clearswap as cs
    >>> table = cs.Upload("holdings.csv", b"member,good\nAlder,assay\nBirch,imaging")
    >>> found = cs.inspect(table)
    >>> found.layout, found.first_members
    ('long', ('Alder', 'Birch'))
    """
    options = options or ReadOptions()
    found = read_holdings(open_holdings(source, options), options)
    if any(found.amount_cells):
        try:
            amounts_in_holdings(found, SIZES if each_of(options.size_column) else VALUES)
        except InputError as error:  # The holdings were read, so they can still be described.
            found.reports[0].warnings.append(str(error))
    if options.strict and any(report.warnings for report in found.reports):
        issue_warnings(found.reports)
    return inspection_of(found)


def inspection_of(found: Holdings) -> Inspection:
    """Describe holdings that have already been read. The layout shown is the first sheet's."""
    report, layout = found.parts[0].report, found.parts[0].layout
    table = report.table

    def described(columns: Iterable[int | None]) -> str | None:
        texts = []
        for column in (column for column in columns if column is not None):
            letters, title = column_letters(column), report.title(column)
            texts.append(f"{letters} ({title})" if title else letters)
        return ", ".join(texts) or None

    def entries(of: Callable[[ReadReport], Entries]) -> Entries:
        if len(found.reports) == 1:
            return of(report)
        return tuple(
            (f"sheet {quote(each.table.sheet)}, {cells}", meaning)
            for each in found.reports
            for cells, meaning in of(each)
        )

    idle = (name for name, row in zip(found.members, found.matrix, strict=True) if not row.any())
    return Inspection(
        file=table.file,
        sheet=table.sheet,
        encoding=table.encoding,
        separator=table.separator,
        layout=layout.kind,
        header_row=layout.first + 1 if layout.has_header else None,
        member_column=described([layout.member_column]),
        good_column=described(layout.good_columns),
        members=len(found.members),
        goods=len(found.goods),
        holdings=int(found.matrix.sum()),
        first_members=found.members[:5],
        first_goods=found.goods[:5],
        members_holding_nothing=tuple(idle),
        merged_spellings=(
            _merged_spellings(found.members, [part.raw.members for part in found.parts])
            + _merged_spellings(found.written_goods, [part.raw.goods for part in found.parts])
        ),
        near_duplicates=found.lookalikes,
        warnings=tuple(text for each in found.reports for text in (*each.notices, *each.warnings)),
        used=entries(used),
        left_out=entries(left_out),
        extremes=entries(lambda each: tuple(each.extremes.items())),
    )


def _merged_spellings(names: Names, spellings: Iterable[Spellings]) -> Groups:
    written = (text for some in spellings for text in some.written)
    return groups_sharing(written, lambda text: [names.find(text)])


def preview_of(tables: Tables) -> list[tuple[str, str]]:
    """Return the labelled facts that the planner should check before inviting any member."""
    levels = tables.instance.levels
    lowest_and_highest = np.array([0, len(levels.table) - 1])
    ends = levels.ratios(lowest_and_highest) if len(levels.table) else []
    span = " to ".join(f"{top / bottom:.3g}" for top, bottom in dict.fromkeys(ends))
    warnings = (text for report in tables.reports for text in (*report.notices, *report.warnings))
    return [
        *inspection_of(tables.holdings).facts(),
        *facts_of_tables(tables.other_reports),
        ("Competition levels", span or "none"),
        *_values_in_brief(tables.instance),
        *_sizes_in_brief(tables.instance),
        ("Barred pairs", f"{len(tables.instance.barred):,}"),
        *(("Warning", warning) for warning in warnings),
    ]


def _values_in_brief(instance: Instance) -> list[tuple[str, str]]:
    if instance.values is None or not instance.values.table:
        return []
    lowest, highest = instance.values.table[0], instance.values.table[-1]
    whose = "common to all" if len(instance.values.ranks) == 1 else "differing by member"
    return [("Values", f"{amount(lowest)} to {amount(highest)}, {whose}")]


def _sizes_in_brief(instance: Instance) -> list[tuple[str, str]]:
    facts, sizes = [], instance.sizes
    if sizes is not None:
        total = format_decimal(sizes.exact(sizes.steps.sum()), sizes.unit)
        facts.append(("Sizes", f"{total} in all, swapped in steps of {format_decimal(sizes.step)}"))
    if instance.received is not None:
        members = counted(len(np.unique(instance.received.members)), "member")
        goods = counted(len(np.unique(instance.received.goods)), "good")
        facts.append(("Received before", f"all or part of {goods}, by {members}"))
    return facts


def used(report: ReadReport) -> Entries:
    """List the rows and columns that were used, each with what it was read as."""
    entries = [(_columns(report, columns), use) for use, columns in report.used_columns.items()]
    if report.rows:
        entries.append((_rows(report, report.rows), "data"))
    return tuple(entries)


def left_out(report: ReadReport) -> Entries:
    """List the rows, columns and sheets that have content but were not used, with the reasons."""
    entries = [(_rows(report, rows), why) for why, rows in report.left_out_rows.items()]
    for why, columns in report.left_out_columns.items():
        entries += [(_columns(report, [column]), why) for column in columns[:_MAX_RUNS]]
        if columns[_MAX_RUNS:]:
            entries.append((_columns(report, columns[_MAX_RUNS:]), why))
    entries += [(f"sheet {quote(sheet)}", "not read") for sheet in report.unread_sheets]
    return tuple(entries)


def as_facts(used: Entries, left_out: Entries) -> list[tuple[str, str]]:
    """Format the used and the left-out cells as two labelled facts."""
    return [
        (label, "\n".join(f"{cells}: {meaning}" for cells, meaning in entries) or "nothing")
        for label, entries in (("Used", used), ("Left out", left_out))
    ]


def facts_of_tables(reports: Sequence[ReadReport]) -> list[tuple[str, str]]:
    """Return labelled facts that name each table and say which of its cells were used."""
    facts = []
    for report in reports:
        if not report.table.rows:
            facts.append((f"Record of {report.subject}", report.table.title))
            continue
        facts.append((f"Table of {report.subject}", report.table.title))
        facts += [*as_facts(used(report), left_out(report)), *report.extremes.items()]
    return facts


def read_summary(holdings: Holdings, others: Sequence[ReadReport] = ()) -> str:
    """Summarise in one line how the holdings were read, and what was left out of any table."""
    part = holdings.parts[0]
    report, layout = part.report, part.layout
    if layout.kind == LONG:
        goods = listed([report.described(column) for column in layout.good_columns])
        shape = f"members in column {report.described(layout.member_column or 0)}, goods in {goods}"
    else:
        shape = layout.kind.replace("-", " ")
    members, goods = counted(len(holdings.members), "member"), counted(len(holdings.goods), "good")
    title = report.table.title
    if len(holdings.parts) > 1:
        title += f" and {counted(len(holdings.parts) - 1, 'more sheet')}"
    line = f"{title}: {shape}; {members}, {goods}, {counted(int(holdings.matrix.sum()), 'holding')}"
    for other in (*holdings.reports, *others):
        if rest := _briefly_left_out(other):
            line += f"; left out{'' if other is report else ' of ' + other.table.title}: {rest}"
    return line


def _briefly_left_out(report: ReadReport) -> str:
    rows = sum(map(len, report.left_out_rows.values()))
    columns = sorted(column for some in report.left_out_columns.values() for column in some)
    parts = [counted(rows, "row")] if rows else []
    if len(columns) > 2:
        parts.append(counted(len(columns), "column"))
    else:
        parts += [f"column {report.described(column)}" for column in columns]
    if len(report.unread_sheets) > 3:
        parts.append(counted(len(report.unread_sheets), "sheet"))
    else:
        parts += [f"sheet {quote(sheet)}" for sheet in report.unread_sheets]
    return ", ".join(parts)


def _rows(report: ReadReport, rows: Sequence[int]) -> str:
    numbers = _runs(sorted(rows), lambda row: str(report.table.row_label(row)))
    return f"row {numbers}" if len(rows) == 1 else f"rows {numbers}"


def _columns(report: ReadReport, columns: Sequence[int]) -> str:
    text = f"column{'s' if len(columns) > 1 else ''} {_runs(sorted(columns), column_letters)}"
    titles = list(filter(None, map(report.title, columns[: _MAX_TITLES + 1])))
    if not titles or len(columns) > _MAX_TITLES:
        return text
    return f"{text} ({', '.join(quote(tidy(title)) for title in titles)})"


def _runs(numbers: Sequence[int], label: Callable[[int], str]) -> str:
    """Format ascending numbers, shortening each consecutive run to its first and last number.

    >>> _runs([1, 2, 3, 7], str)
    '1-3, 7'
    """
    runs: list[str] = []
    for _, entries in groupby(enumerate(numbers), lambda entry: entry[1] - entry[0]):
        first, *rest = (number for _, number in entries)
        if len(runs) == _MAX_RUNS:
            return (
                f"{', '.join(runs)} and others up to {label(numbers[-1])} ({len(numbers):,} in all)"
            )
        runs.append(f"{label(first)}-{label(rest[-1])}" if rest else label(first))
    return ", ".join(runs)
