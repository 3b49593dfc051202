"""Every solver against references that share no code with it."""

import numpy as np
import pytest

from roasolver import Setting, solve, solve_all
from tests import references, samples
from tests.checks import assert_bound_follows, assert_sound, optimum

GENERAL = ["cplex", "highs", "interior", "splitting", "thesis"]


@pytest.mark.parametrize("seed", samples.seeds(100, 2000))
def test_small_settings_match_the_ex_post_lp(seed):
    setting = samples.small(seed)
    expected = optimum(setting)
    for solver in GENERAL if seed % 4 == 0 else GENERAL[:3]:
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


@pytest.mark.parametrize("solver", ["myerson", "cplex", "highs", "interior"])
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


@pytest.mark.parametrize("solver", ["cplex", "highs", "interior"])
@pytest.mark.parametrize("hated", [-1e9, -1e15, -1e20, -1e100])
def test_a_huge_negative_value_is_as_good_as_a_large_one(solver, hated):
    """At −1000 nobody gets an item that it hates, and lower values only relax that auction's incentives."""
    solution = solve(Setting.from_iid([3, 4, hated], [2, 3, 1], items=2, bidders=2), solver=solver)
    assert solution.revenue == optimum(Setting.from_iid([3, 4, -1000], [2, 3, 1], items=2, bidders=2))
    assert_sound(solution)


@pytest.mark.parametrize("top", [1e12, 1e18, 1e30])
def test_a_huge_rare_value_excuses_no_gap(top):
    setting = samples.equal_revenue(np.geomspace(1, top, 10), 2, 2)
    solution = solve(setting, solver="highs")
    bundle = references.myerson_revenue(setting.values.sum(axis=1), setting.probabilities, [2])
    assert solution.certified or top > 1e12
    assert solution.upper_bound >= bundle * (1 - 1e-9)
    assert solution.revenue >= bundle * (1 - 1e-6) or not solution.certified


@pytest.mark.parametrize("deviation", [0.4, 1, 2])
def test_thin_tails_certify_and_the_rare_types_get_their_best(deviation):
    values = np.arange(1.0, 21)
    setting = Setting.from_iid(
        values, np.exp(-(((values - 10.3) / deviation) ** 2) / 2), items=2, bidders=[2, 3, 10**4]
    )
    for split, cut in zip(solve_all(setting, solver="splitting"), solve_all(setting, solver="highs"), strict=True):
        assert split.revenue == pytest.approx(cut.revenue, rel=2e-6)
        for solution in (split, cut):
            assert_sound(solution)
            assert_bound_follows(solution)
