"""`clear-even` against its rule, CLEAR and maximum flow, and the form of its swaps."""

import random
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import clearswap as cs
from clearswap.model.levels import Levels, pair_count
from clearswap.model.sizes import Received
from clearswap.protocols import engine
from clearswap.protocols.even import filling, volumes
from clearswap.protocols.even.protocol import received_in_first_round
from clearswap.protocols.even.reference import reference_volumes
from clearswap.protocols.max_swaps import by_classes
from tests.audit.definitions import random_refusal
from tests.support import EXAMPLES, run, shared, sized_instance, sized_trio, trio, with_sizes

EVEN = "clear-even"


def test_the_three_labs():
    assert list(map(str, cs.plan(sized_trio()).swaps)) == [
        "Alder gives 300 rows of trial to Birch for 300 rows of imaging",
        "Alder gives 150 rows of assay to Birch for 150 rows of imaging",
        "Birch gives 450 rows of imaging to Cedar for 450 rows of assay",
    ]


@pytest.mark.parametrize("largest", [1, 4, 25])
def test_the_engine_gives_the_volumes_of_the_reference(largest):
    for seed in range(150):
        pool = sized_instance(seed, members=(2, 7), goods=(1, 8), largest=largest)
        expected = reference_volumes(pool)
        assert np.array_equal(cs.plan(pool, EVEN).swaps.volumes, expected), seed
        assert np.array_equal(received_in_first_round(pool), expected.sum(axis=1)), seed


def cut_into_units(pool):
    return cs.Instance.from_matrix(np.repeat(pool.holdings, pool.sizes.steps, axis=1), pool.levels)


def test_without_ties_it_is_clear_on_the_goods_cut_into_units():
    for seed in range(100):
        draws = np.random.default_rng(seed)
        members, goods = draws.integers(2, 9, 2)
        distinct = (1 + draws.permutation(pair_count(members))) / 100
        pool = cs.Instance.from_matrix(
            draws.random((members, goods)) < 0.4, Levels.from_floats(members, distinct)
        )
        pool = with_sizes(pool, draws.integers(1, 60, goods))
        expected = cs.plan(cut_into_units(pool), "clear").swaps.pair_counts
        assert np.array_equal(cs.plan(pool).swaps.volumes, expected), seed


def fits(pool, i, from_each):
    """Whether member `i` can get these amounts from its partners, by maximum flow."""
    size, width = pool.holdings.shape
    graph = np.zeros((size + width + 2,) * 2, np.int32)
    graph[-2, :size] = from_each
    graph[:size, size:-2] = pool.holdings * pool.valuation.sizes.steps
    graph[size:-2, -1] = pool.initial.room[i]
    return maximum_flow(csr_array(graph), size + width, size + width + 1).flow_value == sum(
        from_each
    )


def test_by_maximum_flow_each_pair_stops_at_the_first_turn_that_does_not_fit():
    """The sizes are too large to go step by step, so only each pair's last turn is examined."""
    for seed in range(40):
        pool = sized_instance(seed, members=(4, 7), goods=(4, 12), largest=1_000_000)
        final, pairs = cs.plan(pool, EVEN).swaps.volumes, pool.pair_order.tolist()
        assert all(fits(pool, i, final[i]) for i in range(len(final))), seed
        for position, (i, j) in enumerate(pairs):
            level, turn, then = pool.levels.between(i, j), final[i, j], np.zeros_like(final)
            for other, (a, b) in enumerate(pairs):
                if pool.levels.between(a, b) < level:
                    then[a, b] = final[a, b]
                elif pool.levels.between(a, b) == level:
                    then[a, b] = min(final[a, b], turn + (other < position))
            then[i, j] += 1
            then += then.T
            assert not (fits(pool, i, then[i]) and fits(pool, j, then[j])), seed


def test_with_no_good_in_common_each_pair_swaps_the_smaller_of_its_totals():
    totals = [7, 10**14, 3, 250]
    pool = with_sizes(cs.Instance.from_matrix(np.eye(4), 0.2), totals)
    plan = cs.plan(pool)
    for i, j in combinations(range(4), 2):
        assert plan.swaps.volumes[i, j] == min(totals[i], totals[j])
    assert plan.final.utility("m2") == 10**14 + 260 - Fraction(1, 5) * (24 + 12 + 510)


def test_equal_rivals_get_equal_shares_whatever_their_names():
    """Four members hold the same goods, and want the same goods from the fifth."""
    holdings = {name: range(10) for name in "abcd"} | {"z": range(10, 20)}
    pool = cs.Instance.from_holdings(holdings, 0.1)
    assert cs.plan(pool).swaps.volumes[-1].tolist() == [10, 0, 0, 0, 0]
    assert cs.plan(pool, EVEN).swaps.volumes[-1].tolist() == [3, 3, 2, 2, 0]


def test_each_member_gets_few_pieces():
    has_incomplete_goods = False
    for seed in range(150):
        pool = sized_instance(seed, members=(3, 9), goods=(3, 14), largest=40)
        plan = cs.plan(pool, EVEN)
        for member in pool.members:
            sides = [swap.seen_by(member) for swap in plan.swaps.involving(member)]
            pieces = {(side.member_b, side.good_b) for side in sides}
            partners, goods = {partner for partner, _ in pieces}, {good for _, good in pieces}
            incomplete = goods - set(plan.final.goods_of(member))
            by_partner = Counter(partner for partner, good in pieces if good in incomplete)
            assert max(by_partner.values(), default=0) <= 1, seed
            assert len(pieces) <= max(0, len(goods) + len(partners) - 1), seed
            has_incomplete_goods |= bool(incomplete)
    assert has_incomplete_goods


def random_game(seed, **shape):
    pool, draws = sized_instance(seed, **shape), random.Random(seed)
    refusals = [random_refusal(pool, draws) for _ in range(seed % 3)]
    strategy = cs.reject_randomly(draws.choice([0.1, 0.3, 0.6]), seed)
    return cs.play(pool, {"*": strategy}, protocol=EVEN, refusals=refusals)


def test_later_rounds_keep_every_rule_and_end_stable():
    rounds = []
    for seed in range(150):
        game = random_game(seed, members=(3, 6), goods=(2, 7), largest=9)
        assert cs.verify(game).ok, seed
        left = cs.Swaps.of(game.instance, game.final.open_swaps())
        assert (left.among(game.rejected) | ~game.openings.allow(left)).all(), seed
        rounds.append(len(game.rounds))
    assert max(rounds) > 4


def test_a_rejected_pairing_is_replaced_by_as_much_of_other_goods():
    holdings = {"a": ["a1", "a2"], "b": ["b1", "b2"]}
    pool = with_sizes(cs.Instance.from_holdings(holdings, 0.1), [10, 10, 10, 10])
    first = cs.Exchange.start(pool)
    second = first.decide({"a": first.proposals})
    assert second.proposals == [
        cs.Swap("a", "a1", "b", "b2", 10),
        cs.Swap("a", "a2", "b", "b1", 10),
    ]


def test_plain_python_and_time_slices_change_nothing(monkeypatch):
    shape = {"members": (3, 7), "goods": (2, 9), "largest": 500}
    expected = [random_game(seed, **shape) for seed in range(30)]
    monkeypatch.setattr(engine, "PYTHON_STEPS", 10**12)
    monkeypatch.setattr(volumes, "_WORK_PER_TIME_SLICE", 1)
    monkeypatch.setattr(filling, "_ROWS_PER_TIME_SLICE", 0)
    assert [random_game(seed, **shape) for seed in range(30)] == expected


def test_a_small_command_needs_no_compiler():
    script = (
        "import sys; from clearswap.cli.app import app;"
        f"app(['play', {str(EXAMPLES / 'sizes.csv')!r}, '--size-column=rows', '--competition=0.1',"
        "'--strategy=*=random:0.5'], standalone_mode=False);"
        "print('numba' in sys.modules)"
    )
    assert run([sys.executable, "-c", script]).stdout.endswith("False\n")


def test_the_parts_of_a_good_never_overlap_across_rounds_and_exchanges():
    for seed in range(60):
        first = random_game(seed, largest=9)
        second = cs.plan(replace(first.instance, received=first.received), EVEN)
        taken = first.instance.initial.amounts.astype(int)
        for history in (first, second):
            swaps = history.swaps
            for at, side in np.ndindex(len(swaps), 2):
                cell = swaps.parties[at, side], swaps.goods_received[at, side]
                assert history.part_starts[at, side] == taken[cell], seed
                taken[cell] += swaps.amounts[at]
        assert (taken <= first.instance.valuation.sizes.steps).all(), seed
        assert np.array_equal(taken, second.final.amounts), seed


@pytest.mark.parametrize("protocol", [EVEN, "max-swaps"])
def test_what_was_received_is_neither_offered_nor_given(protocol):
    for seed in range(60):
        pool = replace(sized_instance(seed, members=(3, 5), goods=(4, 7), largest=1), sizes=None)
        earlier = cs.play(pool, {"*": cs.reject_randomly(0.5, seed)}, protocol=EVEN).rounds[:1]
        pool = replace(pool, received=cs.History(pool, rounds=earlier).received)
        game = cs.play(pool, {"*": cs.reject_randomly(0.2, seed)}, protocol=protocol)
        was_received = pool.initial.matrix & ~pool.holdings
        for swaps in (game.swaps, game.rejected):
            assert not was_received[swaps.parties, swaps.goods_received].any(), seed
            assert not was_received[swaps.parties, swaps.goods_given].any(), seed
        assert cs.verify(game).ok, seed


def test_the_integer_program_allows_for_what_was_received():
    for seed in range(25):
        pool = sized_instance(seed, members=(4, 5), goods=(6, 9), largest=1)
        draws = np.random.default_rng(seed)
        received = Received.of(~pool.holdings & (draws.random(pool.holdings.shape) < 0.3))
        pool = replace(pool, sizes=None, received=received)
        by_program = by_classes.best_first_round(pool, 60).swaps
        assert np.array_equal(by_program.worth_added, cs.plan(pool, "max-swaps").swaps.worth_added)
        history = cs.History(pool, "max-swaps", (cs.Round.unanimous(by_program, cs.Answer.ACCEPT),))
        assert cs.verify(history).ok, seed


def with_received(pool):
    return replace(pool, received=cs.plan(pool).received)


@pytest.mark.parametrize(
    ("pool", "default"),
    [
        (trio(), "clear"),
        (sized_trio(), EVEN),
        (with_received(trio()), EVEN),
        (with_received(cs.Instance.from_matrix(np.eye(2), 0.1, values=[5, 5])), EVEN),
        (with_received(cs.Instance.from_matrix(np.eye(2), 0.1, values=[4, 5])), "max-swaps"),
    ],
)
def test_the_default_protocol(pool, default):
    assert cs.plan(pool).protocol == default


@pytest.mark.parametrize("protocol", ["clear", "clear-fast", "reference", "sequential"])
def test_the_other_protocols_refuse_sizes_and_received_goods(protocol):
    with pytest.raises(cs.InputError, match=r"swaps only whole goods; give protocol.*clear-even"):
        cs.plan(sized_trio(), protocol)
    with pytest.raises(cs.InputError, match="received in an earlier exchange; give"):
        cs.plan(with_received(trio()), protocol)


@pytest.mark.parametrize(
    ("name", "column", "pairs", "total", "squares"),
    [
        ("airlines-top5.csv", None, 10, "118", "1464"),
        ("airlines.csv", None, 105, "291", "1261"),
        ("airlines-flights.csv", "value", 105, "1035586", "18112647962"),
        ("seismic-km.csv", "km", 2211, "7950165", "140222843561"),
        ("speech-hours.csv", "hours", 7406, "4437543.77", "71104651522.3459"),
        ("wells-2008.csv", "value", 1716, "182743", "24921769"),
        ("wells.csv", "value", 13495, "3101031", "1927283483"),
    ],
)
@pytest.mark.filterwarnings("ignore::clearswap.model.InputWarning")
def test_real_tables(name, column, pairs, total, squares):
    path = EXAMPLES / name if name.startswith("airlines") else shared(f"data/{name}")
    pool = cs.read_instance(path, 0.1, options=cs.ReadOptions(size_column=column))
    plan = cs.plan(pool, EVEN)
    steps = plan.swaps.volumes[np.triu(plan.swaps.volumes) > 0].tolist()
    amounts = list(map(pool.valuation.sizes.exact, steps))
    assert len(amounts) == pairs
    assert sum(amounts) == Fraction(total)
    assert sum(amount**2 for amount in amounts) == Fraction(squares)
    assert cs.verify(plan).summary[-1] == "Verified."
