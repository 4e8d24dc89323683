"""What compare says of each protocol and its guarantees."""

import pytest

import clearswap as cs
from clearswap.lab import example
from tests.audit.definitions import spiteful
from tests.support import random_instance, trio


def test_compare_says_who_gains_and_which_guarantees_hold():
    clear, max_swaps, lazy, *_ = cs.compare(example("rarer-good"))
    assert [len(result.history.swaps) for result in (clear, max_swaps, lazy)] == [2, 2, 1]
    assert lazy.winners == ("i",)
    assert lazy.losers == ("j", "k")
    assert clear.accepting_is_best.holds is True
    assert lazy.accepting_is_best.holds is False
    assert "proved" in max_swaps.note
    [result] = cs.compare(example("worse-than-start"), [spiteful])
    assert result.stable.holds is True
    assert result.joining_pays.holds is False


def test_a_member_that_neither_gains_nor_loses_does_not_count_against_joining():
    [result] = cs.compare(example("worse-than-start"), ["clear"])
    assert result.joining_pays.holds is True


def test_winners_and_losers_go_by_the_first_protocol():
    *_, again = cs.compare(example("rarer-good"), ["clear", "no-retrospect", "clear"])
    assert again.winners == ()
    assert again.losers == ()


def test_a_protocol_that_proposes_nothing_is_not_stable():
    [result] = cs.compare(trio(), [lambda history: []])
    assert result.stable.holds is False


@pytest.mark.parametrize("protocol", ["no-retrospect", "sequential"])
def test_accepting_is_unknown_where_no_bound_settles_it_and_the_game_is_too_large(protocol):
    [result] = cs.compare(random_instance(0, 6, 20, 0.4), [protocol], time_limit=0)
    assert result.accepting_is_best.holds is None


@pytest.mark.parametrize(("protocol", "holds"), [("clear", True), ("no-retrospect", None)])
def test_out_of_time_joining_holds_only_where_it_is_proved(protocol, holds):
    [result] = cs.compare(trio(), [protocol], time_limit=0)
    assert result.joining_pays.holds is holds


@pytest.mark.parametrize(("value", "holds"), [(3, True), (30, None)])
def test_the_proof_of_joining_covers_only_close_values(value, holds):
    holdings = {"Alder": ["a"], "Birch": ["b"], "Cedar": ["c"]}
    pool = cs.Instance.from_holdings(holdings, 0.1, values={"a": value, "b": 2, "c": 2})
    [result] = cs.compare(pool, [cs.MaxSwaps(60)], time_limit=0)
    assert result.joining_pays.holds is holds


def test_ignoring_values_lets_a_member_gain_by_rejecting():
    """Alder gets 2 and gives 30 at a level of 0.1."""
    holdings = {"Alder": ["big"], "Birch": ["mid"]}
    pool = cs.Instance.from_holdings(holdings, 0.1, values={"big": 30, "mid": 2})
    [result] = cs.compare(pool, ["clear"])
    assert result.accepting_is_best.holds is False
    assert "Alder gains 1.00" in result.accepting_is_best.detail
