"""Read the sheets of an xlsx, xls or ods workbook as text."""

import datetime
import io
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from clearswap.files.packages import Survey, open_package, survey_ods, survey_xlsx
from clearswap.files.source import Upload
from clearswap.files.table import Table
from clearswap.model import InputError
from clearswap.model.errors import quote


class Workbook:
    """A workbook whose sheets are read when asked for."""

    def __init__(self, upload: Upload) -> None:
        self.name = upload.name
        self._surveys: dict[str, Survey] = {}
        with self._reading():
            self._package = open_package(upload) if upload.data.startswith(b"PK") else None
            if self._package and "content.xml" in self._package.namelist():
                self._surveys = survey_ods(self._package)
                for sheet, survey in self._surveys.items():
                    survey.check(f"{self.name}, sheet {quote(sheet)}")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(upload.data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def table(self, sheet: str) -> Table:
        """One sheet. A cell merged over several rows counts as filled in each."""
        with self._reading():
            survey = self._surveys.get(sheet, Survey())
            if self._package and not self._surveys:
                survey = survey_xlsx(self._package, sheet)
                survey.check(f"{self.name}, sheet {quote(sheet)}")
            found = self._book.get_sheet_by_name(sheet)
            rows = [list(map(_text, row)) for row in found.to_python(skip_empty_area=False)]
            merges = found.merged_cell_ranges or []
        for (row, column), text in survey.broken.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        for (top, column), (bottom, _) in merges:
            for below in rows[top + 1 : bottom + 1]:
                if column < min(len(below), len(rows[top])):
                    below[column] = rows[top][column]
        return Table(self.name, rows, sheet)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        # Damage shows as any error of zip, zlib, XML or calamine, or as a Rust panic.
        except BaseException:
            raise InputError(
                f"{self.name}: the workbook is cut off, damaged or has a password; "
                "get a whole copy, or save it again as xlsx without a password"
            ) from None


def _text(value: object) -> str:
    """A cell as a spreadsheet shows it: 7 and not 7.0, and at most 15 digits."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.15g}"
    if isinstance(value, bool):
        return str(value).upper()
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)
