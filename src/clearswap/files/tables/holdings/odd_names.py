"""Doubts about names: look-alikes, lists, placeholders, dates and rounded numbers.

Members and goods each get at most one doubt of a kind, so that the doubts are read.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from clearswap.files.tables.holdings.lookalikes import Groups
from clearswap.files.tables.holdings.mentions import Spellings
from clearswap.files.tables.options import ReadOptions, separator_in_cells
from clearswap.model.errors import setting
from clearswap.model.formatting import quote
from clearswap.model.names import Names, tidy

_PLACEHOLDER = re.compile(
    r"^(?:[-\u2013\u2014?._]+|n/?a|n\.a\.?|nan|<na>|nat|none|null|nil|nothing|tb[acd]|unknown"
    r"|\((?:blank|none|empty)\)|not applicable|no data)$",
    re.IGNORECASE | re.MULTILINE,
)
_TOTAL = re.compile(r"^(?:grand |sub-?)?total$", re.IGNORECASE | re.MULTILINE)
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DATE = re.compile(
    rf"^(?:\d{{4}}-\d\d-\d\d(?:[T ][\d:.]+)?|\d\d?([/.])\d\d?\1(?:19|20)\d\d"
    rf"|\d\d?-{_MONTH}|{_MONTH}-\d\d)$",
    re.MULTILINE,
)
_ROUNDED = re.compile(r"^(?:\d(?:[.,]\d+)?[Ee]\+\d\d|[1-9]\d{14}0+)$", re.MULTILINE)
_NOT_A_NAME = re.compile(
    r"\d{1,3}(?:\.\d+)?|inc\.?|ltd\.?|llc|co\.?|[a-z](?:\.[a-z])+\.?", re.IGNORECASE
)
_SEPARATORS = ("\n", ";", "|", ",", "/")
_SURE_SEPARATORS = ("\n", ";", "|")
_GROUPS_SHOWN = 3


def doubts_about(
    names: Names, spellings: Spellings, options: ReadOptions, has_one_row_each: bool
) -> Iterator[str]:
    """Doubts about one table's members or goods. `has_one_row_each` is true if members do."""
    text, noun = "\n".join(spellings.names), names.kind

    def first(found: Sequence[str]) -> str:
        others = f" (like {len(found) - 1:,} more)" if len(found) > 1 else ""
        return f"{spellings.place(spellings.names.index(found[0]))}: {quote(found[0])}{others}"

    if placeholders := _placeholders(text, spellings.names):
        cure = "fill in a name, or delete it"
        if noun == "good":
            cure = f"if it means none, give {setting('no_mark', tuple(placeholders[:5]))}"
        yield f"{first(placeholders)} looks like a placeholder, but counts as a {noun}; {cure}"
    if noun != "member" and (totals := _TOTAL.findall(text)):
        yield f"{first(totals)} counts as a {noun}; if its rows are subtotals, delete them"
    dates = [found[0] for found in _DATE.finditer(text)]
    if 0 < len(dates) < len(spellings.names):
        yield (
            f"{first(dates)} is a date among other {noun}s; "
            "if a spreadsheet made it from a name, type the name again as text"
        )
    if rounded := _ROUNDED.findall(text):
        yield (
            f"{first(rounded)} looks like a rounded number, which may stand for several {noun}s; "
            "export the column again as text"
        )
    yield from _lists(names, spellings, options, has_one_row_each)


def doubt_about_lookalikes(groups: Groups, noun: str, place: str) -> str:
    """One doubt about all the groups, of which the first name stands at `place`."""
    shown = "; ".join(" and ".join(map(quote, group[:3])) for group in groups[:_GROUPS_SHOWN])
    rest = f" (inspect lists all {len(groups):,})" if len(groups) > _GROUPS_SHOWN else ""
    return (
        f"{place}: some names look alike, but count as two {noun}s: {shown}{rest}; "
        "if they are one, spell them the same"
    )


def _placeholders(text: str, names: Sequence[str]) -> list[str]:
    """Among codes of three capitals, NAN is an airport."""
    found = list(dict.fromkeys(_PLACEHOLDER.findall(text)))
    if not found:
        return []
    codes = Counter(len(name) for name in names if name.isalnum() and name == name.upper())

    def is_a_code(name: str) -> bool:
        return name.isalpha() and name.isupper() and codes[len(name)] > max(10, len(names) / 2)

    return [name for name in found if not is_a_code(name)]


def _lists(
    names: Names, spellings: Spellings, options: ReadOptions, has_one_row_each: bool
) -> Iterator[str]:
    """A doubt about the first separator that seems to stand between several names in a cell."""
    is_split = separator_in_cells(options) is not None
    everything = "\0".join(spellings.written)
    for separator in (separator for separator in _SEPARATORS if separator in everything):
        lists = {
            position: parts
            for position, written in enumerate(spellings.written)
            if separator in written and len(parts := _parts(written, separator)) > 1
        }
        if separator not in _SURE_SEPARATORS:
            is_likely = separator == "," and names.kind != "member" and not is_split
            lists = _with_known_parts(lists, names, is_likely, has_one_row_each)
        if lists:
            position = next(iter(lists))
            others = f" (like {len(lists) - 1:,} more)" if len(lists) > 1 else ""
            cure = "give each a row"
            if names.kind != "member":
                cure = f"give {setting('split', _typed(separator))}"
            yield (
                f"{spellings.place(position)}: {quote(spellings.names[position])}{others} "
                f"counts as one {names.kind}; if it lists several, {cure}"
            )
            return


def _parts(written: str, separator: str) -> list[str]:
    parts = map(tidy, written.split(separator))
    return [part for part in parts if part]


def _with_known_parts(
    lists: dict[int, list[str]], names: Names, is_likely: bool, has_one_row_each: bool
) -> dict[int, list[str]]:
    """Commas and slashes stand in names too, so there must be another sign of a list."""
    uses = Counter(part.casefold() for parts in lists.values() for part in parts)

    def is_list(parts: list[str]) -> bool:
        known = [names.get(part) is not None for part in parts]
        if all(known) or not is_likely:
            return all(known)
        real = [part for part in parts if not _NOT_A_NAME.fullmatch(part)]
        recurs = any(uses[part.casefold()] > 1 for part in real)
        return len(real) > 1 and (any(known) or recurs or has_one_row_each)

    return {position: parts for position, parts in lists.items() if is_list(parts)}


def _typed(separator: str) -> str:
    return "\\n" if separator == "\n" else separator
