"""The starter workbook."""

from typing import BinaryIO

from clearswap.files.writers.xlsx import add_sheet, workbook

_TEMPLATE: dict[str, list[tuple[str, ...]]] = {
    "Read me": [
        ("How to fill in this workbook",),
        ("Holdings: one row for each good that a member holds. A blank good means she has none.",),
        ("Competition: one row for each pair, with a level above 0 and below 1.",),
        ("Values: a row for each good. Leave it empty if all goods are worth the same.",),
        ("A row of Values that names a member is her own value. 0 means she does not want it.",),
        ("Contacts: for a live exchange, a row for each person who answers for a member.",),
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
    "Contacts": [("member", "email")],
}


def write_template(stream: BinaryIO) -> None:
    """A workbook to fill in. Its columns are formatted as text, so that 007 and 3/10 stay so."""
    with workbook(stream) as book:
        for name, (header, *rows) in _TEMPLATE.items():
            widths = [100] if len(header) == 1 else [28 for _ in header]
            add_sheet(book, name, header, rows, widths, book.add_format({"num_format": "@"}))
