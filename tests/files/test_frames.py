"""Frames, dicts and open files are read by the same readers as files."""

import importlib.util
import io
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import clearswap as cs
from tests.support import HOLDINGS, LEVELS, trio, upload

NAMES, GOODS = ["Alder", "Birch", "Cedar"], ["assay", "imaging", "trial"]
MATRIX = [[1, 0, 1], [0, 1, 0], [1, 0, 0]]
LONG, PAIRS = (pd.read_csv(io.StringIO(text)) for text in (HOLDINGS, LEVELS))
WIDE = pd.DataFrame(MATRIX, NAMES, GOODS)
HELD = WIDE.rename_axis("member").melt(var_name="good", value_name="held", ignore_index=False)
SQUARE = [[0, 0.1, 0.2], [0.1, 0, 0.3], [0.2, 0.3, 0]]
LIBRARIES = [
    lambda frame: frame,
    pl.from_pandas,
    lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
]


@pytest.mark.parametrize("convert", LIBRARIES, ids=["pandas", "polars", "arrow"])
@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.set_axis(["Company", "Dataset"], axis=1).assign(year=2020),
        HELD.reset_index(),
        HELD.astype({"held": bool}).reset_index(),
        WIDE.rename_axis("member").reset_index(),
        WIDE.T.astype(float).rename_axis("dataset").reset_index(),
    ],
    ids=["long", "titles", "held", "booleans", "wide", "transposed"],
)
def test_every_library_gives_the_same_instance(frame, convert):
    levels = convert(PAIRS.astype({"level": np.float32}))
    assert cs.Instance.from_frame(convert(frame), levels) == trio()
    assert cs.read_instance(convert(frame), levels) == trio()


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        WIDE.where(WIDE == 1),
        WIDE.astype("boolean"),
        pd.crosstab(LONG.member, LONG.good),
        pd.crosstab(LONG.good, LONG.member),
        WIDE.T.rename_axis(columns="company"),
        LONG.set_index("member"),
        LONG.set_index(["member", "good"]),
        LONG.astype("category").iloc[::-1],
        HELD,
    ],
)
def test_pandas_indexes_and_the_names_of_axes(frame):
    assert cs.Instance.from_frame(frame, PAIRS) == trio()


def test_a_crosstab_with_margins_with_counts_or_transposed():
    with pytest.warns(cs.InputWarning, match='totals (row|column) "All"'):
        assert (
            cs.Instance.from_frame(pd.crosstab(LONG.member, LONG.good, margins=True), PAIRS)
            == trio()
        )
    with pytest.raises(cs.InputError, match=r'the frame, row 0, column "assay".*yes_mark=">0"'):
        cs.Instance.from_frame(3 * WIDE, PAIRS)
    assert cs.Instance.from_frame(3 * WIDE, PAIRS, options=cs.ReadOptions(yes_mark=">0")) == trio()
    assert cs.Instance.from_matrix(pd.crosstab(LONG.good, LONG.member), SQUARE) == trio()


def test_frames_of_numbers_and_of_title_like_names_keep_their_meaning():
    assert cs.Instance.from_frame(pd.DataFrame(MATRIX), 0.5).initial.goods_of("0") == ("0", "2")
    numbered = pd.DataFrame({"member": [7, 7, 8], "good": [0, 1, 1]})
    assert cs.Instance.from_frame(numbered, 0.5).initial.goods_of("7") == ("0", "1")
    titled = pd.DataFrame([[1, 0], [0, 1]], ["A", "B"], ["lab", "model"])
    assert cs.Instance.from_frame(titled, 0.5).initial.goods_of("B") == ("model",)
    gaps = pd.DataFrame({"member": ["A", "B"], "good": [1001, None]})
    assert cs.Instance.from_frame(gaps, 0.5).goods == ("1001",)
    assert cs.Instance.from_frame(LONG.iloc[:0], PAIRS.iloc[:0]).members == ()


def test_a_frame_gets_the_same_warnings_as_a_file():
    with pytest.warns(cs.InputWarning, match='the frame: column "kept".*mark_column="kept"'):
        cs.Instance.from_frame(HELD.rename(columns={"held": "kept"}), 0.5)
    lists = LONG.groupby("member").good.agg(list).reset_index()
    with pytest.warns(cs.InputWarning, match=r"split="):
        cs.Instance.from_frame(lists, PAIRS)
    assert cs.Instance.from_frame(lists, PAIRS, options=cs.ReadOptions(split="\n")) == trio()


@pytest.mark.parametrize(
    "holdings",
    [
        WIDE.to_dict("index"),
        WIDE.where(WIDE == 1).to_dict("index"),
        WIDE.replace({1: "x", 0: ""}).to_dict("index"),
        dict(WIDE.iterrows()),
        {name: dict.fromkeys(trio().initial.goods_of(name)) for name in NAMES},
        {name: group.good for name, group in LONG.groupby("member")},
    ],
)
def test_dicts_of_marks_and_of_names(holdings):
    assert cs.Instance.from_holdings(holdings, PAIRS) == trio()


def test_dict_values_that_are_not_marks_give_a_warning():
    with pytest.warns(cs.InputWarning, match='"sold" does not mean yes or no'):
        cs.Instance.from_holdings({"A": {"assay": "sold"}, "B": {"trial": 1}}, 0.5)


def test_lists_of_zeros_and_ones_are_not_silently_names():
    for rows in (MATRIX, np.array(MATRIX, dtype=bool)):
        with pytest.raises(cs.InputError, match="from_matrix"):
            cs.Instance.from_holdings(dict(zip(NAMES, rows, strict=True)), 0.5)
    with pytest.warns(cs.InputWarning, match="from_matrix"):
        cs.Instance.from_holdings({"A": [1, 0], "B": [0, 1]}, 0.5)
    assert cs.Instance.from_holdings({"A": [0], "B": [0, 1]}, 0.5).goods == ("0", "1")


def test_one_name_is_not_a_list_of_letters():
    assert cs.Instance.from_holdings({"A": []}, 0.5, goods="trial").goods == ("trial",)
    assert cs.Instance.from_matrix([[1], [0]], 0.5, goods="trial").goods == ("trial",)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_series_matrices_and_frames_for_the_other_tables():
    series = PAIRS.set_index(["member_a", "member_b"]).level
    assert cs.Instance.from_frame(LONG, series) == trio()
    assert cs.read_instance(LONG, series) == trio()
    assert (
        cs.Instance.from_matrix(np.matrix(MATRIX), np.matrix(SQUARE), members=NAMES, goods=GOODS)
        == trio()
    )
    markets = pd.DataFrame({"firm": NAMES, "market": ["EU", "EU", "US"]})
    pool = cs.Instance.from_frame(LONG, markets=markets, barred=PAIRS.iloc[:1, :2])
    assert pool.level("Alder", "Birch") == Fraction(2, 3)
    assert pool.barred == {(0, 1)}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cs.Instance.from_frame(LONG, PAIRS.level), "not a pair of members"),
        (lambda: cs.Instance.from_frame(LONG.iloc[:, [0, 1, 1]], 0.5), "could both name the goods"),
        (lambda: cs.Instance.from_frame(WIDE.iloc[:, [0, 0]], 0.5), "already has a column"),
        (
            lambda: cs.Instance.from_frame(pa.table([["A"], ["x"]], ["a", "a"]), 0.5),
            "repeats a title",
        ),
        (lambda: cs.Instance.from_frame(pl.from_pandas(LONG).lazy(), 0.5), "is lazy"),
        (
            lambda: cs.Instance.from_frame(pd.DataFrame({"member": [None], "good": ["x"]}), 0.5),
            "no member",
        ),
        (lambda: cs.Instance.from_frame(MATRIX, 0.5), "a list was given"),
        (lambda: cs.Instance.from_matrix(pl.from_pandas(WIDE), 0.5), "from_frame"),
        (lambda: cs.read_instance(HOLDINGS.encode(), 0.5), "a bytes is not a file"),
        (lambda: cs.read_record(LONG), "a DataFrame is not a file"),
        (lambda: cs.ReadOptions(sheet=1.5), "sheet= takes"),
        (lambda: cs.ReadOptions(split=5), "split= takes text"),
    ],
)
def test_what_cannot_be_read_is_an_input_error(build, message):
    with pytest.raises(cs.InputError, match=message):
        build()


def test_open_files(tmp_path):
    path = tmp_path / "holdings.csv"
    path.write_text(HOLDINGS.replace("member", "Firmé"), encoding="cp1252")
    options = cs.ReadOptions(member_column=1, good_column="good", encoding="cp1252")
    with path.open("rb") as binary, path.open(encoding="cp1252") as text:
        for file in (binary, text):
            assert cs.read_instance(file, io.StringIO(LEVELS), options=options) == trio()
    with pytest.raises(cs.InputError, match="closed file"):
        cs.read_instance(text, 0.5)


@pytest.mark.parametrize("installed", [["pyarrow"], ["polars"], []])
def test_parquet_files(installed, monkeypatch):
    data, find_spec = LONG.to_parquet(), importlib.util.find_spec
    missing = {"pyarrow", "polars"} - set(installed)
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n: None if n in missing else find_spec(n)
    )
    if installed:
        assert cs.read_instance(upload(data), upload(LEVELS)) == trio()
    with pytest.raises(cs.InputError, match="cut off" if installed else "pip install pyarrow"):
        cs.read_instance(upload(data[:-9]), 0.5)
