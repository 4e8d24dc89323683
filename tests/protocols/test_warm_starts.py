"""The shortcuts of `max-swaps` must give what a full, compiled solve gives."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clearswap as cs
from clearswap.audit import joining
from clearswap.audit.optimum import confirm
from clearswap.lab import Cell
from clearswap.model.errors import collect_warnings
from clearswap.model.matching import NONE
from clearswap.model.slots import slot_graph
from clearswap.protocols.blossom import auction, solver, three_steps
from clearswap.protocols.max_swaps import by_matching
from clearswap.protocols.running import uncompiled
from tests.protocols.test_blossom import SEEDS, random_graph
from tests.support import EXAMPLES, run


def solve(graph, *hint):
    return three_steps.best_matching(graph, math.inf, lambda _: None, *hint)


def seeded_instance(seed):
    """An instance with few distinct values and levels, so that many rounds tie."""
    draws = np.random.default_rng(seed)
    members, goods = draws.integers(2, 9), draws.integers(2, 14)
    held = draws.random((members, goods)) < draws.uniform(0.1, 0.7, (members, 1))
    values = [None, draws.integers(1, 4, goods), draws.integers(0, 30, (members, goods))][seed % 3]
    level = [0.02, 0.4, "overlap"][draws.integers(3)]
    pool = cs.Instance.from_matrix(held, level, values=values, tie_seed=[None, seed][seed % 2])
    return pool.without(pool.members[0]) if seed % 5 == 0 else pool


def gains_by_full_plans(history, protocol="max-swaps"):
    pool = history.instance
    return {
        name: history.final.utility(name)
        - cs.plan(pool.without(name), protocol).final.utility(name)
        for name in pool.participants
    }


@given(SEEDS)
def test_plain_python_finds_the_same_edges_and_proof_as_compiled_code(seed):
    graph = random_graph(seed)
    compiled = solve(graph)
    with uncompiled():
        plain = solve(graph)
    np.testing.assert_equal(plain.edges, compiled.edges)
    np.testing.assert_equal(plain.proof, compiled.proof)


@given(SEEDS, st.booleans())
def test_a_start_from_an_auction_leads_to_the_same_vertices(seed, is_cut_short):
    graph = random_graph(seed)
    is_removed = np.random.default_rng(seed).random(graph.size) < 0.2
    best = solve(graph)
    removals = three_steps.Removals(graph, best.proof)
    expected = removals.matched_without(is_removed, math.inf, lambda _: None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "_MAX_SCANS_PER_EDGE", -1)
        if is_cut_short:
            patch.setattr(auction, "_EDGES_PER_TIME_SLICE", graph.size)
        guessed = solve(graph)
        found = removals.matched_without(is_removed, math.inf, lambda _: None)
    assert guessed.needed_auction
    assert set(graph.ends[confirm(graph, guessed.proof)].flat) == set(graph.ends[best.edges].flat)
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize("seed", range(10))
def test_plain_python_makes_the_same_guess_as_compiled_code(seed):
    graph = random_graph(seed)
    compiled = auction.guess_duals(graph, lambda _: None)
    with uncompiled():
        np.testing.assert_equal(auction.guess_duals(graph, lambda _: None), compiled)


def test_members_of_about_the_same_size_need_the_auction_and_little_searching(monkeypatch):
    graph = slot_graph(cs.History(Cell(200, 60, 0.05, 1, spread=10).instance(0, 0))).graph
    time_slices = []
    monkeypatch.setattr(three_steps, "_check_deadline", time_slices.append)
    assert solve(graph).needed_auction
    assert len(time_slices) < 15


def test_the_demo_and_its_verification_compile_nothing(tmp_path):
    record, cache = tmp_path / "plan.json", tmp_path / "cache"
    options = "--value-column=value", "--competition=0.02", f"--out={record}"
    table, report = str(EXAMPLES / "airlines-flights.csv"), f"--out={tmp_path / 'report.html'}"
    for words in (("plan", table, *options, report), ("verify", str(record))):
        result = run([sys.executable, "-m", "clearswap", *words], NUMBA_CACHE_DIR=str(cache))
        assert result.returncode == 0
    assert not list(cache.rglob("*.nbi"))


@given(SEEDS)
def test_any_hint_leads_to_a_proof_of_the_same_vertices(seed):
    graph = random_graph(seed)
    best = solve(graph)
    poor = solve(graph._replace(weights=graph.weights.max() - graph.weights)).edges
    for hint in (best.edges, poor, poor[::2]):
        edges = confirm(graph, solve(graph, hint).proof)
        assert set(graph.ends[edges].flat) == set(graph.ends[best.edges].flat)


def test_a_round_that_was_just_planned_is_not_solved_again(monkeypatch):
    pool = seeded_instance(1)
    history = cs.plan(pool)
    by_matching.best_round(cs.History(pool), 60)
    assert history.swaps
    monkeypatch.setattr(three_steps, "best_matching", None)
    assert cs.verify(history).ok


@given(SEEDS)
def test_removing_vertices_gives_what_solving_without_them_gives(seed):
    graph = random_graph(seed)
    removals = three_steps.Removals(graph, solve(graph).proof)
    for share in (0.05, 0.2, 0.6):
        is_removed = np.random.default_rng(seed).random(graph.size) < share
        stays = ~is_removed[graph.ends].any(axis=1)
        afresh = solve(graph._replace(ends=graph.ends[stays], weights=graph.weights[stays]))
        is_matched = removals.matched_without(is_removed, math.inf, lambda _: None)
        np.testing.assert_equal(is_matched, afresh.proof.lowest.mates != NONE)


@pytest.mark.parametrize("seed", range(90))
def test_gains_from_joining_are_those_of_full_plans(seed):
    history = cs.plan(seeded_instance(seed), "max-swaps")
    assert cs.joining_gains(history) == gains_by_full_plans(history)


def test_gains_from_joining_come_from_full_plans_if_time_runs_out():
    hurried = cs.MaxSwaps(0)
    with collect_warnings():
        history = cs.plan(seeded_instance(91), hurried)
        assert history.swaps
        assert cs.joining_gains(history, protocol=hurried) == gains_by_full_plans(history, hurried)


def test_when_gains_from_joining_are_affordable():
    pool = seeded_instance(94)
    assert joining.is_joining_affordable(pool, "max-swaps")
    assert not joining.is_joining_affordable(pool, "max-swaps", seconds=0)
    assert not joining.is_joining_affordable(pool, cs.MaxSwaps(0))
    assert not joining.is_joining_affordable(pool, "clear")
