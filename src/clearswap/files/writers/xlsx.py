"""Write workbooks: a plan, or a list of swaps. Names are always text.

XlsxWriter takes microseconds a cell, and a plan can have millions. So it makes the workbook with
only a header on these sheets, and this copies that and adds the rest.
"""

import html
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from itertools import islice
from typing import IO, Any, BinaryIO

import numpy as np
import xlsxwriter
from numpy.typing import NDArray

from clearswap.files.writers.swap_rows import HEADER, SwapRows
from clearswap.model import History
from clearswap.model.summary import MEMBER_COLUMNS, headline, member_rows

EXCEL_ROWS = 1_048_576
_DECIMALS = {"num_format": "0.00"}
Cells = Sequence[str | int | float]
_NEEDS_ESCAPE = re.compile(
    "_(?=x[0-9a-fA-F]{4}[^0-9A-Za-z])|[\\x00-\\x08\\x0b-\\x1f\\ufffe\\uffff]"
)
_ROWS_PER_BLOCK = 20_000
_MARKUP_BYTES, _MOST_BYTES_A_CHARACTER = 450, len("_x001B_")
_TEXT = 't="inlineStr"><is><t>'
_END = "</t></is></c>"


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


def fill_in_swaps(
    shell: BinaryIO,
    counts: Mapping[int, int],
    rows: SwapRows,
    spell: Callable[[str], str],
    gains: Sequence[NDArray[np.float64]],
    stream: BinaryIO,
) -> None:
    """Write the workbook `shell` with more rows.

    `counts` says how many each sheet gets, by its number from 1. `spell` escapes a name.
    `gains` has the further columns, if there are any.
    """
    parts = {f"xl/worksheets/sheet{number}.xml": count for number, count in counts.items()}
    texts, names = rows.texts(spell), (rows.instance.members, rows.instance.goods)
    longest_names = sum(max(map(len, kind), default=0) for kind in names)
    row_bytes = _MARKUP_BYTES + 2 * longest_names * _MOST_BYTES_A_CHARACTER
    numbers = [map(float, column) for column in gains]
    with (
        zipfile.ZipFile(shell) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            if name not in parts:
                new.writestr(name, old.read(name))
                continue
            # Spreadsheets are wary of Zip64, so it is only for a sheet that may pass 2 GB.
            with new.open(name, "w", force_zip64=parts[name] * row_bytes >= 2**31) as part:
                _write_sheet(
                    old.read(name).decode(), islice(texts, parts[name]), parts[name], numbers, part
                )


def _write_sheet(
    empty: str,
    texts: Iterator[tuple[str, ...]],
    count: int,
    gains: Sequence[Iterator[float]],
    part: IO[bytes],
) -> None:
    top, end_mark, bottom = empty.partition("</sheetData>")
    top = re.sub(r'(<dimension ref="A1:[A-Z]+)1"', rf'\g<1>{count + 1}"', top)
    style = "".join(re.findall(r'<col [^>]*( style="\d+")', top)[:1]).replace("style", "s")
    part.write(top.encode())

    def gain_cells(row: int) -> str:
        cells = zip("GH", map(next, gains), strict=False)
        return "".join(
            f'<c r="{letter}{row}"{style}><v>{gain:.16G}</v></c>' for letter, gain in cells
        )

    lines = (
        f'<row r="{row}"><c r="A{row}"><v>{number}</v></c>'
        f'<c r="B{row}" {_TEXT}{member_a}{_END}<c r="C{row}" {_TEXT}{good_a}{_END}'
        f'<c r="D{row}" {_TEXT}{member_b}{_END}<c r="E{row}" {_TEXT}{good_b}{_END}'
        f'<c r="F{row}" {_TEXT}{status}{_END}{gain_cells(row) if gains else ""}</row>'
        for row, (number, member_a, good_a, member_b, good_b, status) in enumerate(texts, 2)
    )
    while block := "".join(islice(lines, _ROWS_PER_BLOCK)):
        part.write(block.encode())
    part.write((end_mark + bottom).encode())
