"""Warnings about names: look-alikes, lists, placeholders, dates and rounded numbers.

There is at most one warning of each kind for the members and one for the goods, because users would
not read a long list of warnings.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence

from clearswap.files.tables.holdings.raw import Spellings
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
_NUMBER_FORMATTING = re.compile(r"[., ](?<=\d.)(?:(?<=\.)0+$|(?<!\.)(?=\d{3}\b))", re.MULTILINE)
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


def name_warnings(
    names: Names, spellings: Spellings, options: ReadOptions, has_one_row_each: bool
) -> Iterator[str]:
    """Yield the warnings about one table's members or goods.

    `has_one_row_each` says that the table is long and has exactly one row for each member.
    """
    text, noun = "\n".join(spellings.names), names.kind

    def first(found: Sequence[str]) -> str:
        others = f" (like {len(found) - 1:,} more)" if len(found) > 1 else ""
        return f"{spellings.location(spellings.names.index(found[0]))}: {quote(found[0])}{others}"

    if placeholders := _placeholders(text, spellings.names):
        hint = "fill in a name, or delete it"
        if noun == "good":
            hint = f"if it means none, give {setting('no_mark', tuple(placeholders[:5]))}"
        yield f"{first(placeholders)} looks like a placeholder, but counts as a {noun}; {hint}"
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
    yield from _list_warnings(names, spellings, options, has_one_row_each)


def lookalike_warning(groups: Groups, noun: str, location: str) -> str:
    """Return one warning for all the groups. `location` is where the first name occurs."""
    shown = "; ".join(" and ".join(map(quote, group[:3])) for group in groups[:_GROUPS_SHOWN])
    rest = f" (inspect lists all {len(groups):,})" if len(groups) > _GROUPS_SHOWN else ""
    return (
        f"{location}: some names look alike, but count as two {noun}s: {shown}{rest}; "
        "if they are the same, use one spelling"
    )


def lookalikes(names: Names) -> Groups:
    """Group the names that look alike.

    Such names differ only in accents, punctuation, the format of a number, a legal form such as
    Ltd, or a typo.

    >>> lookalikes(Names(["1001", "1001.0", "Alder", "Aldre", "Lab A", "Lab B"], "good"))
    (('1001', '1001.0'), ('Alder', 'Aldre'))
    """
    normalised_names = _normalised(names)
    near = _words_with_neighbours(names) if len(names) <= MAX_MEMBERS else set()
    if not near and len(set(normalised_names)) == len(names):
        return ()
    normalised, uses = dict(zip(names, normalised_names, strict=True)), Counter(normalised_names)

    def words_of(name: str) -> list[str]:
        return [word for word in _WORD.findall(name.casefold()) if word in near] if near else []

    suspects = [name for name in names if uses[normalised[name]] > 1 or words_of(name)]
    return groups_sharing(suspects, lambda name: _typo_keys(normalised[name], words_of(name), uses))


def groups_sharing(names: Iterable[str], keys: Callable[[str], Iterable[object]]) -> Groups:
    """Group the names that share a key, leaving out single names and groups within larger ones."""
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


def _words_with_neighbours(names: Names) -> set[str]:
    """Return the long words in the names that are one typo away from another such word."""
    short_names = (name for name in names if len(name) <= _LONGEST_NAME)
    words = set(_WORD.findall(" ".join(short_names).casefold()))
    groups = groups_sharing(words, lambda word: _typo_keys(word, [word], words))
    return {word for group in groups for word in group}


def _normalised(names: Names) -> Sequence[str]:
    """Return each name without the details that often vary, such as accents and punctuation.

    The names are joined and processed as one text, which is fast even for a million names.
    """
    text = "\n".join(names)
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).translate(_SAME_SHAPE)
    if not names.case_sensitive:
        text = text.casefold()
    if names.kind == "member":
        text = _LEGAL_FORMS.sub("", text)
    text = _LEADING_ZEROS.sub("", _NUMBER_FORMATTING.sub("", text))
    text = _PUNCTUATION.sub("", _BETWEEN_DIGITS.sub("\0", text))
    return [key or name for key, name in zip(text.split("\n"), names, strict=False)]


def _typo_keys(normalised: str, words: Iterable[str], known: Container[str]) -> set[object]:
    """Return keys such that two normalised names share one if they differ by a typo in `words`.

    A typo is two exchanged letters, a wrong letter or a missing letter.
    """
    keys: set[object] = {("whole", normalised)}
    for word in words:
        start = normalised.casefold().find(word)
        if start < 0:
            continue
        # A different first or last letter more often makes a different name.
        for at in range(start + 1, start + len(word) - 1):
            before, after = normalised[:at], normalised[at + 1 :]
            keys.add(("exchanged", before, *sorted(normalised[at : at + 2]), after[1:]))
            if len(word) >= _SHORTEST_WITH_A_WRONG_LETTER:
                keys.add(("wrong letter", before, after))
            if len(word) > _SHORTEST_WORD and before + after in known:
                keys.add(("whole", before + after))
    return keys


def _placeholders(text: str, names: Sequence[str]) -> list[str]:
    """Return the names that look like placeholders, such as "n/a".

    A name is not a placeholder if most names are codes of its length in capitals. For example, NAN
    is an airport in a table of airport codes.
    """
    found = list(dict.fromkeys(_PLACEHOLDER.findall(text)))
    if not found:
        return []
    codes = Counter(len(name) for name in names if name.isalnum() and name == name.upper())

    def is_a_code(name: str) -> bool:
        return name.isalpha() and name.isupper() and codes[len(name)] > max(10, len(names) / 2)

    return [name for name in found if not is_a_code(name)]


def _list_warnings(
    names: Names, spellings: Spellings, options: ReadOptions, has_one_row_each: bool
) -> Iterator[str]:
    """Yield a warning for the first separator that seems to divide a cell into several names."""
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
            hint = "give each a row"
            if names.kind != "member":
                hint = f"give {setting('split', _typed(separator))}"
            yield (
                f"{spellings.location(position)}: {quote(spellings.names[position])}{others} "
                f"counts as one {names.kind}; if it lists several, {hint}"
            )
            return


def _parts(written: str, separator: str) -> list[str]:
    parts = map(tidy, written.split(separator))
    return [part for part in parts if part]


def _with_known_parts(
    lists: dict[int, list[str]], names: Names, is_likely: bool, has_one_row_each: bool
) -> dict[int, list[str]]:
    """Keep the cells that show a further sign of being lists.

    A comma or a slash alone is not enough, because names contain them too.
    """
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
