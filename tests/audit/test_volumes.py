"""The guarantees of `clear-even` by brute force, and `verify` against forged volumes."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import clearswap as cs
from clearswap.audit.game_search import _endings
from clearswap.model.limits import MAX_STEPS
from clearswap.model.sizes import Received
from clearswap.protocols.even.reference import reference_volumes
from tests.support import sized_instance, sized_trio, trio, with_sizes

EVEN = "clear-even"


def history_of(pool, *rounds, protocol=EVEN):
    closed = (cs.Round.unanimous(cs.Swaps.of(pool, rows), cs.Answer.ACCEPT) for rows in rounds)
    return cs.History(pool, protocol, tuple(closed))


def failures(history):
    return {check.rule: check.witness.text for check in cs.verify(history).failures}


def any_stable_round(pool, draws):
    """Make random swaps of random amounts until no more fit."""
    made, allocation = {}, pool.initial
    while options := list(allocation.open_swaps()):
        swap = options[draws.integers(len(options))]
        swap = replace(swap, amount=int(draws.integers(1, int(swap.amount), endpoint=True)))
        allocation = allocation.after(cs.Swaps.of(pool, [swap]))
        pairing = replace(swap, amount=1)
        made[pairing] = made.get(pairing, 0) + swap.amount
    return [replace(pairing, amount=amount) for pairing, amount in made.items()]


def test_no_way_of_answering_in_any_round_is_better_than_accepting():
    games = longest = 0
    for seed in range(60):
        pool = sized_instance(seed, members=(3, 4), goods=(2, 4), largest=3)
        plan = cs.plan(pool, EVEN)
        for member in pool.members:
            accepting = [cs.accept_all] * len(pool.members)
            for game in _endings(cs.Exchange.start(pool, EVEN), member, accepting):
                assert game.final.utility(member) <= plan.final.utility(member), seed
                assert all(swap in game.rejected for swap in game.final.open_swaps()), seed
                games, longest = games + 1, max(longest, len(game.rounds))
    assert games > 500
    assert longest > 2


def test_joining_pays_whoever_else_takes_part():
    for seed in range(80):
        assert cs.check_joining(sized_instance(seed), EVEN, every_subset=True).ok, seed


def test_gains_from_joining_equal_those_of_whole_plans():
    pool = with_sizes(sized_instance(1, members=(45, 45), goods=(12, 12)), range(100, 112))
    plan, members = cs.plan(pool), pool.members[:4]
    expected = {member: -cs.what_if_out(pool, [member]).change(member) for member in members}
    assert cs.joining_gains(plan, members) == expected


def test_a_round_passes_exactly_if_its_volumes_are_right():
    """Each of these rounds is stable and keeps the rules, so only its volumes can be wrong."""
    outcomes = []
    for seed, attempt in product(range(120), range(3)):
        pool = sized_instance(seed, largest=3)
        forged = history_of(pool, any_stable_round(pool, np.random.default_rng([seed, attempt])))
        is_right = np.array_equal(forged.swaps.volumes, reference_volumes(pool))
        assert set(failures(forged)) == (set() if is_right else {"due"}), seed
        outcomes.append((is_right, set(forged.swaps) == set(cs.plan(pool, EVEN).swaps)))
    assert outcomes.count((False, False)) > 50
    assert outcomes.count((True, False)) > 30


def test_the_bound_on_rejecting_is_never_too_low():
    """The protocol proposes some stable round, and after rejections it goes on as `clear-even`."""
    gains = []
    for seed in range(60):
        pool = sized_instance(seed, members=(3, 3), goods=(3, 4), largest=3)
        first = any_stable_round(pool, np.random.default_rng(seed))

        def protocol(history, first=first):
            return cs.Exchange.resume(history, EVEN).proposals if history.rounds else first

        bounds = cs.verify(cs.plan(pool, protocol)).rejection_bounds
        for member in pool.members:
            gains.append(cs.best_response(pool, member, protocol).gain)
            assert gains[-1] <= bounds[member], seed
    assert max(gains) > 0


def labs(from_alder, from_cedar):
    return [
        cs.Swap("Alder", "trial", "Birch", "imaging", 300),
        cs.Swap("Alder", "assay", "Birch", "imaging", from_alder),
        cs.Swap("Cedar", "assay", "Birch", "imaging", from_cedar),
    ]


def test_one_step_moved_from_one_rival_to_another_is_caught():
    assert failures(history_of(sized_trio(), labs(150, 450))) == {}
    assert failures(history_of(sized_trio(), labs(151, 449))) == {
        "due": "In round 1, Birch and Cedar get 449 rows from each other, but they could get more "
        "without taking anything from an earlier turn."
    }
    assert (
        "Alder and Birch get 449 rows" in failures(history_of(sized_trio(), labs(149, 451)))["due"]
    )


def test_a_plan_without_turns_fails_under_the_name_of_clear_even():
    pool = cs.Instance.from_matrix([[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1]], 0.1)
    assert set(failures(replace(cs.plan(pool, "clear"), protocol=EVEN))) == {"due"}
    assert set(failures(replace(cs.plan(pool, EVEN), protocol="clear"))) == {"due"}


@pytest.mark.parametrize("protocol", ["clear", "max-swaps", "no-retrospect", "my:own"])
def test_naming_another_protocol_does_not_get_wrong_volumes_called_certain(protocol):
    verdict = cs.verify(history_of(sized_trio(), labs(200, 400), protocol=protocol))
    assert "owes no member a set share" in verdict.summary[-1]


def test_holding_back_a_step_fails_stability():
    witness = failures(history_of(sized_trio(), labs(150, 449)))["stability"]
    assert "gives 1 rows of" in witness


@pytest.mark.parametrize(
    ("rounds", "fault"),
    [
        ([labs(151, 450)], "Birch is offered more than it lacks of assay"),
        ([labs(150, 450), labs(1, 1)[1:2]], "Birch already has assay"),
        ([labs(150, 440), labs(1, 11)[2:]], "Birch is offered more than it lacks of assay"),
        ([[*labs(100, 450), labs(50, 1)[1]]], "the round pairs these goods twice"),
        # In 64 bits, so many huge amounts add up to a negative number.
        ([[labs(MAX_STEPS, 1)[1]] * 10_000], "more than it lacks"),
    ],
)
def test_more_than_a_good_has_is_caught(rounds, fault):
    assert fault in failures(history_of(sized_trio(), *rounds))["nothing-twice"]


def test_a_rejected_pairing_is_barred_in_any_amount():
    pool = sized_trio()
    rejected = cs.Round.unanimous(cs.Swaps.of(pool, labs(150, 450)), cs.Answer.REJECT)
    again = history_of(pool, labs(7, 1)[1:2]).rounds
    assert "rejections-final" in failures(cs.History(pool, EVEN, (rejected, *again)))


def test_received_goods_can_be_neither_offered_again_nor_given():
    pool = replace(trio(), received=Received.of(np.array([[0, 0, 0], [0, 0, 1], [0, 0, 0]])))
    again = history_of(pool, [cs.Swap("Alder", "trial", "Birch", "imaging")])
    assert "Birch already has trial" in failures(again)["nothing-twice"]
    passed_on = history_of(pool, [cs.Swap("Birch", "trial", "Cedar", "assay")])
    assert "Birch did not begin with trial" in failures(passed_on)["original-goods"]


def test_explanations_give_amounts():
    plan = cs.plan(sized_trio())
    birch, cedar = cs.explain(plan, "Birch"), cs.explain(plan, "Cedar")
    assert birch.summary[0] == "Birch holds 500 rows, and gets 900 rows more from 2 partners."
    assert str(birch.why_not("assay")) == "Birch does get assay, from Alder and Cedar."
    assert str(cedar.why_not("imaging")).startswith(
        "Cedar ends with 450 of the 500 rows of imaging."
    )
    assert cedar.why_no_more("Birch").code == "tight"
    assert str(cedar.why_no_more("Birch")).startswith(
        "Cedar and Birch get 450 rows from each other"
    )
    assert [(d.total_given, d.total_received) for d in birch.dealings()] == [(450, 450)] * 2


def test_totals_with_a_partner_are_at_the_members_own_values():
    holdings = {"Alder": ["big"], "Birch": ["mid"]}
    pool = cs.Instance.from_holdings(
        holdings, 0.1, values={"big": 3, "mid": 2, ("Birch", "big"): 9}
    )
    [alder], [birch] = (cs.explain(cs.plan(pool), member).dealings() for member in pool.members)
    assert (alder.total_given, alder.total_received) == (3, 2)
    assert (birch.total_given, birch.total_received) == (2, 9)


def test_every_question_of_every_member_has_a_true_answer():
    for seed in range(40):
        pool = sized_instance(seed)
        plan = cs.plan(pool, EVEN)
        for member in pool.members:
            explanation = cs.explain(plan, member)
            for good in pool.goods:
                has_it = explanation.why_not(good).code in ("held", "received", "received-earlier")
                assert has_it == (good in plan.final.goods_of(member)), seed
            for partner in set(pool.members) - {member}:
                assert explanation.why_no_more(partner).code != "open", seed


def test_hiding_a_good_keeps_it_and_the_parts_received():
    scenario = cs.what_if_hides(sized_trio(), "Alder", ["trial"])
    assert scenario.outcome.amount_of("Alder", "trial") == 300
    assert scenario.outcome.amount_of("Alder", "imaging") == 300


def test_the_pareto_test_allows_for_received_goods_and_declines_sizes():
    assert cs.efficiency(cs.plan(sized_trio())).pareto_efficient is None
    pool = replace(trio(), received=cs.plan(trio()).received)
    assert cs.efficiency(pool.initial).pareto_efficient
