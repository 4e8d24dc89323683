"""Amounts as people write them, in cells of any type and in grids."""

from decimal import Decimal
from fractions import Fraction

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import clearswap as cs
from clearswap.model.errors import collect_warnings
from tests.files.workbooks import rows_of, workbook
from tests.support import cli, upload

TABLE = "member,good\nAlder,a\nBirch,b\nCedar,c\n"


def column(*cells):
    rows = "".join(f'{good}\t"{cell}"\n' for good, cell in zip("abc", cells, strict=True))
    return upload(f"good\tvalue\n{rows}", "v.tsv")


def read(values, default=None, **options):
    """Return Cedar's value of each good, and the warnings."""
    given = {"values": values, "default_value": default, "options": cs.ReadOptions(**options)}
    with collect_warnings() as warnings:
        pool = cs.read_instance(upload(TABLE), 0.1, **given)
    return [float(pool.value("Cedar", good)) for good in pool.goods], warnings


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("£1,200.50", "£ 3", "7"), [1200.5, 3, 7]),
        (("USD 1,200", "USD 2.5", "usd 3"), [1200, 2.5, 3]),
        (("R$ 1.200,50", "R$ 3", "R$ -"), [1200.5, 3, 0]),
        (("1\xa0200,5\xa0kr", "3 kr", "-"), [1200.5, 3, 0]),
        (("CHF 1'200.-", "CHF 3.50", "CHF 4"), [1200, 3.5, 4]),
        (("₹12,34,56,789", "Rs. 0", "₹1,000"), [123456789, 0, 1000]),
        (("1 hour", "2.5 Hours", "0"), [1, 2.5, 0]),
        (("2.5TB", "1e3TB", "4 TB"), [2.5, 1000, 4]),
        ((" 2,400.00 ", " 864.00 ", " -   "), [2400, 864, 0]),
        (("1.200,- €", "3 EUR", "4,\u2013 €"), [1200, 3, 4]),
        (("2 km2", "3 km2", "4 km2"), [2, 3, 4]),
        (("N/A", "unknown", "null"), [9, 9, 9]),
    ],
)
def test_currencies_units_grouping_and_gaps(cells, expected):
    assert read(column(*cells), default=9) == (expected, [])


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (("$5", "€6", "$7"), r'cell B3\): "€6" is not written like "\$5" at .*cell B2'),
        (("5 GB", "6 GB", "1 TB"), "cell B4.*one currency or unit"),
        (("5k", "300", "7k"), r"cell B2\): .*one currency or unit"),
        (("5 m", "3 ms", "7 m"), "cell B3.*one currency or unit"),
        (("5 MB", "3 Mb", "7 MB"), "cell B3.*one currency or unit"),
        (("5 Jan", "3 Jan", "7 Jan"), "cell B2.*not a value"),
        (("$1.2M", "$2M", "$3M"), "cell B2.*not a value"),
        ((">5", "6", "7"), "cell B2.*not a value"),
        (("5-10", "6", "7"), "cell B2.*not a value"),
        (("-$5", "$6", "$7"), "cell B2.*negative"),
        (("1,200", "6", "7"), 'cell B2.*decimal_mark="." for thousands'),
    ],
)
def test_amounts_that_cannot_be_read(cells, words):
    with pytest.raises(cs.InputError, match=words):
        read(column(*cells))


@pytest.mark.parametrize(
    ("cell", "guess", "mark", "stated"),
    [("1.200", 1.2, ",", 1200), ("1.200", 1.2, ".", 1.2), ("$1,200", 1200, ",", 1.2)],
)
def test_an_ambiguous_format_gets_a_warning_until_the_mark_is_stated(cell, guess, mark, stated):
    values, [warning] = read(column(cell, 2, 3))
    assert values == [guess, 2, 3]
    assert f'decimal_mark="{mark}"' in warning
    assert read(column(cell, 2, 3), decimal_mark=mark) == ([stated, 2, 3], [])


def test_a_cell_must_fit_the_stated_mark():
    with pytest.raises(cs.InputError, match=r"cell B3.*does not fit"):
        read(column(1, "2.5", 3), decimal_mark=",")


def test_a_dash_that_the_default_fills_gets_a_warning():
    values, [warning] = read(column(1, 2, "-"), default=9)
    assert values == [1, 2, 9]
    assert "(cell B4): the dash was read as no value" in warning


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "frame"])
@pytest.mark.parametrize("mark", [None, ","])
def test_a_numeric_cell_is_never_parsed_as_text(kind, mark):
    rows = [["good", "value"], ["a", 1.125], ["b", "2,5"], ["c", "1.125"]]
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    values = frame if kind == "frame" else workbook(kind, Values=rows)
    assert read(values, decimal_mark=mark) == ([1.125, 2.5, 1125], [])


@pytest.mark.parametrize("convert", [pa.table, pl.DataFrame, pd.DataFrame])
def test_decimals_and_binary_text_in_frames(convert):
    zero, one, number = (Decimal(text).quantize(Decimal("1e-10")) for text in ("0", "1", "1.125"))
    columns = {"member": [b"Alder", "Élan".encode()], "good": [one, 7 * one], "held": [one, zero]}
    frame = convert(columns | {"price": [number, one]})
    pool = cs.Instance.from_frame(frame, 0.1, options=cs.ReadOptions(value_column="price"))
    assert pool.members == ("Alder", "Élan")
    assert pool.goods == ("1", "7")
    assert pool.holdings.tolist() == [[True, False], [False, False]]
    assert pool.value("Alder", "1") == Fraction(9, 8)


@pytest.mark.parametrize("dtype", ["float64", "Float64"])
def test_a_missing_item_of_a_series_is_a_gap(dtype):
    assert read(pd.Series({"a": 1, "b": None, "c": 3}, dtype=dtype), default=9) == ([1, 9, 3], [])


@pytest.mark.parametrize(
    ("title", "units"),
    [
        ("Currency", "XOF,USD"),
        ("unit", "GB,TB"),
        ("in", "€,$"),
        ("paid", "EUR,NOK"),
        ("Moneda", "PEN,MXN"),
    ],
)
def test_mixed_units_in_a_column_of_their_own(title, units):
    first, second = units.split(",")
    table = f"member,good,{title},price\nAlder,a,{first},1\nBirch,b,{second},2\n"
    options = cs.ReadOptions(value_column="price")
    with pytest.raises(cs.InputError, match="one currency or unit"):
        cs.read_instance(upload(table), 0.1, options=options)
    ignoring = cs.ReadOptions(value_column="price", ignore_column="C")
    same = cs.read_instance(upload(table.replace(second, first)), 0.1, options=options)
    assert cs.read_instance(upload(table), 0.1, options=ignoring) == same


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        ("id,Country,firm,a,b,c\n1,NO,Alder,9,9,9\n2,DE,Birch,9,9,9\n3,UK,Cedar,1,2,3\n", 0),
        ("a,who,b,c\n9,Alder,9,9\n9,Birch,9,9\n1,Cedar,2,3\n", 0),
        ("Alder,Birch,Cedar,dataset\n9,9,1,a\n9,9,2,b\n9,9,3,c\n", 0),
        (",a,b,c,All\nAlder,9,9,9,27\nBirch,9,9,9,27\nCedar,1,2,3,6\nAll,19,20,21,60\n", 2),
        ("good,Alder,Birch,Cedar,Sum\na,9,9,1,19\nb,9,9,2,20\nc,9,9,3,21\nTotal,27,27,6,60\n", 2),
    ],
)
def test_grids_with_labels_anywhere_and_totals(text, warnings):
    values, messages = read(upload(text))
    assert values == [1, 2, 3]
    assert len(messages) == warnings


def test_a_good_with_a_titles_name_does_not_make_a_header():
    holdings, values = "member,good\nAlder,model\nBirch,b\n", "Alder,model,1\n,model,5\n,b,2\n"
    assert (
        cs.read_instance(upload(holdings), 0.1, values=upload(values)).value("Alder", "model") == 1
    )


@pytest.mark.parametrize(
    "text",
    [
        "member,good,value\nAlder,a,9\n,b,8\nCedar,a,1\n,b,2\n,c,3\n",
        "member,a,b,c\nAlder,9,,\n,,8,\nCedar,1,,\n,,2,3\n",
    ],
)
def test_a_table_that_is_grouped_by_member(text):
    grouped = upload(text)
    assert read(grouped, default=7, fill_down=True) == ([1, 2, 3], [])
    with pytest.raises(cs.InputError, match="fill_down=True"):
        read(grouped, default=7)
    common = upload("member,good,value\nCedar,a,1\n,a,9\n,b,2\n,c,3\n")
    values, [notice] = read(common, fill_down=True, strict=True)
    assert values == [1, 2, 3]
    assert "holds for all members" in notice


def test_a_repeated_row_does_not_stop_filling_down():
    table = upload("member,good,value\nAlder,a,1\n,b,2\nAlder,a,1\nCedar,c,3\n")
    assert read(table, default=7, fill_down=True) == ([7, 7, 3], [])


@pytest.mark.parametrize(
    "text",
    [
        "member,good,value\nCedar,a,1\nAlder,b,5\n,c,3\n",
        "good,value\na,1\nb,-\nc,3\n",
        "good,value,unit\na,1,Oncology\nc,3,Imaging\n",
        "good,value,billed by\na,1,day\nc,3,hour\n",
        "good,value (EUR),original currency\na,1,USD\nc,3,GBP\n",
    ],
)
def test_values_that_follow_the_rules_pass_strict_with_a_notice(text):
    values, notices = read(upload(text), default=2, strict=True)
    assert values == [1, 2, 3]
    assert len(notices) == 1


def test_the_unit_of_other_amounts_is_not_that_of_the_values():
    table = upload("member,good,price,size,unit\nAlder,a,1,4,GB\nBirch,b,2,5,TB\n")
    with collect_warnings():
        pool = cs.read_instance(
            table, 0.1, options=cs.ReadOptions(value_column="price", strict=True)
        )
    assert pool.value("Alder", "b") == 2


def test_values_in_thousands_get_a_warning():
    values, [warning] = read(column("5k", "2.5k", ""), default=500)
    assert values == [5, 2.5, 500]
    assert '"5k" was read as 5' in warning


@pytest.mark.parametrize(
    ("values", "mark", "expected"),
    [
        (pd.Series({"a": "1.200", "b": "2,5", "c": "n/a"}), None, [1200, 2.5, 9]),
        ({"a": "1.200", "b": 1.125, "c": None}, ",", [1200, 1.125, 9]),
        (pd.Series({"a": 0.1, "b": 2, "c": None}, dtype="float32"), None, [0.1, 2, 9]),
    ],
)
def test_a_series_or_a_dict_has_one_number_format(values, mark, expected):
    assert read(values, default=9, decimal_mark=mark) == (expected, [])


def test_inspect_describes_holdings_whose_values_cannot_be_read():
    table = upload("member,good,price\nAlder,a,high\nBirch,b,2\n")
    found = cs.inspect(table, cs.ReadOptions(value_column="price"))
    assert found.members == 2
    assert '(cell C2): "high" is not a value' in found.warnings[0]


def test_years_on_a_sheet_of_lists_are_no_values():
    lists = [["Datasets", "Years"], ["a", 2020], ["b", 2021], ["c", 2022]]
    with collect_warnings():
        assert cs.read_instance(workbook(Holdings=rows_of(TABLE), Values=lists), 0.1).values is None


def test_levels_have_gaps_too_and_inspect_shows_every_tables_extremes(desk):
    levels = "a,b,level\nAlder,Birch,30%\nAlder,Cedar,n/a\nBirch,Cedar,0.125\n"
    pool = cs.read_instance(upload(TABLE), upload(levels), default_competition=0.5)
    assert pool.level("Alder", "Cedar") == Fraction(1, 2)
    (desk / "l.csv").write_text(levels)
    (desk / "v.csv").write_text("good;value\nassay;1.200,5 €\ntrial;3 €\n", encoding="utf-8")
    shown = cli("inspect", "holdings.csv", "--competition=l.csv", "--values=v.csv").stdout
    assert '0.125, from "0.125" in row 4 (cell C4)' in shown
    assert '0.3, from "30%" in row 2 (cell C2)' in shown
    assert '1200.5, from "1.200,5 €" in row 2 (cell B2)' in shown
