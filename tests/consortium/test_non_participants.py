"""Of a member that does not join, the start keeps only its name."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import clearswap as cs
from clearswap.consortium.redaction import redact_instance
from clearswap.model.levels import Levels, upper_triangle
from clearswap.model.sizes import Received, Sizes
from clearswap.model.values import Values
from tests.support import instances, valued_instance


@given(instances())
def test_the_participants_get_the_same_swaps_and_gains(pool):
    full, bare = cs.plan(pool), cs.plan(redact_instance(pool))
    assert list(bare.swaps) == list(full.swaps)
    assert cs.joining_gains(bare) == cs.joining_gains(full)
    assert cs.verify(bare).ok


@pytest.mark.parametrize("seed", range(30))
def test_nothing_of_an_absent_member_changes_what_is_kept(seed):
    pool, draws = valued_instance(seed, "any").without("m2"), np.random.default_rng(seed)
    holdings, levels = pool.holdings.copy(), pool.levels.approximate.copy()
    holdings[1] = ~holdings[1]
    levels[1] = levels[:, 1] = 0.99
    ranks = np.broadcast_to(pool.values.ranks, holdings.shape).copy()
    ranks[1] = draws.integers(len(pool.values.table) + 1, size=len(pool.goods))
    other = replace(
        pool,
        holdings=holdings,
        levels=Levels.from_floats(len(levels), upper_triangle(levels)),
        values=Values.from_codes(ranks, [*pool.values.table, 77]),
        barred=pool.barred | {(1, 2)},
    )
    assert cs.fingerprint(other) != cs.fingerprint(pool)
    assert cs.fingerprint(redact_instance(other)) == cs.fingerprint(redact_instance(pool))
    kept = redact_instance(pool)
    for member in kept.participants:
        assert all(kept.value(member, good) == pool.value(member, good) for good in kept.goods)


@pytest.mark.parametrize("seed", range(20))
def test_no_size_or_received_good_of_an_absent_member_changes_what_is_kept(seed):
    draws = np.random.default_rng(seed)
    holdings, whole = draws.random((4, 6)) < 0.4, draws.integers(2, 9, 6)
    received = draws.integers(0, 2, (4, 6)) * ~holdings
    pool = cs.Instance.from_matrix(holdings, 0.1).without("m2")
    first = replace(pool, sizes=Sizes.of([*map(Fraction, whole.tolist())]))
    first = replace(first, received=Received.of(received))
    finer = received * 10
    finer[1] = 3 * ~holdings[1]
    sizes = Sizes(whole * 10 + 7 * ~pool.in_play, decimals=1)
    second = replace(pool, sizes=sizes, received=Received.of(finer))
    assert cs.fingerprint(redact_instance(first)) == cs.fingerprint(redact_instance(second))
    bare = cs.plan(redact_instance(first), "clear-even")
    assert np.array_equal(bare.swaps.volumes, cs.plan(first).swaps.volumes)
