"""Build an instance from the planner's tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeGuard

from clearswap.files.formats.document import Document
from clearswap.files.source import Source, is_series, is_table
from clearswap.files.tables.goods import read_goods
from clearswap.files.tables.holdings.reader import Holdings, open_holdings, read_holdings
from clearswap.files.tables.levels import OVERLAP
from clearswap.files.tables.options import Inputs, ReadOptions
from clearswap.files.tables.other_tables import OtherTables
from clearswap.files.tables.read_report import ReadReport, issue_warnings
from clearswap.files.tables.received import Statement
from clearswap.files.tables.sheets import sheets_named_for
from clearswap.model import InputError, Instance
from clearswap.model.errors import located, setting
from clearswap.model.levels import Levels, parse_level

_LEVEL_LIKE = re.compile(r"[-+]?[.,]?\d[-+\d.,/%e ]*|nan|inf", re.IGNORECASE)


@dataclass(frozen=True)
class Tables:
    """An instance, and a description of how its tables were read."""

    instance: Instance
    holdings: Holdings
    other_reports: list[ReadReport]
    document: Document
    """The document that contains the holdings."""
    is_overlap: bool
    """Whether the levels were computed from the overlap of the holdings."""
    received: Sequence[Statement] = ()
    """What was received before as each source states it, also of goods that are not listed."""

    @property
    def reports(self) -> list[ReadReport]:
        """The read report of every table, starting with the holdings."""
        return self.holdings.reports + self.other_reports


def read_instance(
    holdings: Source,
    competition: Source | float | Fraction | None = None,
    *,
    markets: Source | None = None,
    default_competition: object = None,
    barred: Source | None = None,
    tie_seed: int | None = None,
    competition_sheet: str | None = None,
    options: ReadOptions | None = None,
    values: Any = None,
    default_value: object = None,
    sizes: Any = None,
    unit: str | None = None,
    received: Any = None,
) -> Instance:
    r"""Read an instance from tables: CSV, TSV, xlsx, xls, ods or Parquet files, or frames.

    Anything that may have been misread gives an `InputWarning`. `inspect` shows how a table of
    holdings is read.

    Args:
        holdings: The table of who holds what.
        competition: A table of levels, one level for all pairs, or `"overlap"`. It may be left out
            if the holdings' workbook has a sheet called Competition or Markets.
        markets: A table of members' markets, whose overlap sets the levels instead.
        default_competition: The level of the pairs that the table of levels leaves out.
        barred: A list of pairs that may not swap. The default is a sheet called Barred.
        tie_seed: A seed that puts pairs of equal level in random order, instead of member order.
        competition_sheet: The sheet with the levels, if its name does not show it.
        options: How to read the tables, if that cannot be worked out from their contents.
        values: A table of values, or anything that `Instance.from_matrix` takes. The default is a
            sheet called Values.
        default_value: The value of the goods that have none.
        sizes: A table of sizes, or anything that `Instance.from_matrix` takes. The default is a
            sheet called "Sizes to swap".
        unit: The name of the unit of the sizes.
        received: What members received in earlier exchanges: a record, a `History`, a table of
            member, good and perhaps amount, a dict by member, or a list of these.

    Returns:
        The instance, with members and goods in name order.

    Raises:
        InputError: A table cannot be read, or a level is missing.

    >>> import clearswap as cs
    >>> table = cs.Upload("holdings.csv", b"member,good\nAlder,assay\nBirch,imaging")
    >>> cs.read_instance(table, 0.1)
    <Instance: 2 members, 2 goods>
    """
    inputs = Inputs(
        competition=competition,
        markets=markets,
        default_competition=default_competition,
        barred=barred,
        tie_seed=tie_seed,
        competition_sheet=competition_sheet,
        values=values,
        default_value=default_value,
        sizes=sizes,
        unit=unit,
        received=received,
    )
    tables = read_tables(holdings, inputs, options or ReadOptions())
    issue_warnings(tables.reports)
    return tables.instance


def read_tables(holdings: Source, inputs: Inputs, options: ReadOptions) -> Tables:
    """Read an instance and record how each table was read. The caller issues the warnings."""
    document = open_holdings(holdings, options)
    found = read_holdings(document, options)
    others = OtherTables(found.members, options, (holdings, document))
    goods = read_goods(found, inputs, others)
    found = goods.holdings
    if inputs.default_competition is not None:
        with located(setting("default_competition")):
            parse_level(inputs.default_competition)
    competition, markets = inputs.competition, inputs.markets
    if competition is None and markets is None:
        competition, markets = _levels_in_workbook(document, holdings, inputs.competition_sheet)
    is_overlap = isinstance(competition, str) and competition.lower() == OVERLAP
    if markets is not None:
        if not (competition is None or is_overlap):
            both = f"{setting('markets')} and {setting('competition')}"
            raise InputError(f"{both} both set levels; give one")
        levels = others.overlap_of_markets(markets)
    elif is_overlap:
        levels = Levels.overlap(found.matrix)
    elif _is_table_of_levels(competition):
        levels = others.levels(competition, inputs.default_competition, inputs.competition_sheet)
    else:
        with located(setting("competition")):
            levels = Levels.uniform(len(found.members), competition)
    barred = inputs.barred
    if barred is None and sheets_named_for(document, "barred pairs"):
        barred = holdings
        found.reports[0].notices.append(
            f"barred pairs were read from their sheet in {document.name}"
        )
    instance = Instance.from_matrix(
        found.matrix,
        levels,
        members=found.members,
        goods=found.goods,
        barred=[] if barred is None else others.barred_pairs(barred),
        tie_seed=inputs.tie_seed,
        case_sensitive=options.case_sensitive,
    )
    found.reports[0].count_as_read(others.reports)
    return Tables(
        goods.added_to(instance),
        found,
        others.reports,
        document,
        is_overlap and markets is None,
        goods.statements,
    )


def read_for_inspection(
    document: Document, holdings: Source, inputs: Inputs, options: ReadOptions
) -> tuple[Holdings, list[ReadReport]]:
    """Read the holdings and the other tables given, without building an instance.

    A missing level or value is not an error here, because it does not affect how a table is read.
    """
    found = read_holdings(document, options)
    others = OtherTables(found.members, options, (holdings, document))
    if inputs.competition:
        others.levels(inputs.competition, default="1/2", sheet=inputs.competition_sheet)
    if inputs.markets:
        others.overlap_of_markets(inputs.markets)
    if inputs.barred:
        others.barred_pairs(inputs.barred)
    found = read_goods(found, inputs, others, allow_gaps=True).holdings
    found.reports[0].count_as_read(others.reports)
    return found, others.reports


def _levels_in_workbook(
    document: Document, holdings: Source, competition_sheet: str | None
) -> tuple[Source | None, Source | None]:
    """Return the `competition` and `markets` inputs for a workbook that contains its own levels."""
    if competition_sheet or sheets_named_for(document, "competition"):
        return holdings, None
    if sheets_named_for(document, "markets"):
        return None, holdings
    raise InputError(
        "the competition levels are missing, and the guarantees rest on them; give "
        f"{setting('competition')} a file of levels, one level for all such as 0.3, or overlap"
    )


def _is_table_of_levels(competition: object) -> TypeGuard[Source]:
    if not isinstance(competition, str):
        return is_table(competition) or is_series(competition)
    if _LEVEL_LIKE.fullmatch(competition.strip()):
        return False
    if re.fullmatch(r"\w{0,100}", competition) and not Path(competition).is_file():
        raise InputError(
            f"{setting('competition', competition)} is not a file, a level or the word overlap; "
            "give one of these"
        )
    return True
