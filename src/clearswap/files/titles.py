"""The words that people put at the head of columns."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MEMBER = _words(
    "member company firm lab laboratory agent organisation organization org institution holder "
    "owner participant partner party sponsor assignee competitor"
)
GOOD = _words("good dataset data patent item model asset product resource licence license holding")
MARKET = _words("market segment sector region industry area")
LEVEL = _words("level competition competitionlevel beta β rivalry weight score value")
MEMBER_A = _words("a i from first") | {word + end for word in MEMBER for end in ("a", "1")}
MEMBER_B = _words("b j to second") | {word + end for word in MEMBER for end in ("b", "2")}
GOOD_A = frozenset(word + end for word in GOOD for end in ("a", "1"))
GOOD_B = frozenset(word + end for word in GOOD for end in ("b", "2"))
STATUS = _words("status decision answer")
_TITLES = MEMBER | GOOD | MARKET | LEVEL | STATUS | {"membera", "memberb"}

_SUFFIX = re.compile("(?:name|id|number|no|code|title|held)s?$")


def squeeze(title: str) -> str:
    """A title without case, spaces or punctuation."""
    return "".join(filter(str.isalnum, title.casefold()))


def means(title: str, words: frozenset[str]) -> bool:
    """Whether a column title is one of `words`, in any usual form.

    >>> means("Patent No.", GOOD), means("COMPANIES", MEMBER), means("Lab 1", MEMBER)
    (True, True, False)
    """
    word = squeeze(title)
    forms = (word, _SUFFIX.sub("", word), word.removesuffix("s"), re.sub("ies$", "y", word))
    return not words.isdisjoint(forms)


def is_title(text: str) -> bool:
    """Whether a cell is any of the common column titles."""
    return means(text, _TITLES)
