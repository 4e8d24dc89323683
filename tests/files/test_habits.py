"""Holdings written with a random mix of spreadsheet habits are read correctly, or get a message."""

import csv
import gzip
import io
import random
import re
from dataclasses import dataclass, field
from itertools import compress

import pytest

import clearswap as cs
from clearswap.files.formats.document import Document
from clearswap.files.rows import filled_columns
from clearswap.files.tables.holdings.reader import read_holdings
from tests.files.workbooks import workbook

MEMBERS = ["Alder", "Birch Labs", "Cedar, Inc.", "Élan", "Fir & Co", "Hazel"]
GOODS = ["assay", "imaging", "trial data", "US1234567", "genome", "survey 2"]


@dataclass
class Sheet:
    """A table being written.

    For each habit that may change the result, `pointers` has a pattern that a message must match.
    """

    header: list
    body: list
    draws: random.Random
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)
    pointers: list = field(default_factory=list)
    may_warn: bool = False

    def add_column(self, title, cell_for, first=False):
        at = 0 if first else len(self.header)
        self.header.insert(at, title)
        for number, row in enumerate(self.body):
            row.insert(at, cell_for(number, row))


# Habits of a long table, ordered so that each can still be applied after the earlier ones.
def rows_not_held(sheet):
    title = sheet.draws.choice(["held", "kept", "count", "status"])
    yes, no = {"count": ("4", "0"), "status": ("granted", "lapsed")}.get(title, ("yes", "no"))
    sheet.add_column(title, lambda *_: yes)
    member, _, _ = sheet.body[-1]
    sheet.body.append([member, "old tapes", no])
    sheet.pointers.append(f'column "{title}"')


def lists_in_cells(sheet):
    between, merged = sheet.draws.choice(["; ", ", ", "\n", " | "]), {}
    for member, good, *rest in sheet.body:
        merged.setdefault((member, *rest), []).append(good)
    sheet.body = [[member, between.join(goods), *rest] for (member, *rest), goods in merged.items()]
    sheet.pointers.append("split=|lists several")


def placeholder(sheet):
    member, _, *rest = sheet.body[0]
    sheet.body.insert(0, [member, sheet.draws.choice(["-", "n/a", "NA", "none", "?"]), *rest])
    sheet.pointers.append("placeholder")


def variant_spelling(sheet):
    member, *rest = sheet.body[-1]
    variant = sheet.draws.choice(
        [member + ".", member.replace("r", "r\u200b") + "\u200b", f"{member} Ltd"]
    )
    sheet.body.append([variant, *rest])
    sheet.pointers.append("look alike")


def blank_for_same_again(sheet):
    for above, row in reversed(list(zip(sheet.body, sheet.body[1:], strict=False))):
        if row[0] == above[0]:
            row[0] = ""
    sheet.pointers.append("fill_down")


def subtotal(sheet):
    member = sheet.body[0][0]
    label = sheet.draws.choice([f"{member} Total", f"Total {member}", "Subtotal"])
    sheet.body.insert(1, [label, "1", *[""] * (len(sheet.header) - 2)])
    sheet.may_warn = True


def other_titles(sheet):
    sheet.header[:2] = sheet.draws.choice([("Company", "Dataset"), ("OWNER", "Patent No.")])


def questions(sheet):
    sheet.body.insert(0, [f"What is your {title}?" for title in sheet.header])
    sheet.may_warn = True


def second_table(sheet):
    sheet.below += [[], ["member", "market"], ["Alder", "EU"]]
    sheet.may_warn = True


# Habits of a wide table.
def other_marks(sheet):
    pairs = [("x", ""), ("✓", "X"), ("✅", "❌"), ("TRUE", "FALSE"), ("1E+00", "0E+00"), ("Y", "-")]
    yes, no = sheet.draws.choice(pairs)
    for row in sheet.body:
        row[1:] = [yes if cell == "1" else no for cell in row[1:]]
    sheet.may_warn = no == "X"


def hedged_mark(sheet):
    row = sheet.draws.choice(sheet.body)
    row[sheet.draws.randrange(1, len(row))] = sheet.draws.choice(["yes (2019)", "maybe", "3"])
    sheet.pointers.append(r'"(yes \(2019\)|maybe|3)"|looks like marks')


def totals_row(sheet):
    sheet.body.append(["Grand Total", *["9"] * (len(sheet.header) - 1)])
    sheet.may_warn = True


def totals_column(sheet):
    sheet.add_column("Total", lambda *_: "9")
    sheet.may_warn = True


def grouped_header(sheet):
    sheet.above.append(["", "Group", *[""] * (len(sheet.header) - 3), "Others"])


# Habits of both long and wide tables.
def remarks(sheet):
    sheet.add_column("Remarks", lambda number, _: "call in May" if number % 2 else "")


def title_rows(sheet):
    sheet.above[:0] = [["Our holdings"], []]


def footnote(sheet):
    sheet.below[:0] = [[], [sheet.draws.choice(["Data as of 1 March", "Source: our register"])]]
    sheet.may_warn = True


def row_numbers(sheet):
    sheet.add_column("", lambda number, _: str(number), first=True)
    for row in sheet.above + sheet.below:
        row.insert(0, "")


LONG = [rows_not_held, lists_in_cells, placeholder, variant_spelling, blank_for_same_again]
LONG += [subtotal, other_titles, remarks, questions, second_table]
WIDE = [other_marks, hedged_mark, totals_row, totals_column, grouped_header, remarks]
EITHER = [title_rows, footnote, row_numbers]


def known_holdings(draws):
    members = sorted(draws.sample(MEMBERS, draws.randint(3, 6)), key=str.casefold)
    return {
        m: tuple(sorted(draws.sample(GOODS, draws.randint(1, 4)), key=str.casefold))
        for m in members
    }


def written(holdings, draws):
    kind = draws.choice(["long", "long", "rows", "columns"])
    goods = sorted({good for held in holdings.values() for good in held})
    if kind == "long":
        rows = [["member", "good"], *([m, good] for m in holdings for good in holdings[m])]
    else:
        rows = [
            ["member", *goods],
            *([m, *(str(int(g in holdings[m])) for g in goods)] for m in holdings),
        ]
    if kind == "columns":
        rows = [list(row) for row in zip(*rows, strict=True)]
        rows[0][0] = "dataset"
    sheet = Sheet(rows[0], rows[1:], draws)
    habits = [h for h in (LONG if kind == "long" else WIDE) + EITHER if draws.random() < 0.2]
    for habit in habits:
        habit(sheet)
    return sheet, [habit.__name__ for habit in habits]


def saved(sheet):
    rows, kind = [*sheet.above, sheet.header, *sheet.body, *sheet.below], sheet.draws.random()
    if kind < 0.15:
        return workbook(Sheet=rows)
    stream = io.StringIO()
    csv.writer(stream, delimiter=sheet.draws.choice(",;\t")).writerows(rows)
    data = stream.getvalue().encode(sheet.draws.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return cs.Upload("table.csv", gzip.compress(data) if kind > 0.9 else data)


def read(file):
    """Return the holdings and their report, which are None after an error, and all messages."""
    try:
        found = read_holdings(Document(file), cs.ReadOptions())
    except cs.InputError as error:
        return None, None, [str(error)]
    [report], rows = found.reports, zip(found.members, found.matrix, strict=True)
    holdings = {member: tuple(compress(found.goods, row)) for member, row in rows}
    return holdings, report, report.notices + report.warnings


def unreported_cells(report):
    rows = {report.header, *(row for some in report.left_out_rows.values() for row in some)}
    columns = [*report.used_columns.values(), *report.left_out_columns.values()]
    columns = {column for some in columns for column in some}
    return [
        (number, column)
        for number, row in enumerate(report.table.rows)
        for column in filled_columns(row)
        if number not in rows and not (number in report.rows and column in columns)
    ]


@pytest.mark.parametrize("batch", range(4))
def test_the_instance_comes_back_or_a_message_points_at_the_habit(batch):
    for seed in range(batch * 400, batch * 400 + 400):
        draws = random.Random(seed)
        holdings = known_holdings(draws)
        sheet, habits = written(holdings, draws)
        file = saved(sheet)
        found, report, messages = read(file)
        is_pointed_at = any(re.search(pointer, " ".join(messages)) for pointer in sheet.pointers)
        assert found == holdings or is_pointed_at, (seed, habits, messages)
        if not (sheet.pointers or sheet.may_warn):
            assert messages == [], (seed, habits)
        if found is not None:
            assert unreported_cells(report) == [], (seed, habits)
