"""Write one member's open proposals as a workbook in which the member enters its answers."""

from collections.abc import Sequence
from typing import BinaryIO

from clearswap.files.writers.swap_rows import HEADER, SwapRows
from clearswap.files.writers.xlsx import Cells, add_sheet, workbook
from clearswap.model.history import SwapStatus
from clearswap.model.refusals import Objection
from clearswap.model.swap import AMOUNT
from clearswap.model.swaps import SIDE_A

_DEFAULT_TITLES = (*HEADER, AMOUNT, "gain_a", "objection")
PLAIN_TITLES = (
    "Round",
    "You",
    "You give",
    "Your partner",
    "You get",
    "Answer",
    "Amount",
    "Your gain",
    "Objection",
)
"""The column titles of the form that a member downloads from the web service."""
_WIDTHS = (8, 26, 24, 26, 24, 12, 14, 12, 14)
_STATUS_COLUMN, _AMOUNT_COLUMN, _GAIN_COLUMN = 5, 6, 7
_INSTRUCTIONS = (
    "Change each proposed to accepted or rejected. A proposal with no answer counts as rejected.",
    "If you reject a proposal, choose an objection, so that later rounds avoid what you object to:",
    "partner: you never swap with this partner.",
    "giving: you never give this good.",
    "getting: you do not want the good that you would get.",
    "pairing: you reject only this swap. The same goods may be proposed again in other pairings.",
    "An objection also rejects every other proposal of yours that it applies to.",
)
_WARNING_OF_CEILINGS = (
    "Rejecting will not get you a better offer. If you reject a proposal or leave one unanswered, "
    "later rounds offer you only the goods in this round, for the same gain or less."
)


def write_answer_form(
    rows: SwapRows,
    stream: BinaryIO,
    titles: Sequence[str] = _DEFAULT_TITLES,
    notes: Sequence[str] = (),
) -> None:
    """Write the sheet Swaps, with drop-down lists for the answers, and a sheet of instructions.

    `notes` are further lines for the instructions.
    """
    header, widths = list(titles), list(_WIDTHS)
    valuation, sizes = rows.instance.valuation, rows.instance.sizes
    instructions = list(_INSTRUCTIONS)
    if valuation.has_ceilings:
        instructions.insert(1, _WARNING_OF_CEILINGS)
    cells: list[Cells] = [[int(row[0]), *row[1 : len(HEADER)]] for row in rows.texts()]
    if rows.instance.values is None:
        del header[_GAIN_COLUMN], widths[_GAIN_COLUMN]
    else:
        own_gains = rows.gains()[:, SIDE_A].tolist()
        cells = [[*row, gain] for row, gain in zip(cells, own_gains, strict=True)]
        instructions.append(f"Your gain is measured in {valuation.utility_unit}.")
    if sizes is None:
        del header[_AMOUNT_COLUMN], widths[_AMOUNT_COLUMN]
    else:
        amounts = map(sizes.exact, rows.swaps.amounts)
        cells = [[*row, amount] for row, amount in zip(cells, amounts, strict=True)]
        instructions.append(
            f"The amount is what each side gives, in {valuation.utility_unit}. "
            "Do not change it: a proposal is accepted or rejected whole."
        )
    with workbook(stream) as book:
        sheet = add_sheet(book, "Swaps", header, cells, widths)
        last_row, last_column = max(1, len(cells)), len(header) - 1
        sheet.autofilter(0, 0, last_row, last_column)
        for column, words in (
            (_STATUS_COLUMN, [status.word for status in reversed(SwapStatus)]),
            (last_column, [objection.value for objection in Objection]),
        ):
            drop_down = {"validate": "list", "source": words, "show_error": False}
            sheet.data_validation(1, column, last_row, column, drop_down)
        lines = [[line] for line in (*instructions, *notes)]
        add_sheet(book, "Read me", ["How to answer"], lines, [100])
