"""The ways in which a further column of a long table can change who holds what."""

import re
from collections.abc import Sequence
from functools import cached_property

from clearswap.files.tables import suspicions
from clearswap.files.tables.account import Account, Suspicion, UnusedColumn
from clearswap.files.tables.holdings.mentions import Spellings
from clearswap.files.tables.marks import TICKS, YES_WORDS, Marks, plain_mark
from clearswap.files.titles import GOOD, HELD, LABEL, means, mentions, squeeze
from clearswap.model.errors import setting
from clearswap.model.formatting import listed

_FURTHER = re.compile(r"\d|other|second|further|additional|more|extra", re.IGNORECASE)


class FurtherColumns:
    """Judges the columns beside a table's members and goods."""

    def __init__(
        self, account: Account, good_columns: Sequence[int], members: Spellings, goods: Spellings
    ) -> None:
        self._account, self._good_columns = account, good_columns
        self._members, self._goods = members, goods
        self._has_options = account.subject == "holdings"  # A table of markets takes none.

    def suspicions(self, noun: str) -> list[Suspicion]:
        """What to look for, in order."""
        return [
            Suspicion(suspicions.has_values, "values", self._as_values),
            Suspicion(self._says_if_held, "whether each row is held", self._as_marks),
            Suspicion(suspicions.has_counts, "counts, with 0 for not held", self._as_marks),
            Suspicion(self._has_members, "more members", lambda _: "give each member a row"),
            Suspicion(self._has_goods, f"more {noun}s", self._as_goods),
        ]

    @cached_property
    def _good_names(self) -> set[str]:
        return set(self._goods.names)

    def _says_if_held(self, column: UnusedColumn) -> bool:
        if suspicions.lapsed_words(column) or suspicions.has_yes_and_no(column):
            return True
        return (
            means(column.title, HELD)
            and not set(map(plain_mark, column.texts)) <= YES_WORDS | TICKS
        )

    def _has_members(self, column: UnusedColumn) -> bool:
        return _shares_names(column, set(self._members.names))

    def _has_goods(self, column: UnusedColumn) -> bool:
        title, first = column.title, self._good_columns[0]
        if not title and column.number > first:
            return True
        is_further = mentions(title, GOOD) and _FURTHER.search(title) is not None
        is_twin = bool(title) and squeeze(title) == squeeze(self._account.title(first))
        return is_further or is_twin or _shares_names(column, self._good_names)

    def _as_values(self, columns: Sequence[UnusedColumn]) -> str:
        if not self._has_options:
            return "mind that all markets count alike"
        return f"give {setting('value_column', self._account.reference(columns[0].number))}"

    def _as_marks(self, columns: Sequence[UnusedColumn]) -> str:
        if not self._has_options:
            return "delete the rows that do not count"
        column, marks = columns[0], Marks(self._account.options, counts=True)
        settings = [setting("mark_column", self._account.reference(column.number))]
        words = [text for text in column.texts if not marks.is_mark(text)]
        lapsed = tuple(suspicions.lapsed_words(column))
        others = tuple(word for word in words if word not in lapsed)
        if lapsed and len(others) < 2:
            settings.append(setting("no_mark", lapsed))
            if others:
                settings.append(setting("yes_mark", others))
        elif words:
            settings.append(f"each of its words as {setting('yes_mark')} or {setting('no_mark')}")
        return f"give {listed(settings)}"

    def _as_goods(self, columns: Sequence[UnusedColumn]) -> str:
        if not self._has_options:
            return "give each a row"
        every = [*self._good_columns, *(column.number for column in columns)]
        return f"give {setting('good_column', tuple(map(self._account.reference, every)))}"


def _shares_names(column: UnusedColumn, names: set[str]) -> bool:
    """Whether half of a column's texts are such names, and not by numbers' coincidence."""
    is_numeric_label = mentions(column.title, LABEL) and all(map(str.isdigit, column.texts))
    if is_numeric_label or suspicions.is_row_number(column):
        return False
    return 2 * sum(text in names for text in column.texts) >= len(column.texts)
