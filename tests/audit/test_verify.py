from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import clearswap as cs
from clearswap.audit.tight_sets import TightSets
from clearswap.lab import example
from tests.support import games, instances, random_instance, trio

TRIAL, ASSAY = (
    cs.Swap("Alder", "trial", "Birch", "imaging"),
    cs.Swap("Birch", "imaging", "Cedar", "assay"),
)
OTHER = cs.Swap("Alder", "assay", "Birch", "imaging")
YES, NO = cs.Answer.ACCEPT, cs.Answer.REJECT


def history_of(pool, *rounds, protocol="clear"):
    closed = (cs.Round.unanimous(cs.Swaps.of(pool, swaps), answer) for swaps, answer in rounds)
    return cs.History(pool, protocol, tuple(closed))


def failures(history):
    return {check.rule: check.witness for check in cs.verify(history).failures}


@pytest.mark.parametrize(
    ("pool", "rounds", "rule", "words"),
    [
        (
            trio().without("Cedar"),
            [([TRIAL, ASSAY], YES)],
            "permitted-pairs",
            "Cedar does not take",
        ),
        (replace(trio(), barred={(1, 2)}), [([TRIAL, ASSAY], YES)], "permitted-pairs", "barred"),
        (
            trio(),
            [([cs.Swap("Alder", "trial", "Alder", "assay")], YES)],
            "permitted-pairs",
            "cannot swap with itself",
        ),
        (
            trio(),
            [([TRIAL], YES), ([cs.Swap("Birch", "trial", "Cedar", "assay")], YES)],
            "original-goods",
            "Birch did not begin with trial",
        ),
        (
            trio(),
            [([OTHER, ASSAY], YES)],
            "nothing-twice",
            "Birch is offered a second copy of assay",
        ),
        (trio(), [([OTHER], YES), ([ASSAY], NO)], "nothing-twice", "Birch already has assay"),
        (
            trio(),
            [([cs.Swap("Alder", "trial", "Cedar", "assay")], YES)],
            "nothing-twice",
            "Alder al",
        ),
        (trio(), [([TRIAL, ASSAY], NO), ([TRIAL], YES)], "rejections-final", "rejected in round 1"),
        (trio(), [([TRIAL], YES)], "stability", str(ASSAY)),
        (trio(), [([TRIAL, ASSAY], NO)], "stability", str(OTHER)),
        (trio(), [([OTHER], YES)], "due", "Birch and Cedar have 0 swaps, but 1 can be arranged"),
    ],
)
def test_each_rule_can_fail_with_a_witness(pool, rounds, rule, words):
    assert words in failures(history_of(pool, *rounds))[rule].text


def test_a_proposal_against_a_refusal_fails():
    first, second = history_of(trio(), ([TRIAL, ASSAY], NO), ([OTHER], YES)).rounds
    assert not failures(cs.History(trio(), "clear", (first, second)))
    first = replace(first, refusals=(cs.Refusal("Birch", "never-receive", "assay"),))
    [witness] = failures(cs.History(trio(), "clear", (first, second))).values()
    assert witness.round == 2
    assert witness.swap == OTHER
    assert witness.members == ("Birch",)


@given(
    instances(members=(2, 7), goods=(2, 12)), st.sampled_from(["no-retrospect", "initial-attempt"])
)
def test_due_holds_just_when_the_counts_are_clears(pool, protocol):
    other = replace(cs.plan(pool, protocol), protocol="clear")
    same = np.array_equal(other.swaps.pair_counts, cs.plan(pool).swaps.pair_counts)
    assert list(failures(other)) == ([] if same else ["due"])


@given(instances(members=(2, 6), goods=(2, 10)), st.data())
def test_a_spoiled_plan_passes_only_if_it_is_still_right(pool, data):
    right = cs.plan(pool).swaps
    assume(right)
    at = data.draw(st.integers(0, len(right) - 1))
    assert failures(history_of(pool, (np.delete(right.array, at, 0), YES)))
    assert failures(history_of(pool, (np.vstack([right.array, right.array[at]]), YES)))
    rows, column = right.array.copy(), data.draw(st.integers(0, 3))
    rows[at, column] = data.draw(st.integers(0, pool.holdings.shape[column % 2] - 1))
    changed = history_of(pool, (rows, YES))
    still_right = (
        set(changed.swaps) <= set(pool.initial.open_swaps())
        and changed.final.counts.sum() == pool.initial.counts.sum() + 2 * len(rows)
        and np.array_equal(changed.swaps.pair_counts, right.pair_counts)
    )
    assert cs.verify(changed).ok == still_right


@given(games(), st.data())
def test_a_game_cut_short_is_unstable(game, data):
    history = cs.play(game[0], **game[1])
    assume(history.rounds)
    kept = data.draw(st.integers(0, len(history.rounds) - 1))
    assert "stability" in failures(replace(history, rounds=history.rounds[:kept]))


@given(
    instances(members=(2, 7), goods=(0, 12)),
    st.sampled_from(["clear", "clear-even", "initial-attempt"]),
    st.booleans(),
)
def test_the_sweep_finds_what_the_search_finds(pool, protocol, takes_turns):
    swaps = cs.plan(pool, protocol).swaps
    tight = TightSets(swaps, takes_turns=takes_turns)
    for i, j in np.argwhere(pool.permitted).tolist():
        assert tight.pairs[i, j] == bool(tight.containing(i, j))


@settings(max_examples=100)
@given(
    instances(members=(3, 4), goods=(3, 5)),
    st.sampled_from(["clear", "no-retrospect", "initial-attempt", "max-swaps"]),
)
def test_no_strategy_beats_the_bound(pool, protocol):
    for member, bound in cs.verify(cs.plan(pool, protocol)).rejection_bounds.items():
        assert cs.best_response(pool, member, protocol).gain <= bound
        assert bound == 0 or protocol != "clear"


def test_the_bound_is_positive_where_rejecting_pays():
    pool = example("rarer-good")
    bounds = cs.verify(cs.plan(pool, "no-retrospect")).rejection_bounds
    assert bounds == {"i": 0, "j": 1 - pool.level("j", "k"), "k": 0}
    assert cs.verify(cs.plan(example("knock-on"), "sequential")).rejection_bounds is None


def test_rejections_and_refusals_bind_every_later_round():
    again = history_of(trio(), ([TRIAL], NO), ([ASSAY], NO), ([TRIAL], YES))
    assert failures(again)["rejections-final"].round == 3
    first, second, third = history_of(trio(), ([TRIAL], NO), ([ASSAY], NO), ([OTHER], YES)).rounds
    first = replace(first, refusals=(cs.Refusal("Alder", "never-give", "assay"),))
    for later_refusals in (), (cs.Refusal("Cedar", "withdraw"),):
        rounds = first, replace(second, refusals=later_refusals), third
        assert failures(cs.History(trio(), "clear", rounds))["refusals-kept"].round == 3


def test_no_rejection_hides_a_swap_that_was_never_offered():
    """Stability counts each rejected swap once, and only if the swap is still possible."""
    twice = history_of(trio().without("Cedar"), ([TRIAL], NO), ([TRIAL], NO))
    assert failures(twice)["stability"].swap == OTHER

    [rejected] = history_of(trio().without("Cedar"), ([TRIAL], NO)).rounds
    refused = replace(rejected, refusals=(cs.Refusal("Alder", "never-give", "trial"),))
    assert failures(cs.History(trio().without("Cedar"), "clear", (refused,)))["stability"].swap

    pool = cs.Instance.from_holdings({"A": ["a", "c"], "B": ["b"], "C": ["a", "d"]}, 0.1)
    pool = replace(pool, barred={(0, 2)})
    rounds = ([cs.Swap("A", "a", "B", "b")], NO), ([cs.Swap("B", "b", "C", "a")], YES)
    assert failures(history_of(pool, *rounds))["stability"].swap == cs.Swap("A", "c", "B", "b")


@pytest.mark.parametrize("protocol", ["clear", "reference", "as-printed"])
def test_every_form_of_clear_is_held_to_the_due(protocol):
    assert "due" in failures(history_of(trio(), ([OTHER], YES), protocol=protocol))


def test_the_witness_of_a_short_pair_states_the_number_that_clear_gives_it():
    for seed in range(15):
        pool = random_instance(seed, 4, 12, 0.4)
        right = cs.plan(pool).swaps
        for at in range(len(right)):
            pair = right[at].member_a, right[at].member_b
            due = len(right.involving(pair[0]).involving(pair[1]))
            witness = failures(history_of(pool, (np.delete(right.array, at, 0), YES)))["due"]
            assert witness.members == pair
            assert f"{due - 1} swap" in witness.text
            assert f"{due} can" in witness.text


@pytest.mark.parametrize(("refuser", "other"), [("A", "B"), ("B", "A")])
def test_the_witness_of_instability_is_never_a_refused_swap(refuser, other):
    pool = cs.Instance.from_holdings({refuser: ["a", "b", "c"], other: ["x"]}, 0.1)
    [rejected] = history_of(pool, ([cs.Swap(refuser, "c", other, "x")], NO)).rounds
    closed = replace(rejected, refusals=(cs.Refusal(refuser, "never-give", "a"),))
    witness = failures(cs.History(pool, "clear", (closed,)))["stability"]
    assert witness.swap == cs.Swap(refuser, "b", other, "x")
