"""Choose the sheet of a document that holds a given kind of table, and read it."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from clearswap.files.formats.document import Document
from clearswap.files.formats.table import Table
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.read_report import ReadReport
from clearswap.files.titles import MEMBER, matching_columns, normalise_title
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

_Result = TypeVar("_Result")
_SHEET_NAMES = {
    "holdings": ("holding",),
    "competition": ("competition", "level", "beta"),
    "markets": ("market",),
    "values": ("values",),
    "sizes": ("sizes",),
    "received goods": ("received",),
    "barred pairs": ("barred",),
    "swaps": ("swaps", "proposals", "decisions"),
    "refusals": ("refusal",),
    "contacts": ("contacts",),
    "your goods": ("holding", "mylist", "yourgoods"),
    "notes": ("readme", "notes", "instructions", "about", "cover"),
}
_SHEET_SETTINGS = {"holdings": "sheet", "competition": "competition_sheet"}


def read_table(
    document: Document,
    subject: str,
    options: ReadOptions,
    parse: Callable[[ReadReport], _Result],
    sheet: str | None = None,
) -> tuple[_Result, ReadReport]:
    """Parse the table of `subject`, and return the result with its read report.

    The table is taken from `sheet` if that is given, or else from the sheet named for `subject`.
    Failing both, each candidate sheet is tried, and exactly one of them must parse.
    """
    tables = _candidates(document, subject) if sheet is None else [document.table(sheet)]
    tables = [table for table in tables if table.content_rows] or tables[:1]
    if not tables:
        raise InputError(
            f"{document.name}: every sheet is hidden; unhide the sheet with the {subject}"
        )
    fitting, faults = [], []
    for table in tables:
        try:
            report = new_report(table, subject, options)
            fitting.append((parse(report), report))
        except InputError as fault:
            faults.append(fault)
    if not fitting:
        others = f" (no other sheet can be read as {subject} either)" if len(tables) > 1 else ""
        raise InputError(f"{faults[0]}{others}")
    if len(fitting) > 1:
        raise _ambiguous_sheet_error(document, subject, [report for _, report in fitting])
    [(result, report)] = fitting
    if faults:
        hint = f"name it {quote(subject)}"
        if subject in _SHEET_SETTINGS:
            hint = f"confirm it with {setting(_SHEET_SETTINGS[subject], report.table.sheet)}"
        report.warn(
            f"the {subject} were read from this sheet, as no other fits; if that is right, {hint}"
        )
    return result, report


def sheets_named_for(document: Document, subject: str) -> list[str]:
    """Return the visible sheets whose name says that they hold `subject`."""
    names = _SHEET_NAMES[subject]
    return [sheet for sheet in document.visible_sheets if normalise_title(sheet).startswith(names)]


def has_filled_sheet(document: Document, subject: str) -> bool:
    """Whether a sheet named for `subject` has more than a header."""
    sheets = sheets_named_for(document, subject)
    return any(len(document.table(sheet).content_rows) > 1 for sheet in sheets)


def unclaimed_sheets(document: Document) -> list[str]:
    """Return the visible sheets whose name does not say what they hold.

    A sheet called Sizes or Received is among them if it has a column of members, because it may
    then hold the holdings.
    """
    claimed = {
        sheet
        for subject in _SHEET_NAMES
        for sheet in sheets_named_for(document, subject)
        if subject not in ("sizes", "received goods")
        or not any(matching_columns(row, MEMBER) for _, row in document.table(sheet).head())
    }
    return [sheet for sheet in document.visible_sheets if sheet not in claimed]


def new_report(table: Table, subject: str, options: ReadOptions) -> ReadReport:
    """Start a read report, carrying over the warnings from decoding the file."""
    if not table.content_rows:
        raise InputError(f"{table.title}: the table of {subject} is empty; fill it in")
    return ReadReport(table, options, subject, warnings=list(table.warnings))


def _candidates(document: Document, subject: str) -> list[Table]:
    if document.only_table is not None:
        return [document.only_table]
    sheets = (
        sheets_named_for(document, subject)
        or [sheet for sheet in unclaimed_sheets(document) if document.table(sheet).content_rows]
        or document.visible_sheets
    )
    return [document.table(sheet) for sheet in sheets]


def _ambiguous_sheet_error(
    document: Document, subject: str, reports: Sequence[ReadReport]
) -> InputError:
    sheets = tuple(report.table.sheet or "" for report in reports)
    names = " or ".join(map(quote, sheets[:10]))
    fault = f"{document.name}: the {subject} could be on sheet {names}"
    if subject not in _SHEET_SETTINGS:
        return InputError(f"{fault}; name the right one {quote(subject)}")
    hint = f"choose one with {setting(_SHEET_SETTINGS[subject])}"
    if subject == "holdings":
        hint += f", or if each has a part, give {setting('sheet', sheets)}"
    return InputError(f"{fault}; {hint}")
