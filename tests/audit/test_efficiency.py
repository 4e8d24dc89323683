from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import clearswap as cs
from clearswap.lab import example
from tests.support import instances

POOLS = st.sampled_from([20, 50, 99]).flatmap(lambda top: instances((0, 5), (0, 5), top))


def percent_utilities(pool):
    """The matrix that turns participants' changes in goods into their changes in utility."""
    matrix = 100 * np.eye(len(pool.members)) - np.rint(100 * pool.levels.approximate)
    return matrix[np.ix_(pool.taking_part, pool.taking_part)]


def room(allocation):
    pool, inside = allocation.instance, allocation.instance.taking_part
    return (pool.initial.counts - allocation.counts)[inside], (
        pool.in_play.sum() - allocation.counts
    )[inside]


def check_witness(allocation, better):
    pool = allocation.instance
    changes = [better.utility(m) - allocation.utility(m) for m in pool.participants]
    assert min(changes) >= 0
    assert max(changes) > 0
    assert (better.matrix >= pool.holdings).all()


@given(POOLS, st.booleans())
def test_the_pareto_test_against_brute_force(pool, at_start):
    allocation = pool.initial if at_start else cs.plan(pool).final
    changes = np.array(
        list(product(*(range(a, b + 1) for a, b in zip(*room(allocation), strict=True))))
    )
    gains = changes @ percent_utilities(pool)
    judged = cs.efficiency(allocation)
    assert judged.pareto_efficient != ((gains >= 0).all(axis=1) & gains.any(axis=1)).any()
    if judged.dominating:
        check_witness(allocation, judged.dominating)


@given(instances(members=(6, 12), goods=(10, 40), top_level=24))
def test_the_pareto_test_against_highs(pool):
    final, matrix = cs.plan(pool).final, percent_utilities(pool)
    constraints, bounds = LinearConstraint(matrix, lb=0), Bounds(*room(final))
    best = milp(-matrix.sum(axis=0), constraints=constraints, bounds=bounds, integrality=1)
    judged = cs.efficiency(final)
    assert judged.pareto_efficient == (-best.fun < 0.5)
    if judged.dominating:
        check_witness(final, judged.dominating)


@pytest.mark.parametrize(
    ("level", "coalition", "efficient"),
    [("1/3", "high", True), ("0." + "3" * 30, "low", False), ("0." + "3" * 29 + "4", "high", True)],
)
def test_no_verdict_rests_on_a_float(level, coalition, efficient):
    judged = cs.efficiency(cs.Instance.from_matrix(np.eye(4), level).initial)
    assert judged.coalition == coalition
    assert judged.pareto_efficient == efficient


def test_the_counterexample_is_dominated_by_one_more_good_each():
    judged = cs.efficiency(cs.plan(example("nobody-complete-4")))
    assert judged.coalition == "low"
    assert judged.complete_members == ()
    assert judged.dominating.matrix.all()
    assert judged.welfare > judged.welfare_before


def test_one_more_good_each_can_help_some_members_and_not_others():
    levels = {("m1", "m2"): 0.6, ("m1", "m3"): 0.6, ("m2", "m3"): 0.1}
    assert cs.efficiency(cs.Instance.from_matrix(np.eye(3), levels).initial).coalition == "neither"


def test_the_summary_says_whether_the_outcome_is_efficient():
    pool = cs.Instance.from_matrix(np.eye(2), 0.1)
    assert "not Pareto-efficient" in cs.efficiency(pool.initial).summary[-1]
    assert "is Pareto-efficient" in cs.efficiency(cs.plan(pool)).summary[-1]
