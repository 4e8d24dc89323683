"""Warnings about names: look-alikes, lists, placeholders, dates and rounded numbers.

Members and goods each get at most one doubt of a kind, so that the doubts are read.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence

from clearswap.files.tables.holdings.mentions import Spellings
from clearswap.files.tables.options import ReadOptions, separator_in_cells
from clearswap.model.errors import setting
from clearswap.model.formatting import quote
from clearswap.model.limits import MAX_MEMBERS
from clearswap.model.names import Names, tidy

Groups = tuple[tuple[str, ...], ...]
_LEGAL_FORMS = re.compile(
    r"(?<=\w)(?:[^\w\n]+(?:inc|incorporated|ltd|limited|llc|plc|corp|corporation|co|company|gmbh|ag|se|"
    r"s\.?a\.?s?|b\.?v|n\.?v|a/?s|ab|s\.?p\.?a|s\.?l)\b){1,3}[^\w\n]*$",
    re.IGNORECASE | re.MULTILINE,
)
# Cyrillic and Greek letters that are drawn like Latin ones, and Turkish's i without its dot.
_SAME_SHAPE = str.maketrans(
    "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0425"
    "\u0430\u0435\u043e\u0440\u0441\u0443\u0445\u0391\u039f\u03bf\u0131",
    "ABEKMHOPCTXaeopcyxAOoi",
)
_IDLE_IN_NUMBERS = re.compile(r"[., ](?<=\d.)(?:(?<=\.)0+$|(?<!\.)(?=\d{3}\b))", re.MULTILINE)
_LEADING_ZEROS = re.compile(r"0(?<![\d.]0)0*(?=\d)")
_BETWEEN_DIGITS = re.compile(r"[^\w\n+#](?<=\d.)[^\w\n+#]*(?=\d)")
_PUNCTUATION = re.compile(r"[^\w\n+#\0]|_")
_SHORTEST_WORD, _SHORTEST_WITH_A_WRONG_LETTER, _LONGEST_NAME = 5, 7, 80
_WORD = re.compile(rf"[^\W\d_]{{{_SHORTEST_WORD},}}")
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


def groups_sharing(names: Iterable[str], keys: Callable[[str], Iterable[object]]) -> Groups:
    """The largest sets of two or more names that share a key."""
    by_key: dict[object, list[str]] = defaultdict(list)
    for name in sorted(set(names)):
        for key in keys(name):
            by_key[key].append(name)
    groups = {tuple(group) for group in by_key.values() if len(group) > 1}
    groups_of: dict[str, list[set[str]]] = defaultdict(list)
    for group in groups:
        for name in group:
            groups_of[name].append(set(group))
    return tuple(sorted(g for g in groups if not any(set(g) < other for other in groups_of[g[0]])))


def lookalikes(names: Names) -> Groups:
    """Names equal but for accents, punctuation, the form of a number, a legal form, or a typo.

    >>> lookalikes(Names(["1001", "1001.0", "Alder", "Aldre", "Lab A", "Lab B"], "good"))
    (('1001', '1001.0'), ('Alder', 'Aldre'))
    """
    bare_names = _bare(names)
    near = _words_with_neighbours(names) if len(names) <= MAX_MEMBERS else set()
    if not near and len(set(bare_names)) == len(names):
        return ()
    bare, uses = dict(zip(names, bare_names, strict=True)), Counter(bare_names)

    def words_of(name: str) -> list[str]:
        return [word for word in _WORD.findall(name.casefold()) if word in near] if near else []

    suspects = [name for name in names if uses[bare[name]] > 1 or words_of(name)]
    return groups_sharing(suspects, lambda name: _with_typos(bare[name], words_of(name), uses))


def _words_with_neighbours(names: Names) -> set[str]:
    """The long words in these names that are only a slip away from another."""
    short_names = (name for name in names if len(name) <= _LONGEST_NAME)
    words = set(_WORD.findall(" ".join(short_names).casefold()))
    groups = groups_sharing(words, lambda word: _with_typos(word, [word], words))
    return {word for group in groups for word in group}


def _bare(names: Names) -> Sequence[str]:
    """Each name without what people vary. As one text, a million names take only a moment."""
    text = "\n".join(names)
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).translate(_SAME_SHAPE)
    if not names.case_sensitive:
        text = text.casefold()
    if names.kind == "member":
        text = _LEGAL_FORMS.sub("", text)
    text = _LEADING_ZEROS.sub("", _IDLE_IN_NUMBERS.sub("", text))
    text = _PUNCTUATION.sub("", _BETWEEN_DIGITS.sub("\0", text))
    return [key or name for key, name in zip(text.split("\n"), names, strict=False)]


def _with_typos(bare: str, words: Iterable[str], known: Container[str]) -> set[object]:
    """Keys that two bare names share if a slip in one of these words makes one the other."""
    keys: set[object] = {("whole", bare)}
    for word in words:
        start = bare.casefold().find(word)
        if start < 0:
            continue
        # A different first or last letter more often makes a different name.
        for at in range(start + 1, start + len(word) - 1):
            before, after = bare[:at], bare[at + 1 :]
            keys.add(("exchanged", before, *sorted(bare[at : at + 2]), after[1:]))
            if len(word) >= _SHORTEST_WITH_A_WRONG_LETTER:
                keys.add(("wrong letter", before, after))
            if len(word) > _SHORTEST_WORD and before + after in known:
                keys.add(("whole", before + after))
    return keys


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
