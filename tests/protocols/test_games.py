"""The round loop, strategies, refusals, and the guarantees by brute force."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clearswap as cs
from clearswap.model.traits import BUILT_IN
from clearswap.protocols.registry import PROTOCOLS
from tests.support import games, instances, random_instance, trio

STABLE = ["clear", "no-retrospect", "initial-attempt", "sequential"]


def is_refused(swap, refusals):
    sides = swap, swap.seen_by(swap.member_b)
    rules = (
        cs.Refusal(side.member_a, rule, subject)
        for side in sides
        for rule, subject in [
            *(("withdraw", None), ("never-with", side.member_b)),
            *(("never-give", side.good_a), ("never-receive", side.good_b)),
        ]
    )
    return any(rule in refusals for rule in rules)


@given(games(), st.sampled_from(STABLE))
def test_games_end_stable_and_keep_to_refusals(game, protocol):
    pool, options = game
    history = cs.play(pool, protocol=protocol, **options)
    for swap in history.final.open_swaps():
        assert swap in history.rejected or is_refused(swap, history.refusals)
    later = [swap for closed in history.rounds[1:] for swap in closed.proposals]
    assert not any(is_refused(swap, history.refusals) for swap in later)
    assert cs.verify(history).ok


@settings(max_examples=80)
@given(instances(members=(3, 4), goods=(3, 5)))
def test_neither_rejecting_nor_staying_out_pays(pool):
    assert all(cs.best_response(pool, member).gain == 0 for member in pool.participants)
    assert cs.check_joining(pool, every_subset=True).ok


@given(instances(members=(2, 7), goods=(2, 20)))
def test_a_withdrawal_ends_the_game_within_two_rounds(pool):
    history = cs.play(pool, {"m1": cs.reject_all}, refusals=[cs.Refusal("m1", "withdraw")])
    assert len(history.rounds) <= 2
    assert history.final.goods_of("m1") == pool.initial.goods_of("m1")


def test_refusals_leave_round_one_alone():
    history = cs.play(trio(), refusals=[cs.Refusal("Birch", "withdraw")])
    assert history.swaps == cs.plan(trio()).swaps


def test_stepping_can_branch_and_records_who_rejected():
    first = cs.Exchange.start(trio())
    second = first.decide({"Birch": [cs.Swap("Birch", "imaging", "Alder", "trial")]})
    assert second.history.rounds[0].answers.tolist() == [[3, 0], [3, 3]]
    assert len(second.history.swaps) == 1
    assert len(first.decide().history.swaps) == 2
    with pytest.raises(cs.InputError, match="not proposed to"):
        first.decide({"Cedar": [first.proposals[0]]})
    with pytest.raises(cs.InputError, match="finished"):
        first.decide().decide()


def test_a_strategy_sees_its_side_the_round_and_the_past():
    seen = []

    def curious(swap, view):
        seen.append((swap.member_a, len(view.own), len(view.proposals), len(view.history.rounds)))
        return bool(view.history.rounds)

    cs.play(trio(), {"Birch": curious})
    assert seen == [("Birch", 2, 2, 0), ("Birch", 2, 2, 0), ("Birch", 1, 1, 1)]
    with pytest.raises(cs.InputError, match="return True"):
        cs.play(trio(), {"Birch": lambda swap, view: None})


def test_built_in_strategies():
    assert not cs.play(trio(), {"*": cs.reject_all}).swaps
    ceiling = cs.play(trio(), {"Birch": cs.level_ceiling("10%")})
    assert [swap.member_a for swap in ceiling.swaps] == ["Alder"]
    pool, random = random_instance(0, 30, 100, 0.3), cs.reject_randomly(0.3, seed=1)
    history = cs.play(pool, {"*": random})
    assert 0.27 < (history.rounds[0].answers == cs.Answer.REJECT).mean() < 0.33
    assert history == cs.play(pool, {"*": lambda swap, view: random(swap, view)})
    assert history != cs.play(pool, {"*": cs.reject_randomly(0.3, seed=2)})


@pytest.mark.parametrize(
    ("proposals", "fault"),
    [
        ([cs.Swap("Alder", "imaging", "Birch", "imaging")], "Alder did not begin with imaging"),
        ([cs.Swap("Alder", "trial", "Birch", "imaging")], "round 2.*Alder already has imaging"),
        ([cs.Swap("Alder", "trial", "Birch", "imaging")] * 2, "second copy of imaging"),
        ([cs.Swap("Alder", "trial", "Cedar", "assay")], "round 1.*Alder already has assay"),
        ([cs.Swap("Alder", "trial", "Alder", "assay")], "a member cannot swap with itself"),
        (np.array([[0, 0, 9, 0]]), "within the instance"),
    ],
)
def test_a_users_protocol_is_held_to_the_rules(proposals, fault):
    with pytest.raises(cs.InputError, match=fault):
        cs.plan(trio(), lambda history: proposals)


def test_a_users_protocol_may_not_repeat_a_rejected_swap():
    def stubborn(history):
        return [cs.Swap("Alder", "trial", "Birch", "imaging")] if len(history.rounds) < 2 else []

    with pytest.raises(cs.InputError, match=r"round 2.* was rejected"):
        cs.play(trio(), {"Birch": cs.reject_all}, protocol=stubborn)


@given(games(members=(2, 4), goods=(1, 4)), st.data())
def test_the_loop_refuses_just_what_verify_fails(game, data):
    pool, options = game
    played = cs.play(pool, **options)
    past = replace(played, rounds=played.rounds[: data.draw(st.integers(0, 2))])
    side = st.sampled_from(pool.members), st.sampled_from(pool.goods)
    any_swap = st.builds(cs.Swap, *side, *side)
    likely = st.sampled_from(list(pool.initial.open_swaps()) or [data.draw(any_swap)])
    swaps = cs.Swaps.of(pool, data.draw(st.lists(likely | any_swap, min_size=1, max_size=2)))
    verdict = cs.verify(past.extended(cs.Round.unanimous(swaps, cs.Answer.ACCEPT)))
    breaches = [check for check in verdict.failures if check.rule not in ("stability", "due")]
    if breaches:
        with pytest.raises(cs.InputError, match=re.escape(breaches[0].witness.text)):
            cs.Exchange.resume(past, lambda history: swaps)
    else:
        assert cs.Exchange.resume(past, lambda history: swaps).proposals == swaps


def test_a_protocol_is_not_blamed_for_the_past_it_is_given():
    unlawful = cs.Swaps.of(trio(), [cs.Swap("Alder", "imaging", "Cedar", "assay")])
    past = cs.History(trio(), rounds=(cs.Round.unanimous(unlawful, cs.Answer.REJECT),))
    lawful = [cs.Swap("Alder", "trial", "Birch", "imaging")]
    assert cs.Exchange.resume(past, lambda history: lawful).proposals == lawful


@given(instances(members=(3, 5), goods=(3, 6)))
def test_every_built_in_protocol_has_the_traits_it_claims(pool):
    assert list(PROTOCOLS) == list(BUILT_IN)
    for name, traits in BUILT_IN.items():
        if traits.promises_due:
            assert (cs.plan(pool, name).swaps.pair_counts == cs.plan(pool).swaps.pair_counts).all()
        if traits.promises_joining:
            assert cs.check_joining(pool, name).ok
        if traits.one_swap_a_round:
            assert len(cs.plan(pool, name).rounds) == len(cs.plan(pool, name).swaps)


def test_built_in_strategies_work_in_other_processes():
    pool = random_instance(0, 6, 12, 0.3)
    some = cs.plan(pool).swaps[:3]
    strategies = [cs.accept_all, cs.reject_all, cs.reject_randomly(0.3, 1), cs.level_ceiling(0.5)]
    strategies += [cs.reject_listed(some), cs.reject_listed(list(some), cs.reject_randomly(0.2))]
    profiles = [{"*": strategy} for strategy in strategies]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as elsewhere:
        played = list(elsewhere.map(partial(cs.play, pool), profiles))
    assert played == [cs.play(pool, profile) for profile in profiles]


def best_first_round(pool):
    """The most swaps and then the most gain, over all sets of swaps that give nothing twice."""
    swaps = list(pool.initial.open_swaps())
    for size in range(min(len(swaps), int((~pool.holdings).sum()) // 2), -1, -1):
        gains = [
            sum(1 - pool.level(s.member_a, s.member_b) for s in chosen)
            for chosen in combinations(swaps, size)
            if len({c for s in chosen for c in ((s.member_a, s.good_b), (s.member_b, s.good_a))})
            == 2 * size
        ]
        if gains:
            return size, max(gains)
    return None


@settings(max_examples=60)
@given(instances(members=(3, 5), goods=(3, 4)))
def test_max_swaps_against_brute_force(pool):
    history = cs.plan(pool, "max-swaps")
    gain = sum(1 - pool.level(swap.member_a, swap.member_b) for swap in history.swaps)
    max_swaps, largest_gain = best_first_round(pool)
    assert len(history.swaps) == max_swaps
    assert gain == largest_gain
    assert cs.verify(cs.play(pool, {"*": cs.reject_randomly(0.3)}, protocol="max-swaps")).ok


def test_max_swaps_out_of_time_says_so_and_stays_stable():
    pool = random_instance(0, 40, 120, 0.15)
    with pytest.warns(cs.InputWarning, match="not proved"):
        history = cs.plan(pool, cs.MaxSwaps(time_limit=0))
    assert history.protocol == "max-swaps"
    assert len(history.swaps) >= len(cs.plan(pool).swaps)
    assert [check.rule for check in cs.verify(history).failures] == ["optimum"]
