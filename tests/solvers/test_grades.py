"""Grades of one good, and the seller's costs."""

import itertools

import numpy as np
import pytest

from roasolver import Setting, compare, implement, solve, solve_all
from roasolver.problem.solution import lift_of
from testing.timing import michelson
from tests import references, samples
from tests.checks import assert_bound_follows, assert_sound, optimum

SOLVERS = ["cplex", "highs", "interior", "splitting", "thesis"]


@pytest.mark.parametrize("seed", samples.seeds(40, 300))
def test_small_settings_match_the_ex_post_lp(seed):
    setting = samples.with_grades_or_costs(seed)
    expected = optimum(setting)
    for solver in SOLVERS:
        solution = solve(setting, solver=solver)
        assert (solution.revenue, solution.upper_bound) == (expected, expected), solver
        assert_sound(solution)
        assert_bound_follows(solution)


@pytest.mark.parametrize("case", michelson.BENCHMARKS, ids=lambda case: case.name)
def test_michelsons_profits(case):
    for steps, profit in zip(michelson.STEPS[: 3 if samples.THOROUGH else 2], case.profits, strict=False):
        solution = solve(case.setting(steps), tolerance=michelson.TOLERANCE)
        assert solution.certified
        assert solution.revenue == pytest.approx(profit, abs=1e-6)


def test_auto_takes_splitting_for_many_types_of_grades():
    case = michelson.BENCHMARKS[0]
    solution = solve(case.setting(michelson.STEPS[2]), tolerance=michelson.TOLERANCE)
    assert (solution.solver, solution.certified) == ("splitting", True)
    assert solution.revenue == pytest.approx(case.profits[2], abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_sweep_gives_each_trial_its_own_rows(solver):
    setting = Setting.from_iid([1, 2], [2, 1], items=2, bidders=[2, 1, 3, 2], model="grades")
    found = [each.revenue for each in solve_all(setting, solver=solver)]
    assert found == [optimum(setting, trial) for trial in setting.trials()]


def test_equal_grades_are_interchangeable_unless_their_costs_differ():
    def pairs(costs):
        setting = Setting.from_iid([1, 2, 3], [1, 1, 1], items=2, bidders=2, model="grades", costs=costs)
        return lift_of(solve(setting)).reduced.market.pairs

    assert (pairs([0.5, 0.5]), pairs([0.5, 1])) == (6, 9)


def test_the_flow_names_types_by_the_values_that_were_given():
    setting = Setting.from_iid([1.1, 2.3], [1, 1], items=2, bidders=2, costs=[0.1, 0.7])
    flow = solve(setting).flow
    assert set(np.append(flow.source, flow.target)) == {1.1, 2.3}


@pytest.mark.parametrize("seed", samples.seeds(10, 100))
def test_comparisons_are_those_of_the_favourite_grade(seed):
    plain = samples.small(seed)
    trial, costs = next(plain.trials()), np.arange(plain.items) / 2
    simple = compare(solve(Setting.from_arrays(plain.values, plain.probabilities, trial, model="grades", costs=costs)))
    best = (plain.values - costs).max(axis=1, keepdims=True)
    separate, _, vcg, welfare = references.simple_auctions(best, plain.probabilities, trial)
    assert (simple.favourite, simple.vcg, simple.welfare) == pytest.approx((separate, vcg, welfare), abs=1e-12)


def test_an_unfinished_trial_sells_the_favourite_grade():
    stopped = solve(michelson.BENCHMARKS[4].setting(10), time_limit=1e-9)
    assert not stopped.certified
    assert stopped.revenue >= compare(stopped).favourite
    assert max(stopped.residuals.feasibility, stopped.residuals.incentives) < 1e-12


def test_the_rule_sells_one_grade_with_the_solutions_chances():
    solution = solve(Setting.from_arrays([[1, 3], [2, 2], [4, 1]], [1, 2, 1], 2, model="grades", costs=[0.5, 0]))
    rule, chances = implement(solution), solution.setting.probabilities
    (lottery,) = rule.items
    wins = references.induced_shares([(each.probability, each.ranking) for each in lottery], chances, (2,))
    assert wins[..., None] * rule.grades == pytest.approx(solution.allocation, abs=1e-8)
    for first, second, seed in itertools.product(range(3), range(3), range(5)):
        winners = rule.run([(0, first), (0, second)], seed).winners
        (sold,) = np.nonzero(winners >= 0)
        assert (len(winners), len(sold)) == (2, 1)
        assert solution.allocation[0, (first, second)[winners[sold[0]]], sold[0]] > 0
