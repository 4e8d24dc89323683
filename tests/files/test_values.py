"""Values from files, frames and Python, and in records and workbooks."""

import json
import pickle
from fractions import Fraction

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import clearswap as cs
from clearswap.model.errors import collect_warnings
from tests.files.workbooks import rows_of, workbook
from tests.support import EXAMPLES, alder_and_birch, cli, cli_json, trio, upload

HELD = {"Alder": ["big", "small"], "Birch": ["mid"]}
TABLE = "member,good\nAlder,big\nAlder,small\nBirch,mid\n"
COMMON = "good,value\nbig,3\nmid,2\nsmall,2\n"
VALUE_COLUMN = cs.ReadOptions(value_column="value")


def read(values, **options):
    return cs.read_instance(upload(TABLE), 0.1, values=upload(values, "v.csv"), **options)


def with_own():
    values = {"big": 3, "mid": 2, "small": 2, ("Birch", "big"): 0}
    return cs.Instance.from_holdings(HELD, 0.1, values=values)


@pytest.mark.parametrize(
    "text",
    [
        COMMON,
        "big,3\nmid,2\nsmall,2\n",
        "Our list\n\nid;Price (EUR);Dataset;note\n1;3,0;BIG;\n2;200%;mid;new\n3;4/2;small;\n",
        "thing,flights\nbig,3\nmid,2\nsmall,2\nbig,3.0\n",
        ",big,mid,small\nAlder,3,2,2\nBirch,3,2,2\n",
        "big,mid,small\n3,2,2\n",
        ",Alder,Birch\nbig,3,3\nmid,2,2\nsmall,2,2\n",
    ],
)
def test_tables_of_common_values(text):
    assert read(text) == alder_and_birch()


@pytest.mark.parametrize(
    "text",
    [
        "member,good,value\nBirch,big,0\n,big,3\n,mid,2\n,small,2\n",
        "good,value,Birch\nbig,3,0\nmid,2,\nsmall,2,-\n",
        "member,big,mid,small\nCommon,3,2,2\nBirch,0,,\n",
        "Alder,big,3\nAlder,mid,2\nAlder,small,2\nBirch,big,0\nBirch,mid,2\nBirch,small,2\n",
    ],
)
def test_a_members_own_value_overrides_the_common_one(text):
    assert read(text) == with_own()


@pytest.mark.parametrize("text", ["A,1,2\nA,2,1\nB,1,2\nB,2,1\n", "1,2\n2,1\n", ",1,2\nAll,2,1\n"])
def test_goods_that_are_numbers_are_not_taken_for_values(text):
    pool = cs.read_instance(upload("member,good\nA,1\nB,2\n"), 0.1, values=upload(text))
    assert pool.value("A", "1") == 2
    assert pool.value("B", "2") == 1


def test_a_column_a_sheet_and_a_default():
    assert cs.read_instance(EXAMPLES / "values.csv", 0.1, options=VALUE_COLUMN) == alder_and_birch()
    own = upload("member,good,value\nBirch,big,0\n")
    assert (
        cs.read_instance(EXAMPLES / "values.csv", 0.1, options=VALUE_COLUMN, values=own)
        == with_own()
    )
    assert read("good,value\nbig,3\nmid,\n", default_value="2") == alder_and_birch()
    with pytest.warns(cs.InputWarning, match="values were read from their sheet"):
        pool = cs.read_instance(workbook(Holdings=rows_of(TABLE), Values=rows_of(COMMON)), 0.1)
    assert pool == alder_and_birch()


def test_a_value_column_that_no_option_names_changes_nothing_and_gets_a_warning():
    with pytest.warns(cs.InputWarning, match='if so, give value_column="value"'):
        pool = cs.read_instance(EXAMPLES / "values.csv", 0.1)
    assert pool == cs.Instance.from_holdings(HELD, 0.1)


@pytest.mark.parametrize(
    ("written", "beside", "value"),
    [
        ("1,234,567", "1", 1234567),
        ("1.234.567,5", "1", Fraction(2469135, 2)),
        ("1,234.50", "1", Fraction(2469, 2)),
        ("1\u202f234", "1", 1234),
        ("1'234.5", "1", Fraction(2469, 2)),
        ("1,234", "2.5", 1234),
        ("1,234", "1,000,000", 1234),
        ("1,234", "2,5", Fraction(617, 500)),
        ("1.234", "2,5", 1234),
        ("1.234", "0.5", Fraction(617, 500)),
        ("0,125", "1", Fraction(1, 8)),
        ("1.5E+03", "1", 1500),
    ],
)
def test_number_formats(written, beside, value):
    pool = read(f"good\tvalue\nbig\t{written}\nmid\t{beside}\n", default_value=1)
    assert pool.value("Alder", "big") == value


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("big,-3", r"v.csv, row 2 \(cell B2\).*negative"),
        ("big,inf", r"cell B2.*not a value"),
        ("big,NaN", r"cell B2.*has no value"),
        ("big,1/0", r"cell B2.*not a value"),
        ("big,#N/A", r"cell B2.*spreadsheet error"),
        ("big,1e99", r"cell B2.*50 digits"),
        ('big,"1,234"', r"cell B2.*write it as 1234 or as 1,2340"),
        ('big,"12,34,56"', r"cell B2.*not a value"),
        ("big,3\nBig,4", r"cell B3.*\"4\" here but \"3\" at v.csv, row 2"),
        ("big,3\nmid,2\nsmal,2", r'"small" has no value.*cell A4.*"smal" is not a good'),
        ("big,3", r'v.csv: the good "mid" has no value \(nor have 1 more\).*default_value='),
    ],
)
def test_a_bad_value_names_its_cell(rows, words):
    with pytest.raises(cs.InputError, match=words):
        read(f"good,value\n{rows}\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (COMMON + "huge,9\n", '"huge" is not a good in the holdings'),
        ("good,value,price\nbig,3,9\nmid,2,8\nsmall,2,7\n", 'column "price" was not used'),
        ("good,value,Brich\nbig,3,9\nmid,2,8\nsmall,2,7\n", 'column "Brich" was not used'),
        ("who,good,value\nAlder,big,3\nAlder,mid,2\nBirch,small,2\n", "whose value it is"),
        ("good,value\nbig,1.200\nmid,850\nsmall,2\n", "read as a decimal point"),
        (",big,mid,small,huge\nAll,3,2,2,9\n", '"huge" is not a good'),
    ],
)
def test_warnings_about_values(text, words):
    with collect_warnings() as warnings:
        read(text)
    assert len(warnings) == 1
    assert words in warnings[0]


def test_the_command_line_refuses_a_conflict_with_both_cells(desk):
    (desk / "h.csv").write_text("member,good,value\nA,x,1\nB,y,2\nB,x,\nC,x,3\n")
    error = cli("plan", "h.csv", "--competition=0.1", "--value-column=value", code=2).stderr
    assert "(cell C5)" in error
    assert "(cell C2)" in error
    error = cli("plan", "holdings.csv", "--competition=0.1", "--default-value=1", code=2).stderr
    assert "give --values or --value-column too" in error


OWN = [[3, 2, 2], [0, 2, 2]]
NAMES = {"index": ["Alder", "Birch"], "columns": ["big", "mid", "small"]}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([3, 2, 2], alder_and_birch),
        (np.array([3, 2, 2], np.float32), alder_and_birch),
        (pd.Series({"small": 2, "big": 3, "mid": 2}), alder_and_birch),
        (pl.DataFrame({"good": ["big", "mid", "small"], "value": [3.0, 2, 2]}), alder_and_birch),
        (pd.DataFrame({"value": [3, 2, 2]}, NAMES["columns"]), alder_and_birch),
        (np.array(OWN), with_own),
        (pd.DataFrame(OWN, **NAMES), with_own),
        (pd.DataFrame(OWN, **NAMES).T, with_own),
        (pd.DataFrame(OWN, **NAMES).stack(), with_own),
        (pd.DataFrame(OWN, **NAMES).to_dict("index"), with_own),
    ],
)
def test_every_constructor_takes_every_form(values, expected):
    matrix = pd.DataFrame([[1, 0, 1], [0, 1, 0]], **NAMES)
    assert cs.Instance.from_matrix(matrix, 0.1, values=values) == expected()
    with collect_warnings() as warnings:
        assert cs.Instance.from_holdings(HELD, 0.1, values=values) == expected()
        assert (
            cs.Instance.from_frame(matrix.rename_axis("member"), 0.1, values=values) == expected()
        )
        assert cs.read_instance(upload(TABLE), 0.1, values=values) == expected()
    assert bool(warnings) == isinstance(values, list | np.ndarray)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([1, 2], "shape"),
        ([1, 2, float("nan")], r"values\[2\].*has no value"),
        ([1, 2, True], "not a value"),
        ({"g1": 1, "g9": 2}, 'no good "g9"'),
        ({("m3", "g1"): 1}, 'no member "m3"'),
        ({("m1", "g1"): 1}, '"g2", for "m1", has no value'),
        (5, "not a table of values"),
    ],
)
def test_bad_values_in_python(values, words):
    with pytest.raises(cs.InputError, match=words):
        cs.Instance.from_matrix([[1, 0, 1], [0, 1, 0]], 0.1, values=values)


@pytest.mark.parametrize(
    ("pool", "version"), [(trio(), 1), (alder_and_birch(), 2), (with_own(), 2)]
)
def test_a_record_has_the_version_that_it_needs(pool, version, tmp_path):
    game = cs.play(pool, {"Alder": cs.reject_all})
    cs.write(game, tmp_path / "r.json")
    data = json.loads((tmp_path / "r.json").read_text())
    jsonschema.validate(data, json.loads(cli("schema").stdout))
    assert data["version"] == version
    assert cs.read_record(tmp_path / "r.json") == game
    assert pickle.loads(pickle.dumps(pool)) == pool


def test_the_fingerprint_covers_values_and_a_record_cannot_hide_them(tmp_path):
    pools = alder_and_birch(), with_own(), cs.Instance.from_holdings(HELD, 0.1)
    assert len(set(map(cs.fingerprint, pools))) == 3
    cs.write(cs.plan(with_own()), tmp_path / "r.json")
    data = json.loads((tmp_path / "r.json").read_text())
    changes = {"good_values": [[0, 1]]}, {"good_values": [[0, 1, 9]]}, {"values": ["-1", 2, 3]}
    for spoilt in (
        data | {"version": 1},
        *(data | {"instance": data["instance"] | c} for c in changes),
    ):
        with pytest.raises(cs.InputError, match=r"version|instance\.(good_)?values"):
            cs.read_record(upload(json.dumps(spoilt)))


def test_workbooks_show_gains_and_read_back_without_a_warning(desk):
    given = EXAMPLES / "values.csv", "--competition=0.1", "--value-column=value", "--strict"
    cli("plan", *given, "--out=p.xlsx", "--per-member=send", "--per-member-format=xlsx")
    [_, both] = openpyxl.load_workbook("p.xlsx")["Swaps"].values
    [_, birch_row] = openpyxl.load_workbook("send/Birch.xlsx")["Swaps"].values
    assert both[-2:] == (1.7, 2.8)
    assert birch_row[-2:] == ("proposed", 2.8)
    assert cli_json("verify", *given, "--swaps=p.xlsx")["protocol"] == "max-swaps"
    assert cli_json("verify", *given, "--swaps=send/Birch.xlsx")["ok"]


def test_the_templates_sheet_counts_once_it_is_filled(desk):
    cli("template", "t.xlsx")
    assert cli_json("plan", "t.xlsx", "--strict")["protocol"] == "clear"
    book = openpyxl.load_workbook("t.xlsx")
    for good, value in (("assay", 1), ("imaging", 2), ("trial", "1,200.5")):
        book["Values"].append([None, good, value])
    book.save("t.xlsx")
    assert cli_json("plan", "t.xlsx", "--strict")["protocol"] == "max-swaps"
    assert [table["table"] for table in cli_json("inspect", "t.xlsx")["other_tables"]] == ["values"]


def test_simulate_with_a_spread_of_values(desk):
    cell = "--members=4", "--goods=6", "--density=0.4", "--trials=30", "--workers=1"
    run = cli_json("simulate", *cell, "--spread=1,100")
    equal, spread = run["cells"]
    assert run["protocol"] == "max-swaps"
    assert equal["spread"] == 1
    assert spread["spread"] == 100
    assert 0 < spread["mean_swaps"] < equal["mean_swaps"]
    assert (
        "--protocol max-swaps"
        in cli("simulate", *cell, "--spread=2", "--protocol=clear", code=2).stderr
    )
