"""Recognise column titles. Each set of words lists the titles of one kind of column."""

import re
from itertools import compress, repeat

from clearswap.files.rows import CompactRow, Row


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MEMBER = _words(
    "member company firm lab laboratory agent organisation organization org institution holder "
    "owner participant partner party sponsor assignee competitor"
)
GOOD = _words("good dataset data patent item model asset product resource licence license holding")
MARKET = _words("market segment sector region industry area")
UNAMBIGUOUS_LEVEL = _words("level competition competitionlevel beta β rivalry")
LEVEL = UNAMBIGUOUS_LEVEL | _words("weight score value")
MEMBER_A = _words("a i from first") | {word + end for word in MEMBER for end in ("a", "1")}
MEMBER_B = _words("b j to second") | {word + end for word in MEMBER for end in ("b", "2")}
GOOD_A = frozenset(word + end for word in GOOD for end in ("a", "1"))
GOOD_B = frozenset(word + end for word in GOOD for end in ("b", "2"))
STATUS = _words("status decision answer")
LIKELY_MEMBER = _words(
    "name hospital clinic university college school institute centre center site bank airline "
    "carrier operator manufacturer vendor supplier applicant licensee team entity business"
)
"""Titles that often head members. They identify a header row, but never select a column."""
HELD = _words("held holds has have present presence owned owns isheld")
COUNT = _words("count n qty quantity copies freq frequency abundance")
VALUE = _words("value worth price cost valuation weight score importance priority")
SIZE = _words("size volume length rows records samples tokens hours km bytes kb mb gb tb")
CURRENCY = _words("currency currencies ccy währung devise moneda moeda valuta waluta")
UNIT = _words("unit uom unitofmeasure sizeunit einheit")
LABEL = _words(
    "id no nr num number index idx rowid rank code key name title year date note remark comment "
    "description detail country city region address email contact url website type category source"
)
_TITLE_FILLERS = _words(
    "name id no nr number title description of the in or full short legal official unique "
    "identifier held text string varchar bezeichnung nom"
)
TRANSLATED_MEMBER = _words("firma firmenname unternehmen entreprise société")
TRANSLATED_GOOD = _words("datensatz données")
"""Like `LIKELY_MEMBER`, the translations identify a header, but never select a column."""
HEADER_WORDS = (
    MEMBER | TRANSLATED_MEMBER | _TITLE_FILLERS,
    GOOD | TRANSLATED_GOOD | _TITLE_FILLERS,
)
"""The words from which a second header is made, above members and above goods."""
SIZES_SHEET = "Sizes to swap"
"""The only sheet from which sizes are read without being asked for."""
_TITLES = MEMBER | GOOD | MARKET | LEVEL | STATUS | {"membera", "memberb"}

_TITLE_SUFFIX = re.compile("(?:name|id|number|no|code|title|held)s?$")
_WITHOUT_PUNCTUATION = {code: None for code in range(1, 128) if not chr(code).isalnum()}
_PLURAL_IES = re.compile("ies$")


def normalise_title(title: str) -> str:
    """Normalise a title by removing case, spaces and punctuation."""
    return "".join(filter(str.isalnum, title.casefold()))


def title_matches(title: str, words: frozenset[str]) -> bool:
    """Return whether a title is one of `words`, also as a plural or with a suffix such as "ID".

    >>> title_matches("Patent No.", GOOD), title_matches("COMPANIES", MEMBER)
    (True, True)
    >>> title_matches("Lab 1", MEMBER)
    False
    """
    word = normalise_title(title)
    forms = (word, _TITLE_SUFFIX.sub("", word), word.removesuffix("s"), _PLURAL_IES.sub("y", word))
    return not words.isdisjoint(forms)


def title_contains(title: str, words: frozenset[str]) -> bool:
    """Return whether any single word of a title is among `words`.

    >>> title_contains("Value (EUR)", VALUE), title_contains("patent_id", LABEL)
    (True, True)
    >>> title_contains("valued", VALUE)
    False
    """
    found = re.findall(r"[^\W\d_]+", title.casefold())
    return any(word in words or word.removesuffix("s") in words for word in found)


def matching_columns(row: Row, words: frozenset[str]) -> list[int]:
    """Return the columns whose title is one of `words`, as `title_matches` judges it."""
    return [column for column in columns_with_stem(row, words) if title_matches(row[column], words)]


def columns_with_stem(row: Row, words: frozenset[str]) -> list[int]:
    """Return the columns whose title starts with the stem of one of `words`.

    This is a prefilter for `title_matches`, and is quick even on a million titles.
    """
    texts = row.texts if isinstance(row, CompactRow) else row
    # Without its final y, "company" also matches "companies".
    stems = tuple(word.removesuffix("y") for word in words)
    has_stem = map(str.startswith, _squeeze_all(texts), repeat(stems))
    titles = set(compress(texts, has_stem))
    return [column for column, title in enumerate(row) if title in titles] if titles else []


def _squeeze_all(texts: Row) -> list[str]:
    """Apply `normalise_title` to every text. ASCII texts are handled in one quick pass."""
    joined = "\0".join(texts)
    if joined.isascii() and joined.count("\0") == len(texts) - 1:
        return joined.lower().translate(_WITHOUT_PUNCTUATION).split("\0")
    return list(map(normalise_title, texts))


def is_title(text: str) -> bool:
    """Return whether a text is one of the common column titles."""
    return title_matches(text, _TITLES)


def could_be_index_title(title: str) -> bool:
    """Return whether a column with this title might only number the rows, as in pandas and R."""
    return not normalise_title(title) or title.startswith("Unnamed") or title_contains(title, LABEL)
