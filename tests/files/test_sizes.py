"""Sizes from columns, tables, sheets and Python, and goods that are each member's own."""

import re

import pandas as pd
import pytest

import clearswap as cs
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.model.errors import collect_warnings
from tests.files.workbooks import rows_of, workbook
from tests.support import cli, cli_json, shared, upload

HELD = {"Alder": ["assay"], "Birch": ["trial"]}
TABLE = "member,good\nAlder,assay\nBirch,trial\n"
SIZES = "good,size\nassay,120\ntrial,4.25\n"
SIZED = "member,good,km\nAlder,assay,120\nBirch,trial,4.25\n"
FLIGHTS = "member,good,n\nAlder,JFK,30\nBirch,JFK,20\nBirch,LAX,5\n"
BY_COLUMN = cs.ReadOptions(size_column="km")


def sizes_of(pool):
    return {good: float(pool.value(pool.members[0], good)) for good in pool.goods}


def read(holdings=TABLE, **inputs):
    return cs.read_instance(upload(holdings), 0.1, **inputs)


@pytest.mark.parametrize(
    "sizes",
    [
        upload(SIZES),
        upload("assay;120\ntrial;4,25\n"),
        upload("Dataset,Year,Volume (TB)\nassay,2020,120\ntrial,2021,4.25\n"),
        upload("member,good,size\nAlder,assay,120\nBirch,trial,4.25\n"),
        upload("assay,trial\n120,4.25\n"),
        {"assay": 120, "trial": "4.25"},
        pd.Series({"trial": 4.25, "assay": 120}),
        pd.DataFrame({"good": ["assay", "trial"], "size": [120, 4.25]}),
    ],
)
def test_every_constructor_takes_every_form(sizes):
    expected, given = read(SIZED, options=BY_COLUMN, unit="km"), {"sizes": sizes, "unit": "km"}
    assert expected.sizes.steps.tolist() == [12000, 425]
    assert expected.sizes.unit == "km"
    frame = pd.DataFrame({"member": list(HELD), "good": ["assay", "trial"]})
    assert read(**given) == expected
    assert cs.Instance.from_holdings(HELD, 0.1, **given) == expected
    assert cs.Instance.from_frame(frame, 0.1, **given) == expected


@pytest.mark.parametrize(
    ("size", "words"),
    [
        ("", r'cell C3\): the good "trial" has no size'),
        ("NULL", r'cell C3\): the good "trial" has no size'),
        ("0", r"cell C3\).*not above 0"),
        ("-4", r"cell C3\).*not above 0"),
        ("big", r"cell C3\).*not a size"),
        ("0.1234567", r"cell C3\).*more than 6 decimals"),
        ("4\nBirch,assay,7", r'cell C4\).*"7" here but "120" at .*cell C2.*--per-member-goods'),
        ("1e15", "add up to more than 1,000,000,000,000,000"),
    ],
)
def test_a_bad_size_is_exit_2_with_its_cell(size, words):
    table = SIZED.replace("4.25", size)
    result = cli("plan", "-", "--competition=0.1", "--size-column=km", stdin=table, code=2)
    assert re.search(words, result.stderr)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"sizes": upload(SIZES), "values": {"assay": 1, "trial": 2}}, "sizes in points"),
        ({"options": cs.ReadOptions(size_column="km", value_column="km")}, "sizes in points"),
        ({"unit": "km"}, "only names the unit of sizes"),
        ({"sizes": upload("good,size\nassay,1\n", "s.csv")}, 's.csv: the good "trial" has no size'),
        ({"sizes": upload(SIZES), "default_value": 1}, "only fills gaps"),
    ],
)
def test_inputs_that_do_not_fit_together(inputs, words):
    with pytest.raises(cs.InputError, match=words):
        read(SIZED, **inputs)


def test_the_unit_in_the_cells_is_used_unless_another_is_given():
    sizes = upload("good,size\nassay,2 TB\ntrial,4 TB\n")
    assert read(sizes=sizes).sizes.unit == "TB"
    with pytest.warns(cs.InputWarning, match='written in "TB", and were not converted to "GB"'):
        assert read(sizes=sizes, unit="GB").sizes.unit == "GB"


def test_a_unit_alone_gives_sizes_if_there_are_no_goods_yet():
    options = cs.ReadOptions(per_member_goods=True)
    assert read("member,good\nAlder,\nBirch,\n", unit="km", options=options).sizes.unit == "km"


def with_sheets(**sheets):
    book = workbook(Data=rows_of(TABLE), **{name: rows_of(text) for name, text in sheets.items()})
    with collect_warnings() as warnings:
        return cs.read_instance(book, 0.1), warnings


def to_swap(text):
    return {"Sizes to swap": text}


def test_the_sheet_of_sizes_to_swap_counts_once_it_is_filled():
    assert with_sheets(**to_swap("good,size")) == (read(), [])
    assert with_sheets(**to_swap(SIZES), Values="member,good,value") == (
        read(sizes=upload(SIZES)),
        ["sizes were read from their sheet in book.xlsx"],
    )
    with pytest.raises(cs.InputError, match=r'sheet "Sizes to swap", row 3 \(cell B3\)'):
        with_sheets(**to_swap("good,size\nassay,1\ntrial,0"))


def test_the_sheet_of_sizes_to_swap_is_preferred_to_one_called_sizes():
    pool, _ = with_sheets(Sizes="good,size\nassay,1\ntrial,2", **to_swap(SIZES))
    assert pool == read(sizes=upload(SIZES))


@pytest.mark.parametrize("values", [None, {"assay": 1, "trial": 2}])
@pytest.mark.parametrize("text", [SIZES, "good,size\nassay,S\ntrial,L", "good,size\nassay,0"])
def test_sheets_called_sizes_change_no_plan_that_release_0_2_made(text, values):
    sheets = {"Sizes": rows_of(text), "Sizes 2023": rows_of(text)}
    book, options = workbook(Data=rows_of(TABLE), **sheets), cs.ReadOptions(strict=True)
    with collect_warnings():
        assert cs.read_instance(book, 0.1, values=values, options=options) == read(values=values)


@pytest.mark.parametrize(
    "text", ["small\nlarge", "dataset,size\nassay,S\ntrial,L", "staff,class\n10,small\n250,large"]
)
def test_a_sheet_called_sizes_about_something_else_changes_nothing(text):
    assert with_sheets(Sizes=text) == (read(), [])


@pytest.mark.parametrize("cells", [("2 GB", "3 TB"), (2, 3)])
def test_a_sheet_that_describes_the_goods_sizes_counts_only_if_asked_for(cells):
    goods = read().goods
    rows = [["Dataset", "Size"], *([good, cells[at % 2]] for at, good in enumerate(goods))]
    book = workbook(Data=rows_of(TABLE), Sizes=rows)
    with collect_warnings() as notices:
        assert cs.read_instance(book, 0.1, options=cs.ReadOptions(strict=True)) == read()
    assert "give the workbook as sizes= too" in notices[0]
    if cells == (2, 3):
        assert sizes_of(cs.read_instance(book, 0.1, sizes=book))[goods[1]] == 3


def test_a_sheet_of_sizes_beside_values_gets_a_warning():
    pool, warnings = with_sheets(**to_swap(SIZES), Values="good,value\nassay,1\ntrial,2")
    assert pool == read(values={"assay": 1, "trial": 2})
    assert "sizes in points" in warnings[-1]


@pytest.mark.parametrize(
    ("titles", "first", "second", "unit"),
    [
        ("price,currency", "4,USD", "5,USD", ""),
        ("price,currency", "4,USD", "5,EUR", ""),
        ("note,updated every", "a,day", "b,day", ""),
        ("in,note", "km,a", "km,b", "km"),
    ],
)
def test_sizes_take_their_unit_only_from_a_column_about_them(titles, first, second, unit):
    table = upload(f"member,good,size,{titles}\nAlder,a,1,{first}\nBirch,b,2,{second}\n")
    with collect_warnings():
        pool = cs.read_instance(table, 0.1, options=cs.ReadOptions(size_column="size"))
    assert pool.sizes.unit == unit


def test_sizes_in_unknown_units_must_have_the_same_one():
    table = upload("member,good,size,unit\nAlder,a,1,rows\nBirch,b,2,images\n")
    with pytest.raises(cs.InputError, match="one currency or unit"):
        cs.read_instance(table, 0.1, options=cs.ReadOptions(size_column="size"))


def test_a_size_may_be_a_sum_of_floats():
    frame = pd.DataFrame({"member": ["Alder", "Birch"], "good": ["a", "b"], "km": [0.1 + 0.2, 1]})
    pool = cs.Instance.from_frame(frame, 0.1, options=cs.ReadOptions(size_column="km"))
    assert pool.sizes.steps.tolist() == [3, 10]


def swapped_amounts(size, cells, mark=None):
    """Read a swaps file with these amounts, for goods that all have the given size."""
    holdings = {"Alder": ["a", "c"], "Birch": ["b", "d"]}
    pool = cs.Instance.from_holdings(holdings, 0.1, sizes=dict.fromkeys("abcd", size))
    rows = [["member_a", "good_a", "member_b", "good_b", "amount"]]
    rows += [
        ["Alder", a, "Birch", b, cell] for (a, b), cell in zip(["ab", "cd"], cells, strict=True)
    ]
    is_text = all(isinstance(cell, str) for cell in cells)
    file = upload("\n".join(map(";".join, rows))) if is_text else workbook(Swaps=rows)
    swaps = read_swaps_file(file, pool, cs.ReadOptions(decimal_mark=mark)).swaps
    return [float(pool.sizes.exact(steps)) for steps in swaps.amounts]


@pytest.mark.parametrize(
    ("size", "cells", "mark", "expected"),
    [
        (5000.001, ("1,125", "2"), None, [1.125, 2]),
        (5000.001, ("1.125", "2"), ",", [1.125, 2]),
        (5000.001, ("1.200", "2,5"), None, [1200, 2.5]),
        (5000.001, (1.125, "2,5"), ",", [1.125, 2.5]),
        (5000.5, ("1.500", "2"), ",", [1500, 2]),
        (5000, ("1.200", "2"), None, [1200, 2]),
        (5000, ("1,200", "2"), None, [1200, 2]),
        (9.5, ("1,500", "2,000"), None, [1.5, 2]),
    ],
)
def test_swaps_that_a_spreadsheet_saved_again(size, cells, mark, expected):
    assert swapped_amounts(size, cells, mark) == expected


def test_an_amount_of_a_swap_that_reads_either_way_is_refused():
    with pytest.raises(cs.InputError, match=r"cell E2.*thousands or decimals"):
        swapped_amounts(5000.5, ("1.500", "2"))


def test_holdings_may_be_on_a_sheet_called_sizes():
    assert cs.read_instance(workbook(Sizes=rows_of(TABLE), Sheet2=[]), 0.1) == read()


def test_per_member_goods_are_named_for_their_holders():
    options = cs.ReadOptions(size_column="n", per_member_goods=True)
    pool = read(FLIGHTS, options=options)
    assert sizes_of(pool) == {"JFK (Alder)": 30, "JFK (Birch)": 20, "LAX (Birch)": 5}
    assert pool.initial.goods_of("Alder") == ("JFK (Alder)",)
    valued = read(FLIGHTS, options=cs.ReadOptions(value_column="n", per_member_goods=True))
    assert sizes_of(valued) == sizes_of(pool)


@pytest.mark.parametrize("quantity", ["sizes", "values"])
@pytest.mark.parametrize(
    "table",
    [
        "member,good,amount\nAlder,JFK,30\nBirch,JFK,30\nBirch,LAX,5\n",
        "good,amount\nJFK,30\nLAX,5\n",
        "good,amount\nJFK (Alder),30\nJFK (Birch),30\nLAX (Birch),5\n",
    ],
)
def test_another_table_may_name_per_member_goods_either_way(table, quantity):
    options = cs.ReadOptions(per_member_goods=True, ignore_column="n")
    pool = read(FLIGHTS, options=options, **{quantity: upload(table)})
    assert sizes_of(pool) == {"JFK (Alder)": 30, "JFK (Birch)": 30, "LAX (Birch)": 5}


@pytest.mark.parametrize(
    ("title", "cell"), [("fileSize", "12"), ("n_rows", "7"), ("extent", "4 GB")]
)
def test_an_unused_column_of_sizes_names_the_option(title, cell):
    with pytest.warns(cs.InputWarning, match=f'if so, give size_column="{title}"'):
        pool = read(f"member,good,{title}\nAlder,assay,{cell}\nBirch,trial,{cell}\n")
    assert pool == read()


def test_a_good_that_is_named_for_another_member_gets_a_warning():
    options = cs.ReadOptions(per_member_goods=True)
    with pytest.warns(cs.InputWarning, match="counts as that member's good"):
        pool = read(TABLE + "Birch,assay (Alder)\n", options=options)
    assert pool.goods == ("assay (Alder)", "trial (Birch)")


def test_a_table_with_a_size_column_is_long_even_if_its_goods_look_like_marks():
    pool = read("member,good,km\nAlder,x,2\nBirch,y,40\n", options=BY_COLUMN)
    assert sizes_of(pool) == {"x": 2, "y": 40}


def test_inspect_shows_the_least_and_the_greatest_size():
    facts = dict(cs.inspect(upload(SIZED), BY_COLUMN).facts())
    assert facts["Least size"] == '4.25, from "4.25" in row 3 (cell C3)'
    assert facts["Greatest size"] == '120, from "120" in row 2 (cell C2)'


@pytest.mark.parametrize(
    ("name", "column", "members", "goods"),
    [
        ("airlines-flights.csv", "value", 16, 105),
        ("seismic-km.csv", "km", 67, 518),
        ("speech-hours.csv", "hours", 124, 95),
        ("wells-2008.csv", "value", 60, 181),
        ("wells.csv", "value", 166, 1533),
    ],
)
def test_real_tables_have_sizes(name, column, members, goods):
    found = cli_json("inspect", shared(f"data/{name}"), f"--size-column={column}")
    assert found["members"] == members
    assert found["goods"] == goods
    assert [label for label, _ in found["extremes"]] == ["Least size", "Greatest size"]
