"""The rule of max-swaps, and each of its promises, by brute force in exact fractions."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import clearswap as cs
from clearswap.model.ceilings import Ceilings
from clearswap.model.errors import collect_warnings
from clearswap.model.progress import progress_listener
from clearswap.model.remaining import RemainingSwaps
from clearswap.model.slots import count_possible_swaps
from clearswap.protocols.max_swaps import by_classes, by_matching
from tests.lab.test_paper import nash_conv
from tests.protocols import exhaustive
from tests.support import EXAMPLES, alder_and_birch, instances, shared, valued_instance

SEEDS, KINDS = st.integers(0, 2**32), st.sampled_from(["equal", "close", "any"])
VALUE_COLUMN = cs.ReadOptions(value_column="value")


def sides(swap):
    return swap, swap.seen_by(swap.member_b)


def allowed_next(history):
    """What the next round may propose, straight from the definitions."""
    pool, final, ceilings = history.instance, history.final, {}
    for closed in history.rounds if pool.valuation.has_ceilings else ():
        offers = [
            (side, answer)
            for swap, answers in zip(closed.proposals, closed.answers, strict=True)
            for side, answer in zip(sides(swap), answers, strict=True)
        ]
        for member in {side.member_a for side, answer in offers if answer <= cs.Answer.SILENT}:
            ceilings[member] = {s.good_b: pool.gain(s) for s, _ in offers if s.member_a == member}

    def suits(side):
        member, gain = side.member_a, pool.gain(side)
        is_under = member not in ceilings or gain <= ceilings[member].get(side.good_b, 0)
        return gain > 0 and is_under and side.good_b not in final.goods_of(member)

    swaps = (
        cs.Swap(a, good_a, b, good_b)
        for a, b in combinations(pool.participants, 2)
        if pool.permitted[pool.members.find(a), pool.members.find(b)]
        for good_a, good_b in product(pool.initial.goods_of(a), pool.initial.goods_of(b))
    )
    return [s for s in swaps if s not in history.rejected and all(map(suits, sides(s)))]


@given(SEEDS, KINDS)
def test_every_round_follows_the_rule_and_the_end_is_stable(seed, kind):
    pool, draws = valued_instance(seed, kind), np.random.default_rng(seed)
    exchange = cs.Exchange.start(pool, "max-swaps")
    while not exchange.finished:
        allowed = allowed_next(exchange.history)
        assume(len(allowed) <= 16)
        assert set(exchange.proposals) <= set(allowed)
        if kind != "equal" or not exchange.history.rounds:
            best = exhaustive.best_rounds(pool, allowed)
            assert set(exchange.proposals) in map(set, best)
        words = [cs.Answer.REJECT, cs.Answer.SILENT, cs.Answer.ACCEPT]
        exchange = exchange.close(
            draws.choice(words, (len(exchange.proposals), 2), p=[0.2, 0.1, 0.7])
        )
    assert allowed_next(exchange.history) == []
    assert cs.verify(exchange.history).ok


@given(SEEDS, KINDS)
def test_stability_is_judged_as_defined_after_any_round(seed, kind):
    game = cs.play(valued_instance(seed, kind), {"*": cs.reject_randomly(0.4, seed)})
    for count in range(len(game.rounds)):
        so_far = replace(game, protocol="max-swaps", rounds=game.rounds[:count])
        [failure] = cs.verify(so_far).failures
        assert failure.rule == "stability"
        assert failure.witness.swap in allowed_next(so_far)


def most_gained_by_rejecting(pool):
    return max(cs.best_response(pool, member, "max-swaps").gain for member in pool.members)


@given(SEEDS, KINDS)
def test_rejecting_cannot_pay_and_verify_says_so(seed, kind):
    pool = valued_instance(seed, kind, members=(3, 4))
    assert most_gained_by_rejecting(pool) == 0
    plan = cs.plan(pool, "max-swaps")
    assert set(cs.verify(plan).rejection_bounds.values()) == {0}
    assert list(plan.final.open_swaps()) == []


@given(SEEDS, st.sampled_from(["equal", "close"]), st.none() | st.integers(0, 9))
def test_joining_pays_against_every_subset(seed, kind, tie_seed):
    pool = replace(valued_instance(seed, kind), tie_seed=tie_seed)
    assert pool.valuation.is_close
    assert cs.check_joining(pool, "max-swaps", every_subset=True).ok


def test_with_values_far_apart_staying_out_can_pay():
    pools = (valued_instance(seed, "any") for seed in range(2000))
    pool = next(pool for pool in pools if not cs.check_joining(pool).ok)
    assert not pool.valuation.is_close
    assert "differ this much" in str(cs.explain(cs.plan(pool), cs.check_joining(pool).worst.member))


def test_without_ceilings_rejecting_pays_and_openspiel_agrees(monkeypatch):
    pool = alder_and_birch()
    assert most_gained_by_rejecting(pool) == 0
    assert nash_conv(pool, None) == pytest.approx(0)
    monkeypatch.setattr(Ceilings, "left_by", lambda history: Ceilings.none(history.instance))
    assert most_gained_by_rejecting(pool) == Fraction(1, 10)
    assert nash_conv(pool, None) == pytest.approx(0.1)


@pytest.mark.parametrize("kind", ["equal", "close"])
def test_without_step_3_staying_out_pays(kind):
    def two_steps(history):
        """Follow the first two steps, and settle ties at random for each set of participants."""
        pool, draws = history.instance, random.Random(str(history.instance.participants))
        rounds = exhaustive.rounds_of(allowed_next(history))
        return max(rounds, key=lambda swaps: (exhaustive.score(pool, swaps)[:2], draws.random()))

    pools = (valued_instance(seed, kind, members=(3, 4), goods=(2, 3)) for seed in range(3000))
    pool = next(pool for pool in pools if not cs.check_joining(pool, two_steps).ok)
    assert cs.check_joining(pool, "max-swaps").ok


@given(instances(members=(2, 5), goods=(1, 8)))
def test_the_integer_program_gives_each_member_what_the_matching_does(pool):
    matched = by_matching.best_round(cs.History(pool), 60).swaps
    counted = by_classes.best_first_round(pool, 60).swaps
    assert counted.pair_counts.sum(axis=1).tolist() == matched.pair_counts.sum(axis=1).tolist()


def test_few_members_with_very_many_goods_of_equal_value():
    pool = cs.Instance.from_matrix(np.random.default_rng(0).random((4, 40_000)) < 0.5, "overlap")
    plan = cs.plan(pool, "max-swaps")
    assert cs.MaxSwaps().solve(pool).proved
    assert cs.verify(plan).ok
    assert len(plan.swaps) >= len(cs.plan(pool).swaps)
    with pytest.warns(cs.InputWarning, match="not proved.*nor accepting to be best"):
        cut_short = cs.plan(pool, cs.MaxSwaps(0))
    assert [check.rule for check in cs.verify(cut_short).failures] == ["optimum"]


def test_of_two_levels_however_near_the_lower_wins():
    near = Fraction(1, 2) + Fraction(1, 10**30)
    levels = {("A", "C"): near, ("B", "C"): "1/2", ("A", "B"): "1/2"}
    pool = cs.Instance.from_holdings({"A": ["x"], "B": ["x"], "C": ["y"]}, levels)
    assert cs.plan(pool, "max-swaps").swaps == [cs.Swap("B", "x", "C", "y")]


@pytest.mark.parametrize(("more", "swaps"), [(0, 0), (Fraction(1, 10**40), 1)])
def test_whether_a_swap_helps_is_decided_exactly(more, swaps):
    values = {"x": Fraction(3, 10) + more, "y": 3}
    pool = cs.Instance.from_holdings({"A": ["x"], "B": ["y"]}, 0.1, values=values)
    plan = cs.plan(pool)
    assert len(plan.swaps) == swaps
    assert cs.verify(plan).ok
    assert plan.final.utility("B") == 3 + values["x"] * swaps - (values["x"] + 3 * swaps) / 10


def test_equal_values_of_any_size_plan_as_no_values_do():
    plain = cs.read_instance(EXAMPLES / "airlines-top5.csv", "overlap")
    fives = cs.read_instance(EXAMPLES / "airlines-top5.csv", "overlap", values={}, default_value=5)
    for protocol, swaps in ((None, 101), ("max-swaps", 118)):
        one, other = cs.plan(plain, protocol), cs.plan(fives, protocol)
        assert len(other.swaps) == swaps
        assert other.swaps.array.tolist() == one.swaps.array.tolist()
        assert other.final.welfare() == 5 * one.final.welfare()


@pytest.mark.parametrize(
    ("name", "possible", "swaps", "gain"),
    [
        ("airlines-flights.csv", 8_265, 261, 2_350_312.3),
        ("wells-2008.csv", 147_913, 3_444, 403_317.3),
        ("wells.csv", 13_820_347, 49_315, 8_510_199),
    ],
)
def test_real_tables(name, possible, swaps, gain):
    path = EXAMPLES / name if (EXAMPLES / name).exists() else shared(f"data/{name}")
    with collect_warnings():
        pool = cs.read_instance(path, "overlap", options=VALUE_COLUMN)
    remaining = RemainingSwaps(cs.History(pool))
    assert count_possible_swaps(remaining) == possible
    plan = cs.plan(pool, cs.MaxSwaps(3600))
    total = pool.valuation.rough_gains(plan.swaps.parties, plan.swaps.goods_received).sum()
    assert len(plan.swaps) == swaps
    assert total == pytest.approx(gain, rel=1e-6)
    assert cs.verify(plan).ok


def test_a_timed_out_run_is_stable_and_warns_and_a_full_run_is_repeatable():
    pool = cs.read_instance(EXAMPLES / "airlines-flights.csv", "overlap", options=VALUE_COLUMN)
    with pytest.warns(
        cs.InputWarning, match=r"%\) short, so joining is not sure to pay, and verify"
    ):
        cut = cs.plan(pool, cs.MaxSwaps(0))
    assert len(cut.swaps) == 261
    assert cs.verify(cut, time_limit=0).ok
    stages = []
    with progress_listener(lambda stage, _: stages.append(stage)):
        first, second = (by_matching.best_round(cs.History(pool), 60).swaps for _ in range(2))
    assert first == second
    assert stages[-1] == "step 3 of 3, ties"


def test_too_many_possible_swaps_are_refused_before_they_are_listed():
    held = np.random.default_rng(0).random((30, 20_000)) < 0.5
    pool = cs.Instance.from_matrix(held, 0.1, values=np.arange(20_000) % 3 + 1)
    with pytest.raises(cs.InputError, match="more than 25,000,000 swaps"):
        cs.plan(pool)


@pytest.mark.parametrize("protocol", ["clear", "reference", "no-retrospect", "sequential"])
def test_a_protocol_that_counts_goods_refuses_values(protocol):
    with pytest.raises(cs.InputError, match='could hurt a side; give protocol="max-swaps"'):
        cs.plan(alder_and_birch(), protocol)


def test_goods_that_nobody_wants_make_no_swap():
    pool = cs.Instance.from_matrix([[1, 0], [0, 1]], 0.5, values=[0, 0])
    assert cs.plan(pool).rounds == ()
    assert cs.verify(cs.plan(pool)).ok
