"""A seeded corpus of ordinary tables, and what the installed release reads in each.

To record a new release, run `python -m tests.files.corpus > tests/fixtures/corpus/VERSION.txt`.
Changing `table` would make the recorded results meaningless, so add another corpus instead.
"""

import csv
import hashlib
import io
import json
import random
import warnings

import clearswap as cs
from tests.files.workbooks import workbook

SEEDS = range(600)
MEMBERS = ["Alder", "Birch Labs", "Cedar, Inc.", "Data Lab", "Élan", "Total", "Your Health", "3M"]
GOODS = ["assay", "imaging", "trial data", "US1234567", "Model A", "survey 2024", "7654321"]
TITLES = [("member", "good"), ("Company", "Dataset"), ("firm", "patent"), ("OWNER", "Patent No.")]
YEARS, DECIMALS, WORDS = ["1999", "2001", "2023"], ["1200.5", "3.25", "88.125"], ["MIT", "CC0"]
COLUMNS = {
    "Assets 2023": DECIMALS,
    "Licence 2024": WORDS,
    "Licence 2": WORDS,
    "Products 2020": ["4100", "12", "7"],
    "Model 3": ["red", "blue"],
    "owned": [*YEARS, ""],
    "present": YEARS,
    "held": ["yes", "Y"],
    "Year": YEARS,
    "Price": DECIMALS,
    "size_gb": ["120", "4"],
    "Currency": ["USD", "EUR"],
    "Unit": ["Oncology", "Imaging"],
    "Country": ["NO", "DE", "NA"],
    "Remarks": ["call in May", "", "see above?"],
    "Status": ["granted"],
    "id": ["17", "0", "204"],
}
SHEETS = {
    "Values": [
        [["Status", "Country"], ["open", "NO"], ["closed", "DE"]],
        [["yes"], ["no"]],
        [["Dataset", "Priority"], ["assay", 1], ["imaging", 2], [None, 3], ["other", None]],
        [["Year", "Quarter"], [2023, 1], [2024, 2]],
    ],
    "Sizes": [[["Size"], ["small"], ["large"]], [["Dataset", "Size"], ["assay", "2 GB"]]],
    "Notes": [[["Filled in by the legal team"]]],
}


def pick(draws, items):
    """Choose an item. Only `random()` is promised to stay the same in later Pythons."""
    return list(items)[int(draws.random() * len(items))]


def some(draws, items, count):
    return list(dict.fromkeys(pick(draws, items) for _ in range(count)))


def table(seed):
    """Return a file, and the holdings that its author meant."""
    draws = random.Random(seed)
    holdings = {member: some(draws, GOODS, 3) for member in ["Hazel", *some(draws, MEMBERS, 4)]}
    members = sorted(holdings, key=lambda _: draws.random())
    titles = pick(draws, TITLES)
    shape = draws.random()
    if shape < 0.1:
        rows = [[titles[0], *(f"Dataset {number}" for number in (1, 2, 3))]]
        rows += [[member, *holdings[member]] for member in members]
    elif shape < 0.2:
        yes, no = pick(draws, [("yes", "no"), ("x", ""), ("3", "0"), ("2", ""), ("1500", "0")])
        rows = [[*titles, pick(draws, ["held", "owned"])]]
        rows += [[m, good, yes if good in holdings[m] else no] for m in members for good in GOODS]
    elif shape < 0.8:
        rows = [list(titles), *([member, good] for member in members for good in holdings[member])]
        for title in some(draws, COLUMNS, int(draws.random() * 4)):
            at = 0 if draws.random() < 0.2 else len(rows[0])
            for number, row in enumerate(rows):
                row.insert(at, pick(draws, COLUMNS[title]) if number else title)
    else:
        yes, no = pick(draws, [("1", "0"), ("x", ""), ("yes", "no"), ("TRUE", "FALSE")])
        rows = [[titles[0], *GOODS]]
        rows += [
            [member, *(yes if g in holdings[member] else no for g in GOODS)] for member in members
        ]
    if draws.random() < 0.1:
        rows += [[], [pick(draws, ["Source: our register", "Data as of 1 March"])]]
    if draws.random() < 0.15:
        rows[:0] = [["Our holdings"], []]
    if draws.random() < 0.15:
        others = {name: pick(draws, SHEETS[name]) for name in some(draws, SHEETS, 2)}
        return workbook(Holdings=rows, **others), holdings
    stream = io.StringIO()
    csv.writer(stream, delimiter=pick(draws, ",;\t")).writerows(rows)
    return cs.Upload(
        "table.csv", stream.getvalue().encode(pick(draws, ["utf-8", "utf-16"]))
    ), holdings


def result(seed):
    """Return `right`, `error`, or a hash of the wrong instance that was read."""
    file, meant = table(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            pool = cs.read_instance(file, 0.5)
        except cs.InputError:
            return "error"
    read = {member: sorted(pool.initial.goods_of(member)) for member in pool.members}
    has_amounts = any(getattr(pool, name, None) is not None for name in ("values", "sizes"))
    if read == {member: sorted(goods) for member, goods in meant.items()} and not has_amounts:
        return "right"
    return hashlib.sha256(json.dumps([read, has_amounts]).encode()).hexdigest()[:8]


if __name__ == "__main__":
    for seed in SEEDS:
        print(seed, result(seed))
