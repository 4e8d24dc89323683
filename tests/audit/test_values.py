"""What verify, explain, what-if and compare say where values differ."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clearswap as cs
from tests.support import EXAMPLES, alder_and_birch, upload, valued_instance

BIG, SMALL = (cs.Swap("Alder", good, "Birch", "mid") for good in ("big", "small"))
YES, NO, SILENT = cs.Answer.ACCEPT, cs.Answer.REJECT, cs.Answer.SILENT


def history_of(pool, *rounds):
    closed = (cs.Round(cs.Swaps.of(pool, [swap]), np.array([said])) for swap, *said in rounds)
    return cs.History(pool, "max-swaps", tuple(closed))


def failures(history):
    return {check.rule: check.witness.text for check in cs.verify(history).failures}


@given(st.integers(0, 2**32), st.sampled_from(["equal", "close", "any"]))
def test_utility_is_as_defined(seed, kind):
    pool = valued_instance(seed, kind)
    plan = cs.plan(pool)
    worth = {m: sum(pool.value(m, good) for good in plan.final.goods_of(m)) for m in pool.members}
    for member in pool.members:
        others = sum(pool.level(member, m) * worth[m] for m in pool.members if m != member)
        assert plan.final.utility(member) == worth[member] - others
        gains = [pool.gain(swap.seen_by(member)) for swap in plan.swaps.involving(member)]
        by_partner = [dealings.gain for dealings in cs.explain(plan, member).dealings()]
        assert plan.utility(member).own_swaps == sum(gains) == sum(by_partner)
    assert plan.final.welfare() == sum(plan.final.utilities().values())


def test_huge_and_tiny_values_stay_exact():
    values = [10**30, Fraction(1, 10**30), 10**30 + 1]
    pool = cs.Instance.from_matrix(np.eye(3), "1/3", values=values)
    assert cs.plan(pool).final.utility("m2") == values[1] - Fraction(4 * 10**30 + 2, 3)
    assert pool.initial.welfare() == sum(values) / 3


@pytest.mark.parametrize(
    ("value", "words"), [(20, "Alder gains nothing"), (30, "Alder loses 1.00")]
)
def test_a_proposal_that_does_not_help_fails(value, words):
    holdings = {"Alder": ["big"], "Birch": ["mid"]}
    pool = cs.Instance.from_holdings(holdings, 0.1, values={"big": value, "mid": 2})
    history = history_of(pool, (BIG, YES, YES))
    assert words in failures(history)["helps-both"]
    assert cs.verify(history).rejection_bounds is None


@pytest.mark.parametrize("answer", [NO, SILENT])
def test_a_ceiling_binds_only_the_member_that_rejected(answer):
    better_for_alder = history_of(alder_and_birch(), (BIG, answer, YES), (SMALL, YES, YES))
    assert "Alder rejected" in failures(better_for_alder)["ceilings"]
    closed_to_birch = history_of(alder_and_birch(), (BIG, YES, answer), (SMALL, YES, YES))
    assert "Birch rejected" in failures(closed_to_birch)["ceilings"]
    assert failures(history_of(alder_and_birch(), (BIG, answer, YES))) == {}
    to_the_partner = history_of(alder_and_birch(), (SMALL, answer, YES), (BIG, YES, YES))
    assert list(failures(to_the_partner)) == ["optimum"]  # Round 1 should have offered big.
    assert str(BIG) in failures(history_of(alder_and_birch(), (SMALL, answer, YES)))["stability"]


@pytest.mark.parametrize(("more", "rules"), [(0, []), (Fraction(1, 10**30), ["ceilings"])])
def test_an_offer_at_the_ceiling_is_allowed_and_one_a_hair_above_is_not(more, rules):
    levels = {("A", "B"): 0.1, ("A", "C"): 0.3, ("B", "C"): 0.5}
    values = {"x": 3, "y": 3, ("C", "x"): 1 - more}
    pool = cs.Instance.from_holdings({"A": ["x"], "B": ["y"], "C": ["y"]}, levels, values=values)
    rounds = (cs.Swap("A", "x", "B", "y"), NO, YES), (cs.Swap("A", "x", "C", "y"), YES, YES)
    assert list(failures(history_of(pool, *rounds))) == rules


def test_a_second_rejection_closes_a_good_that_the_first_left_open():
    holdings, values = {"A": ["x"], "B": ["y", "z"], "C": ["y", "z"]}, {"x": 2, "y": 3, "z": 3}
    pool = cs.Instance.from_holdings(holdings, 0.1, values=values)
    both = cs.Swaps.of(pool, [cs.Swap("A", "x", "B", "y"), cs.Swap("A", "x", "C", "z")])
    first = cs.Round(both, np.array([[NO, YES], [NO, YES]]))
    second, third = history_of(
        pool, (cs.Swap("A", "x", "C", "y"), NO, YES), (cs.Swap("A", "x", "B", "z"), YES, YES)
    ).rounds
    assert "ceilings" not in failures(cs.History(pool, "max-swaps", (first, third)))
    assert "ceilings" in failures(cs.History(pool, "max-swaps", (first, second, third)))


def test_why_not_knows_of_values_and_ceilings():
    rejected = history_of(alder_and_birch(), (BIG, NO, YES))
    assert cs.explain(rejected, "Alder").why_not("mid").code == "ceiling"
    assert cs.explain(rejected, "Birch").why_not("small").code == "closed"
    assert cs.explain(rejected, "Birch").why_not("big").code == "rejected"
    holdings, values = {"A": ["gem", "junk"], "B": ["sand"]}, {"gem": 100, "junk": 0, "sand": 1}
    explanation = cs.explain(cs.plan(cs.Instance.from_holdings(holdings, 0.5, values=values)), "B")
    assert "no remaining swap with A would help both sides" in explanation.why_not("gem").text
    assert explanation.why_not("junk").code == "unwanted"
    assert explanation.why_nothing().code == "unhelpful"


def test_a_member_is_not_told_that_its_ceiling_blocks_what_only_the_partners_does():
    holdings, values = {"A": ["w", "x"], "B": ["y", "z"]}, {"w": 2, "x": 3, "y": 2, "z": 3}
    pool = cs.Instance.from_holdings(holdings, 0.1, values=values)
    both_reject = history_of(pool, (cs.Swap("A", "w", "B", "y"), NO, NO))
    assert cs.explain(both_reject, "A").why_no_more("B").code == "closed"
    assert cs.explain(both_reject, "B").why_no_more("A").code == "closed"


def test_the_pareto_test_does_not_answer_from_counts():
    judged = cs.efficiency(cs.plan(alder_and_birch()))
    assert judged.pareto_efficient is None
    assert judged.coalition is None
    assert judged.dominating is None
    assert "only to whole goods of equal value" in judged.summary[-1]
    assert "only to whole goods of equal value" in cs.render_report(cs.plan(alder_and_birch()))


def test_what_if_uses_the_values():
    pool = alder_and_birch()
    assert cs.what_if_out(pool, ["Alder"]).change("Alder") == -Fraction(17, 10)
    assert not cs.what_if_rejects(pool, "Alder", [BIG]).pays
    assert cs.what_if_hides(pool, "Alder", ["big"]).change("Alder") == Fraction(1, 10)


def test_compare_shows_what_ignoring_the_values_costs():
    options = cs.ReadOptions(value_column="value")
    pool = cs.read_instance(EXAMPLES / "airlines-flights.csv", "overlap", options=options)
    heeding, ignoring = cs.compare(pool)
    assert heeding.history.protocol == "max-swaps"
    assert heeding.accepting_is_best.holds is True
    assert ignoring.history.protocol == "clear"
    assert ignoring.accepting_is_best.holds is False
    assert "115 of its 290 swaps would not help both sides" in ignoring.note
    assert cs.explain(ignoring.history, pool.members[0]).gain_from_joining is None


def test_a_swaps_file_cannot_show_whose_ceilings_apply():
    table = "member_a,good_a,member_b,good_b,status\nAlder,big,Birch,mid,{}\n"
    assert cs.verify(cs.read_swaps(upload(table.format("accepted")), alder_and_birch())).ok
    with pytest.raises(cs.InputError, match=r"row 2.*does not say who rejected"):
        cs.read_swaps(upload(table.format("rejected")), alder_and_birch())
