"""Read the old binary Excel format (xls) with xlrd.

Calamine is not used here, because it can abort the whole process on a damaged xls file, and because
it reads error cells as blanks.
"""

import io
from typing import Any

import xlrd

from clearswap.files.formats.table import FAILED_FORMULA, Sheet
from clearswap.files.source import Upload


class XlsReader:
    """Reads the sheets of an xls file."""

    def __init__(self, upload: Upload) -> None:
        settings = {"logfile": io.StringIO(), "formatting_info": True, "ragged_rows": True}
        self._book = xlrd.open_workbook(file_contents=upload.data, **settings)
        self.is_visible = {sheet.name: sheet.visibility == 0 for sheet in self._book.sheets()}
        """For each sheet in order, by name, whether it is visible."""

    def read(self, name: str) -> Sheet:
        sheet, fonts = self._book.sheet_by_name(name), self._book.font_list
        merges = [
            ((top, left), (row_end - 1, column_end - 1))
            for top, row_end, left, column_end in sheet.merged_cells
        ]
        struck_styles = {
            xf.xf_index for xf in self._book.xf_list if fonts[xf.font_index].struck_out
        }
        rows = list(sheet.get_rows())
        struck_out = {
            (number, column)
            for number, row in enumerate(rows)
            for column, cell in enumerate(row)
            if cell.xf_index in struck_styles
        }
        return Sheet([list(map(self._value, row)) for row in rows], merges, struck_out)

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.isoformat().removesuffix("T00:00:00")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return FAILED_FORMULA if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
