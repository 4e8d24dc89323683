"""The matching solver against rustworkx, and its certificate against forgeries."""

import math
from itertools import combinations, count

import numpy as np
import pytest
import rustworkx
from hypothesis import given, settings
from hypothesis import strategies as st

import clearswap as cs
from clearswap.model.matching import (
    MAX_WEIGHT,
    NONE,
    FalseProofError,
    Graph,
    check_heaviest,
    matched_edges,
    only_duals,
)
from clearswap.protocols.blossom import three_steps
from clearswap.protocols.blossom.solver import WarmStart, by_degree, improving_matchings


def heaviest_matching(graph):
    """Return a maximum-weight matching with its duals, solved without a warm start."""
    start = WarmStart(np.zeros(graph.size, np.int64), by_degree(graph), np.empty(0, np.int32))
    *_, (last, _) = improving_matchings(graph, start, lambda: None)
    return last


def find_flaw(graph, matching):
    try:
        check_heaviest(graph, matching)
    except FalseProofError as error:
        return str(error)
    return None


def graph_of(size, edges):
    ends = np.array([edge[:2] for edge in edges], np.int32).reshape(-1, 2)
    return Graph(size, ends, np.array([edge[2] for edge in edges], np.int64))


def random_graph(seed):
    """Overlapping odd cycles and stray edges, sparse to complete, with few or many weights."""
    draws = np.random.default_rng(seed)
    size = int(draws.choice([5, 9, 16, 33, 70]))
    density = draws.choice([0, 0, 0.03, 0.2, 1])
    pairs = {pair for pair in combinations(range(size), 2) if draws.random() < density}
    for _ in range(draws.integers(1, size)):
        cycle = draws.permutation(size)[: draws.choice([3, 3, 5])].tolist()
        pairs |= {tuple(sorted(pair)) for pair in zip(cycle, cycle[1:] + cycle[:1], strict=True)}
    low, high = [(1, 1), (0, 3), (10, 13), (1, 100), (10**6, 10**6 + 50)][draws.integers(5)]
    weights = draws.integers(low, high, len(pairs), endpoint=True).tolist()
    return graph_of(size, [(*pair, w) for pair, w in zip(sorted(pairs), weights, strict=True)])


def heaviest_by_rustworkx(graph, weights):
    other = rustworkx.PyGraph()
    other.add_nodes_from(range(graph.size))
    other.add_edges_from([(*ends, w) for ends, w in zip(graph.ends.tolist(), weights, strict=True)])
    pairs = rustworkx.max_weight_matching(other, weight_fn=int)
    return sum(other.get_edge_data(*pair) for pair in pairs)


SEEDS = st.integers(0, 2**32)


@settings(max_examples=5 * settings().max_examples)
@given(SEEDS)
def test_the_weight_is_rustworkxs_and_the_certificate_holds(seed):
    graph = random_graph(seed)
    matching = heaviest_matching(graph)
    assert find_flaw(graph, matching) is None
    found = graph.weights[matched_edges(graph, matching)].sum()
    assert found == heaviest_by_rustworkx(graph, graph.weights.tolist())


@settings(max_examples=5 * settings().max_examples)
@given(SEEDS)
def test_three_steps_equal_one_matching_with_wide_weights(seed):
    graph = random_graph(seed)
    triples = zip(graph.ends.tolist(), graph.weights.tolist(), strict=True)
    wide = [10**24 + weight * 10**6 - u - v for (u, v), weight in triples]
    choice = three_steps.best_matching(graph, math.inf, lambda _: None)
    assert choice.steps_done == 3
    assert choice.shortfall == 0
    assert sum(wide[edge] for edge in choice.edges) == heaviest_by_rustworkx(graph, wide)


def test_two_light_edges_beat_the_heaviest_edge():
    graph = graph_of(4, [(0, 1, 2), (1, 2, 5), (2, 0, 3), (2, 3, 4)])
    assert heaviest_matching(graph).mates.tolist() == [1, 0, 3, 2]


def test_the_random_graphs_have_nested_blossoms():
    nested = [(heaviest_matching(random_graph(seed)).parents != NONE).any() for seed in range(100)]
    assert sum(nested) >= 10


@given(SEEDS, st.integers(0, 8))
def test_a_search_cut_anywhere_has_the_most_edges_and_a_true_bound(seed, ticks):
    graph = random_graph(seed)
    best = three_steps.best_matching(graph, math.inf, lambda _: None)
    with pytest.MonkeyPatch.context() as patch:
        clock = iter(range(10**6))
        patch.setattr(three_steps, "monotonic", lambda: next(clock))
        cut = three_steps.best_matching(graph, ticks, lambda _: None)
    assert len(cut.edges) == len(best.edges) == len(np.unique(graph.ends[cut.edges])) / 2
    missing = graph.weights[best.edges].sum() - graph.weights[cut.edges].sum()
    assert 0 <= missing <= cut.shortfall


def test_thousands_of_nested_blossoms_and_the_largest_weights():
    edges = [(0, 1, MAX_WEIGHT), (1, 2, MAX_WEIGHT), (0, 2, MAX_WEIGHT)]
    for k in range(1, 3000):
        a, b, weight = 2 * k + 1, 2 * k + 2, MAX_WEIGHT - k
        edges += [(a - 2, a, weight), (a, b, weight), (b - 2, b, weight)]
    graph = graph_of(6001, edges)
    matching = heaviest_matching(graph)
    assert find_flaw(graph, matching) is None
    assert len(matched_edges(graph, matching)) == 3000
    assert len(matching.parents) > 1000


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, None),
        ({"mates": [1, 0, 3, 2, NONE, NONE, NONE]}, "no matching"),
        ({"mates": [1, 2, 0, NONE, NONE, NONE, NONE]}, "no matching"),
        ({"mates": [1, 0, NONE, NONE, NONE, NONE, NONE]}, "heavier"),
        ({"blossom_duals": [8, 7]}, "negative slack"),
        ({"blossom_duals": [8, 9]}, "heavier"),
        ({"innermost": [0, 0, 1, 0, 1, 1, NONE]}, "negative slack"),
        ({"innermost": [0, 0, 0, 1, 1, 1, 1]}, "heavier"),
        ({"duals": [1, 0, 0, 0, 0, 0, -1]}, "negative"),
        ({"duals": [2**62, 2**62, 0, 0, 0, 0, 0]}, "too large"),
        ({"parents": [1, 0]}, "not nested"),
        ({"parents": [NONE, 1], "blossom_duals": [8, -8]}, "not nested"),
        ({"parents": [NONE, -2], "blossom_duals": [8, -8]}, "not nested"),
        ({"mates": [1, 2, 1, 4, 3, NONE, NONE]}, "no matching"),
        ({"duals": [8, 8, 8, 0, 0, 0, 0], "blossom_duals": [-8, 8]}, "dual is negative"),
        ({"parents": [NONE, 0], "blossom_duals": [4 * MAX_WEIGHT] * 2}, "too large"),
    ],
)
def test_the_certificate_can_fail(change, words):
    triangles = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)]
    graph = graph_of(7, [(*pair, 4) for pair in triangles])
    forged = heaviest_matching(graph)._replace(**{k: np.array(v) for k, v in change.items()})
    flaw = find_flaw(graph, forged)
    assert flaw is None if words is None else words in flaw


@pytest.mark.parametrize("missed", range(5))
def test_the_certificate_prices_every_edge_of_every_block(monkeypatch, missed):
    monkeypatch.setattr("clearswap.model.matching._EDGES_PER_BLOCK", 2)
    graph = graph_of(10, [(2 * k, 2 * k + 1, int(k == missed)) for k in range(5)])
    assert "negative slack" in find_flaw(graph, only_duals(np.array([1, 0] * 5)))


def test_an_edge_between_two_blossoms_gets_the_dual_of_neither():
    triangles = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)]
    edges = [(*pair, 4) for pair in triangles]
    apart = heaviest_matching(graph_of(6, edges))
    assert "negative slack" in find_flaw(graph_of(6, [*edges, (2, 3, 1)]), apart)


def test_mates_must_be_mutual():
    graph = graph_of(3, [(0, 1, 1), (1, 2, 1)])
    forged = only_duals(np.array([0, 2, 0]))._replace(mates=np.array([1, NONE, 0]))
    assert "no matching" in find_flaw(graph, forged)


@pytest.mark.parametrize("step", [1, 2, 3])
def test_a_wrong_matching_in_any_step_is_never_proposed(monkeypatch, step):
    def pool(value):
        holdings = {"Alder": ["a"], "Birch": ["b"], "Cedar": ["c"]}
        return cs.Instance.from_holdings(holdings, 0.1, values={"a": value, "b": 5, "c": 6})

    assert len(cs.plan(pool(4)).swaps) == 3
    solve, steps = three_steps.improving_matchings, count(1)

    def losing_an_edge(graph, start, check_deadline):
        *_, (matching, _) = solve(graph, start, check_deadline)
        if next(steps) == step:
            matching.mates[[0, matching.mates[0]]] = NONE
        yield matching, 0

    monkeypatch.setattr(three_steps, "improving_matchings", losing_an_edge)
    # Another value, because recent plans are cached.
    with pytest.raises(FalseProofError, match="heavier matching"):
        cs.plan(pool(6 + step))
