"""Read an xlsx or ods package with calamine, after a look inside.

Calamine lays each sheet out in full, so one far cell can exhaust memory. It also reads a failed
or uncalculated formula as a blank, which would pass for "does not hold".
"""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from clearswap.files.formats.grid import UNCALCULATED, column_letters, column_number
from clearswap.files.source import Upload, check_file_size
from clearswap.model import InputError
from clearswap.model.errors import quote
from clearswap.model.limits import MAX_CELLS

Values = list[list[Any]]
Merges = list[tuple[tuple[int, int], tuple[int, int]]]
FAILED = "#ERROR!"
_ALWAYS_AFFORDABLE = 5_000_000
_BLANKS_PER_VALUE = 1_000
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,9})")


@dataclass
class Survey:
    """How far a sheet reaches, and its cells that hold no usable value."""

    rows: int = 0
    columns: int = 0
    values: int = 0
    broken: dict[tuple[int, int], str] = field(default_factory=dict)
    merges: Merges = field(default_factory=list)

    def add(self, row: int, column: int) -> None:
        """Count a cell that is not empty."""
        if row < 0 or column < 0:
            raise ValueError("a cell lies before the first")
        self.values += 1
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1

    def check(self, place: str) -> None:
        """Refuse a sheet that is too large, or far larger than its content."""
        affordable = max(_ALWAYS_AFFORDABLE, self.values * _BLANKS_PER_VALUE)
        if self.rows * self.columns > min(affordable, 1.1 * MAX_CELLS):
            raise InputError(
                f"{place}: the sheet reaches to column {column_letters(self.columns - 1)} and row "
                f"{self.rows:,}, which is too many cells; delete stray cells outside the table"
            )


class PackagedBook:
    """The sheets of an xlsx or ods file."""

    def __init__(self, upload: Upload) -> None:
        self._name, self._package = upload.name, _open_package(upload)
        self._is_ods = "xl/workbook.xml" not in self._package.namelist()
        self._surveys = _survey_ods(self._package) if self._is_ods else {}
        for sheet, survey in self._surveys.items():
            survey.check(f"{self._name}, sheet {quote(sheet)}")
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(upload.data))
        found = (s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet)
        self.sheets = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in found}

    def read(self, name: str) -> tuple[Values, Merges]:
        """A sheet's values and merged cells."""
        survey = self._surveys[name] if self._is_ods else _survey_xlsx(self._package, name)
        survey.check(f"{self._name}, sheet {quote(name)}")
        sheet = self._book.get_sheet_by_name(name)
        rows: Values = sheet.to_python(skip_empty_area=False)
        for (row, column), text in survey.broken.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        return rows, sheet.merged_cell_ranges or survey.merges


def _open_package(upload: Upload) -> zipfile.ZipFile:
    """The zip file of a workbook, known to unpack within the size limit."""
    package = zipfile.ZipFile(io.BytesIO(upload.data))
    check_file_size(sum(part.file_size for part in package.infolist()), upload.name)
    if not {"xl/workbook.xml", "content.xml"} & set(package.namelist()):
        raise InputError(f"{upload.name}: this is not a workbook; save the table as xlsx or CSV")
    # Reading checks each part against its stated size, which calamine would not.
    if package.testzip() is not None:
        raise zipfile.BadZipFile
    return package


def _survey_xlsx(package: zipfile.ZipFile, sheet: str) -> Survey:
    """Survey one sheet of an xlsx package."""
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    entries = ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    [entry] = [entry for entry in entries if entry.get("name") == sheet]
    [link] = [value for key, value in entry.items() if key.endswith("}id")]
    scanner = _XlsxScanner()
    _scan(package, posixpath.normpath(posixpath.join("/xl", targets[link]))[1:], scanner)
    return scanner.survey


def _survey_ods(package: zipfile.ZipFile) -> dict[str, Survey]:
    """Survey every sheet of an ods package, as calamine loads them all at once."""
    scanner = _OdsScanner()
    _scan(package, "content.xml", scanner)
    return scanner.surveys


class _XlsxScanner:
    def __init__(self) -> None:
        self.survey = Survey()
        self.row = self.column = -1
        self.kind: str | None = None
        self.awaited = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self.kind, self.awaited = attributes.get("t"), False
            if reference := _REFERENCE.fullmatch(attributes.get("r", "").upper()):
                self.row, self.column = int(reference[2]) - 1, column_number(reference[1])
            else:
                self.column += 1
        elif tag in ("v", "is"):
            self.survey.add(self.row, self.column)
            if self.kind == "e":
                self.survey.broken[self.row, self.column] = FAILED
            elif self.survey.broken.get((self.row, self.column)) == UNCALCULATED:
                self.awaited = True
                if self.kind == "str":  # Its result may rightly be the empty text.
                    self.text("")
        elif tag == "f":
            self.survey.add(self.row, self.column)
            self.survey.broken[self.row, self.column] = UNCALCULATED
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1

    def text(self, _text: str) -> None:
        if self.awaited:
            self.awaited = False
            del self.survey.broken[self.row, self.column]


class _OdsScanner:
    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self.survey = Survey()
        self.next_row = self.next_column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.survey, self.next_row = Survey(), 0
            self.surveys[attributes.get("table:name", "")] = self.survey
        elif tag == "table:table-row":
            self.next_row += int(attributes.get("table:number-rows-repeated", 1))
            self.next_column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.next_column += int(attributes.get("table:number-columns-repeated", 1))
            place = self.next_row - 1, self.next_column - 1
            if any("value" in key for key in attributes):
                self.survey.add(*place)
            if (span := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                self.survey.merges.append((place, (place[0] + span - 1, place[1])))
            if attributes.get("calcext:value-type") == "error":
                self.survey.broken[place] = FAILED

    def text(self, _text: str) -> None:
        """An ods cell says all that matters here in its attributes."""


def _scan(package: zipfile.ZipFile, part: str, scanner: _XlsxScanner | _OdsScanner) -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = scanner.start, scanner.text
    with package.open(part) as stream:
        parser.ParseFile(stream)
