"""Read who holds what, or who is in which market, from any layout."""

import unicodedata
from dataclasses import dataclass

import numpy as np

from clearswap.files.formats.document import Document
from clearswap.files.formats.grid import Table
from clearswap.files.tables.layout import LONG, Layout, ReadOptions, find_layout
from clearswap.files.tables.long import read_long
from clearswap.files.tables.mentions import Mentions
from clearswap.files.tables.wide import read_wide
from clearswap.model.arrays import Flags, Indices
from clearswap.model.errors import located, quote, warn
from clearswap.model.limits import check_size
from clearswap.model.names import Names, tidy

_STOPS = (".", ",", ";")


@dataclass(frozen=True)
class Holdings:
    """A table of holdings as understood, with what is needed to show how."""

    members: Names
    goods: Names
    matrix: Flags
    table: Table
    layout: Layout
    mentions: Mentions


def read_holdings(document: Document, options: ReadOptions, noun: str = "good") -> Holdings:
    """Read members and their goods, or their markets if `noun` says so."""

    def parse(table: Table) -> Holdings:
        layout = find_layout(table, options, noun)
        mentions = (read_long if layout.kind == LONG else read_wide)(table, layout, options, noun)
        members = Names.collected(mentions.member_counts, "member", options.case_sensitive)
        goods = Names.collected(mentions.good_counts, noun, options.case_sensitive)
        with located(table.title):
            check_size(len(members), len(goods))
        _warn_of_lookalikes(members)
        _warn_of_lookalikes(goods)
        matrix = np.zeros((len(members), len(goods)), dtype=bool)
        i, good = mentions.cells
        matrix[
            _positions(members, mentions.members)[i], _positions(goods, mentions.goods)[good]
        ] = 1
        return Holdings(members, goods, matrix, table, layout, mentions)

    return document.read("holdings" if noun == "good" else "markets", parse, options.sheet)


def _positions(names: Names, spellings: list[str]) -> Indices:
    return np.array([names.find(spelling) for spelling in spellings], dtype=np.int32)


def _warn_of_lookalikes(names: Names) -> None:
    """Warn of two names that differ only in invisible characters, width or a final stop."""
    odd = [n for n in names if not (n.isascii() and n.isprintable()) or n.endswith(_STOPS)]
    for name in odd:
        plain = "".join(filter(str.isprintable, unicodedata.normalize("NFKC", name)))
        plain = tidy(plain).rstrip("".join(_STOPS))
        twin = names.get(plain) if 0 < len(plain) <= len(name) else None
        if twin is not None and names[twin] != name:
            warn(
                f"{quote(names[twin])} and {quote(name)} count as two {names.kind}s; "
                "inspect lists all names that look alike"
            )
            return
