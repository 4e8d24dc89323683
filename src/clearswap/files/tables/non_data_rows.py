"""Recognise and leave out non-data rows: rulers, repeated headers, totals and notes."""

import re
from collections.abc import Callable, Sequence
from itertools import takewhile

from clearswap.files.formats.table import column_letters
from clearswap.files.rows import Row, cell, filled_columns
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.titles import GOOD, HEADER_WORDS, MEMBER, title_contains
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

_TOTAL = re.compile(
    r"(?:(?:grand|row|column|sub)[ -]?)?(?:totals?|sum|count|summe|gesamt|gesamtergebnis|\u03c3)"
    r"(?: ?[:(#].*| (?:number|count|of|per|result|held|goods|members|patents|datasets)\b.*)?",
)
_SUBTOTAL = re.compile(
    r"(?P<before>.+?)[ :-]+(?:sub-?total|total|sum|count|result|ergebnis)"
    r"|(?:sub-?total|total|summe)(?: for| of)?[ :-]+(?P<after>.+)",
    re.IGNORECASE,
)
_PARTS_OF_TOTALS = "total", "sum", "count", "gesamt", "result", "ergebn", "\u03c3"
_FOOTNOTE = re.compile(
    r"[-#*=_`~ ]+$|[#*] |(?:sources?|notes?|legend|key)\s*:|(?:data )?as (?:of|at) |last updated"
    r"|(?:generated|exported|printed|created|updated) (?:on|by|at|from)\b"
    r"|page \d|\(?[\d,]+ (?:rows?|records?)\b|end of (?:report|file|list)",
    re.IGNORECASE,
)
_RULER = re.compile(r"[:+ ]*[-=]{2}[-=:+ ]*|:-:?|-:")
_SENTENCE_WORDS = 6
_INSTRUCTION = re.compile(
    r"\b(?:please|required|optional|(?:name|title) of|for example)\b|\be\.g\.|example:"
    r'|\w\?$|\w name$|^[(<\[][\w ]+[)>\]]$|^\{"ImportId"',
    re.IGNORECASE,
)
_TO_THE_READER = re.compile(r"\b(?:your|enter)\b", re.IGNORECASE)
_MAX_FURTHER_HEADERS = 3


def says_total(label: str) -> bool:
    """Whether a label is typical of a total. It may still be the name of a firm called Total."""
    return _TOTAL.fullmatch(" ".join(label.casefold().replace("_", " ").split())) is not None


def possible_totals(labels: Sequence[str]) -> list[int]:
    """Quickly find the positions of the labels that `says_total` or `subtotal_of` might accept."""
    folded = "\0".join(labels).casefold()
    if not any(word in folded for word in _PARTS_OF_TOTALS):
        return []
    has_part = re.compile("|".join(_PARTS_OF_TOTALS)).search
    return [at for at, label in enumerate(labels) if has_part(label.casefold())]


def subtotal_of(label: str) -> str | None:
    """Return the name whose subtotal the label announces, or None if it is not such a label.

    >>> subtotal_of("Alder Total"), subtotal_of("Subtotal: Birch"), subtotal_of("Totalis")
    ('Alder', 'Birch', None)
    """
    found = _SUBTOTAL.fullmatch(label.strip())
    return found["before"] or found["after"] if found else None


def is_footnote(text: str) -> bool:
    """Whether a cell begins like the notes that exports put under a table."""
    return _FOOTNOTE.match(text) is not None


def reads_like_a_sentence(text: str) -> bool:
    """Whether a cell is more likely a remark or a heading than a name."""
    return len(text.split()) >= _SENTENCE_WORDS or text.endswith(":")


def is_instruction(text: str) -> bool:
    """Whether a cell tells someone what to fill in, or asks them.

    >>> [is_instruction(text) for text in ("Your answer", "Your Company", "Your Health")]
    [True, True, False]
    """
    if _TO_THE_READER.search(text) and (not text.istitle() or title_contains(text, MEMBER | GOOD)):
        return True
    return _INSTRUCTION.search(text) is not None


def describes_a_column(text: str) -> bool:
    """Whether a cell is a title, a question or an instruction, rather than a name.

    >>> [describes_a_column(text) for text in ("Name of your firm", "Short title", "Company A")]
    [True, True, False]
    """
    words = re.findall(r"[^\W_]+", text.casefold())
    is_title = any(
        all(word in known or word.removesuffix("s") in known for word in words)
        for known in HEADER_WORDS
    )
    return (bool(words) and is_title) or is_instruction(text)


def _asks_for_the_member(text: str) -> bool:
    """Whether a cell is a hint such as "Name of your firm", which no member is called."""
    return is_instruction(text) and title_contains(text, MEMBER) and len(text.split()) > 2


def leave_out_further_headers(
    report: ReadReport, labels: int, is_rest_header: Callable[[Row], bool]
) -> None:
    """Leave out the rows right below the header that go on describing the columns.

    The label of such a row is merged with the column's title. Or it describes the column, no other
    row has it, and either it asks for the member or `is_rest_header` accepts the row's other cells.
    """
    table, headers = report.table, []
    merged = takewhile(lambda number: (number, labels) in table.merged_up, report.rows)
    report.leave_out_rows("part of the header", merged)
    for at, number in enumerate(report.rows[:_MAX_FURTHER_HEADERS]):
        label = cell(table.rows[number], labels)
        is_header = _asks_for_the_member(label) or (
            describes_a_column(label) and is_rest_header(table.rows[number])
        )
        if not is_header or label in table.column(report.rows[at + 1 :], labels):
            break
        headers.append(number)
    leave_out_with_warning(report, headers, "a second header")


def leave_out_rulers_and_repeats(report: ReadReport) -> None:
    """Leave out lines of dashes, as in Markdown, and exact repeats of the header."""
    rows = report.table.rows
    if report.header is not None:
        header = rows[report.header]
        report.leave_out_rows("the header again", [n for n in report.rows if rows[n] == header])
    with_dash = {text for text in _first_texts(report) if _RULER.fullmatch(text.strip())}
    if with_dash:
        suspects = (n for n in report.rows if not with_dash.isdisjoint(rows[n][:2]))
        report.leave_out_rows("a ruler", [n for n in suspects if _is_ruler(rows[n])])


def _first_texts(report: ReadReport) -> set[str]:
    """Return the distinct texts in the first column, or in the second if the first is empty.

    The first column of a Markdown table is empty, because each line starts with a separator.
    """
    texts = set(report.table.column(report.rows, 0))
    return texts if any(texts) else set(report.table.column(report.rows, 1))


def _is_ruler(row: Row) -> bool:
    return all(_RULER.fullmatch(cell(row, column)) for column in filled_columns(row))


def leave_out_second_table(report: ReadReport, header: int) -> None:
    """Leave out the header of a second table and all the rows below it, with a warning."""
    report.warn_of_rows(
        [header],
        "looks like the header of a second table, so it and the rows below were left out; "
        "give that table a file or a sheet of its own",
    )
    report.leave_out_rows("a second table", [row for row in report.rows if row >= header])


def leave_out_with_warning(report: ReadReport, rows: Sequence[int], kind: str) -> None:
    """Leave out rows whose wording suggests that they are `kind`, and warn about that guess."""
    report.warn_of_rows(rows, f"was left out as {kind}; delete it, or if it is data, reword it")
    report.leave_out_rows(kind, rows)


def reject_extra_cells(
    report: ReadReport, first: int, used: Sequence[int], option: str = ""
) -> None:
    """Raise an error if a row of a text file has a cell beyond the last column of row `first`.

    Such a cell usually means that a name contains the separator and was split in two. If an option
    could make the extra column a column of goods, `option` is its name, and the hint suggests it.
    """
    table = report.table
    if not table.separator:
        return
    allowed = {*used, *report.ignored_columns()}
    width = filled_columns(table.rows[first])[-1] + 1
    for number in (number for number in report.rows if len(table.rows[number]) > width):
        row = table.rows[number]
        beyond = [
            column for column in filled_columns(row) if column >= width and column not in allowed
        ]
        if beyond:
            hint = f"put quotes around values that contain {quote(table.separator)}"
            if option:
                columns = tuple(map(column_letters, [*used, *beyond]))
                hint += f"; if it is a further good, give {setting(option, columns)}"
            raise table.error(
                f"{quote(row[beyond[0]])} lies past the last column; {hint}", number, beyond[0]
            )
