"""Put the rows of swaps into a finished workbook, as XML.

XlsxWriter takes microseconds a cell, and a plan can have millions. So it makes the workbook with
only a header on these sheets, and this copies that and adds the rest.
"""

import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import IO, BinaryIO

import numpy as np
from numpy.typing import NDArray

from clearswap.files.writers.swap_rows import SwapRows

_ROWS_PER_BLOCK = 20_000
_MARKUP_BYTES, _MOST_BYTES_A_CHARACTER = 450, len("_x001B_")
_TEXT = 't="inlineStr"><is><t>'
_END = "</t></is></c>"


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
