"""The most that each member could gain by rejecting, as verify states it."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import clearswap as cs
from tests.audit.definitions import (
    NO,
    YES,
    goods_after,
    helps_both,
    may_swap,
    possible_swaps,
    random_history,
    random_pool,
    random_round,
    sides,
    values_differ,
)
from tests.support import alder_and_birch, random_instance, trio

BIG, SMALL = (cs.Swap("Alder", good, "Birch", "mid") for good in ("big", "small"))


def accepted(pool, *rounds):
    closed = (cs.Round.unanimous(cs.Swaps.of(pool, swaps), YES) for swaps in rounds)
    return cs.History(pool, "by-hand", tuple(closed))


def most_to_gain(pool, swaps, member):
    """Keep the others' swaps, and try every choice of a giver for each good the member lacks."""
    start = goods_after(pool, [])
    held = goods_after(pool, [s for s in swaps if member not in (s.member_a, s.member_b)])
    partners = [other for other in pool.members if may_swap(pool, member, other)]
    choices = [
        [None, *(partner for partner in partners if good in start[partner])]
        for good in pool.goods
        if good not in start[member]
    ]

    def worth(givers):
        return sum(1 - pool.level(member, giver) for giver in givers if giver)

    def can_pay(givers):
        return all(givers.count(other) <= len(start[member] - held[other]) for other in partners)

    now = [side.member_b for swap in swaps for side in sides(swap) if side.member_a == member]
    return max(map(worth, filter(can_pay, product(*choices)))) - worth(now)


def test_with_equal_values_each_bound_is_the_best_use_of_the_room_left():
    tempted = Counter()
    for seed in range(150):
        pool = random_instance(seed, 5, 5, 0.4)
        pool = [pool, pool.without("m3"), replace(pool, barred={(0, 1), (2, 4)})][seed % 3]
        swaps = random_round(possible_swaps(pool), random.Random(seed))
        bounds = cs.verify(accepted(pool, swaps)).rejection_bounds
        assert bounds == {member: most_to_gain(pool, swaps, member) for member in pool.participants}
        tempted[sum(bound > 0 for bound in bounds.values())] += 1
    assert tempted[2] > 0


def test_under_ceilings_a_plan_bounds_every_participant_at_zero():
    for pool in filter(values_differ, map(random_pool, range(30))):
        assert cs.verify(cs.plan(pool)).rejection_bounds == dict.fromkeys(pool.participants, 0)


def test_there_is_a_bound_just_when_round_one_leaves_no_helpful_swap():
    for history in map(random_history, range(150)):
        pool, verdict = history.instance, cs.verify(history)
        first = history.rounds[0].proposals if history.rounds else []
        is_left = any(helps_both(pool, swap) for swap in possible_swaps(pool, first))
        is_broken = any(check.rule in ("helps-both", "ceilings") for check in verdict.failures)
        assert (verdict.rejection_bounds is None) == (is_left or is_broken)


def test_under_ceilings_one_swap_held_back_from_round_one_leaves_no_bound():
    holdings = {"Alder": ["a"], "Birch": ["b"], "Cedar": ["c"]}
    pool = cs.Instance.from_holdings(holdings, 0.1, values={"a": 3, "b": 2, "c": 2})
    first = [cs.Swap("Alder", "a", "Birch", "b"), cs.Swap("Alder", "a", "Cedar", "c")]
    verdict = cs.verify(accepted(pool, first, [cs.Swap("Birch", "b", "Cedar", "c")]))
    assert verdict.ok
    assert verdict.rejection_bounds is None
    assert "no bound" in verdict.on_rejecting
    assert "round 1" in verdict.on_rejecting


@pytest.mark.parametrize("answers", [(NO, YES), (YES, NO)])
def test_a_broken_ceiling_leaves_no_bound_and_is_given_as_the_cause(answers):
    pool = alder_and_birch()
    rejected = cs.Round(cs.Swaps.of(pool, [BIG]), np.array([answers]))
    verdict = cs.verify(cs.History(pool, "by-hand", (rejected, *accepted(pool, [SMALL]).rounds)))
    assert verdict.rejection_bounds is None
    assert "broken" in verdict.on_rejecting


def test_a_plan_with_a_barred_swap_has_no_bound():
    plan = cs.plan(trio())
    assert cs.verify(accepted(trio(), list(plan.swaps))).rejection_bounds is not None
    barred = replace(trio(), barred={(1, 2)})
    assert cs.verify(accepted(barred, list(plan.swaps))).rejection_bounds is None


def test_the_summary_counts_the_tempted_members_and_names_the_most_tempted():
    bounds = {"Alder": Fraction(0), "Birch": Fraction(3, 4), "Cedar": Fraction(1, 4)}
    summary = cs.Verdict((), bounds).on_rejecting
    assert "2 members" in summary
    assert "0.75" in summary
    assert [member for member in bounds if member in summary] == ["Birch"]
    assert "no member" in cs.Verdict((), dict.fromkeys(bounds, Fraction(0))).on_rejecting.lower()


def test_a_broken_rule_is_named_as_the_reason_for_no_bound():
    plan = cs.plan(trio())
    again = cs.verify(plan.extended(plan.rounds[0]))
    assert again.rejection_bounds is None
    assert "broken" in again.on_rejecting
