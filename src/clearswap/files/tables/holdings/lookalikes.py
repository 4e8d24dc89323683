"""Names that look alike and are kept apart."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Sequence

from clearswap.model.limits import MAX_MEMBERS
from clearswap.model.names import Names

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
