"""Read the sheets of an xlsx, xls or ods workbook as text."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from clearswap.files.formats.grid import Cell, Table
from clearswap.files.formats.packaged import PackagedBook
from clearswap.files.formats.xls import XlsBook
from clearswap.files.source import Upload
from clearswap.model import InputError


class Workbook:
    """A workbook whose sheets are read when asked for."""

    def __init__(self, upload: Upload) -> None:
        self.name = upload.name
        with self._reading():
            self._book = PackagedBook(upload) if upload.data.startswith(b"PK") else XlsBook(upload)
        self.sheets = list(self._book.sheets)
        self.visible = [sheet for sheet, is_visible in self._book.sheets.items() if is_visible]

    def table(self, sheet: str) -> Table:
        """One sheet. A cell merged over several rows counts as filled in each."""
        with self._reading():
            found = self._book.read(sheet)
        rows = found.values
        for row in rows:
            row[:] = map(_text, row)
        merged_across: dict[Cell, int] = {}
        for (top, column), (bottom, last_column) in found.merges:
            if last_column > column:
                covered = range(top, min(bottom + 1, len(rows)))
                merged_across |= {(row, column): last_column for row in covered}
            for below in rows[top + 1 : bottom + 1]:
                if column < min(len(below), len(rows[top])):
                    below[column] = rows[top][column]
        return Table(
            self.name, rows, sheet, struck_out=found.struck_out, merged_across=merged_across
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        # Damage shows as any error of zip, zlib, XML or xlrd, or as a Rust panic.
        except BaseException:
            raise InputError(
                f"{self.name}: the workbook is cut off, damaged or has a password; "
                "get a whole copy, or save it again as xlsx without a password"
            ) from None


def _text(value: object) -> str:
    """A cell as a spreadsheet shows it: 7 and not 7.0, and at most 15 digits.

    >>> _text(7.0), _text(0.1 + 0.2), _text(12345678901234567890.0)
    ('7', '0.3', '12345678901234600000')
    """
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | int):
        shown = f"{value:.15g}"
        return str(int(Decimal(shown))) if float(value).is_integer() else shown
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)
