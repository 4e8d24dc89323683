"""The round loop, strategies, refusals, and the guarantees by brute force."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import clearswap as cs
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


def test_a_strategy_sees_her_side_the_round_and_the_past():
    seen = []

    def curious(swap, view):
        seen.append((swap.member_a, len(view.own), len(view.proposals), len(view.history.rounds)))
        return bool(view.history.rounds)

    cs.play(trio(), {"Birch": curious})
    assert seen == [("Birch", 2, 2, 0), ("Birch", 2, 2, 0), ("Birch", 1, 1, 1)]
    with pytest.raises(cs.InputError, match="return True"):
        cs.play(trio(), {"Birch": lambda swap, view: None})


def test_ready_made_strategies():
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
        ([cs.Swap("Alder", "imaging", "Birch", "imaging")], "not first held"),
        ([cs.Swap("Alder", "trial", "Birch", "imaging")], "made before"),
        ([cs.Swap("Alder", "trial", "Birch", "imaging")] * 2, "listed twice"),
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
    assert (len(history.swaps), gain) == best_first_round(pool)
    assert cs.verify(cs.play(pool, {"*": cs.reject_randomly(0.3)}, protocol="max-swaps")).ok


def test_max_swaps_out_of_time_says_so_and_stays_stable():
    pool = random_instance(0, 40, 120, 0.15)
    with pytest.warns(cs.InputWarning, match="not proved"):
        history = cs.plan(pool, cs.MaxSwaps(time_limit=0))
    assert history.protocol == "max-swaps"
    assert len(history.swaps) >= len(cs.plan(pool).swaps)
    assert cs.verify(history).ok
