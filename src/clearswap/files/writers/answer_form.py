"""One member's open proposals as a workbook for her to fill in."""

from collections.abc import Sequence
from typing import BinaryIO

from clearswap.files.writers.swap_rows import HEADER, SwapRows
from clearswap.files.writers.xlsx import Cells, add_sheet, workbook
from clearswap.model.history import SwapStatus
from clearswap.model.refusals import Objection

PROGRAM_TITLES = (*HEADER, "gain_a", "objection")
PLAIN_TITLES = (
    *("Round", "You", "You give", "Your partner", "You get", "Answer", "Your gain", "Objection"),
)
_WIDTHS = (8, 26, 24, 26, 24, 12, 12, 14)
_STATUS, _GAIN = 5, 6
_HELP = (
    "Change each proposed to accepted or rejected. What has no answer counts as rejected.",
    "If you reject, say under objection what you object to, so that it does not come back:",
    "partner: you never swap with this partner.",
    "giving: you never give this good.",
    "getting: you do not want that good.",
    "pairing: only this swap. The same goods may come back, paired otherwise.",
    "An objection also rejects your other proposals that it matches.",
)


def write_answer_form(
    rows: SwapRows, stream: BinaryIO, titles: Sequence[str] = PROGRAM_TITLES
) -> None:
    """The sheet Swaps, with lists to choose from, and a sheet that says how to answer."""
    header, widths = list(titles), list(_WIDTHS)
    cells: list[Cells] = [[int(number), *texts] for number, *texts in rows.texts()]
    if rows.instance.values is None:
        del header[_GAIN], widths[_GAIN]
    else:
        cells = [[*row, hers] for row, (hers, _) in zip(cells, rows.gains().tolist(), strict=True)]
    with workbook(stream) as book:
        sheet = add_sheet(book, "Swaps", header, cells, widths)
        last_row, last_column = max(1, len(cells)), len(header) - 1
        sheet.autofilter(0, 0, last_row, last_column)
        for column, words in (
            (_STATUS, [status.word for status in reversed(SwapStatus)]),
            (last_column, [objection.value for objection in Objection]),
        ):
            choice = {"validate": "list", "source": words, "show_error": False}
            sheet.data_validation(1, column, last_row, column, choice)
        add_sheet(book, "Read me", ["How to answer"], ([line] for line in _HELP), [100])
