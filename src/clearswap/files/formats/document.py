"""Detect the format of a source from its content, and give access to its tables.

The workbook libraries are slow to import, so they are loaded only when a workbook is opened.
"""

import gzip
import io
import zlib
from typing import TYPE_CHECKING

from clearswap.files.formats.delimited import TopCheck, read_delimited
from clearswap.files.formats.frames import frame_table
from clearswap.files.formats.parquet import parquet_table
from clearswap.files.formats.table import Table
from clearswap.files.source import Limits, Source, Upload, is_frame, is_series, load, read_limited
from clearswap.model import InputError
from clearswap.model.formatting import quote

if TYPE_CHECKING:
    from clearswap.files.formats.workbook import Workbook

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GZIP_SIGNATURE, _PARQUET_SIGNATURE = b"\x1f\x8b", b"PAR1\x15"
_UNSUPPORTED_SIGNATURES = {
    b"%PDF": "a PDF",
    b"{\\rtf": "a text document",
    b'{"': "a JSON file",
    b"{\n": "a JSON file",
}


class Document:
    """An opened source. A workbook has a table for each sheet, and any other source has one."""

    def __init__(
        self,
        source: Source,
        encoding: str | None = None,
        split: str | None = None,
        check_top: TopCheck | None = None,
        max_rows: int | None = None,
    ) -> None:
        """Open a source. A table with more than `max_rows` rows is refused before it is read."""
        self.only_table: Table | None = None
        """The table of a source that is not a workbook. For a workbook it is None."""
        self._book: Workbook | None = None
        if is_frame(source) or is_series(source):
            self.only_table = frame_table(source)
            self.name = self.only_table.file
            return
        packed = load(source)
        limits = Limits(max_rows, len(packed.data))
        upload = _decompress_if_gzip(packed, limits)
        limits.check_bytes(len(upload.data), upload.name)
        self.name = upload.name
        for signature, kind in _UNSUPPORTED_SIGNATURES.items():
            if upload.data.startswith(signature):
                raise InputError(f"{self.name}: this is {kind}; save the table as CSV or xlsx")
        if upload.data.startswith(_WORKBOOK_SIGNATURES):
            from clearswap.files.formats import workbook

            self._book = workbook.Workbook(upload, limits)
        elif upload.data.startswith(_PARQUET_SIGNATURE):
            self.only_table = parquet_table(upload, limits)
        else:
            self.only_table = read_delimited(upload, encoding, split, check_top, limits)

    @property
    def sheets(self) -> list[str]:
        """The names of all sheets, or an empty list if the source is not a workbook."""
        return self._book.sheets if self._book else []

    @property
    def visible_sheets(self) -> list[str]:
        """The names of the sheets that are not hidden."""
        return self._book.visible_sheets if self._book else []

    def table(self, sheet: str) -> Table:
        """Read a sheet, given its name (ignoring case) or its number (counted from 1)."""
        if self._book is None:
            raise InputError(
                f"{self.name}: this is not a workbook, so it has no sheet {quote(sheet)}; "
                "leave out the sheet"
            )
        for number, name in enumerate(self.sheets, 1):
            matches_number = sheet == str(number) and sheet not in self.sheets
            if matches_number or name.strip().casefold() == sheet.strip().casefold():
                return self._book.table(name)
        names = " or ".join(map(quote, self.sheets[:10]))
        raise InputError(
            f"{self.name}: there is no sheet {quote(sheet)}; use {names}, or a number from 1"
        )


def _decompress_if_gzip(upload: Upload, limits: Limits) -> Upload:
    if not upload.data.startswith(_GZIP_SIGNATURE):
        return upload
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(upload.data)) as stream:
            return load(Upload(upload.name, read_limited(stream.read, limits.max_bytes)))
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{upload.name}: the compressed file is cut off or damaged; get a complete copy"
        ) from None
