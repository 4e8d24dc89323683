"""Write a plan or a list of swaps as an xlsx workbook. Names are always written as text.

XlsxWriter takes microseconds for each cell, and a plan can have millions of cells. XlsxWriter
therefore builds only a skeleton, in which the sheets of swaps have just a header. This module then
copies the skeleton and inserts the rows of swaps as XML, which is many times quicker.
"""

import html
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from fractions import Fraction
from itertools import islice
from typing import IO, Any, BinaryIO

import numpy as np
import xlsxwriter
from numpy.typing import NDArray

from clearswap.files.writers.swap_rows import HEADER, SwapRows
from clearswap.model import History
from clearswap.model.limits import MAX_DECIMALS
from clearswap.model.sizes import decimals_of
from clearswap.model.summary import headline, member_columns, member_rows

EXCEL_ROWS = 1_048_576
_DECIMALS = {"num_format": "0.00"}
Cells = Sequence[str | int | float | Fraction]
_NEEDS_ESCAPE = re.compile(
    "_(?=x[0-9a-fA-F]{1,4}[^0-9A-Za-z])|[\\x00-\\x08\\x0b-\\x1f\\ufffe\\uffff]"
)
_ROWS_PER_BLOCK = 20_000
_MARKUP_BYTES_PER_ROW, _MAX_BYTES_PER_CHARACTER = 450, len("_x001B_")
_TEXT_START = 't="inlineStr"><is><t>'
_TEXT_END = "</t></is></c>"


class _Worksheet(xlsxwriter.worksheet.Worksheet):  # type: ignore[misc]
    @staticmethod
    def _escape_control_characters(text: str) -> str:
        """Escape control characters, and any text that a spreadsheet would mistake for an escape.

        In a workbook, `_x0041_` stands for A, and LibreOffice reads `_x41_` so too. XlsxWriter's
        own method misses the short form, and a sequence that overlaps the previous one.

        >>> _Worksheet._escape_control_characters("_x0041_x0042_")
        '_x005F_x0041_x005F_x0042_'
        """
        return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def write_plan(history: History, stream: BinaryIO) -> None:
    """Write a workbook with the sheets Summary, Members and Swaps."""
    with _workbook_with_swaps(SwapRows.of(history), stream) as book:
        add_sheet(book, "Summary", ("result", "value"), headline(history).items(), (32, 24))
        titles, members = member_columns(history), map(astuple, member_rows(history))
        widths = [32 if title == "member" else 16 for title in titles]
        add_sheet(book, "Members", titles, members, widths)


def write_swaps(rows: SwapRows, stream: BinaryIO) -> None:
    """Write a workbook with only the sheet Swaps."""
    with _workbook_with_swaps(rows, stream):
        pass


@contextmanager
def workbook(stream: BinaryIO) -> Iterator[Any]:
    """Yield an XlsxWriter workbook, and write it to `stream` when the block ends."""
    book = xlsxwriter.Workbook(stream, {"constant_memory": True, "use_zip64": True})
    yield book
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


@contextmanager
def _workbook_with_swaps(rows: SwapRows, stream: BinaryIO) -> Iterator[Any]:
    """Yield a workbook for the caller to add sheets to, then append the swaps and write it.

    Swaps that do not fit on one sheet continue on the sheets "Swaps 2", "Swaps 3" and so on.
    """
    header, widths, per_sheet = [*rows.header], [8, 30, 20, 30, 20, 12], EXCEL_ROWS - 1
    numbers, number_format = [], _DECIMALS
    if (sizes := rows.instance.sizes) is not None:
        widths.append(18)
        numbers, number_format = [rows.swaps.amounts / 10**sizes.decimals], _exactly(sizes.decimals)
    if rows.instance.values is not None:
        # A member's own file must not reveal the gains of its partners.
        sides = ["gain_a"] if rows.side_a is not None else ["gain_a", "gain_b"]
        header, widths = header + sides, widths + [14 for _ in sides]
        numbers = list(rows.gains().T[: len(sides)])
    skeleton, row_counts = io.BytesIO(), {}
    with workbook(skeleton) as book:
        yield book
        for number, start in enumerate(range(0, max(1, len(rows.swaps)), per_sheet), 1):
            name = "Swaps" if number == 1 else f"Swaps {number}"
            sheet = add_sheet(book, name, header, (), widths)
            for column in range(len(HEADER), len(header)):
                sheet.set_column(column, column, widths[column], book.add_format(number_format))
            row_counts[len(book.worksheets())] = min(per_sheet, len(rows.swaps) - start)
    _copy_with_swap_rows(skeleton, row_counts, rows, numbers, stream)


def _exactly(decimals: int) -> dict[str, str]:
    """The cell format that shows this many decimals."""
    return {"num_format": f"{0:.{decimals}f}"}


def _escape_xml(text: str) -> str:
    return html.escape(_Worksheet._escape_control_characters(text), quote=False)


def add_sheet(
    book: Any,
    name: str,
    header: Sequence[str],
    rows: Iterable[Cells],
    widths: Sequence[int],
    style: Any = None,
) -> Any:
    """Add and return a sheet with a frozen bold header. `style` is the format of its columns.

    A float is shown with two decimals. A fraction must be an amount, and is shown in full.
    """
    sheet = book.add_worksheet(name, _Worksheet)
    bold, decimals = book.add_format({"bold": True}), book.add_format(_DECIMALS)
    exactly = [book.add_format(_exactly(count)) for count in range(MAX_DECIMALS + 1)]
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
            elif isinstance(value, Fraction):
                sheet.write_number(number, column, float(value), exactly[decimals_of([value])])
            else:
                sheet.write_string(number, column, value)
    return sheet


def _copy_with_swap_rows(
    skeleton: BinaryIO,
    row_counts: Mapping[int, int],
    rows: SwapRows,
    number_columns: Sequence[NDArray[np.float64]],
    stream: BinaryIO,
) -> None:
    """Copy the workbook `skeleton` to `stream`, inserting the rows of swaps.

    `row_counts` maps the number of each sheet of swaps, counted from 1, to how many rows it gets.
    `number_columns` holds an array for each column after the status: the gains or the amount.
    """
    parts = {f"xl/worksheets/sheet{number}.xml": count for number, count in row_counts.items()}
    texts, names = rows.texts(_escape_xml), (rows.instance.members, rows.instance.goods)
    longest_names = sum(max(map(len, kind), default=0) for kind in names)
    max_row_bytes = _MARKUP_BYTES_PER_ROW + 2 * longest_names * _MAX_BYTES_PER_CHARACTER
    numbers = [map(float, column) for column in number_columns]
    with (
        zipfile.ZipFile(skeleton) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            if name not in parts:
                new.writestr(name, old.read(name))
                continue
            count = parts[name]
            # Spreadsheets support Zip64 poorly, so it is used only if the sheet may exceed 2 GB.
            needs_zip64 = count * max_row_bytes >= 2**31
            with new.open(name, "w", force_zip64=needs_zip64) as part:
                _write_sheet(old.read(name).decode(), islice(texts, count), count, numbers, part)


def _write_sheet(
    header_only_xml: str,
    texts: Iterator[tuple[str, ...]],
    count: int,
    numbers: Sequence[Iterator[float]],
    part: IO[bytes],
) -> None:
    """Write the XML of one sheet, with `count` rows inserted below its header."""
    top, end_tag, bottom = header_only_xml.partition("</sheetData>")
    top = re.sub(r'(<dimension ref="A1:[A-Z]+)1"', rf'\g<1>{count + 1}"', top)
    # Only the columns after the status have a style. Each of their cells must repeat it.
    column_style = re.search(r'<col [^>]* style="(\d+)"', top)
    style = f' s="{column_style[1]}"' if column_style else ""
    part.write(top.encode())

    def number_cells(row: int) -> str:
        cells = zip("GH", map(next, numbers), strict=False)
        return "".join(
            f'<c r="{letter}{row}"{style}><v>{value:.16G}</v></c>' for letter, value in cells
        )

    lines = (
        f'<row r="{row}"><c r="A{row}"><v>{number}</v></c>'
        f'<c r="B{row}" {_TEXT_START}{member_a}{_TEXT_END}'
        f'<c r="C{row}" {_TEXT_START}{good_a}{_TEXT_END}'
        f'<c r="D{row}" {_TEXT_START}{member_b}{_TEXT_END}'
        f'<c r="E{row}" {_TEXT_START}{good_b}{_TEXT_END}'
        f'<c r="F{row}" {_TEXT_START}{status}{_TEXT_END}'
        f"{number_cells(row) if numbers else ''}</row>"
        for row, (number, member_a, good_a, member_b, good_b, status, *_) in enumerate(texts, 2)
    )
    while block := "".join(islice(lines, _ROWS_PER_BLOCK)):
        part.write(block.encode())
    part.write((end_tag + bottom).encode())
