"""Survey a sheet of an xlsx package."""

import posixpath
import zipfile
from xml.etree import ElementTree

from clearswap.files.formats.grid import FAILED, UNCALCULATED, Cell, column_number
from clearswap.files.formats.survey import Survey, scan

_DIGITS = "0123456789"
_OFF = ("0", "false")


def survey_xlsx(package: zipfile.ZipFile, sheet: str) -> Survey:
    """Survey one sheet."""
    book = ElementTree.fromstring(package.read("xl/workbook.xml"))
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").replace("\\", "/") for link in links}
    [entry] = [entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet]
    [link] = [value for key, value in entry.items() if key.endswith("}id")]
    part = posixpath.normpath(posixpath.join("/xl", targets[link])).removeprefix("/")
    scanner = _Scanner(_striking_styles(package), _struck_strings(package))
    scan(package, part, scanner.on_tag, scanner.on_text)
    survey, results = scanner.survey, scanner.formula_results
    # XlsxWriter, which pandas uses, stores 0 for every result and asks for a calculation on load.
    is_stale = any(
        calculation.get("fullCalcOnLoad", "0") not in _OFF
        for calculation in book.iterfind(".//{*}calcPr")
    )
    only_placeholders = is_stale and set(results.values()) <= {"0", None}
    for place, result in results.items():
        if result is None or only_placeholders:
            survey.broken.setdefault(place, UNCALCULATED)
    return survey


def _is_struck(font: ElementTree.Element) -> bool:
    return any(strike.get("val") not in _OFF for strike in font.iterfind(".//{*}strike"))


def _striking_styles(package: zipfile.ZipFile) -> set[str]:
    """The numbers of the cell styles whose font is struck out."""
    if "xl/styles.xml" not in package.namelist():
        return set()
    styles = ElementTree.fromstring(package.read("xl/styles.xml"))
    fonts = enumerate(styles.iterfind("{*}fonts/{*}font"))
    striking = {str(number) for number, font in fonts if _is_struck(font)}
    formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, style in formats if style.get("fontId") in striking}


def _struck_strings(package: zipfile.ZipFile) -> set[str]:
    """The numbers of the shared strings of which a part is struck out."""
    part = "xl/sharedStrings.xml"
    data = package.read(part) if part in package.namelist() else b""
    if b"strike" not in data:
        return set()
    strings = enumerate(ElementTree.fromstring(data))
    return {str(number) for number, string in strings if _is_struck(string)}


class _Scanner:
    def __init__(self, striking_styles: set[str], struck_strings: set[str]) -> None:
        self.survey = Survey()
        self.formula_results: dict[Cell, str | None] = {}
        self._striking_styles, self._struck_strings = striking_styles, struck_strings
        self._row = self._column = -1
        self._kind: str | None = None
        self._has_formula = self._is_in_value = False

    def on_tag(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._start_cell(attributes)
        elif tag in ("v", "is"):
            self.survey.add(self._row, self._column)
            self._is_in_value = True
            if self._kind == "e":
                self.survey.broken[self._row, self._column] = FAILED
            elif self._has_formula and self._kind == "str":  # It may rightly be the empty text.
                self.formula_results[self._row, self._column] = ""
        elif tag == "f":
            self.survey.add(self._row, self._column)
            self._has_formula = True
            self.formula_results[self._row, self._column] = None
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self._has_formula = self._is_in_value = False
        elif tag == "strike" and self._is_in_value and attributes.get("val") not in _OFF:
            self.survey.struck_out.add((self._row, self._column))

    def _start_cell(self, attributes: dict[str, str]) -> None:
        self._kind, self._has_formula, self._is_in_value = attributes.get("t"), False, False
        reference = attributes.get("r", "")
        letters = reference.rstrip(_DIGITS)
        if letters.isalpha() and letters != reference:
            self._row = int(reference.removeprefix(letters)) - 1
            self._column = column_number(letters.upper())
        else:
            self._column += 1
        if attributes.get("s") in self._striking_styles:
            self.survey.struck_out.add((self._row, self._column))

    def on_text(self, text: str) -> None:
        if not self._is_in_value:
            return
        if self._has_formula and text.strip():
            self.formula_results[self._row, self._column] = text
        elif self._kind == "s" and text in self._struck_strings:
            self.survey.struck_out.add((self._row, self._column))
