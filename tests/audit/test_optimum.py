"""Under max-swaps, verify must pass every optimal round and no other."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import clearswap as cs
from clearswap.audit import optimum, verification
from clearswap.model.errors import collect_warnings
from clearswap.model.matching import NONE, Graph, Proof, only_duals
from clearswap.model.remaining import RemainingSwaps
from clearswap.protocols.max_swaps import by_classes
from clearswap.protocols.max_swaps.by_matching import prove
from tests.protocols import exhaustive
from tests.support import EXAMPLES, random_instance, trio, valued_instance


@cache
def airlines():
    options = cs.ReadOptions(value_column="value")
    return cs.read_instance(EXAMPLES / "airlines-flights.csv", 0.02, options=options)


def with_round(history, swaps):
    proposals = cs.Swaps.of(history.instance, swaps)
    return history.extended(cs.Round.unanimous(proposals, cs.Answer.ASSUMED))


def as_plan(pool, swaps):
    return with_round(cs.History(pool, "max-swaps"), swaps)


def greedy_plan(pool, last):
    """A stable plan in which one member's swaps are picked after everyone else's."""
    filled, chosen = set(), []
    for swap in sorted(pool.initial.open_swaps(), key=lambda s: last in (s.member_a, s.member_b)):
        if filled.isdisjoint(exhaustive.slots(swap)):
            filled |= exhaustive.slots(swap)
            chosen.append(swap)
    return as_plan(pool, chosen)


def received_value(history, member):
    pool = history.instance
    own = history.swaps.involving(member)
    return sum(pool.value(member, swap.seen_by(member).good_b) for swap in own)


def allowed_after(history):
    return [swap for block in RemainingSwaps(history) for swap in block]


def failed_rules(verdict):
    return [check.rule for check in verdict.failures]


def test_the_honest_plan_is_verified_without_exception():
    verdict = cs.verify(cs.plan(airlines()))
    assert "optimum" in [check.rule for check in verdict.checks]
    assert verdict.summary[-1] == "Verified."
    assert verdict.better_plan is None


@pytest.mark.parametrize("number", range(16))
def test_serving_any_one_airline_last_fails_and_names_every_loser(number):
    pool = airlines()
    honest, forged = cs.plan(pool), greedy_plan(pool, pool.members[number])
    verdict = cs.verify(forged)
    assert failed_rules(verdict) == ["optimum"]
    assert verdict.summary[-1] == "NOT verified."
    losses = {m: received_value(honest, m) - received_value(forged, m) for m in pool.members}
    witness = verdict.failures[0].witness
    assert set(witness.members) == {member for member, loss in losses.items() if loss > 0}
    worst = max(losses, key=losses.get)
    got, owed = (float(received_value(history, worst)) for history in (forged, honest))
    assert f"{worst} gets goods worth {got:,.2f} instead of {owed:,.2f}" in witness.text
    assert verdict.better_plan.final == honest.final


def small_histories(kind):
    """Histories before round 1 and, where values differ, before round 2."""
    for seed in range(60):
        pool = replace(valued_instance(seed, kind), tie_seed=seed % 3 or None)
        yield cs.History(pool, "max-swaps")
        game = cs.play(pool, {"*": cs.reject_randomly(0.3, seed)}, protocol="max-swaps")
        if kind != "equal" and len(game.rounds) > 1:
            yield replace(game, rounds=game.rounds[:1])


@pytest.mark.parametrize("kind", ["equal", "close", "any"])
def test_exactly_the_optimal_rounds_pass(kind):
    passed = failed = later = 0
    for before in small_histories(kind):
        allowed = allowed_after(before)
        if not 0 < len(allowed) <= 7:
            continue
        best = before.final.after(cs.plan(before.instance, "max-swaps").swaps)
        if before.rounds:
            best = before.final.after(cs.Exchange.resume(before).proposals)
        rounds = list(exhaustive.rounds_of(allowed))
        top = max(exhaustive.score(before.instance, swaps)[:2] for swaps in rounds)
        for swaps in rounds[1:]:
            history = with_round(before, swaps)
            verdict = verification.judge_history(history, time_limit=60, ties_must_match=True)
            has_top_score = exhaustive.score(before.instance, swaps)[:2] == top
            if kind == "equal":
                has_best_shares = np.array_equal(history.final.counts, best.counts)
            else:
                has_best_shares = history.final == best
            is_optimal = has_top_score and has_best_shares
            assert ("optimum" not in failed_rules(verdict)) == is_optimal
            passed, failed = passed + is_optimal, failed + (not is_optimal)
            later += bool(before.rounds)
    assert passed > 20
    assert failed > 50
    assert later > 0 or kind == "equal"


def test_a_later_round_is_named_and_the_better_plan_keeps_the_earlier_ones():
    pool = airlines()
    game = cs.play(pool, {"*": cs.reject_randomly(0.05, 1)})
    before, second = replace(game, rounds=game.rounds[:1]), game.rounds[1].proposals
    verdict = cs.verify(with_round(before, second[1:]))
    [witness] = [check.witness for check in verdict.failures if check.rule == "optimum"]
    assert witness.round == 2
    assert verdict.better_plan.rounds[0] == game.rounds[0]
    assert len(verdict.better_plan.rounds[1].proposals) == len(second)


def tied_pool(**options):
    """Alder and Birch both want Cedar's good, and Cedar needs only one of them."""
    return cs.Instance.from_holdings(
        {"Alder": ["a"], "Birch": ["a"], "Cedar": ["c"]}, 0.1, **options
    )


OTHER_TIE = [cs.Swap("Birch", "a", "Cedar", "c")]


def test_another_tie_between_alike_goods_passes_and_names_who_is_affected():
    verdict = cs.verify(as_plan(tied_pool(), OTHER_TIE))
    assert verdict.ok
    assert "Alder gets 0 goods instead of 1" in verdict.summary[-1]


def test_another_tie_fails_where_values_differ():
    verdict = cs.verify(as_plan(tied_pool(values={"a": 2, "c": 3}), OTHER_TIE))
    assert failed_rules(verdict) == ["optimum"]
    assert verdict.failures[0].witness.members == ("Alder",)


def test_the_optimum_by_exact_gains_and_by_rounded_gains_both_pass():
    levels = {("Alder", "Cedar"): 0.1, ("Birch", "Cedar"): Fraction(1, 10) - Fraction(1, 10**15)}
    holdings = {"Alder": ["a"], "Birch": ["a"], "Cedar": ["c"]}
    pool = cs.Instance.from_holdings(
        holdings, levels, default_competition=0.5, values={"a": 2, "c": 3}
    )
    rounded, exact = cs.plan(pool), as_plan(pool, OTHER_TIE)
    assert rounded.swaps != exact.swaps
    assert cs.verify(rounded).summary[-1] == "Verified."
    assert cs.verify(exact).ok
    assert "rounding" in cs.verify(exact).summary[-1]


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_of_the_integer_program_is_never_accused(seed):
    pool = replace(random_instance(seed, 5, 14, 0.4), tie_seed=seed % 2 or None)
    if seed % 3:
        pool = cs.Instance.from_matrix(pool.holdings, "overlap", tie_seed=pool.tie_seed)
    plan = as_plan(pool, by_classes.best_first_round(pool, 60).swaps)
    assert verification.judge_history(plan, time_limit=60, ties_must_match=True).ok


def test_a_plan_cut_short_is_announced_and_fails():
    pool = airlines()
    with collect_warnings() as warnings:
        plan = cs.plan(pool.without(pool.members[0]), cs.MaxSwaps(time_limit=0))
    assert "verify will fail" in warnings[0]
    assert failed_rules(cs.verify(plan)) == ["optimum"]


def test_past_the_limit_nothing_is_certain_but_a_better_plan_still_convicts(monkeypatch):
    pool = cs.read_instance(EXAMPLES / "airlines-top5.csv", "overlap")
    honest, forged = cs.plan(pool, "max-swaps"), as_plan(pool, cs.plan(pool).swaps)
    monkeypatch.setattr(optimum, "MAX_POSSIBLE_SWAPS", 10)
    assert cs.verify(honest).ok
    assert "limit" in cs.verify(honest).summary[-1]
    assert failed_rules(cs.verify(forged)) == ["optimum"]


def test_a_check_that_runs_out_of_time_says_so():
    verdict = cs.verify(greedy_plan(airlines(), airlines().members[0]), time_limit=1e-9)
    assert "time limit" in verdict.summary[-1]


def solve_only_the_plan(graph, hint, seconds):
    return prove(Graph(graph.size, graph.ends[hint], graph.weights[hint]), hint[:0], seconds)


def erase_the_other_weights(graph, hint, seconds):
    graph.weights[np.setdiff1d(np.arange(len(graph.weights)), hint)] = 0
    return prove(graph, hint, seconds)


def claim_the_plan_with_true_duals(graph, hint, seconds):
    planned = solve_only_the_plan(graph, hint, seconds).lowest.mates
    return Proof(*(step._replace(mates=planned) for step in prove(graph, hint, seconds)))


def skip_the_ties(graph, hint, seconds):
    heaviest = prove(graph, hint, seconds).heaviest
    return Proof(heaviest, heaviest)


def match_nothing(graph, hint, seconds):
    nothing = only_duals(np.zeros(graph.size, np.int64))
    return Proof(nothing, nothing)


def give_fractional_duals(graph, hint, seconds):
    proof = prove(graph, hint, seconds)
    return proof._replace(heaviest=proof.heaviest._replace(duals=proof.heaviest.duals / 1))


def match_a_missing_vertex(graph, hint, seconds):
    proof = prove(graph, hint, seconds)
    proof.lowest.mates[proof.lowest.mates.argmin()] = NONE - 1
    return proof


@pytest.mark.parametrize(
    "liar",
    [
        solve_only_the_plan,
        erase_the_other_weights,
        claim_the_plan_with_true_duals,
        skip_the_ties,
        match_nothing,
        give_fractional_duals,
        match_a_missing_vertex,
    ],
)
def test_a_lying_solver_is_never_believed(monkeypatch, liar):
    pool = airlines()
    monkeypatch.setattr(verification, "prove", liar)
    verdict = cs.verify(greedy_plan(pool, pool.members[0]))
    assert failed_rules(verdict) == ["optimum"]
    assert "proof is false" in verdict.failures[0].witness.text
    assert verdict.failures[0].witness.members == ()
    assert verdict.better_plan is None


def test_an_illegal_round_from_the_search_convicts_nobody(monkeypatch):
    plan = cs.plan(trio(), "max-swaps")
    twice = cs.Swaps.joined(plan.instance, [plan.swaps, plan.swaps])
    monkeypatch.setattr(optimum, "MAX_POSSIBLE_SWAPS", 0)
    solver = optimum.Solver(prove=None, search=lambda history: twice)
    finding = optimum.examine_round(cs.History(plan.instance), plan.swaps, solver)
    assert finding.result is optimum.Result.UNSETTLED
