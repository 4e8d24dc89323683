"""Names of members and goods: how they are cleaned, merged, ordered and looked up."""

import difflib
import numbers
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Self

from clearswap.model.errors import InputError, setting, warn
from clearswap.model.formatting import quote
from clearswap.model.limits import MAX_NAME_LENGTH

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_MERGES_SHOWN = 5
_NAMES_COMPARED = 20_000


def tidy(text: str) -> str:
    """Normalise to NFC and collapse white space."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def clean_name(value: object) -> str:
    r"""Tidy a name and check it against the limits. A whole number becomes its digits.

    >>> clean_name("  Acme\xa0 Labs "), clean_name(7.0), clean_name("007")
    ('Acme Labs', '7', '007')
    """
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, str | numbers.Real) or value != value:
        raise InputError(f"{quote(value)} is not a name; give names as text")
    name = tidy(str(value))
    if not name:
        raise InputError("a name is blank; fill it in")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(
            f"the name {quote(name)} is over {MAX_NAME_LENGTH:,} characters long; shorten it"
        )
    if _UNSTORABLE.search(name):
        raise InputError(f"the name {quote(name)} holds a character that is not text; remove it")
    return name


def are_clean(texts: Sequence[str]) -> bool:
    """Check quickly that `clean_name` would change none of the texts.

    True is certain. False only means that the texts must be cleaned one by one.
    """
    if not all(texts) or max(map(len, texts), default=0) > MAX_NAME_LENGTH:
        return False
    # After joining, a space at either end of a name shows up as two spaces in a row.
    joined = " ".join(texts)
    is_spaced_well = "  " not in f" {joined} " and joined.isprintable()
    return is_spaced_well and unicodedata.is_normalized("NFC", joined)


class Names(tuple[str, ...]):
    """The distinct, cleaned names of an instance's members or goods, in their order."""

    kind: str
    case_sensitive: bool

    def __new__(
        cls, names: Iterable[str], kind: str = "name", case_sensitive: bool = False
    ) -> Self:
        """Wrap names that are already clean and distinct, as `given` and `collected` ensure."""
        self = super().__new__(cls, names)
        self.kind = kind
        self.case_sensitive = case_sensitive
        return self

    @classmethod
    def given(cls, names: Iterable[object], kind: str, case_sensitive: bool = False) -> Self:
        """Clean the names and keep their order. Two names that turn out equal are an error."""
        self = cls(map(clean_name, names), kind, case_sensitive)
        for position, name in enumerate(self):
            last = self._positions[self.key(name)]
            if last != position:
                raise InputError(
                    f"{kind}s {position + 1} and {last + 1} are both called {quote(name)}; "
                    "rename or remove one"
                )
        return self

    @classmethod
    def collected(cls, mentions: Iterable[str], kind: str, case_sensitive: bool = False) -> Self:
        """The distinct names among cleaned `mentions`, in `casefold` order.

        Spellings that differ only in case are merged into the most frequent one, with a warning.
        """
        counts = mentions if isinstance(mentions, Counter) else Counter(mentions)
        ordered = sorted(sorted(counts), key=str.casefold)
        if case_sensitive or len(set(map(str.casefold, ordered))) == len(ordered):
            return cls(ordered, kind, case_sensitive)
        spellings: dict[str, list[str]] = {}
        for name in ordered:
            spellings.setdefault(name.casefold(), []).append(name)
        _warn_about_merges([group for group in spellings.values() if len(group) > 1], kind)
        return cls((max(group, key=counts.__getitem__) for group in spellings.values()), kind)

    def get(self, name: object) -> int | None:
        """The position of `name`, however it is spaced, or None."""
        if isinstance(name, str) and (found := self._positions.get(self.key(name))) is not None:
            return found
        return self._positions.get(self.key(clean_name(name)))

    def find(self, name: object) -> int:
        """The position of `name`. An unknown name is an error that suggests the nearest."""
        position = self.get(name)
        if position is None:
            raise InputError(f"there is no {self.kind} {quote(name)}; {self._hint(str(name))}")
        return position

    def positions_of(self, names: Iterable[str]) -> Iterator[int]:
        """The positions of many names, each of which must be clean and known."""
        keys = names if self.case_sensitive else map(str.casefold, names)
        return map(self._positions.__getitem__, keys)

    def key(self, name: str) -> str:
        """The lookup key of a clean name. Two names count as one if their keys are equal."""
        return name if self.case_sensitive else name.casefold()

    @cached_property
    def _positions(self) -> dict[str, int]:
        keys = self if self.case_sensitive else map(str.casefold, self)
        return dict(zip(keys, range(len(self)), strict=True))

    def _hint(self, name: str) -> str:
        wanted = name.casefold()
        known = {other.casefold(): other for other in self}
        candidates = list(known)
        if len(candidates) > _NAMES_COMPARED:
            candidates = [other for other in known if other[:2] == wanted[:2]][:_NAMES_COMPARED]
        nearest = difflib.get_close_matches(wanted, candidates, n=1) or [
            other for other in candidates if other.startswith(wanted)
        ]
        if nearest:
            return f"did you mean {quote(known[nearest[0]])}?"
        if not self:
            return f"the holdings have no {self.kind}s"
        return f"use a name from the holdings, such as {quote(self[0])}"


def _warn_about_merges(groups: list[list[str]], kind: str) -> None:
    if not groups:
        return
    shown = "; ".join(" = ".join(map(quote, group)) for group in groups[:_MERGES_SHOWN])
    rest = f" and {len(groups) - _MERGES_SHOWN:,} more" if len(groups) > _MERGES_SHOWN else ""
    warn(
        f"spellings that differ only in case count as one {kind}: {shown}{rest}; "
        f"use {setting('case_sensitive', True)} to keep them apart"
    )
