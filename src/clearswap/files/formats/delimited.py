"""Read CSV and other delimited text, and escape the cells of the CSV that clearswap writes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice

from clearswap.files.formats.decoding import decode
from clearswap.files.formats.table import Table
from clearswap.files.rows import Row, filled_columns, make_row
from clearswap.files.source import Limits, Upload
from clearswap.files.titles import is_title
from clearswap.model import InputError
from clearswap.model.errors import located
from clearswap.model.formatting import quote

_SEPARATORS = "\t;|,"
_SEPARATOR_DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n]|$)', re.IGNORECASE)
_WEB_PAGE = re.compile(
    r"\s*(?:<(?:\?xml|!doctype|!--|(?:html|head|meta|body|style|div|table)[\s>])|mime-version:)",
    re.IGNORECASE,
)
# R's write.table separates quoted cells with spaces.
_QUOTED_AND_SPACED = re.compile(r'"[^"\r\n]*"(?: "[^"\r\n]*")+\r?\n"')
_MATRIX_CELL = re.compile(r"[-+.,\deE]*|NA|TRUE|FALSE|[xX]|yes|no")
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2**20
_PIECE_CHARACTERS = 2**18
_TOP_ROWS = 3
TopCheck = Callable[[list[Row]], None]
"""A callback that gets the first rows, and can raise an error before the rest is parsed."""
_FORMULA_LIKE = re.compile("'*[-=+@\uff0d\uff1d\uff0b\uff20]")
_NEEDS_QUOTES = re.compile('[",;|\t\r\n]')


def read_delimited(
    upload: Upload,
    encoding: str | None,
    split: str | None,
    check_top: TopCheck | None,
    limits: Limits,
) -> Table:
    """Read the table in a text file, detecting its separator.

    `split` is the character that separates several names within one cell. If another separator fits
    the file equally well, the other one is taken to separate the columns.
    """
    decoded = decode(upload, encoding)
    # Concatenated exports have byte-order marks at the start of lines. DOS ends a file with Ctrl-Z.
    text = decoded.text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a")
    if _WEB_PAGE.match(text):
        raise InputError(
            f"{upload.name}: this is a web page (HTML) or XML, whatever its extension says; "
            "open it in a spreadsheet, and save it as xlsx or CSV"
        )
    if declared := _SEPARATOR_DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    elif _QUOTED_AND_SPACED.match(text):
        separator = " "
    else:
        separator = _detect_separator(upload.name, text[:_SAMPLE_CHARACTERS], split)
    if check_top is not None:
        with suppress(csv.Error), located(upload.name):
            non_empty_rows = filter(any, _csv_reader(text, separator))
            check_top([tuple(row) for row in islice(non_empty_rows, _TOP_ROWS)])
    rows, warnings = _parse(upload.name, text, separator, limits), decoded.warnings
    if "'" in text and re.search("'[^\\w\\s]", text):
        rows = [make_row(list(map(_unescape_formula, row))) for row in rows]
    if _has_row_names(rows):
        rows[0] = ("", *rows[0])
        # R quotes its titles and leaves out the first on purpose, so its files need no warning.
        if not text.startswith('"'):
            warnings += (
                f"{upload.name}, row 1: the header is one cell short, so its titles were moved "
                "one column to the right; give every column a title",
            )
    return Table(
        upload.name, rows, encoding=decoded.encoding, separator=separator, warnings=warnings
    )


def _has_row_names(rows: list[Row]) -> bool:
    """Return whether each row starts with a name or number that has no title, as R writes them."""
    if len(rows) < 2 or len(rows[1]) != len(rows[0]) + 1:
        return False
    header, body = rows[0], [row for row in rows[1:] if row]
    if not filled_columns(header) or any(len(row) != len(header) + 1 for row in body):
        return False
    names = {row[0] for row in body}
    if len(names) < len(body) or not any(row[-1].strip() for row in body):
        return False
    if all(map(str.isdigit, names)) and sum(map(is_title, header)) > 1:
        return True
    cells = {text for row in body[:_SAMPLE_ROWS] for text in row[1:]}
    is_matrix = all(map(_MATRIX_CELL.fullmatch, cells))
    return is_matrix and not is_title(header[0]) and not _MATRIX_CELL.fullmatch(header[-1])


def _csv_reader(text: str, separator: str) -> Iterator[list[str]]:
    lines = chain.from_iterable(io.StringIO(piece, newline="") for piece in _pieces(text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)


def _pieces(text: str) -> Iterator[str]:
    """Cut the text into pieces of whole lines.

    One `StringIO` for the whole text would take four bytes of memory for each character.
    """
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end


def _parse(
    name: str, text: str, separator: str, limits: Limits, is_retry: bool = False
) -> list[Row]:
    rows: list[Row] = []
    stop = limits.rows_allowed + 1
    try:
        rows.extend(map(make_row, islice(_csv_reader(text, separator), stop)))
    except csv.Error as error:
        if not is_retry:
            # The strict parser refuses spaces after a closing quotation mark. Retry without them.
            padding = re.compile(f'"[ \xa0]+(?=[{re.escape(separator)}\r\n]|$)')
            return _parse(name, padding.sub('"', text), separator, limits, is_retry=True)
        problem = "a quotation mark is not closed at the end of its cell; "
        hint = 'close it, and write one inside a name as ""'
        if "limit" in str(error):
            problem = f"a cell is over the limit of {csv.field_size_limit():,} characters; "
            hint = "shorten it, or close its quotation mark"
        raise InputError(f"{name}, row {len(rows) + 1}: {problem}{hint}") from None
    limits.check_rows(len(rows), name)
    return rows


def _detect_separator(name: str, sample: str, split: str | None) -> str:
    """Return the separator that yields known column titles, or else the most regular rows."""
    scores = {separator: _separator_score(sample, separator) for separator in _SEPARATORS}
    best = [separator for separator in _SEPARATORS if scores[separator] == max(scores.values())]
    if len(best) > 1 and split in best:
        best.remove(split)
    if not any(scores[best[0]]):
        return ","
    if len(best) > 1 and best[0] != "\t":
        raise InputError(
            f"{name}: either {quote(best[0])} or {quote(best[1])} could separate the columns; "
            f"add a header row, or a first line such as sep={best[0]}"
        )
    return best[0]


def _separator_score(sample: str, separator: str) -> tuple[int, int, int]:
    """Rate how well a separator fits the sample. A greater tuple is a better fit.

    The tuple holds whether some row has several known titles, how many rows have the most common
    width, and that width.
    """
    lines = io.StringIO(sample, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in islice(filter(any, reader), _SAMPLE_ROWS) if len(row) > 1]
    except csv.Error:
        rows = []
    if not rows:
        return 0, 0, 0
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda width: (widths[width], width))
    known_titles = max(sum(map(is_title, row[:_SAMPLE_ROWS])) for row in rows[:20])
    return (known_titles > 1), widths[width], width


def csv_field(text: str) -> str:
    """Escape text as a CSV field.

    Text that looks like a formula gets a leading apostrophe, so that no spreadsheet runs it.

    >>> print(csv_field("=1+1"), csv_field("Acme, Inc."), csv_field("'t Hooft"))
    '=1+1 "Acme, Inc." 't Hooft
    """
    if _FORMULA_LIKE.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _unescape_formula(text: str) -> str:
    """Remove the apostrophe that `csv_field` puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA_LIKE.match(text) else text
