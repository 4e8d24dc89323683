"""What explain tells each member."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import permutations, product

from hypothesis import given

import clearswap as cs
from clearswap.audit.explanation import Questions
from clearswap.lab import example
from tests.audit.definitions import (
    gain,
    goods_after,
    helps_both,
    is_above_ceiling,
    may_swap,
    random_pool,
    random_refusal,
    refusers,
    sides,
    values_differ,
)
from tests.support import games, random_instance, trio


def test_an_explanation_has_the_members_swaps_and_gain():
    explanation = cs.explain(cs.plan(trio()), "birch")
    assert [(d.partner, d.gives, d.gets) for d in explanation.dealings()] == [
        ("Alder", ("imaging",), ("trial",)),
        ("Cedar", ("imaging",), ("assay",)),
    ]
    assert explanation.gain_from_joining == Fraction(16, 10)
    assert "falls" not in str(explanation)


def test_a_member_is_told_when_it_ends_below_its_start():
    explanation = cs.explain(cs.plan(example("worse-than-start")), "k")
    assert explanation.why_nothing().code == "holds-everything"
    assert "falls" in str(explanation)
    assert explanation.gain_from_joining == 0


def test_answers_in_plain_words():
    explanation = cs.explain(cs.plan(trio()), "Cedar")
    assert explanation.why_not("trial").text == (
        "Only Alder can give trial, and only for a good in return: "
        "Alder already began with every good that Cedar could give."
    )
    assert explanation.why_not("imaging").text == "Cedar does get imaging, from Birch."
    assert cs.explain(cs.plan(example("one-round")), "j").why_nothing().text == (
        "j has no swaps: i began with nothing that j lacked; "
        "every good that j could give is already held by or going to k."
    )


def test_a_tight_set_is_named_unless_that_reveals_another_members_swaps():
    history = cs.plan(example("one-round"))
    assert cs.explain(history, "j").why_no_more("k").members == ("j", "i")
    assert Questions(history, "j", discreet=True).why_no_more("k").members == ("k",)


@given(games(members=(2, 5), goods=(1, 6)))
def test_every_answer_is_true(game):
    pool, options = game
    for history in (cs.plan(pool), cs.play(pool, **options)):
        start = {member: set(history.initial.goods_of(member)) for member in pool.members}
        end = {member: set(history.final.goods_of(member)) for member in pool.members}
        explanation = cs.explain(history, "m1")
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
            }[explanation.why_no_more(other).code]
        for good in pool.goods:
            code = explanation.why_not(good).code
            assert (code in ("held", "received")) == (good in end["m1"])
            assert code != "open"


@cache
def histories():
    """Plans, whole games, and games stopped after round 1."""
    found = []
    for seed in range(60):
        pool, draws = random_pool(seed), random.Random(seed)
        refusals = [random_refusal(pool, draws) for _ in range(draws.choice([0, 2]))]
        game = cs.play(pool, {"*": cs.reject_randomly(0.3, seed)}, refusals=refusals)
        found += [cs.plan(pool), game, replace(game, rounds=game.rounds[:1])]
    # Under a name that is not built in, explain does not plan again for each member.
    return [replace(history, protocol="by-hand") for history in found]


def obstacle(history, member, partner, goods):
    """Why the member gets no more of these goods from the partner."""
    pool = history.instance
    start, end = goods_after(pool, []), goods_after(pool, history.swaps)
    theirs = start[partner] & set(goods)
    allowed = [
        swap
        for gives, gets in product(start[member] - end[partner], theirs - end[member])
        if not refusers(swap := cs.Swap(member, gives, partner, gets), history.refusals)
    ]
    helpful = [side for side in allowed if helps_both(pool, side)]
    fresh = [side for side in helpful if side not in history.rejected]
    above = [[is_above_ceiling(pool, history.rounds, s) for s in sides(side)] for side in fresh]
    applies = {
        "stays-out": member not in pool.participants,
        "holds-nothing": not start[member],
        "absent": partner not in pool.participants,
        "barred": not may_swap(pool, member, partner),
        "nothing-to-get": theirs <= start[member],
        "nothing-to-give": start[member] <= start[partner],
        "got-everything": theirs <= end[member],
        "gave-everything": start[member] <= end[partner],
        "refused": not allowed,
        "unhelpful": not helpful,
        "rejected": not fresh,
        "ceiling": all(own for own, _ in above),
        "closed": all(map(any, above)),
        "open": True,
    }
    return next(code for code in applies if applies[code])


def one_code(codes):
    return codes[0] if len(set(codes)) == 1 else "several"


def test_every_member_is_told_why_it_has_no_more_from_each_partner():
    for history in histories():
        pool = history.instance
        for member, partner in permutations(pool.members, 2):
            reason = cs.explain(history, member).why_no_more(partner)
            expected = obstacle(history, member, partner, pool.goods)
            if reason.code == "tight":
                assert expected in ("got-everything", "gave-everything")
                assert not history.rejected
                assert not values_differ(pool)
            else:
                assert reason.code == expected
            if expected not in ("stays-out", "holds-nothing"):
                shared = history.swaps.involving(member).involving(partner)
                assert f"{len(shared)} swap" in reason.text


def test_every_member_is_told_why_it_does_not_get_each_good():
    for history in histories():
        pool, start = history.instance, goods_after(history.instance, [])
        givers = {(s.member_a, s.good_b): s.member_b for x in history.swaps for s in sides(x)}
        for member in pool.members:
            explanation = cs.explain(history, member)
            for good in pool.goods:
                reason = explanation.why_not(good)
                holders = [other for other in pool.members if good in start[other]]
                if member in holders:
                    assert reason.code == "held"
                elif (member, good) in givers:
                    assert reason.code == "received"
                    assert reason.members == (givers[member, good],)
                elif not holders:
                    assert reason.code == "unheld"
                elif pool.value(member, good) == 0:
                    assert reason.code == "unwanted"
                else:
                    codes = [obstacle(history, member, holder, [good]) for holder in holders]
                    assert reason.code == one_code(codes)


def test_a_good_that_nobody_can_give_is_not_one_to_get():
    holdings = {"Alder": ["a", "b"], "Birch": ["a"], "Cedar": ["c"]}
    pool = cs.Instance.from_holdings(holdings, 0.1).without("Cedar")
    assert cs.explain(cs.plan(pool), "Alder").why_nothing().code == "holds-everything"


def test_each_partner_is_named_only_beside_its_own_obstacle():
    holdings = {"Alder": ["a"], "Birch": ["b"], "Cedar": ["c"]}
    pool = cs.Instance.from_holdings(holdings, 0.1, barred=[("Alder", "Birch")]).without("Cedar")
    reason = cs.explain(cs.plan(pool), "Alder").why_nothing()
    assert reason.code == "several"
    assert "Cedar stayed out" in reason.text
    assert reason.text.count("Birch") == 1
    assert reason.text.count("Cedar") == 1


def test_a_partners_tight_set_is_attributed_to_the_partner():
    text = cs.explain(cs.plan(example("one-round")), "j").why_no_more("k").text
    assert "k already has" in text
    assert "j already has" not in text


def test_a_discreet_answer_names_no_third_member_but_the_askers_own_partners():
    withheld = 0
    for seed in range(30):
        history = cs.plan(random_instance(seed, 5, 6, 0.4))
        for member, partner in permutations(history.instance.members, 2):
            own = history.swaps.involving(member)
            known = {member, partner} | {swap.seen_by(member).member_b for swap in own}
            strangers = set(history.instance.members) - known
            reason = Questions(history, member, discreet=True).why_no_more(partner)
            assert not strangers & set(reason.members)
            assert not any(stranger in reason.text for stranger in strangers)
            withheld += bool(
                strangers & set(Questions(history, member).why_no_more(partner).members)
            )
    assert withheld > 0


def test_dealings_and_summary_give_every_member_its_own_figures():
    for history in histories()[::4]:
        pool = history.instance
        for member in pool.members:
            explanation = cs.explain(history, member)
            own = [swap.seen_by(member) for swap in history.swaps.involving(member)]
            partners = {swap.member_b for swap in own}
            assert {dealings.partner for dealings in explanation.dealings()} == partners
            for dealings in explanation.dealings():
                shared = [swap for swap in own if swap.member_b == dealings.partner]
                assert dealings.level == pool.level(member, dealings.partner)
                assert dealings.gives == tuple(swap.good_a for swap in shared)
                assert dealings.gets == tuple(swap.good_b for swap in shared)
                assert dealings.gain == sum(gain(pool, swap) for swap in shared)
            sizes = [len(dealings.gets) for dealings in explanation.dealings()]
            assert sizes == sorted(sizes, reverse=True)
            if own:
                assert f"{len(pool.initial.goods_of(member))} good" in explanation.summary[0]
                assert f"{len(own)} more" in explanation.summary[0]
                assert f"{len(partners)} partner" in explanation.summary[0]
            falls = history.final.utility(member) < pool.initial.utility(member)
            assert ("falls" in str(explanation)) == falls


def test_only_a_member_that_lost_by_joining_is_told_so():
    holdings = {"Alder": ["a"], "Birch": ["b"], "Cedar": ["c"]}
    pool = cs.Instance.from_holdings(holdings, 0.1)
    game = cs.play(pool, {"Cedar": cs.reject_all})

    # Had Alder stayed out, Birch and Cedar would have swapped, which costs Alder 0.2.
    winner = cs.explain(game, "Alder")
    assert winner.gain_from_joining == Fraction(9, 10) + Fraction(2, 10)
    assert "1.10 more" in str(winner)
    assert "only if all accept" not in str(winner)

    # Without Cedar, this protocol proposes nothing.
    def only_with_cedar(history):
        return [] if history.instance.absent else cs.Exchange.resume(history, "clear").proposals

    loser = cs.explain(game, "Cedar", only_with_cedar)
    assert loser.gain_from_joining == -Fraction(2, 10)
    assert "0.20 less" in str(loser)
    assert "only if all accept" in str(loser)


def test_a_member_that_stays_out_has_no_gain_from_joining():
    assert cs.explain(cs.plan(trio().without("Cedar")), "Cedar").gain_from_joining is None
