"""explain, what-if and compare."""

from fractions import Fraction

import pytest
from hypothesis import given

import clearswap as cs
from clearswap.audit.reasons import Questions
from clearswap.lab import example
from tests.support import games, instances, random_instance, trio


def test_an_explanation_has_her_swaps_and_her_gain():
    told = cs.explain(cs.plan(trio()), "birch")
    assert [(d.partner, d.gives, d.gets) for d in told.dealings()] == [
        ("Alder", ("imaging",), ("trial",)),
        ("Cedar", ("imaging",), ("assay",)),
    ]
    assert told.gain_from_joining == Fraction(16, 10)
    assert "below her starting utility" not in str(told)


def test_she_is_told_when_she_ends_below_her_start():
    told = cs.explain(cs.plan(example("worse-than-start")), "k")
    assert told.why_nothing().code == "holds-everything"
    assert "It falls because her competitors gain goods" in str(told)
    assert told.gain_from_joining == 0


def test_answers_in_plain_words():
    told = cs.explain(cs.plan(trio()), "Cedar")
    assert told.why_not("trial").text == (
        "Only Alder can give trial, and only for a good in return: "
        "Alder already began with every good that Cedar could give."
    )
    assert told.why_not("imaging").text == "Cedar does get imaging, from Birch."
    assert cs.explain(cs.plan(example("one-round")), "j").why_nothing().text == (
        "j has no swaps: i began with nothing that j lacked; "
        "every good that j could give is already held by or going to k."
    )


def test_a_tight_set_is_named_unless_it_is_anothers_business():
    history = cs.plan(example("one-round"))
    assert cs.explain(history, "j").why_no_more("k").members == ("j", "i")
    assert Questions(history, "j", discreet=True).why_no_more("k").members == ("k",)


@given(games(members=(2, 5), goods=(1, 6)))
def test_every_answer_is_true(game):
    pool, options = game
    for history in (cs.plan(pool), cs.play(pool, **options)):
        start = {member: set(history.initial.goods_of(member)) for member in pool.members}
        end = {member: set(history.final.goods_of(member)) for member in pool.members}
        told = cs.explain(history, "m1")
        for j, other in enumerate(pool.members[1:], 1):
            between = {"m1", other}
            open_swaps = {
                s for s in history.final.open_swaps() if {s.member_a, s.member_b} == between
            }
            assert {
                "stays-out": "m1" not in pool.participants,
                "holds-nothing": not start["m1"],
                "absent": other not in pool.participants,
                "barred": (0, j) in pool.barred,
                "nothing-to-get": start[other] <= start["m1"],
                "nothing-to-give": start["m1"] <= start[other],
                "got-everything": start[other] <= end["m1"] and history.rejected,
                "gave-everything": start["m1"] <= end[other] and history.rejected,
                "tight": start[other] <= end["m1"] or start["m1"] <= end[other],
                "refused": open_swaps and history.refusals,
                "rejected": open_swaps & set(history.rejected),
            }[told.why_no_more(other).code]
        for good in pool.goods:
            code = told.why_not(good).code
            assert (code in ("held", "received")) == (good in end["m1"])
            assert code != "open"


@given(instances(members=(1, 6)))
def test_gains_from_joining_equal_planning_without_her(pool):
    for member, gain in cs.joining_gains(cs.plan(pool)).items():
        assert gain == -cs.what_if_out(pool, [member]).change(member) >= 0


def spiteful(history):
    """Lets i and j swap only if k takes part."""
    return [] if history.rounds or history.instance.absent else [cs.Swap("i", "1", "j", "2")]


@pytest.mark.parametrize("every_subset", [False, True])
def test_the_check_of_joining_can_fail(every_subset):
    check = cs.check_joining(example("worse-than-start"), spiteful, every_subset=every_subset)
    assert not check.ok
    assert (check.worst.member, check.worst.others) == ("k", ("i", "j"))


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


def test_her_answer_to_a_doomed_proposal_counts_if_others_watch_it():
    def sulking(swap, view):
        """Rejects round 1, and accepts later only if j rejected too."""
        return bool(view.history.rounds) and not view.history.rounds[0].answers[0].any()

    found = cs.best_response(example("rarer-good"), "j", "no-retrospect", {"i": sulking})
    assert (found.outcomes, found.gain) == (8, Fraction(99, 100))
    assert found.rejections == (cs.Swap("i", "1", "j", "2"),)


def test_large_searches_are_refused():
    pool = random_instance(0, 13, 40, 0.5)
    with pytest.raises(cs.InputError, match="20,000 outcomes"):
        cs.best_response(pool, "m1")
    with pytest.raises(cs.InputError, match="limit is 12"):
        cs.check_joining(pool, every_subset=True)


def test_compare_says_who_gains_and_which_guarantees_hold():
    clear, most, lazy, *_ = cs.compare(example("rarer-good"))
    assert [len(result.history.swaps) for result in (clear, most, lazy)] == [2, 2, 1]
    assert (lazy.winners, lazy.losers) == (("i",), ("j", "k"))
    assert (clear.accepting_is_best.holds, lazy.accepting_is_best.holds) == (True, False)
    assert "proved" in most.note
    [result] = cs.compare(example("worse-than-start"), [spiteful])
    assert (result.stable.holds, result.joining_pays.holds) == (True, False)
