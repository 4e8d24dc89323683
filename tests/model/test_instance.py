import copy
import pickle
import sys
from dataclasses import FrozenInstanceError, astuple
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import clearswap as cs
from clearswap.model.levels import parse_level
from tests.support import games, instances, run, trio

NAMES, GOODS = ["Alder", "Birch", "Cedar"], ["assay", "imaging", "trial"]
MATRIX = [[1, 0, 1], [0, 1, 0], [1, 0, 0]]
SQUARE = [[0, 0.1, 0.2], [0.1, 0, 0.3], [0.2, 0.3, 0]]
TWO = {"A": [1], "B": [2]}


def test_dicts_arrays_and_frames_give_one_instance():
    long = pd.DataFrame(
        [("Cedar", "assay"), ("Birch", "imaging"), ("Alder", "trial"), ("Alder", "assay")],
        columns=["member", "good"],
    )
    pairs = pd.DataFrame(
        [("Birch", "Alder", "10%"), ("Alder", "Cedar", "1/5"), ("Birch", "Cedar", "0,3")],
        columns=["member_a", "member_b", "level"],
    )
    wide, square = pd.DataFrame(MATRIX, NAMES, GOODS), pd.DataFrame(SQUARE, NAMES, NAMES)
    for built in (
        cs.Instance.from_matrix(MATRIX, SQUARE, members=NAMES, goods=GOODS),
        cs.Instance.from_matrix(wide, np.array(SQUARE)),
        cs.Instance.from_matrix(wide, np.array(SQUARE, np.float32)),
        cs.Instance.from_frame(wide.iloc[::-1], square.iloc[::-1]),
        cs.Instance.from_frame(long, pairs),
    ):
        assert built == trio()
        assert hash(built) == hash(trio())


def test_a_matrix_keeps_its_order_and_a_dict_is_sorted():
    assert cs.Instance.from_matrix([[1], [0]], 0.5, members="ba").members == ("b", "a")
    assert cs.Instance.from_holdings({"b": [], "C": [], "a": []}, 0.5).members == ("a", "b", "C")


def test_nothing_can_be_changed():
    source = np.array(MATRIX, dtype=bool)
    pool = cs.Instance.from_matrix(source, 0.5)
    source[:] = False
    history = cs.plan(pool)
    assert len(history.swaps) == 2
    with pytest.raises(FrozenInstanceError):
        pool.tie_seed = 1
    arrays = pool.holdings, pool.levels.ranks, pool.pair_order, history.swaps.array
    assert not any(array.flags.writeable for array in (*arrays, history.final.matrix))


def test_histories_survive_pickling_and_copying():
    history = cs.plan(trio())
    for twin in (pickle.loads(pickle.dumps(history)), copy.deepcopy(history)):
        assert twin == history
        assert twin.utility("alder") == history.utility("Alder")


def test_results_do_not_depend_on_the_hash_seed():
    script = (
        "import clearswap as cs;"
        "h = {f'm{i}': {f'g{i * k % 11}' for k in range(4)} for i in range(7)};"
        "p = cs.Instance.from_holdings(h, 0.5, tie_seed=3);"
        "print(*cs.play(p, {'*': cs.reject_randomly(0.3)}).swaps)"
    )
    outputs = {run([sys.executable, "-c", script], PYTHONHASHSEED=seed).stdout for seed in "12"}
    assert len(outputs) == 1
    assert "gives" in outputs.pop()


def test_levels_closer_than_floats_are_still_ordered():
    third = "0." + "3" * 30
    levels = {("a", "b"): "1/3", ("a", "c"): third, ("b", "c"): third + "4"}
    pool = cs.Instance.from_holdings(dict.fromkeys("abc", ()), levels)
    assert pool.pair_order.tolist() == [[0, 2], [0, 1], [1, 2]]


@pytest.mark.parametrize(
    "level",
    [0, 1, -0.1, "100%", "3/0", "nan", "1e999", "1e-999", "0." + "1" * 5000, True, "", "٠.٣"],
)
def test_bad_levels_are_refused(level):
    with pytest.raises(cs.InputError):
        parse_level(level)


def test_overlap_of_goods_and_of_markets():
    holdings = {"A": [1, 2, 3], "B": [3, 4], "C": []}
    assert cs.Instance.from_holdings(holdings, "overlap").level("A", "B") == Fraction(2, 6)
    pool = cs.Instance.from_holdings(holdings, markets={"C": ["x"], "A": ["x"], "B": []})
    assert pool.level("A", "C") == Fraction(2, 3)
    assert pool.level("A", "B") == Fraction(1, 3)


def test_the_lot_does_not_depend_on_the_other_members():
    def order(names, seed):
        pool = cs.Instance.from_holdings(dict.fromkeys(names, ()), 0.5, tie_seed=seed)
        return [pool.members[i] + pool.members[j] for i, j in pool.pair_order]

    assert order("bcdef", 7) == [pair for pair in order("abcdef", 7) if "a" not in pair]
    assert len({tuple(order("abcdef", seed)) for seed in (None, 1, 2)}) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TWO, None), "levels are missing"),
        ((TWO, {}), '"A" and "B" have no competition level'),
        ((TWO, {("A", "B"): 0.2, ("B", "A"): 0.3}), '"0.3" here but "0.2"'),
        (({"Alder": [], "B": []}, {("Aldre", "B"): 0.2}), 'did you mean "Alder"'),
        ((TWO, np.array([[0, 0.2], [0.3, 0]])), r"competition\[1, 0\].*competition\[0, 1\]"),
        (({"B": [], "A": []}, [[0, 0.5], [0.5, 0]]), "not in name order"),
        ((TWO, [[0.5]]), "make it 2 by 2"),
        (({"A": "assay"}, 0.5), "not a list"),
        (({None: []}, 0.5), "not a name"),
        (({"A": [float("nan")]}, 0.5), "not a name"),
        (({"x" * 1001: []}, 0.5), "1,000 characters"),
        ((dict.fromkeys(range(5001), ()), 0.5), "limit of 5,000"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.Instance.from_holdings(*arguments)


@pytest.mark.parametrize("matrix", [[[2]], [[1], [1, 0]], [["x"]], pd.DataFrame([[1, None]])])
def test_a_matrix_holds_only_zeros_and_ones(matrix):
    with pytest.raises(cs.InputError):
        cs.Instance.from_matrix(matrix, 0.5)


def test_spellings_merge_with_a_warning():
    with pytest.warns(cs.InputWarning, match='"ACME" = "Acme"'):
        assert len(cs.Instance.from_holdings({"Acme": [1], "ACME": [2]}, 0.5).members) == 1
    apart = cs.Instance.from_holdings({"Acme": [1], "ACME": [2]}, 0.5, case_sensitive=True)
    assert len(cs.plan(apart).swaps) == 1


@given(games())
def test_utility_splits_as_in_the_paper(game):
    pool, options = game
    history = cs.play(pool, **options)
    for member in pool.members:
        level = {other: pool.level(member, other) for other in pool.members if other != member}
        held = {other: len(history.final.goods_of(other)) for other in pool.members}
        own = history.swaps.involving(member)
        split = history.utility(member)
        assert split.total == held[member] - sum(level[other] * held[other] for other in level)
        assert split.own_swaps == sum(1 - level[swap.seen_by(member).member_b] for swap in own)
        others = (swap for swap in history.swaps if swap not in own)
        assert split.others_swaps == -sum(level[s.member_a] + level[s.member_b] for s in others)
    assert history.final.welfare() == sum(history.final.utilities().values())


@given(instances())
def test_open_swaps_are_those_of_the_definition(pool):
    has = {member: set(pool.initial.goods_of(member)) for member in pool.participants}
    barred = {frozenset(pool.members[i] for i in pair) for pair in pool.barred}
    expected = {
        cs.Swap(a, r, b, s)
        for a in has
        for b in has
        if {a, b} not in barred
        for r in has[a] - has[b]
        for s in has[b] - has[a]
    }
    assert set(pool.initial.open_swaps()) == expected


def test_swaps_behave_as_a_list():
    swaps = cs.plan(trio()).swaps
    assert str(swaps[0]) == "Alder gives trial to Birch for imaging"
    assert cs.Swap("Cedar", "assay", "Birch", "imaging") in swaps
    assert cs.Swap("Nobody", "assay", "Birch", "imaging") not in swaps
    assert swaps[::-1] == [swaps[-1], swaps[0]]
    assert swaps.to_frame().loc[1].tolist() == ["Birch", "imaging", "Cedar", "assay"]


def test_amounts_of_thousands_of_digits_can_be_printed():
    draws = np.random.default_rng(0)
    members = range(120)
    denominators = {("0", str(i)): 10**48 + int(draws.integers(10**18)) for i in members[1:]}
    levels = {pair: Fraction(1, below) for pair, below in denominators.items()}
    holdings = {str(i): [i % 2] for i in members}
    history = cs.plan(cs.Instance.from_holdings(holdings, levels, default_competition=0.5))
    split = history.utility("0")
    with pytest.raises(ValueError, match="4300 digits"):
        repr(Fraction(split.start))
    assert repr(split.start) == "<Fraction near 1.0>"
    results = split, -split.total / 2, history.final.utilities(), history.final.welfare()
    for result in (*results, cs.explain(history, "0"), cs.efficiency(history)):
        assert "<Fraction near" in repr(result)
    above, below = (int(Decimal(digits)) for digits in str(split.start).split("/"))
    assert Fraction(above, below) == split.start == pickle.loads(pickle.dumps(split.start))


def test_a_swap_can_be_rebuilt_from_its_fields():
    swap = cs.Swap("Alder", "trial", "Birch", "imaging")
    assert cs.Swap(*astuple(swap)) == swap
    assert (
        repr(swap) == "Swap(member_a='Alder', good_a='trial', member_b='Birch', good_b='imaging')"
    )
