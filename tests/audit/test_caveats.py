"""The last lines of verify say what is certain, and name what the planner was free to choose."""

from dataclasses import replace

import pytest

import clearswap as cs
from tests.support import EXAMPLES, alder_and_birch, trio


def last_lines(history):
    return "\n".join(cs.verify(history).summary)


def one_level(**options):
    return cs.read_instance(EXAMPLES / "airlines-top5.csv", 0.1, **options)


@pytest.mark.parametrize("protocol", ["clear", "clear-fast", "max-swaps"])
def test_one_round_of_a_protocol_that_owes_shares_is_verified(protocol):
    summary = cs.verify(cs.plan(trio(), protocol)).summary
    assert summary[-1] == "Verified."
    assert "exactly the share" in summary[1]


@pytest.mark.parametrize("protocol", ["no-retrospect", "initial-attempt", "sequential"])
def test_a_protocol_that_owes_no_shares_is_named(protocol):
    summary = cs.verify(cs.plan(trio(), protocol)).summary
    assert f"{protocol} owes no member" in summary[-1]
    assert "exactly the share" not in summary[1]


@pytest.mark.parametrize("label", ["clear", "planner:own"])
def test_relabelling_a_plan_with_values_earns_no_bare_verdict(label):
    plan = replace(cs.plan(alder_and_birch()), protocol=label)
    assert "owes no member" in cs.verify(plan).summary[-1]


@pytest.mark.parametrize("protocol", ["clear", "clear-fast", "max-swaps"])
def test_later_rounds_for_alike_goods_are_said_to_be_checked_against_the_rules_only(protocol):
    game = cs.play(one_level(), {"*": cs.reject_randomly(0.2, 1)}, protocol=protocol)
    assert len(game.rounds) > 1
    assert "against the rules only" in cs.verify(game).summary[-1]


def test_who_chose_the_order_of_tied_pairs_is_said():
    assert "members' names, because the planner chose" in last_lines(cs.plan(one_level()))
    assert "seed 7, which the planner chose" in last_lines(cs.plan(one_level(tie_seed=7)))
    listed = cs.Instance.from_matrix([[1, 0], [0, 1], [1, 0]], 0.1, members=["C", "B", "A"])
    assert "planner chose to list" in last_lines(cs.plan(listed))


def test_distinct_levels_leave_the_planner_no_order_to_choose():
    assert "order" not in last_lines(cs.plan(trio()))


def test_the_seed_of_max_swaps_is_named():
    pool = replace(alder_and_birch(), tie_seed=3)
    assert "seed 3, which the planner chose" in last_lines(cs.plan(pool))


def test_barring_a_pair_or_leaving_a_member_out_is_named():
    assert "barred" not in last_lines(cs.plan(trio()))
    assert "barred pairs" in last_lines(cs.plan(replace(trio(), barred=frozenset({(0, 1)}))))
    assert "stays out" in last_lines(cs.plan(trio().without("Cedar")))


def test_a_failed_verdict_claims_nothing():
    assert "Certain" not in last_lines(cs.History(trio()))
