import tracemalloc

import numpy as np
import pytest
from scipy.stats import truncpareto

from roasolver import Setting, parse_setting, solve, solve_all
from roasolver.problem.market import Market, PairFlow
from roasolver.solvers.splitting.lowest_bound import lowest_bound
from roasolver.theory.certificate import bound_from
from tests import samples
from tests.checks import assert_bound_follows, assert_sound, optimum

RNG = np.random.default_rng(5)
MIDDLING = {
    "grid": samples.grid(12, 2, 2),
    "sweep": samples.grid(9, 2, [1, 2, 3, 50]),
    "unequal probabilities": Setting.from_iid(np.arange(1, 6), [9, 1, 4, 2, 1], items=4, bidders=3),
    "different items": parse_setting("1 2 1 2 7\n1 2\nD1\nD2\n1 1 1 1 1 1 1\n1 2 3 4 5 6 7\n1 2 3 4 5 6 7"),
    "correlated": Setting.from_arrays(RNG.random((40, 3)) + RNG.random((40, 1)), RNG.random(40), 4),
    "several classes": Setting.from_arrays(RNG.random((20, 2)), RNG.random((3, 20)), [1, 2, 3]),
    "lone buyer": Setting.from_arrays(np.random.default_rng(6).lognormal(size=(60, 2)), np.ones(60), 1),
    "equal grades": Setting.from_iid(np.arange(1, 7), [1, 2, 3, 3, 2, 1], items=3, bidders=[2, 1, 5], model="grades"),
    "grades for several classes": Setting.from_arrays(
        RNG.random((20, 3)), RNG.random((3, 20)), [1, 2, 3], model="grades", costs=[0, 0.1, 0.3]
    ),
    "huge crowd": samples.grid(8, 2, 10**7),
}


@pytest.mark.parametrize("name", MIDDLING)
def test_splitting_agrees_with_cutting_planes(name):
    setting = MIDDLING[name]
    for split, cut in zip(solve_all(setting, solver="splitting"), solve_all(setting, solver="highs"), strict=True):
        assert split.certified
        assert split.revenue == pytest.approx(cut.revenue, rel=1e-6)
        assert_bound_follows(split)
        if sum(split.multiplicities) < 100:
            assert_sound(split)


@pytest.mark.parametrize(
    ("setting", "revenue"),
    [
        (samples.grid(30, 2, 2), 0.9129369),
        (samples.grid(50, 2, 2), 0.9051128),
        (Setting.from_iid(np.arange(1, 6), np.ones(5), items=6, bidders=3), 22.489382),
    ],
)
def test_auto_takes_splitting_for_many_types(setting, revenue):
    """The revenues are those of an independent prototype."""
    solution = solve(setting)
    assert (solution.solver, solution.certified) == ("splitting", True)
    assert solution.revenue == pytest.approx(revenue, rel=1e-6)


def test_no_table_of_types_by_types_is_held():
    orbits = 100 * 101 // 2
    tracemalloc.start()
    try:
        solve(samples.grid(100, 2, 2), solver="splitting", tolerance=1e-2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * orbits**2 / 2


def test_a_penalty_that_has_collapsed_starts_again():
    setting = samples.small(1280)
    assert solve(setting, solver="splitting").revenue == optimum(setting)


def test_a_mixture_of_two_flows_proves_more_than_either():
    """Two items are worth (1, 2) or (2, 1) with probability 0.1 each, or else (2, 2).

    If the high type sends a and b to the low ones, each has the virtual values 2 and 1 − 10 a, or 1 − 10 b. With
    a + b = 0.2, the bound is 3.6 + |a − b| / 2.
    """
    market = Market.of_table(np.array([[1.0, 2], [2, 1], [2, 2]]), np.array([[0.1, 0.1, 0.8]]))
    bidders = np.ones(1)

    def bound(a):
        return bound_from(market, bidders, PairFlow(np.array([2, 2]), np.array([0, 1]), np.array([a, 0.2 - a])))

    one, other = bound(0.13), bound(0.07)
    mixed = lowest_bound(market, bidders, one, other)
    assert (one.revenue, other.revenue) == pytest.approx((3.63, 3.63))
    assert mixed.revenue == pytest.approx(3.606)  # The new flow's share is 0.6, so a = 0.094.
    assert bound_from(market, bidders, mixed.flow).revenue == mixed.revenue


@pytest.mark.filterwarnings("ignore::roasolver.InputWarning")
def test_a_few_slack_rows_do_not_stall_an_equal_revenue_tail():
    """It takes about 2,000 steps, and over 8,000 if the rows' penalties cannot fall."""
    tails = [truncpareto(1, highest) for highest in (4401.0, 296.7, 3816.0, 258.7)]
    setting = Setting.from_distributions(tails, 10, points=5, spacing="geometric")
    solution = solve(setting, solver="splitting")
    assert solution.certified
    assert solution.oracle_calls < 4_000
