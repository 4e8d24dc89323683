"""Read CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from clearswap.files.formats.decoding import decode
from clearswap.files.formats.escaping import unescape
from clearswap.files.formats.grid import Row, Table
from clearswap.files.source import Upload
from clearswap.files.titles import is_title
from clearswap.model import InputError
from clearswap.model.errors import quote

_SEPARATORS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n]|$)', re.IGNORECASE)
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2**20


def read_delimited(upload: Upload, encoding: str | None, split: str | None) -> Table:
    """The table in a text file. `split` separates names within cells, so is a last resort here."""
    text, encoding = decode(upload, encoding)
    # Joined exports leave byte-order marks at line starts, and DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a")
    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _sniff(upload.name, text[:_SAMPLE_CHARACTERS], split)
    rows = _parse(upload.name, text, separator)
    if re.search("'[^\\w\\s]", text):
        rows = [tuple(map(unescape, row)) for row in rows]
    return Table(upload.name, rows, encoding=encoding, separator=separator)


def _parse(name: str, text: str, separator: str, tidied: bool = False) -> list[Row]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    rows: list[Row] = []
    try:
        rows.extend(map(tuple, reader))
    except csv.Error as error:
        if not tidied:
            padding = re.compile(f'"[ \xa0]+(?=[{re.escape(separator)}\r\n]|$)')
            return _parse(name, padding.sub('"', text), separator, tidied=True)
        fault = "a cell is too long, or " if "limit" in str(error) else ""
        raise InputError(
            f"{name}, row {len(rows) + 1}: {fault}a quotation mark is not closed at the end of its "
            'cell; close it, and write one inside a name as ""'
        ) from None
    return rows


def _sniff(name: str, sample: str, split: str | None) -> str:
    """The separator that yields known column titles, or else the most regular rows."""
    scores = {separator: _score(sample, separator) for separator in _SEPARATORS}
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


def _score(sample: str, separator: str) -> tuple[int, int, int]:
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
    titles = max(sum(map(is_title, row[:_SAMPLE_ROWS])) for row in rows[:20])
    return (titles > 1), widths[width], width
