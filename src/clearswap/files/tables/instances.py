"""Put a planner's tables together into an instance."""

import os
import re
from fractions import Fraction
from pathlib import Path
from typing import TypeGuard

from clearswap.files.formats.document import Document
from clearswap.files.formats.grid import cell
from clearswap.files.source import Source, Upload
from clearswap.files.tables.holdings import Holdings, read_holdings
from clearswap.files.tables.layout import ReadOptions
from clearswap.files.tables.pairs import parse_barred, parse_levels
from clearswap.model import InputError, Instance
from clearswap.model.competition import OVERLAP, markets_overlap
from clearswap.model.cures import setting
from clearswap.model.errors import located, warn
from clearswap.model.levels import Levels, parse_level

_LEVEL_LIKE = re.compile(r"[-+]?[.,]?\d[-+\d.,/%e ]*|nan|inf", re.IGNORECASE)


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
) -> Instance:
    r"""Read an instance from CSV, TSV, xlsx, xls or ods files.

    Args:
        holdings: The table of who holds what.
        competition: A table of levels, one level for all pairs, or `"overlap"`. It may be left out
            if the holdings' workbook has a sheet called Competition or Markets.
        markets: A table of members' markets, whose overlap sets the levels instead.
        default_competition: The level of the pairs that the table of levels leaves out.
        barred: A list of pairs who may not swap; by default the workbook's sheet called Barred.
        tie_seed: Order pairs of equal level by lot, not by member order.
        competition_sheet: The sheet with the levels, if its name does not show it.
        options: How to read the holdings. Encoding and case apply to the other tables too.

    Returns:
        The instance, with members and goods in name order.

    Raises:
        InputError: A table cannot be read, or a level is missing.

    >>> import clearswap as cs
    >>> table = cs.Upload("holdings.csv", b"member,good\nAlder,assay\nBirch,imaging")
    >>> cs.read_instance(table, 0.1)
    <Instance: 2 members, 2 goods>
    """
    options = options or ReadOptions()
    main = Document(holdings, options.encoding, options.split)
    found = read_holdings(main, options)

    def document(source: Source) -> Document:
        return main if source == holdings else Document(source, options.encoding)

    if default_competition is not None:
        with located(setting("default_competition")):
            parse_level(default_competition)
    if competition is None and markets is None:
        competition, markets = _sheets_beside(main, holdings, competition_sheet)
    if markets is not None:
        if competition not in (None, OVERLAP):
            raise InputError(
                f"{setting('markets')} and {setting('competition')} both set levels; give one"
            )
        levels = _from_markets(document(markets), found, options)
    elif _is_file(competition):
        levels = document(competition).read(
            "competition",
            lambda table: parse_levels(table, found.members, default_competition),
            competition_sheet,
        )
    elif str(competition).lower() == OVERLAP:
        levels = Levels.overlap(found.matrix)
    else:
        with located(setting("competition")):
            levels = Levels.uniform(len(found.members), competition)
    if barred is None and main.named_for("barred pairs"):
        barred = holdings
        warn(f"barred pairs were read from their sheet in {main.name}")
    pairs = (
        document(barred).read("barred pairs", lambda table: parse_barred(table, found.members))
        if barred is not None
        else []
    )
    return Instance.from_matrix(
        found.matrix,
        levels,
        members=found.members,
        goods=found.goods,
        barred=pairs,
        tie_seed=tie_seed,
        case_sensitive=options.case_sensitive,
    )


def _sheets_beside(
    main: Document, holdings: Source, competition_sheet: str | None
) -> tuple[Source | None, Source | None]:
    """The competition and markets arguments for a workbook that holds its own levels."""
    if competition_sheet or main.named_for("competition"):
        return holdings, None
    if main.named_for("markets"):
        return None, holdings
    raise InputError(
        f"the competition levels are missing, and the guarantees rest on them; give "
        f"{setting('competition')} a file of levels, one level for all such as 0.3, or overlap"
    )


def _is_file(competition: object) -> TypeGuard[Source]:
    if not isinstance(competition, str):
        return isinstance(competition, Upload | os.PathLike)
    if competition.lower() == OVERLAP or _LEVEL_LIKE.fullmatch(competition.strip()):
        return False
    if re.fullmatch(r"\w{0,100}", competition) and not Path(competition).is_file():
        raise InputError(
            f"{setting('competition', competition)} is not a file, a level or the word overlap; "
            "give one of these"
        )
    return True


def _from_markets(document: Document, found: Holdings, options: ReadOptions) -> Levels:
    plain = ReadOptions(case_sensitive=options.case_sensitive, split=options.split)
    markets = read_holdings(document, plain, "market")
    table, column = markets.table, markets.layout.member_column
    if column is not None and any(found.members.get(name) is None for name in markets.members):
        unknown = {name for name in markets.mentions.members if found.members.get(name) is None}
        for number, row in table.content(markets.layout.first + markets.layout.has_header):
            if cell(row, column) and table.name(number, column) in unknown:
                table.find(found.members, number, column)
    with located(table.title):
        return markets_overlap(found.members, markets.members, markets.matrix)
