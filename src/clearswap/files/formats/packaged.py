"""Read an xlsx or ods package with calamine, after a look inside.

Calamine lays each sheet out in full, so one far cell can exhaust memory. It also reads a failed
or uncalculated formula as a blank, which would pass for "does not hold".
"""

import io
import zipfile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from clearswap.files.formats.grid import Sheet
from clearswap.files.formats.ods import survey_ods
from clearswap.files.formats.xlsx import survey_xlsx
from clearswap.files.source import Upload, check_file_size
from clearswap.model import InputError
from clearswap.model.formatting import quote


class PackagedBook:
    """The sheets of an xlsx or ods file."""

    def __init__(self, upload: Upload) -> None:
        data = _checked_package(upload)
        self._name, self._package = upload.name, zipfile.ZipFile(io.BytesIO(data))
        self._is_ods = "xl/workbook.xml" not in self._package.namelist()
        self._surveys = survey_ods(self._package) if self._is_ods else {}
        for sheet, survey in self._surveys.items():
            survey.check(f"{self._name}, sheet {quote(sheet)}")
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = (s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet)
        self.sheets = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in found}

    def read(self, name: str) -> Sheet:
        """One sheet."""
        survey = self._surveys[name] if self._is_ods else survey_xlsx(self._package, name)
        survey.check(f"{self._name}, sheet {quote(name)}")
        sheet = self._book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        for (row, column), text in survey.broken.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend("" for _ in range(column + 1 - len(rows[row])))
            rows[row][column] = text
        return Sheet(rows, sheet.merged_cell_ranges or survey.merges, survey.struck_out)


def _checked_package(upload: Upload) -> bytes:
    """The zip file of a workbook, known to unpack within the size limit."""
    package = zipfile.ZipFile(io.BytesIO(upload.data))
    check_file_size(sum(part.file_size for part in package.infolist()), upload.name)
    names = {name: name.replace("\\", "/") for name in package.namelist()}
    if not {"xl/workbook.xml", "content.xml"} & set(names.values()):
        raise InputError(f"{upload.name}: this is not a workbook; save the table as xlsx or CSV")
    # Reading checks each part against its stated size, which calamine would not.
    if package.testzip() is not None:
        raise zipfile.BadZipFile
    if all(name == usual for name, usual in names.items()):
        return upload.data
    stream = io.BytesIO()  # Some Windows programs write the parts' paths with backslashes.
    with zipfile.ZipFile(stream, "w") as mended:
        for name, usual in names.items():
            mended.writestr(usual, package.read(name))
    return stream.getvalue()
