"""Read the old binary Excel format, with xlrd.

Calamine can abort the whole process on a damaged xls file, and reads its error cells as blanks.
"""

import io
from typing import Any

import xlrd

from clearswap.files.formats.grid import FAILED, Sheet
from clearswap.files.source import Upload


class XlsBook:
    """The sheets of an xls file."""

    def __init__(self, upload: Upload) -> None:
        settings = {"logfile": io.StringIO(), "formatting_info": True, "ragged_rows": True}
        self._book = xlrd.open_workbook(file_contents=upload.data, **settings)
        self.sheets = {sheet.name: sheet.visibility == 0 for sheet in self._book.sheets()}

    def read(self, name: str) -> Sheet:
        """One sheet."""
        sheet, fonts = self._book.sheet_by_name(name), self._book.font_list
        merges = [
            ((top, left), (end - 1, right - 1)) for top, end, left, right in sheet.merged_cells
        ]
        striking = {xf.xf_index for xf in self._book.xf_list if fonts[xf.font_index].struck_out}
        rows = list(sheet.get_rows())
        struck_out = {
            (number, column)
            for number, row in enumerate(rows)
            for column, cell in enumerate(row)
            if cell.xf_index in striking
        }
        return Sheet([list(map(self._value, row)) for row in rows], merges, struck_out)

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.isoformat().removesuffix("T00:00:00")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return FAILED if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
