"""Read the sheets of an xlsx, xls or ods workbook as text."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from clearswap.files.formats.table import Cell, Table
from clearswap.files.formats.xls import XlsReader
from clearswap.files.formats.xlsx_ods import XlsxOrOdsReader
from clearswap.files.rows import NumericText
from clearswap.files.source import Limits, Upload
from clearswap.model import InputError


class Workbook:
    """A workbook whose sheets are converted to tables on demand."""

    def __init__(self, upload: Upload, limits: Limits) -> None:
        self.name = upload.name
        is_zip = upload.data.startswith(b"PK")
        with self._reporting_damage():
            self._reader = XlsxOrOdsReader(upload, limits) if is_zip else XlsReader(upload)
        self._tables: dict[str, Table] = {}
        self.sheets = list(self._reader.is_visible)
        self.visible_sheets = [sheet for sheet in self.sheets if self._reader.is_visible[sheet]]

    def table(self, sheet: str) -> Table:
        """Read one sheet. A cell that is merged over several rows is repeated in each row."""
        if sheet not in self._tables:
            self._tables[sheet] = self._read(sheet)
        return self._tables[sheet]

    def _read(self, sheet: str) -> Table:
        with self._reporting_damage():
            content = self._reader.read(sheet)
        rows = content.values
        for row in rows:
            row[:] = map(_displayed_text, row)
        merged_across: dict[Cell, int] = {}
        merged_up = set()
        for (top, column), (bottom, last_column) in content.merges:
            if last_column > column:
                covered = range(top, min(bottom + 1, len(rows)))
                merged_across |= {(row, column): last_column for row in covered}
            for number, below in enumerate(rows[top + 1 : bottom + 1], top + 1):
                if column < min(len(below), len(rows[top])):
                    below[column] = rows[top][column]
                    merged_up.add((number, column))
        return Table(
            self.name,
            rows,
            sheet,
            struck_out=content.struck_out,
            merged_across=merged_across,
            merged_up=merged_up,
        )

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        # A damaged file can raise any error of zipfile, zlib, the XML parsers or xlrd. It can also
        # cause a Rust panic in calamine, which is not an `Exception`.
        except BaseException:
            raise InputError(
                f"{self.name}: the workbook is cut off, damaged or has a password; "
                "get a complete copy, or save it again as xlsx without a password"
            ) from None


def _displayed_text(value: object) -> str:
    """Format a value as a spreadsheet displays it: 7 for 7.0, and at most 15 significant digits.

    >>> [_displayed_text(value) for value in (7.0, 0.1 + 0.2, 12345678901234567890.0)]
    ['7', '0.3', '12345678901234600000']
    """
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | int):
        shown = f"{value:.15g}"
        return str(int(Decimal(shown))) if float(value).is_integer() else NumericText(shown)
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)
