"""Open any supported file, and find the table in it that serves a purpose."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from clearswap.files.formats.delimited import read_delimited
from clearswap.files.formats.grid import Table
from clearswap.files.source import Source, load
from clearswap.files.titles import squeeze
from clearswap.model import InputError
from clearswap.model.cures import setting
from clearswap.model.errors import collect_warnings, quote, warn

if TYPE_CHECKING:
    from clearswap.files.formats.workbook import Workbook

_Result = TypeVar("_Result")

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_SIGNATURES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a compressed file",
    b"{\\rtf": "a text document",
    b"<?xml": "an XML file",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b'{"': "a JSON file",
    b"{\n": "a JSON file",
}
_SHEET_NAMES = {
    "holdings": ("holding",),
    "competition": ("competition", "level", "beta"),
    "markets": ("market",),
    "barred pairs": ("barred",),
    "swaps": ("swaps", "proposals", "decisions"),
    "refusals": ("refusal",),
    "notes": ("readme", "notes", "instructions", "about", "cover"),
}


class Document:
    """A text file, which is one table, or a workbook of several."""

    def __init__(
        self, source: Source, encoding: str | None = None, split: str | None = None
    ) -> None:
        upload = load(source)
        self.name = upload.name
        self._text: Table | None = None
        self._book: Workbook | None = None
        for signature, kind in _OTHER_SIGNATURES.items():
            if upload.data[:16].lower().startswith(signature.lower()):
                raise InputError(f"{self.name}: this is {kind}; save the table as CSV or xlsx")
        if upload.data.startswith(_WORKBOOK_SIGNATURES):
            from clearswap.files.formats import workbook

            self._book = workbook.Workbook(upload)
        else:
            self._text = read_delimited(upload, encoding, split)

    def named_for(self, purpose: str) -> list[str]:
        """The visible sheets whose name says that they serve `purpose`."""
        sheets = self._book.visible if self._book else []
        return [sheet for sheet in sheets if squeeze(sheet).startswith(_SHEET_NAMES[purpose])]

    def table(self, sheet: str) -> Table:
        """The sheet of this name, in any case, or of this number from 1."""
        if self._book is None:
            raise InputError(f"{self.name}: a text file has no sheet {quote(sheet)}; name none")
        sheets = self._book.sheets
        for number, name in enumerate(sheets, 1):
            numbered = sheet == str(number) and sheet not in sheets
            if numbered or name.strip().casefold() == sheet.strip().casefold():
                return self._book.table(name)
        raise InputError(f"{self.name}: there is no sheet {quote(sheet)}; use {_listed(sheets)}")

    def read(
        self, purpose: str, parse: Callable[[Table], _Result], sheet: str | None = None
    ) -> _Result:
        """Parse the sheet given, else the one named for `purpose`, else the only one that fits."""
        tables = self._candidates(purpose) if sheet is None else [self.table(sheet)]
        tables = [table for table in tables if table.head()]
        if not tables:
            raise InputError(f"{self.name}: the table of {purpose} is empty; fill it in")
        if len(tables) > 1:
            names = _listed([table.sheet or "" for table in tables])
            tables = [table for table in tables if _fits(parse, table)]
            option = {"holdings": "sheet", "competition": "competition_sheet"}.get(purpose)
            cure = f"name the right one {quote(purpose)}"
            if option:
                cure = f"choose one with {setting(option)}"
            if len(tables) != 1:
                raise InputError(f"{self.name}: the {purpose} could be on sheet {names}; {cure}")
            warn(f"the {purpose} were read from {tables[0].title}; if that is wrong, {cure}")
        return parse(tables[0])

    def _candidates(self, purpose: str) -> list[Table]:
        if self._book is None:
            return [self._text] if self._text else []
        claimed = {sheet for other in _SHEET_NAMES for sheet in self.named_for(other)}
        unclaimed = [sheet for sheet in self._book.visible if sheet not in claimed]
        sheets = self.named_for(purpose) or unclaimed or self._book.visible
        return [self._book.table(sheet) for sheet in sheets]


def _fits(parse: Callable[[Table], object], table: Table) -> bool:
    with collect_warnings(), suppress(InputError):
        parse(table)
        return True
    return False


def _listed(sheets: list[str]) -> str:
    return " or ".join(map(quote, sheets[:10]))
