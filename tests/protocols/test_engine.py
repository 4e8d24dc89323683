"""The kernel against the reference and against maximum flow."""

import itertools
import math
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import clearswap as cs
from clearswap.protocols import engine
from clearswap.protocols.kernel import round as kernel_round
from clearswap.protocols.reference import _RoundState, reference
from tests.support import EXAMPLES, games, instances, random_instance, trio


@given(games(members=(0, 7), goods=(0, 12)))
def test_every_round_equals_the_reference(game):
    pool, options = game
    expected = cs.play(pool, protocol="reference", **options).rounds
    assert cs.play(pool, **options).rounds == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_is_sparse", lambda _: True)
        assert cs.play(pool, **options).rounds == expected


@pytest.mark.parametrize("goods", [63, 64, 65, 127, 128, 129])
def test_word_boundaries(goods):
    @settings(max_examples=8)
    @given(games(members=(3, 5), goods=(goods, goods)))
    def agree(game):
        pool, options = game
        fast, plain = (cs.play(pool, protocol=p, **options) for p in ("clear", "reference"))
        assert fast.rounds == plain.rounds

    agree()


@given(instances(members=(3, 7), goods=(4, 12)))
def test_round_one_needs_neither_the_correction_nor_optimisation_three(pool):
    expected = cs.plan(pool).swaps
    assert cs.plan(pool, partial(reference, corrected=False)).swaps == expected
    plain = _RoundState.retrospect
    with pytest.MonkeyPatch.context() as patch:
        # As printed, each call gets a set of its own.
        patch.setattr(
            _RoundState, "retrospect", lambda self, i, j, seen: plain(self, i, j, set(seen))
        )
        assert cs.plan(pool, "as-printed").swaps == expected


@pytest.mark.parametrize(
    ("members", "goods", "density"), [(6, 8300, 0.4), (150, 8300, 0.01), (5, 70_000, 0.01)]
)
def test_all_skip_indexes_agree(members, goods, density, monkeypatch):
    pool, results = random_instance(1, members, goods, density), []
    for wide_from, is_sparse in ((0, False), (10**9, False), (0, True)):
        monkeypatch.setattr(kernel_round, "WIDE_FROM", wide_from)
        monkeypatch.setattr(engine, "_is_sparse", lambda _, answer=is_sparse: answer)
        history = cs.play(pool, {"*": cs.reject_randomly(0.1)})
        results.append(history)
    assert len(history.rounds) > 1
    assert results[0] == results[1] == results[2]


def most_receivable(pool, i, caps):
    """The maximum flow from partners, each with its cap, through goods to member `i`."""
    size, width = pool.holdings.shape
    graph = np.zeros((size + width + 2,) * 2, np.int32)
    graph[-2, :size] = caps
    graph[:size, size:-2] = pool.holdings & ~pool.holdings[i]
    graph[size:-2, -1] = 1
    return maximum_flow(csr_array(graph), len(graph) - 2, len(graph) - 1).flow_value


@given(instances(members=(2, 8), goods=(1, 70)))
def test_swaps_per_pair_equal_maximum_flow(pool):
    due = np.zeros(pool.permitted.shape, int)
    for i, j in pool.pair_order:
        unlimited = np.eye(len(due), dtype=int) * len(pool.goods)
        room = (
            most_receivable(pool, a, due[a] + unlimited[b]) - due[a].sum()
            for a, b in ((i, j), (j, i))
        )
        due[i, j] = due[j, i] = min(room)
    assert cs.plan(pool).swaps.pair_counts.tolist() == due.tolist()


@given(
    games(members=(0, 7), goods=(0, 12)),
    st.sampled_from(["clear", "no-retrospect", "initial-attempt"]),
)
def test_plain_python_and_time_slices_change_nothing(game, protocol):
    pool, options = game
    expected = cs.play(pool, protocol=protocol, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernel_round, "budgets", lambda: itertools.repeat(1))
        assert cs.play(pool, protocol=protocol, **options) == expected
        patch.setattr(engine, "PYTHON_STEPS", math.inf)
        patch.setattr(engine, "_compiled_round", None)
        assert cs.play(pool, protocol=protocol, **options) == expected


def test_the_engine_depends_only_on_the_work_and_the_caller(monkeypatch):
    monkeypatch.undo()
    airlines = cs.read_instance(EXAMPLES / "airlines.csv", 0.1)
    assert engine.prefers_python(trio(), rounds=1)
    assert not engine.prefers_python(airlines, rounds=1)
    with engine.short_lived():
        cs.plan(airlines)
        assert engine.prefers_python(airlines, rounds=2)
        assert not engine.prefers_python(airlines, rounds=100)
    assert not engine.prefers_python(airlines, rounds=1)


@pytest.mark.parametrize(
    ("padding", "is_sparse"), [(0, False), (0, True), (kernel_round.WIDE_FROM, False)]
)
def test_a_search_deeper_than_the_recursion_limit(padding, is_sparse, monkeypatch):
    monkeypatch.setattr(engine, "_is_sparse", lambda _: is_sparse)
    depth = sys.getrecursionlimit() + 200
    # Partner k holds goods k and k + 1 and first gives k. The last partner holds only good 0.
    holdings = np.zeros((depth + 2, depth + 2 + padding), bool)
    chain = np.arange(depth)
    holdings[0, depth + 1] = holdings[chain + 1, chain] = holdings[chain + 1, chain + 1] = True
    holdings[-1, 0] = True
    levels = np.full((depth + 2, depth + 2), 0.9)
    levels[0, :] = levels[:, 0] = 0.1
    history = cs.plan(cs.Instance.from_matrix(holdings, levels))
    assert history.swaps.array[: depth + 1, 3].tolist() == [*range(1, depth + 1), 0]


def case(name):
    folder = EXAMPLES / "cases" / name
    return cs.read_instance(folder / "holdings.csv", folder / "competition.csv")


@pytest.mark.parametrize(("name", "goods"), [("nobody-complete-4", 15), ("nobody-complete-5", 12)])
def test_nobody_ends_with_everything(name, goods):
    final = cs.plan(case(name)).final
    assert set(final.counts) == {goods}
    assert final.complete_members() == ()


@pytest.mark.parametrize("protocol", ["clear", "reference", "as-printed"])
def test_only_the_printed_algorithm_ends_unstable(protocol):
    pool = case("unstable-as-printed")
    rejected = cs.read_swaps(EXAMPLES / "cases/unstable-as-printed/reject.csv", pool).swaps
    history = cs.play(pool, {"*": cs.reject_listed(rejected)}, protocol=protocol)
    assert set(history.rounds[0].proposals) == set(rejected)
    missed = [check.witness.swap for check in cs.verify(history).failures]
    assert missed == ([cs.Swap("b", "3", "c", "2")] if protocol == "as-printed" else [])
