"""Write workbooks: a plan, or a list of swaps. Names are always text."""

import html
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from typing import Any, BinaryIO

import xlsxwriter

from clearswap.files.writers.swap_rows import HEADER, SwapRows
from clearswap.files.writers.xlsx_rows import fill_in_swaps
from clearswap.model import History
from clearswap.model.summary import MEMBER_COLUMNS, headline, member_rows

EXCEL_ROWS = 1_048_576
_DECIMALS = {"num_format": "0.00"}
Cells = Sequence[str | int | float]
_NEEDS_ESCAPE = re.compile(
    "_(?=x[0-9a-fA-F]{4}[^0-9A-Za-z])|[\\x00-\\x08\\x0b-\\x1f\\ufffe\\uffff]"
)


class _Worksheet(xlsxwriter.worksheet.Worksheet):  # type: ignore[misc]
    @staticmethod
    def _escape_control_characters(text: str) -> str:
        """In a workbook, `_x0041_` stands for A. XlsxWriter misses one that overlaps the last.

        >>> _Worksheet._escape_control_characters("_x0041_x0042_")
        '_x005F_x0041_x005F_x0042_'
        """
        return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def write_plan(history: History, stream: BinaryIO) -> None:
    """The sheets Summary, Members and Swaps."""
    with _ending_in_swaps(SwapRows.of(history), stream) as book:
        add_sheet(book, "Summary", ("result", "value"), headline(history).items(), (32, 24))
        members = map(astuple, member_rows(history))
        widths = [32 if title == "member" else 16 for title in MEMBER_COLUMNS]
        add_sheet(book, "Members", MEMBER_COLUMNS, members, widths)


def write_swaps(rows: SwapRows, stream: BinaryIO) -> None:
    """The sheet Swaps alone."""
    with _ending_in_swaps(rows, stream):
        pass


@contextmanager
def workbook(stream: BinaryIO) -> Iterator[Any]:
    """A workbook that is written to `stream` as the block ends."""
    book = xlsxwriter.Workbook(stream, {"constant_memory": True, "use_zip64": True})
    yield book
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


@contextmanager
def _ending_in_swaps(rows: SwapRows, stream: BinaryIO) -> Iterator[Any]:
    """A workbook that gets the sheets of swaps after any others."""
    header, widths, per_sheet = [*HEADER], [8, 30, 20, 30, 20, 12], EXCEL_ROWS - 1
    gains = []
    if rows.instance.values is not None:
        # A member's own file keeps her partners' gains to themselves.
        sides = ["gain_a"] if rows.side_a is not None else ["gain_a", "gain_b"]
        header, widths = header + sides, widths + [14 for _ in sides]
        gains = list(rows.gains().T[: len(sides)])
    shell, counts = io.BytesIO(), {}
    with workbook(shell) as book:
        yield book
        for number, start in enumerate(range(0, max(1, len(rows.swaps)), per_sheet), 1):
            sheet = add_sheet(
                book, "Swaps" if number == 1 else f"Swaps {number}", header, (), widths
            )
            for column in range(len(HEADER), len(header)):
                sheet.set_column(column, column, widths[column], book.add_format(_DECIMALS))
            counts[len(book.worksheets())] = min(per_sheet, len(rows.swaps) - start)
    fill_in_swaps(shell, counts, rows, _as_xml, gains, stream)


def _as_xml(text: str) -> str:
    return html.escape(_Worksheet._escape_control_characters(text), quote=False)


def add_sheet(
    book: Any,
    name: str,
    header: Sequence[str],
    rows: Iterable[Cells],
    widths: Sequence[int],
    style: Any = None,
) -> Any:
    """Add a sheet with a header, and return it."""
    sheet = book.add_worksheet(name, _Worksheet)
    bold, decimals = book.add_format({"bold": True}), book.add_format(_DECIMALS)
    sheet.freeze_panes(1, 0)
    for column, (title, width) in enumerate(zip(header, widths, strict=True)):
        sheet.set_column(column, column, width, style)
        sheet.write_string(0, column, title, bold)
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row):
            if isinstance(value, bool):
                sheet.write_string(number, column, "yes" if value else "no")
            elif isinstance(value, int):
                sheet.write_number(number, column, value)
            elif isinstance(value, float):
                sheet.write_number(number, column, value, decimals)
            else:
                sheet.write_string(number, column, value)
    return sheet
