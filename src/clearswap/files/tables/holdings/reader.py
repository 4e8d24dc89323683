"""Read who holds what, or who is in which market, from any layout and any number of sheets."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from clearswap.files.formats.document import Document
from clearswap.files.source import Source
from clearswap.files.tables.amount_cells import AmountCell
from clearswap.files.tables.holdings.layout import Layout, Owner, Shape, find_layout
from clearswap.files.tables.holdings.long import read_long
from clearswap.files.tables.holdings.name_checks import (
    Groups,
    lookalike_warning,
    lookalikes,
    name_warnings,
)
from clearswap.files.tables.holdings.questions import refuse_sheet_for_each_member, which_columns
from clearswap.files.tables.holdings.raw import RawHoldings, Spellings
from clearswap.files.tables.holdings.wide import read_wide, refuse_too_wide
from clearswap.files.tables.options import LONG, ReadOptions, each_of, separator_in_cells
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.tables.sheets import new_report, read_table, sheets_named_for, unclaimed_sheets
from clearswap.model import InputError
from clearswap.model.arrays import Flags, Indices
from clearswap.model.errors import collect_warnings, located, setting
from clearswap.model.formatting import listed, quote
from clearswap.model.limits import MAX_MEMBERS, check_size
from clearswap.model.names import Names, clean_name


@dataclass(frozen=True)
class Part:
    """One table, or one sheet, of the holdings."""

    report: ReadReport
    layout: Layout
    raw: RawHoldings


@dataclass(frozen=True)
class Holdings:
    """The holdings as they were read, with the details needed to show how they were read."""

    members: Names
    goods: Names
    matrix: Flags
    written_goods: Names
    """The goods as the table names them. They differ from `goods` only for per-member goods."""
    parts: Sequence[Part] = ()
    lookalikes: Groups = ()
    amount_cells: Sequence[Sequence[AmountCell]] = ()
    """For each part, the cells of its column of values or sizes."""
    own_goods: Mapping[str, Mapping[int, int]] = field(default_factory=dict)
    """For each name that stands for per-member goods, each holder's good of that name."""

    @property
    def reports(self) -> list[ReadReport]:
        return [part.report for part in self.parts]

    @property
    def members_as_listed(self) -> list[str]:
        """The members in the first table's own order."""
        return self.parts[0].raw.members.names


def open_holdings(source: Source, options: ReadOptions) -> Document:
    """Open the document with the holdings. A table with too many columns is refused early."""
    check = partial(refuse_too_wide, options)
    return Document(source, options.encoding, separator_in_cells(options), check)


def read_holdings(
    document: Document, options: ReadOptions, noun: str = "good", owner: Owner | None = None
) -> Holdings:
    """Read members and their goods, or their markets if `noun` is "market".

    With an `owner`, the table is that member's own list, and the result has only that member.
    Warnings are collected in the read reports, and the caller issues them.
    """
    subject = "your goods" if owner else "holdings" if noun == "good" else "markets"

    def parse(report: ReadReport) -> Part:
        layout = find_layout(report, noun, owner)
        if layout.kind == LONG:
            return Part(report, layout, read_long(report, layout, noun, owner))
        try:
            return Part(report, layout, read_wide(report, layout, noun))
        except InputError:
            shape = Shape(report.table, options)
            if (
                subject != "holdings"
                or options.layout
                or shape.could_be_grid(layout.first, layout.labels)
            ):
                raise
            raise which_columns(report.table) from None

    sheets = each_of(options.sheet) or (None,)
    try:
        parts = [read_table(document, subject, options, parse, sheet)[0] for sheet in sheets]
    except InputError:
        is_chosen = options.sheet or options.member_column or sheets_named_for(document, subject)
        if subject == "holdings" and not is_chosen:
            refuse_sheet_for_each_member(document, options)
        raise
    first = parts[0].report
    members = _merged([part.raw.members for part in parts], "member", first)
    goods = _merged([part.raw.goods for part in parts], noun, first)
    if len(members) > MAX_MEMBERS and not options.member_column and _has_other_columns(parts[0]):
        column = first.described(parts[0].layout.labels)
        finding = (
            f"column {column} has {len(members):,} members, more than the limit of {MAX_MEMBERS:,}"
        )
        raise which_columns(first.table, finding)
    with located(first.table.title):
        check_size(len(members), len(goods))
    matrix = np.zeros((len(members), len(goods)), dtype=bool)
    amount_cells = []
    for part in parts:
        raw = part.raw
        member_at, good_at = _positions(members, raw.members), _positions(goods, raw.goods)
        matrix[member_at[raw.holders], good_at[raw.held]] = True
        amount_cells.append(
            [AmountCell(int(member_at[i]), int(good_at[g]), at) for i, g, at in raw.amount_cells]
        )
        has_one_row_each = part.layout.kind == LONG and set(raw.members.uses) == {1}
        for names, spellings in ((members, raw.members), (goods, raw.goods)):
            part.report.warnings += name_warnings(names, spellings, options, has_one_row_each)
    alike = _warn_of_lookalikes(members, [part.raw.members for part in parts], first)
    alike += _warn_of_lookalikes(goods, [part.raw.goods for part in parts], first)
    if subject == "holdings":
        _report_unread_sheets(document, parts, members, parse)
    if options.per_member_goods:
        with located(first.table.title):
            found = Holdings(members, goods, matrix, goods, parts, alike, amount_cells)
            return _with_per_member_goods(found)
    common = [[each._replace(member=None) for each in cells] for cells in amount_cells]
    return Holdings(members, goods, matrix, goods, parts, alike, common)


def _has_other_columns(part: Part) -> bool:
    """Whether a long table has unused columns, one of which might name the members instead."""
    is_long_holdings = part.layout.kind == LONG and part.report.subject == "holdings"
    return is_long_holdings and bool(part.report.left_out_columns)


def _with_per_member_goods(found: Holdings) -> Holdings:
    """Make each holding a good of its own."""
    members, written = found.members, found.goods
    check_size(1, int(found.matrix.sum()))
    names = {
        (i, good): per_member_name(written[good], members[i], members)
        for i, good in np.argwhere(found.matrix).tolist()
    }
    goods = Names.collected(names.values(), "good", written.case_sensitive)
    check_size(len(members), len(goods))
    position = dict(zip(names, goods.positions_of(names.values()), strict=True))
    matrix = np.zeros((len(members), len(goods)), dtype=bool)
    own_goods: dict[str, dict[int, int]] = {}
    of_others = []
    for (i, good), at in position.items():
        matrix[i, at] = True
        if names[i, good] != written[good]:
            own_goods.setdefault(written[good], {})[i] = at
        elif not members.key(written[good]).endswith(members.key(f" ({members[i]})")):
            of_others.append(f"{quote(written[good])} of {quote(members[i])}")
    if of_others:
        found.reports[0].warn(
            "a good that is named for another member counts as that member's good: "
            f"{listed(of_others, 3)}; if it is a different one, rename it"
        )
    amount_cells = [
        [
            AmountCell(None, position[i, good], at)
            for i, good, at in cells
            if i is not None and (i, good) in position
        ]
        for cells in found.amount_cells
    ]
    return replace(
        found, goods=goods, matrix=matrix, amount_cells=amount_cells, own_goods=own_goods
    )


def per_member_name(good: str, holder: str, members: Names) -> str:
    """Name one member's own good, as in `assay (Alder)`.

    Every good gets its holder's name, so that its name does not depend on what the others hold.
    A name that has this form already is kept, so that a good received earlier is recognised.
    """
    starts = (found.end() for found in re.finditer(r" \((?=\S.*\)$)", good))
    if any(members.get(good[start:-1]) is not None for start in starts):
        return good
    return clean_name(f"{good} ({holder})")


def _merged(spellings: list[Spellings], noun: str, report: ReadReport) -> Names:
    uses: Counter[str] = Counter()
    for some in spellings:
        once_each = dict(zip(some.names, some.uses, strict=True))
        if len(once_each) == len(some.names):
            uses.update(once_each)
        else:
            for name, count in zip(some.names, some.uses, strict=True):
                uses[name] += count
    with collect_warnings() as merges:
        names = Names.collected(uses, noun, report.options.case_sensitive)
    for message in merges:
        report.warn(message)
    return names


def _positions(names: Names, spellings: Spellings) -> Indices:
    return np.fromiter(names.positions_of(spellings.names), np.int32, len(spellings.names))


def _warn_of_lookalikes(names: Names, spellings: list[Spellings], report: ReadReport) -> Groups:
    groups = lookalikes(names)
    if groups:
        name = groups[0][0]
        where = next(some for some in spellings if name in some.names)
        location = where.location(where.names.index(name))
        report.warnings.append(lookalike_warning(groups, names.kind, location))
    return groups


def _report_unread_sheets(
    document: Document, parts: Sequence[Part], members: Names, parse: Callable[[ReadReport], Part]
) -> None:
    """Record the sheets that were not read, and warn if one seems to continue the table."""
    report, read = parts[0].report, [part.report.table.sheet or "" for part in parts]
    candidates = sheets_named_for(document, "holdings") + unclaimed_sheets(document)
    report.unread_sheets = [sheet for sheet in document.sheets if sheet not in read]
    continuing = []
    for sheet in (sheet for sheet in candidates if sheet not in read):
        with suppress(InputError):
            other = parse(new_report(document.table(sheet), "holdings", report.options))
            names = other.raw.members.names
            # A sheet that shares members with the table is more likely an older version of it.
            is_new = bool(names) and all(members.get(name) is None for name in names)
            if is_new and _titles(other) == _titles(parts[0]):
                continuing.append(sheet)
    if continuing:
        report.warn(
            f"sheet {quote(continuing[0])} has the same titles and other members, and was not "
            f"read; if it goes on with the table, give {setting('sheet', (*read, *continuing))}; "
            "if not, hide it"
        )


def _titles(part: Part) -> list[str]:
    layout = part.layout
    columns = (layout.member_column, *layout.good_columns)
    return [part.report.title(column) for column in columns if column is not None]
