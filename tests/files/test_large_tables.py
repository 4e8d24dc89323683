"""The fast paths for large tables give the same results as the general code."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clearswap as cs
from clearswap.files import rows, titles
from clearswap.files.formats import delimited
from clearswap.files.tables import non_data_rows
from clearswap.files.tables.holdings import long, wide
from clearswap.model import limits
from clearswap.model.errors import collect_warnings
from clearswap.model.levels import level_ratio, parse_level
from clearswap.model.names import are_clean, clean_name
from tests.support import FIXTURES, upload

AWKWARD = st.text(" \t\xa0\0aA1_-.e\u0301\xe9\u0130\u200b", max_size=4)
WORDS = ["Companies", "p.a.t.e.n.t no", "Lab 1", "Grand_Total", "GESAMT", "x: result", "Σ", "İtem"]


@given(st.lists(AWKWARD, max_size=3))
def test_names_that_pass_the_quick_check_need_no_cleaning(texts):
    assert are_clean(["Société Générale", "007"])
    if are_clean(texts):
        assert list(map(clean_name, texts)) == texts


@given(st.lists(AWKWARD | st.sampled_from(WORDS), max_size=5))
def test_no_title_or_total_is_filtered_away(row):
    for words in (titles.MEMBER, titles.GOOD, titles.MEMBER_A):
        expected = [at for at, text in enumerate(row) if titles.title_matches(text, words)]
        assert titles.matching_columns(row, words) == expected
    totals = {
        at
        for at, text in enumerate(row)
        if non_data_rows.says_total(text) or non_data_rows.subtotal_of(text)
    }
    assert totals <= set(non_data_rows.possible_totals(row))


@given(st.from_regex(r"0?[.,/]?[0-9]{0,4}[./]?[0-9]{0,3}", fullmatch=True))
def test_the_fast_level_parser_agrees_with_the_general_one(text):
    def outcome(read):
        try:
            return read(text)
        except cs.InputError as error:
            return str(error)

    assert outcome(level_ratio) == outcome(lambda text: parse_level(text).as_integer_ratio())


def test_levels_that_share_a_float_keep_their_exact_order():
    close = Fraction(1, 3) - Fraction(1, 10**30)
    levels = {("m1", "m2"): "1/3", ("m1", "m3"): close, ("m2", "m3"): "2/6"}
    pool = cs.Instance.from_matrix(np.eye(3), levels)
    assert pool.levels.ranks.tolist() == [1, 0, 1]
    assert pool.level("m1", "m3") == close


@pytest.mark.parametrize(
    "path", sorted((FIXTURES / "inputs").glob("*.[ct][sx][vt]")), ids=lambda p: p.name
)
def test_compact_rows_and_pieces_change_nothing(path, monkeypatch):
    def outcome():
        try:
            with collect_warnings():
                return cs.inspect(path), cs.read_instance(path, 0.5)
        except cs.InputError as error:
            return str(error)

    expected = outcome()
    monkeypatch.setattr(rows, "_COMPACT_FROM_CELLS", 1)
    monkeypatch.setattr(delimited, "_PIECE_CHARACTERS", 1)
    assert outcome() == expected


@pytest.mark.parametrize("marks", [("0", "1"), ("", "x"), ("no", "yes"), ("☐", "✓")])
def test_a_table_wide_enough_for_compact_rows(marks):
    held = np.random.default_rng(0).random((4, 2_500)) < 0.3
    lines = [["member", *(f"g{k:04}" for k in range(held.shape[1]))]]
    lines += [[f"Firm {i}", *(marks[int(cell)] for cell in row)] for i, row in enumerate(held)]
    pool = cs.read_instance(upload("\r\n".join(map(",".join, lines))), 0.5)
    assert np.array_equal(pool.holdings, held)


@pytest.fixture
def three_goods_at_most(monkeypatch):
    for module in (limits, long, wide):
        monkeypatch.setattr(module, "MAX_GOODS", 3)


def test_a_table_that_is_too_wide_is_refused_from_its_first_rows(three_goods_at_most):
    unreadable = '\nAlder,1,0,1,1\nBirch,0,1,0,0\n"Cedar'
    with pytest.raises(cs.InputError, match=r"table\.csv: 4 goods are more than the limit of 3"):
        cs.inspect(upload("member,a,b,c,d" + unreadable))
    assert (
        cs.inspect(upload("member,town,a,b,c,Total\nAlder,Ely,1,0,1,2\nBirch,Rye,0,1,0,1")).goods
        == 3
    )
    ignoring = cs.ReadOptions(ignore_column="d")
    assert cs.inspect(upload("member,a,b,c,d\nAlder,1,0,1,1"), ignoring).goods == 3


def test_spellings_of_one_good_count_once_against_the_limit(three_goods_at_most):
    table = "member,good\nAlder,a\nAlder,b b\nBirch,A\nBirch,b  b\nBirch,c\nCedar,\n"
    assert cs.inspect(upload(table)).goods == 3
    with pytest.raises(cs.InputError, match="4 goods are more than the limit"):
        cs.inspect(upload(table), cs.ReadOptions(case_sensitive=True))
