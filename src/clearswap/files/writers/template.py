"""Write the starter workbook, which has example rows for the planner to replace."""

from typing import BinaryIO

from clearswap.files.titles import SIZES_SHEET
from clearswap.files.writers.xlsx import add_sheet, workbook

_TEMPLATE: dict[str, list[tuple[str, ...]]] = {
    "Read me": [
        ("How to fill in this workbook",),
        ("Holdings: one row for each good that a member holds. A blank good means it holds none.",),
        ("Competition: one row for each pair, with a level above 0 and below 1.",),
        ("Values: one row for each good. Leave the sheet empty if all goods have the same value.",),
        ("A row of Values that names a member applies only to it. 0 marks an unwanted good.",),
        (f"{SIZES_SHEET}: instead of values, one row for each good, to swap goods in parts.",),
        ("Contacts: for a live exchange, one row for each person who acts for a member.",),
        ("Replace the example rows, save, and run: clearswap plan THIS-FILE --out plan.xlsx",),
    ],
    "Holdings": [
        ("member", "good"),
        ("Alder", "assay"),
        ("Alder", "trial"),
        ("Birch", "imaging"),
        ("Cedar", "assay"),
    ],
    "Competition": [
        ("member_a", "member_b", "level"),
        ("Alder", "Birch", "0.1"),
        ("Alder", "Cedar", "0.2"),
        ("Birch", "Cedar", "0.3"),
    ],
    "Values": [("member", "good", "value")],
    SIZES_SHEET: [("good", "size")],
    "Contacts": [("member", "email")],
}


def write_template(stream: BinaryIO) -> None:
    """Write the starter workbook.

    Its columns are formatted as text, so that a spreadsheet does not turn 007 into a number or 3/10
    into a date.
    """
    with workbook(stream) as book:
        for name, (header, *rows) in _TEMPLATE.items():
            widths = [100] if len(header) == 1 else [28 for _ in header]
            add_sheet(book, name, header, rows, widths, book.add_format({"num_format": "@"}))
