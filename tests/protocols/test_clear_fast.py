"""clear-fast against CLEAR and `verify`, and progress and Ctrl-C in long runs."""

import importlib
import itertools
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given

import clearswap as cs
from clearswap.audit import joining
from clearswap.model.progress import progress_listener
from clearswap.protocols import time_slices
from clearswap.protocols.kernel import repair, shortest_paths
from tests.support import EXAMPLES, cli, cli_json, command, games, instances, random_instance, run

clear = importlib.import_module("clearswap.protocols.clear")


@contextmanager
def even_if_small():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clear, "is_small", lambda _: False)
        patch.setattr(joining, "is_small", lambda _: False)
        yield patch


def assert_as_good_as_clear(pool):
    plan = cs.plan(pool, "clear-fast")
    assert np.array_equal(plan.swaps.pair_counts, cs.plan(pool).swaps.pair_counts)
    verdict = cs.verify(plan)
    assert verdict.failures == ()
    assert "due" in [check.rule for check in verdict.checks]
    assert not any(verdict.rejection_bounds.values())
    return plan


@given(instances(members=(0, 12), goods=(0, 70)))
def test_each_pair_gets_clears_number_and_rejecting_cannot_pay(pool):
    with even_if_small() as patch:
        plan = assert_as_good_as_clear(pool)
        patch.setattr(shortest_paths, "budgets", lambda: itertools.repeat(1))
        assert cs.plan(pool, "clear-fast") == plan


@pytest.mark.parametrize("density", [0.01, 0.03, 0.1, 0.6])
@pytest.mark.parametrize("shape", [(200, 150), (60, 1000), (4, 9000)])
def test_larger_instances_with_long_paths_and_tight_sets(shape, density):
    pool = random_instance(0, *shape, density)
    assert_as_good_as_clear(pool)
    assert_as_good_as_clear(cs.Instance.from_matrix(pool.holdings, 0.1))


def test_a_path_through_every_partner():
    # Partner k holds goods k and k + 1, and first gives k. The last two hold only good 0.
    depth, chain = 300, np.arange(300)
    holdings = np.zeros((depth + 3, depth + 2), bool)
    holdings[0, -1] = holdings[chain + 1, chain] = holdings[chain + 1, chain + 1] = True
    holdings[-2:, 0] = True
    plan = assert_as_good_as_clear(cs.Instance.from_matrix(holdings, 0.1))
    assert plan.swaps.pair_counts[0, -2:].tolist() == [1, 0]


@given(games(members=(2, 7), goods=(1, 12)))
def test_any_game_keeps_the_rules_and_ends_stable(game):
    pool, options = game
    with even_if_small():
        assert cs.verify(cs.play(pool, protocol="clear-fast", **options)).failures == ()


def random_refusals(pool, seed):
    """A few standing refusals of each kind."""
    random = np.random.default_rng(seed)
    subjects = {"never-with": pool.members, "never-give": pool.goods, "never-receive": pool.goods}
    refusals = [cs.Refusal(pool.members[seed], "withdraw")]
    for rule, names in subjects.items():
        for i, k in random.integers([len(pool.members), len(names)], size=(8, 2)).tolist():
            if names[k] != pool.members[i]:
                refusals.append(cs.Refusal(pool.members[i], rule, names[k]))
    return refusals


LARGE_SHAPES = [(60, 40, 0.1), (50, 200, 0.5), (45, 1100, 0.01), (8, 9000, 0.3)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", LARGE_SHAPES)
def test_large_games_keep_the_rules_and_end_stable(shape, seed):
    pool = random_instance(seed, *shape)
    strategies = {"*": cs.reject_randomly(0.1 * (seed + 1), seed)}
    game = cs.play(pool, strategies, protocol="clear-fast", refusals=random_refusals(pool, seed))
    verdict = cs.verify(game)
    assert len(game.rounds) > 2
    assert "stability" in [check.rule for check in verdict.checks]
    assert verdict.failures == ()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", LARGE_SHAPES)
def test_round_2_has_clears_numbers_if_no_rejected_swap_is_in_the_way(shape, seed):
    pool = random_instance(seed, *shape)
    first = cs.Exchange.start(pool, "clear-fast")
    # Each rejected swap is also ruled out by a refusal, so that neither protocol can repeat it.
    is_rejected = np.random.default_rng(seed).random(len(first.proposals)) < 0.1
    refusals = random_refusals(pool, seed) + [
        cs.Refusal(swap.member_a, "never-receive", swap.good_b)
        for swap in first.proposals.select(is_rejected)
    ]
    answers = np.full((len(first.proposals), 2), cs.Answer.ACCEPT, np.int8)
    answers[is_rejected] = cs.Answer.REJECT
    second = first.close(answers, refusals)
    assert second.proposals
    assert np.array_equal(second.proposals.pair_counts, clear.clear(second.history).pair_counts)


def test_a_pair_keeps_its_number_if_its_goods_can_be_paired_in_another_way():
    pool = cs.Instance.from_holdings({"i": ["1", "2", "3"], "j": ["4", "5", "6"]}, 0.1)
    with even_if_small():
        first = cs.Exchange.start(pool, "clear-fast")
        second = first.decide({"i": first.proposals})
    assert len(second.proposals) == 3
    assert not second.proposals.among(first.proposals).any()


def test_a_good_that_cannot_be_paired_goes_to_another_partner():
    pool = cs.Instance.from_holdings({"i": ["1"], "j": ["1"], "k": ["2"]}, 0.1)
    with even_if_small():
        first = cs.Exchange.start(pool, "clear-fast")
        second = first.decide({"k": first.proposals})
    assert second.proposals == [cs.Swap("j", "1", "k", "2")]


@given(instances(members=(2, 4), goods=(1, 4)))
def test_no_way_of_answering_beats_accepting(pool):
    with even_if_small():
        gains = {cs.best_response(pool, name, "clear-fast").gain for name in pool.participants}
    assert gains <= {0}


@pytest.mark.parametrize("by_repair", [False, True])
@given(pool=instances(members=(1, 9), goods=(0, 70)))
def test_gains_from_joining_are_those_of_whole_plans(pool, by_repair):
    plan = cs.plan(pool)
    expected = cs.joining_gains(plan)
    with even_if_small() as patch:
        patch.setattr(clear, "_is_repair_quicker", lambda _: by_repair)
        assert cs.joining_gains(plan) == expected


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [(70, 40, 0.05), (70, 400, 0.02), (30, 60, 0.4), (130, 90, 0.03)])
def test_a_repair_gives_the_numbers_of_a_whole_round(shape, seed):
    pool = random_instance(seed, *shape)
    received_without = repair.counts_without(pool.holdings, pool.pair_order)
    for i in range(0, len(pool.members), 3):
        expected = cs.plan(pool.without(pool.members[i])).swaps.pair_counts.sum(axis=1)
        assert np.array_equal(received_without(i), expected)


def test_a_consortium_runs_it(desk):
    given = EXAMPLES / "airlines.csv", "--competition=overlap", "--protocol=clear-fast", "--start"
    assert cli_json("consortium", "create", "T", *given)["proposals"] == 290
    cli("consortium", "close", "T")
    cli("consortium", "export", "T", "--out", "record.json")
    assert "Protocol: clear-fast" in cli("verify", "record.json").stdout


@pytest.mark.parametrize("protocol", ["clear", "clear-fast"])
def test_progress_rises(protocol):
    shares = []
    with progress_listener(lambda stage, share: share and shares.append(share)):
        cs.plan(random_instance(0, 300, 2000, 0.05), protocol)
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] <= 1


def test_a_long_run_of_clear_names_clear_fast_once(monkeypatch, caplog):
    pool = random_instance(0, 300, 2000, 0.05)
    monkeypatch.setattr(clear, "WATCHED_SECONDS", 0)
    monkeypatch.setattr(clear, "LONG_SECONDS", 10**6)
    cs.plan(pool)
    assert caplog.text == ""
    monkeypatch.setattr(clear, "LONG_SECONDS", 0)
    cs.plan(pool)
    assert caplog.text.count('protocol="clear-fast"') == 1


@pytest.mark.parametrize(("share_done", "is_named"), [(0, True), (0.1, True), (0.996, False)])
def test_clear_fast_is_named_only_while_much_is_left(share_done, is_named, monkeypatch, caplog):
    warn_if_slow = clear._SlowRunWarning()
    for now in (1, 21):
        monkeypatch.setattr(clear, "time", SimpleNamespace(monotonic=lambda now=now: now))
        warn_if_slow(share_done)
    assert ("clear-fast" in caplog.text) == is_named


def test_ctrl_c_stops_a_long_run(tmp_path):
    members, goods = np.nonzero(np.random.default_rng(0).random((5000, 20_000), np.float32) < 0.01)
    (tmp_path / "h.csv").write_text(
        "member,good\n" + "".join(map("m{},g{}\n".format, members, goods))
    )
    arguments = command(
        "plan", tmp_path / "h.csv", "--competition=0.1", "--out", tmp_path / "s.csv"
    )
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        assert any("--protocol clear-fast" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert not (tmp_path / "s.csv").exists()


def test_when_the_caller_stops_so_do_the_threads(monkeypatch):
    def endless(member):
        while member:
            time_slices.report_swaps(1, 2, 0)

    before, outcomes = threading.active_count(), joining._on_all_cores(endless, [0, 1, 1], 1)
    next(outcomes)
    outcomes.close()
    assert threading.active_count() == before


@pytest.mark.parametrize("protocol", ["clear", "clear-fast"])
def test_a_small_plan_needs_no_compiler(protocol):
    script = "import sys; sys.modules['numba'] = None; from clearswap.__main__ import main; main()"
    given = EXAMPLES / "airlines-top5.csv", "--competition=overlap", f"--protocol={protocol}"
    assert "101 swaps" in run([sys.executable, "-c", script, "plan", *given]).stdout
