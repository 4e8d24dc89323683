"""Find a list's columns by their titles, and know totals and footnotes by their labels."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from clearswap.files.formats.grid import Row, Table, cell, filled
from clearswap.files.titles import means
from clearswap.model.errors import quote, warn

MAX_FOOTERS = 20
_TOTAL = re.compile(
    r"(?:(?:grand|row|column|sub) ?)?(?:totals?|sum|count|summe|gesamt|\u03c3)"
    r"(?: ?[:(#].*| (?:number|count|of|per|result|held|goods|members|patents|datasets)\b.*)?",
)
_FOOTNOTE = re.compile(
    r"[-#*=_`~ ]+$|[#*] |(?:source|notes?)\s*:"
    r"|(?:generated|exported|printed|created) (?:on|by|at|from)\b"
    r"|page \d|\(?[\d,]+ (?:rows?|records?)\b|end of (?:report|file|list)",
    re.IGNORECASE,
)


def says_total(label: str) -> bool:
    """Whether a label is one that totals go under. It may still be a firm called Total."""
    return _TOTAL.fullmatch(" ".join(label.casefold().replace("_", " ").split())) is not None


def is_footnote(text: str) -> bool:
    """Whether a cell begins like the notes that exports put under a table."""
    return _FOOTNOTE.match(text) is not None


def warn_of_footer(table: Table, number: int) -> None:
    """Say that a row under the table was left out."""
    row = table.rows[number]
    warn(f"{table.place(number)}: {quote(cell(row, filled(row)[0]))} was left out as a footer")


def matching(row: Row, words: frozenset[str]) -> list[int]:
    """The columns whose title is one of `words`."""
    titles = {title for title in set(row) if means(title, words)}
    return [column for column, title in enumerate(row) if title in titles] if titles else []


def note_skipped(table: Table, first: int, has_header: bool = True) -> None:
    """Warn of a row above the table that might be data: with no header between, any might."""
    suspicious = len(filled(table.rows[first])) if has_header else 1
    for number, row in table.head():
        if number < first and len(filled(row)) >= suspicious:
            warn(
                f"{table.place(number)}: {quote(cell(row, filled(row)[0]))} stands above the "
                f"table, which starts in row {first + 1}, and was left out as a title"
            )
            return


@dataclass(frozen=True)
class Listing:
    """A table that is a list of entries, and the column of each of its fields."""

    table: Table
    first: int
    has_header: bool
    columns: Mapping[str, int]

    def __iter__(self) -> Iterator[tuple[int, Row]]:
        return self.table.body(self.first, self.has_header)

    def text(self, row: Row, field: str) -> str:
        """A field of an entry; blank if the list has no such column."""
        return cell(row, self.columns[field]) if field in self.columns else ""


def find_listing(
    table: Table, fields: Mapping[str, frozenset[str]], required: Sequence[str]
) -> Listing | None:
    """The list whose header has a title for each required field, if there is one."""
    for number, row in table.head():
        found = {field: matching(row, words) for field, words in fields.items()}
        if all(found[field] for field in required):
            for field, columns in found.items():
                if len(columns) > 1:
                    titles = " and ".join(quote(row[column]) for column in columns[:2])
                    raise table.error(f"{titles} could both be {field}; rename one", number)
            note_skipped(table, number)
            return Listing(table, number, True, {f: at[0] for f, at in found.items() if at})
    return None
