"""Every solver against references that share no code with it."""

import numpy as np
import pytest

from roasolver import Setting, solve, solve_all
from tests import references, samples
from tests.checks import assert_bound_follows, assert_sound, optimum

GENERAL = ["cplex", "highs", "splitting", "thesis"]


@pytest.mark.parametrize("seed", samples.seeds(100, 2000))
def test_small_settings_match_the_ex_post_lp(seed):
    setting = samples.small(seed)
    expected = optimum(setting)
    for solver in GENERAL if seed % 4 == 0 else GENERAL[:2]:
        solution = solve(setting, solver=solver)
        assert (solution.revenue, solution.upper_bound) == (expected, expected), solver
        assert_sound(solution)
        assert_bound_follows(solution)


@pytest.mark.parametrize("seed", samples.seeds(10, 100))
def test_heavy_tails_certify(seed):
    values = samples.heavy_values(seed)
    chances = -np.diff(1 / values, append=0)
    for bidders in samples.CROWDS:
        solution = solve(samples.equal_revenue(values, 2, bidders))
        assert solution.certified
        separate = 2 * references.myerson_revenue(values, [chances], [bidders])
        welfare = 2 * references.expected_highest([list(zip(values, chances, strict=True))], [bidders])
        assert separate * (1 - 1e-6) <= solution.revenue <= welfare * (1 + 1e-6)


@pytest.mark.parametrize("solver", ["myerson", "cplex", "highs"])
@pytest.mark.parametrize("seed", samples.seeds(15, 200))
def test_one_item_is_myerson(solver, seed):
    rng = np.random.default_rng(seed)
    values, weights = rng.integers(-3, 30, 9), rng.integers(0, 9, (3, 9)) ** 3 + np.eye(3, 9)
    bidders = [1, int(rng.choice([0, 2, 50])), int(rng.choice([0, 3, 10**9]))]
    setting = Setting.from_arrays(values, weights, bidders)
    solution = solve(setting, solver=solver)
    assert solution.certified
    expected = references.myerson_revenue(values.tolist(), setting.probabilities, bidders)
    assert solution.revenue == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("items", "bidders"), [(3, 1), (5, 2), (12, 40), (25, 3), (40, 2), (6, 10**9)])
def test_two_valued_items_match_the_closed_form(items, bidders):
    solution = solve(Setting.from_iid([3, 4], [1, 4], items=items, bidders=bidders))
    assert solution.certified
    # With a billion bidders, somebody has the high value for every item.
    expected = references.two_valued_revenue(bidders, items, 3, 4, 0.2) if bidders < 100 else 4 * items
    assert solution.revenue == pytest.approx(expected, rel=1e-6)


def test_two_iid_items_match_the_symmetric_lp():
    values, chances = np.array([1.0, 3, 4, 9, 20, 50]), np.array([6, 2, 5, 3, 3, 1]) / 20
    crowds = [1, 2, 3, 10, 1000, 4]
    solutions = solve_all(Setting.from_iid(values, chances, items=2, bidders=crowds), solver="highs")
    expected = list(references.two_item_revenues(values, chances, crowds))
    assert [each.revenue for each in solutions] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("points", "revenue"), [(20, 0.5692500), (40, 0.5592344)])
def test_one_bidder_on_a_uniform_grid(points, revenue):
    assert solve(samples.grid(points, 2, 1)).revenue == pytest.approx(revenue, rel=1e-6)
