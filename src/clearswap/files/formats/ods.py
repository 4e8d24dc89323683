"""Survey the sheets of an ods package."""

import zipfile

from clearswap.files.formats.grid import FAILED, UNCALCULATED, Cell
from clearswap.files.formats.survey import Survey, scan


def survey_ods(package: zipfile.ZipFile) -> dict[str, Survey]:
    """Survey every sheet, as calamine loads them all at once."""
    scanner = _Scanner()
    if "styles.xml" in package.namelist():
        scan(package, "styles.xml", scanner.on_tag)
    scan(package, "content.xml", scanner.on_tag, scanner.on_text)
    return scanner.surveys


class _Scanner:
    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self._survey = Survey()
        self._next_row = self._next_column = 0
        self._cell: Cell = (0, 0)
        self._lacks_result = False
        self._style = ""
        self._striking_styles: set[str] = set()

    def on_tag(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self._start_cell(attributes)
        elif tag == "text:p" and self._lacks_result:
            # LibreOffice writes a result that is the empty text as an empty paragraph.
            self._survey.broken.pop(self._cell, None)
        elif tag == "text:span" and attributes.get("text:style-name") in self._striking_styles:
            self._survey.struck_out.add(self._cell)
        elif tag == "table:table-row":
            self._next_row += int(attributes.get("table:number-rows-repeated", 1))
            self._next_column, self._lacks_result = 0, False
        elif tag == "table:table":
            self._survey, self._next_row, self._lacks_result = Survey(), 0, False
            self.surveys[attributes.get("table:name", "")] = self._survey
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif attributes.get("style:text-line-through-style", "none") != "none":
            self._striking_styles.add(self._style)

    def _start_cell(self, attributes: dict[str, str]) -> None:
        self._next_column += int(attributes.get("table:number-columns-repeated", 1))
        row, column = self._cell = self._next_row - 1, self._next_column - 1
        has_value = any("value" in key for key in attributes)
        has_result = any(key.endswith("value") for key in attributes)
        is_text = attributes.get("office:value-type") == "string"
        self._lacks_result = "table:formula" in attributes and not (has_result or is_text)
        if has_value or self._lacks_result:
            self._survey.add(row, column)
        if attributes.get("calcext:value-type") == "error":
            self._survey.broken[self._cell], self._lacks_result = FAILED, False
        elif self._lacks_result:
            self._survey.broken[self._cell] = UNCALCULATED
        if has_value and attributes.get("table:style-name") in self._striking_styles:
            self._survey.struck_out.add(self._cell)
        height = int(attributes.get("table:number-rows-spanned", 1))
        width = int(attributes.get("table:number-columns-spanned", 1))
        if height > 1 or width > 1:
            self._survey.merges.append((self._cell, (row + height - 1, column + width - 1)))

    def on_text(self, text: str) -> None:
        if self._lacks_result and text.strip():  # Shown, but not stored as a value.
            self._survey.broken[self._cell] = UNCALCULATED
