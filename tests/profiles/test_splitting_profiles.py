"""Splitting over profiles: its revenues, its projection, its price cuts, and how it stops."""

import numpy as np
import pytest
from scipy.optimize import minimize

from roasolver import Setting, solve
from roasolver.clock import NO_LIMIT, Clock, TimeLimitError
from roasolver.problem.solution import notes_of
from roasolver.profiles.admm_program import SupplyProjection
from roasolver.profiles.certificate import is_sound
from roasolver.profiles.incumbent import ProfileIncumbent
from roasolver.profiles.kept import KeptMechanism
from roasolver.profiles.mechanism import Mechanism
from roasolver.profiles.profiles import Profiles
from roasolver.profiles.repricing import repriced
from roasolver.profiles.search import search
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import Context
from tests import samples
from tests.dsic_reference import dominant_revenue, unit_demand_revenue
from tests.profiles.enumeration import check_every_profile
from tests.profiles.settings import seeded, uniform

NO_ARCS = np.empty((2, 0), dtype=int)


def searched(setting, solver="splitting", clock=None):
    reduction, bidders = Reducer(setting).apply(next(setting.trials()))
    incumbent = ProfileIncumbent(reduction.market, Context(bidders, 1e-6, clock or Clock()), np.inf)
    search(incumbent, dominant=True, solver=solver)
    return reduction, incumbent


def midpoints(points, **more):
    return Setting.from_iid((np.arange(points) + 0.5) / points, None, items=2, bidders=2, **more)


@pytest.mark.parametrize("seed", samples.seeds(6, 200))
def test_seeded_settings_match_the_lp_over_whole_profiles(seed):
    setting = seeded(seed)
    trial = next(setting.trials())
    reduction, found = searched(setting)
    assert found.certified, found.context.notes
    expected = dominant_revenue(setting.values, setting.probabilities, trial, setting.model == "grades", setting.costs)
    assert found.revenue == pytest.approx(expected, rel=2e-6, abs=1e-9)
    assert found.bound >= expected - 1e-9
    if found.mechanism is not None:
        check_every_profile(KeptMechanism.of(reduction, trial, found.mechanism), found.revenue)


@pytest.mark.parametrize("seed", samples.seeds(4, 200))
def test_unit_demand_matches_the_lp_over_matchings(seed):
    setting = seeded(seed, "unit-demand")
    tables = setting.values, setting.probabilities, next(setting.trials()), setting.costs
    solution = solve(setting, solver="splitting")
    assert solution.certified, notes_of(solution)
    assert solution.revenue == pytest.approx(unit_demand_revenue(*tables), rel=2e-6, abs=1e-9)
    check_every_profile(KeptMechanism.of_solution(solution), solution.revenue)
    _, found = searched(setting)
    assert found.certified
    assert found.revenue == pytest.approx(unit_demand_revenue(*tables, dominant=True), rel=2e-6, abs=1e-9)


def test_a_grid_goes_to_splitting_and_meets_the_simplex_method():
    setting = midpoints(9)
    _, by_simplex = searched(setting, "highs")
    _, by_splitting = searched(setting)
    assert (by_simplex.certified, by_splitting.certified) == (True, True)
    assert by_splitting.revenue == pytest.approx(by_simplex.revenue, rel=1e-6)
    solution = solve(midpoints(12, model="unit-demand"))
    assert (solution.solver, solution.certified) == ("splitting", True)


def test_unit_demand_on_ten_midpoints():
    assert solve(midpoints(10, model="unit-demand")).revenue == pytest.approx(0.78301, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-100, 1e90])
def test_the_unit_of_money_does_not_matter(unit):
    _, found = searched(Setting.from_iid([unit, 2 * unit], [1, 1], items=2, bidders=3))
    assert (found.revenue / unit, found.certified) == (pytest.approx(227 / 64, rel=1e-6), True)


def test_extreme_values_go_to_the_simplex_method():
    values = [[one, other] for one in range(1, 9) for other in range(1, 9)]
    _, found = searched(Setting.from_arrays([*values, [9, -1e100]], None, 2), solver=None)
    assert (found.certified, found.solver, found.context.oracle_calls) == (True, "highs", 0)


@pytest.mark.parametrize("stop", [TimeLimitError, KeyboardInterrupt])
def test_a_stop_in_the_middle_leaves_both_bounds(stop):
    gaps = []

    def listener(gap):
        gaps.append(gap)
        if gap < 1e-2:
            raise stop

    if stop is KeyboardInterrupt:
        with pytest.raises(KeyboardInterrupt):
            searched(uniform(6, 2), clock=Clock(listener=listener))
    else:
        _, found = searched(uniform(6, 2), clock=Clock(listener=listener))
        assert found.context.notes == ["the time limit ran out"]
        assert 6 < found.revenue <= 6.6867284 <= found.bound < 6.8
    assert gaps == sorted(gaps, reverse=True)


def test_the_projection_is_the_nearest_feasible_point_from_any_start():
    reduction, bidders = Reducer(uniform(2, 3)).apply((3,))
    profiles = Profiles.of(reduction.market, bidders, NO_LIMIT)
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.5, 2, profiles.variables)
    projection = SupplyProjection(profiles, weights)
    for _ in range(4):
        point, stiffness = rng.normal(0.4, 1, profiles.variables), rng.uniform(0.2, 5, profiles.variables)
        nearest = minimize(
            lambda x, point=point, metric=weights * stiffness: (metric @ (x - point) ** 2, 2 * metric * (x - point)),
            np.zeros(profiles.variables),
            jac=True,
            bounds=[(0, None)] * profiles.variables,
            constraints={"type": "ineq", "fun": lambda x: 1 - profiles.sold(x)},
            options={"ftol": 1e-12, "maxiter": 500},
        )
        assert projection.exactly(point, stiffness) == pytest.approx(nearest.x, abs=1e-5)


def test_price_cuts_remove_lies_but_cannot_mend_an_allocation():
    _, found = searched(uniform(3, 2), "highs")
    best = found.mechanism
    dearer = Mechanism(best.profiles, best.allocation, best.prices + np.minimum(best.utilities, 1e-3))
    assert not is_sound(dearer, 1e-6)
    mended = repriced(dearer, NO_ARCS, 1e-6, NO_LIMIT)
    assert is_sound(mended, 1e-6)
    assert mended.revenue == pytest.approx(best.revenue, rel=1e-5)
    # If only low values win, no prices make the truth optimal.
    perverse = (best.profiles.ex_post.variable_value == 1) / 2
    assert repriced(Mechanism.feasible(best.profiles, perverse, 0 * best.prices), NO_ARCS, 1e-6, NO_LIMIT) is None
