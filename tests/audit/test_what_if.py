"""What comes of staying out, hiding goods, trading apart or rejecting."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given

import clearswap as cs
from clearswap.lab import example
from tests.audit.definitions import spiteful
from tests.support import alder_and_birch, instances, random_instance, trio


@given(instances(members=(1, 6)))
def test_gains_from_joining_equal_planning_without_the_member(pool):
    for member, gain in cs.joining_gains(cs.plan(pool)).items():
        assert gain == -cs.what_if_out(pool, [member]).change(member) >= 0


@pytest.mark.parametrize("every_subset", [False, True])
def test_the_check_of_joining_can_fail(every_subset):
    check = cs.check_joining(example("worse-than-start"), spiteful, every_subset=every_subset)
    assert not check.ok
    assert not check
    assert check.worst.member == "k"
    assert check.worst.others == ("i", "j")


def test_hiding_and_trading_apart_can_pay():
    pool = example("i-can-hide")
    hiding = cs.what_if_hides(pool, "i", ["2"])
    assert hiding.pays
    assert hiding.change("i") == pool.level("i", "j")
    assert hiding.outcome.goods_of("i") == ("1", "2")
    assert cs.what_if_apart(example("break-away"), ["i", "j", "k"]).change("i") == Fraction(35, 10)


def test_rejecting_pays_only_without_retrospect():
    pool = example("rarer-good")
    assert cs.what_if_rejects(pool, "j", [cs.Swap("i", "1", "j", "2")], "no-retrospect").pays
    assert not cs.what_if_rejects(pool, "j", [cs.Swap("i", "3", "j", "2")]).pays
    assert cs.best_response(pool, "j", "no-retrospect").rejections == (cs.Swap("i", "1", "j", "2"),)


def test_accepting_is_not_dominant():
    pool = example("no-dominant-strategy")
    found = cs.best_response(pool, "k", strategies={"i": cs.reject_all})
    assert found.gain == pool.level("k", "l") - pool.level("j", "k")


def test_an_answer_to_a_proposal_that_the_partner_rejects_counts_if_others_watch_it():
    def sulking(swap, view):
        """Rejects round 1, and accepts later only if j rejected too."""
        return bool(view.history.rounds) and not view.history.rounds[0].answers[0].any()

    found = cs.best_response(example("rarer-good"), "j", "no-retrospect", {"i": sulking})
    assert found.outcomes == 8
    assert found.gain == Fraction(99, 100)
    assert found.rejections == (cs.Swap("i", "1", "j", "2"),)


def test_large_searches_are_refused():
    pool = random_instance(0, 13, 40, 0.5)
    with pytest.raises(cs.InputError, match="20,000 outcomes"):
        cs.best_response(pool, "m1")
    with pytest.raises(cs.InputError, match="limit is 12"):
        cs.check_joining(pool, every_subset=True)


def test_all_who_stay_out_make_no_swap():
    assert not cs.what_if_out(trio(), ["Alder", "Cedar"]).history.swaps


def test_a_scenario_pays_only_if_a_mover_gains_and_none_loses():
    """Apart, i and j keep their swap. Each gives up k's good, and k gets nothing."""
    holdings = {"i": ["1"], "j": ["2"], "k": ["3"]}
    levels = {("i", "j"): 0.1, ("i", "k"): 0.9, ("j", "k"): 0.1}
    apart = cs.what_if_apart(cs.Instance.from_holdings(holdings, levels), ["i", "j"])
    assert apart.change("i") == -1 + Fraction(1, 10) + 2 * Fraction(9, 10)
    assert apart.change("j") == -1 + Fraction(1, 10) + 2 * Fraction(1, 10)
    assert not apart.pays
    assert not cs.what_if_out(example("worse-than-start"), ["k"]).pays


def test_a_barred_pair_stays_barred_inside_a_coalition():
    pool = replace(trio(), barred={(0, 1)})
    assert not cs.what_if_apart(pool, ["Alder", "Birch"]).history.swaps


def test_hiding_a_good_leaves_the_other_holders_free_to_give_it():
    hiding = cs.what_if_hides(trio(), "Alder", ["assay"])
    assert cs.Swap("Cedar", "assay", "Birch", "imaging") in hiding.history.swaps


def test_a_best_response_lists_only_the_members_own_rejections():
    found = cs.best_response(trio(), "Birch", strategies={"Alder": cs.reject_all})
    assert found.best.rejected
    assert found.rejections == ()


def test_a_best_response_is_measured_against_accepting_whatever_the_strategies_say():
    found = cs.best_response(
        trio(), "Birch", strategies={"*": cs.reject_all, "Cedar": cs.accept_all}
    )
    assert found.accepting.swaps == [cs.Swap("Birch", "imaging", "Cedar", "assay")]
    assert found.gain == 0
    assert found.rejections == ()


def test_under_ceilings_an_answer_to_a_proposal_that_the_partner_rejects_is_tried_both_ways():
    found = cs.best_response(alder_and_birch(), "Birch", strategies={"Alder": cs.reject_all})
    assert found.outcomes == 2
