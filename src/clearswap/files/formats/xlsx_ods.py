"""Read xlsx and ods workbooks with calamine, after scanning their XML.

Both formats are zip packages of XML files. The scan makes up for two faults of calamine:

- Calamine allocates each sheet as a full rectangle, so one stray cell far from the table can
  exhaust memory. The scan measures the sheet first, and refuses it if it is too large.
- Calamine reads a failed or uncalculated formula as a blank, which would be taken to mean "does not
  hold". The scan finds these cells so that they can be reported.

The scan also finds struck-out cells, and the merged cells of an ods file.
"""

import io
import posixpath
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from clearswap.files.formats.table import (
    FAILED_FORMULA,
    UNCALCULATED_FORMULA,
    Cell,
    Merges,
    Sheet,
    column_letters,
    column_number,
)
from clearswap.files.source import Limits, Upload
from clearswap.model import InputError
from clearswap.model.formatting import quote
from clearswap.model.limits import MAX_CELLS

_CELLS_ALWAYS_ALLOWED = 5_000_000
_MAX_CELLS_PER_FILLED_CELL = 1_000
_DIGITS = "0123456789"
_XML_FALSE = ("0", "false")


class XlsxOrOdsReader:
    """Reads the sheets of an xlsx or ods file."""

    def __init__(self, upload: Upload, limits: Limits) -> None:
        data, self._limits = _checked_package(upload, limits), limits
        self._name, self._package = upload.name, zipfile.ZipFile(io.BytesIO(data))
        self._is_ods = "xl/workbook.xml" not in self._package.namelist()
        self._scans = _scan_ods(self._package) if self._is_ods else {}
        for sheet, scan in self._scans.items():
            scan.check_size(f"{self._name}, sheet {quote(sheet)}", limits)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.is_visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
        """For each worksheet in order, by name, whether it is visible."""

    def read(self, name: str) -> Sheet:
        scan = self._scans[name] if self._is_ods else _scan_xlsx(self._package, name)
        scan.check_size(f"{self._name}, sheet {quote(name)}", self._limits)
        sheet = self._book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        for (row, column), text in scan.broken.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend("" for _ in range(column + 1 - len(rows[row])))
            rows[row][column] = text
        return Sheet(rows, sheet.merged_cell_ranges or scan.merges, scan.struck_out)


def _checked_package(upload: Upload, limits: Limits) -> bytes:
    """Return the workbook's zip file, after checking that it unpacks within the size limit."""
    package = zipfile.ZipFile(io.BytesIO(upload.data))
    limits.check_bytes(sum(part.file_size for part in package.infolist()), upload.name)
    names = {name: name.replace("\\", "/") for name in package.namelist()}
    if not {"xl/workbook.xml", "content.xml"} & set(names.values()):
        raise InputError(f"{upload.name}: this is not a workbook; save the table as xlsx or CSV")
    # `testzip` reads each part, and so checks its declared size. Calamine does not check it.
    if package.testzip() is not None:
        raise zipfile.BadZipFile
    if all(name == standard_name for name, standard_name in names.items()):
        return upload.data
    # Some Windows programs write the paths with backslashes, so the package is repacked.
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as repacked:
        for name, standard_name in names.items():
            repacked.writestr(standard_name, package.read(name))
    return stream.getvalue()


@dataclass
class _SheetScan:
    """What the XML of a sheet shows and calamine does not report.

    This is the sheet's extent, its broken formulas, and its merged and struck-out cells.
    """

    rows: int = 0
    columns: int = 0
    filled_cells: int = 0
    broken: dict[Cell, str] = field(default_factory=dict)
    """The cells whose formula failed or has no result, with the text that stands in for each."""
    merges: Merges = field(default_factory=list)
    struck_out: set[Cell] = field(default_factory=set)

    def add_cell(self, row: int, column: int) -> None:
        """Count a cell that is not empty, and extend the sheet to include it."""
        if row < 0 or column < 0:
            raise ValueError("a cell has a negative row or column")
        self.filled_cells += 1
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1

    def check_size(self, location: str, limits: Limits) -> None:
        """Refuse a sheet that is too large, or far larger than its content."""
        limits.check_rows(self.rows, location)
        allowed = max(_CELLS_ALWAYS_ALLOWED, self.filled_cells * _MAX_CELLS_PER_FILLED_CELL)
        if self.rows * self.columns > min(allowed, 1.1 * MAX_CELLS):
            raise InputError(
                f"{location}: the sheet reaches to column {column_letters(self.columns - 1)} "
                f"and row {self.rows:,}, which is too many cells; "
                "delete stray cells outside the table"
            )


def _parse_part(
    package: zipfile.ZipFile,
    part: str,
    on_tag: Callable[[str, dict[str, str]], None],
    on_text: Callable[[str], None] | None = None,
) -> None:
    """Stream one XML file of the package through the handlers, without building a tree."""
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = on_tag, on_text
    with package.open(part) as stream:
        parser.ParseFile(stream)


def _scan_xlsx(package: zipfile.ZipFile, sheet: str) -> _SheetScan:
    """Scan one sheet of an xlsx package."""
    book = ElementTree.fromstring(package.read("xl/workbook.xml"))
    part = _worksheet_part(package, book, sheet)
    scanner = _XlsxScanner(_struck_out_styles(package), _struck_out_strings(package))
    _parse_part(package, part, scanner.on_tag, scanner.on_text)
    scan, results = scanner.scan, scanner.formula_results
    # XlsxWriter, which pandas uses, stores 0 as the result of every formula and asks for a
    # recalculation on load. Such zeros are placeholders and must not be read as results.
    is_stale = any(
        calculation.get("fullCalcOnLoad", "0") not in _XML_FALSE
        for calculation in book.iterfind(".//{*}calcPr")
    )
    only_placeholders = is_stale and set(results.values()) <= {"0", None}
    for cell, result in results.items():
        if result is None or only_placeholders:
            scan.broken.setdefault(cell, UNCALCULATED_FORMULA)
    return scan


def _worksheet_part(package: zipfile.ZipFile, book: ElementTree.Element, sheet: str) -> str:
    """Return the path, within the package, of the XML that holds the sheet's cells."""
    relationships = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {item.get("Id"): item.get("Target", "").replace("\\", "/") for item in relationships}
    [entry] = [entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet]
    [relationship_id] = [value for key, value in entry.items() if key.endswith("}id")]
    return posixpath.normpath(posixpath.join("/xl", targets[relationship_id])).removeprefix("/")


def _is_struck(font: ElementTree.Element) -> bool:
    return any(strike.get("val") not in _XML_FALSE for strike in font.iterfind(".//{*}strike"))


def _struck_out_styles(package: zipfile.ZipFile) -> set[str]:
    """Return the indices of the cell styles whose font is struck out."""
    if "xl/styles.xml" not in package.namelist():
        return set()
    styles = ElementTree.fromstring(package.read("xl/styles.xml"))
    fonts = enumerate(styles.iterfind("{*}fonts/{*}font"))
    struck_fonts = {str(number) for number, font in fonts if _is_struck(font)}
    formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, style in formats if style.get("fontId") in struck_fonts}


def _struck_out_strings(package: zipfile.ZipFile) -> set[str]:
    """Return the indices of the shared strings that are wholly or partly struck out."""
    part = "xl/sharedStrings.xml"
    data = package.read(part) if part in package.namelist() else b""
    if b"strike" not in data:
        return set()
    strings = enumerate(ElementTree.fromstring(data))
    return {str(number) for number, string in strings if _is_struck(string)}


class _XlsxScanner:
    """Expat handlers that scan one worksheet.

    The tag `c` is a cell, `f` its formula, `v` its value and `is` its inline string. A cell's type
    is `e` for an error, `s` for a shared string and `str` for a formula that returns text.
    """

    def __init__(self, struck_styles: set[str], struck_strings: set[str]) -> None:
        self.scan = _SheetScan()
        self.formula_results: dict[Cell, str | None] = {}
        """The stored result of each formula, or None if the file stores no result."""
        self._struck_styles, self._struck_strings = struck_styles, struck_strings
        self._row = self._column = -1
        self._cell_type: str | None = None
        self._has_formula = self._is_in_value = False

    def on_tag(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._start_cell(attributes)
        elif tag in ("v", "is"):
            self.scan.add_cell(self._row, self._column)
            self._is_in_value = True
            if self._cell_type == "e":
                self.scan.broken[self._row, self._column] = FAILED_FORMULA
            elif self._has_formula and self._cell_type == "str":
                # A formula that returns text may return the empty text, which is a real result.
                self.formula_results[self._row, self._column] = ""
        elif tag == "f":
            self.scan.add_cell(self._row, self._column)
            self._has_formula = True
            self.formula_results[self._row, self._column] = None
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self._has_formula = self._is_in_value = False
        elif tag == "strike" and self._is_in_value and attributes.get("val") not in _XML_FALSE:
            self.scan.struck_out.add((self._row, self._column))

    def _start_cell(self, attributes: dict[str, str]) -> None:
        self._cell_type, self._has_formula, self._is_in_value = attributes.get("t"), False, False
        reference = attributes.get("r", "")
        letters = reference.rstrip(_DIGITS)
        if letters.isalpha() and letters != reference:
            self._row = int(reference.removeprefix(letters)) - 1
            self._column = column_number(letters.upper())
        else:
            self._column += 1
        if attributes.get("s") in self._struck_styles:
            self.scan.struck_out.add((self._row, self._column))

    def on_text(self, text: str) -> None:
        if not self._is_in_value:
            return
        if self._has_formula and text.strip():
            self.formula_results[self._row, self._column] = text
        elif self._cell_type == "s" and text in self._struck_strings:
            self.scan.struck_out.add((self._row, self._column))


def _scan_ods(package: zipfile.ZipFile) -> dict[str, _SheetScan]:
    """Scan every sheet of an ods package, because calamine loads all of them at once."""
    scanner = _OdsScanner()
    if "styles.xml" in package.namelist():
        _parse_part(package, "styles.xml", scanner.on_tag)
    _parse_part(package, "content.xml", scanner.on_tag, scanner.on_text)
    return scanner.scans


class _OdsScanner:
    """Expat handlers that scan the styles and then the tables of an ods package."""

    def __init__(self) -> None:
        self.scans: dict[str, _SheetScan] = {}
        self._scan = _SheetScan()
        self._next_row = self._next_column = 0
        self._cell: Cell = (0, 0)
        self._lacks_result = False
        self._style = ""
        self._struck_styles: set[str] = set()

    def on_tag(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self._start_cell(attributes)
        elif tag == "text:p" and self._lacks_result:
            # LibreOffice writes a result that is the empty text as an empty paragraph.
            self._scan.broken.pop(self._cell, None)
        elif tag == "text:span" and attributes.get("text:style-name") in self._struck_styles:
            self._scan.struck_out.add(self._cell)
        elif tag == "table:table-row":
            self._next_row += int(attributes.get("table:number-rows-repeated", 1))
            self._next_column, self._lacks_result = 0, False
        elif tag == "table:table":
            self._scan, self._next_row, self._lacks_result = _SheetScan(), 0, False
            self.scans[attributes.get("table:name", "")] = self._scan
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif attributes.get("style:text-line-through-style", "none") != "none":
            self._struck_styles.add(self._style)

    def _start_cell(self, attributes: dict[str, str]) -> None:
        self._next_column += int(attributes.get("table:number-columns-repeated", 1))
        row, column = self._cell = self._next_row - 1, self._next_column - 1
        has_value = any("value" in key for key in attributes)
        has_result = any(key.endswith("value") for key in attributes)
        is_text = attributes.get("office:value-type") == "string"
        self._lacks_result = "table:formula" in attributes and not (has_result or is_text)
        if has_value or self._lacks_result:
            self._scan.add_cell(row, column)
        if attributes.get("calcext:value-type") == "error":
            self._scan.broken[self._cell], self._lacks_result = FAILED_FORMULA, False
        elif self._lacks_result:
            self._scan.broken[self._cell] = UNCALCULATED_FORMULA
        if has_value and attributes.get("table:style-name") in self._struck_styles:
            self._scan.struck_out.add(self._cell)
        height = int(attributes.get("table:number-rows-spanned", 1))
        width = int(attributes.get("table:number-columns-spanned", 1))
        if height > 1 or width > 1:
            self._scan.merges.append((self._cell, (row + height - 1, column + width - 1)))

    def on_text(self, text: str) -> None:
        if self._lacks_result and text.strip():
            # The cell displays a result, but the file does not store that result as a value.
            self._scan.broken[self._cell] = UNCALCULATED_FORMULA
