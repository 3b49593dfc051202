"""Sweeps, here and on executors."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from roasolver import Setting, SolverError, parse_setting, solve, solve_all
from roasolver.pipeline import runner
from roasolver.solvers.highs import solver as highs
from tests import references, samples
from tests.checks import optimum


def two_valued(bidders):
    return Setting.from_iid([3, 4], [1, 1], items=3, bidders=bidders)


def closed_form(crowds):
    return pytest.approx([references.two_valued_revenue(count, 3, 3, 4, 0.5) for count in crowds], rel=1e-6)


@pytest.mark.parametrize("solver", ["cplex", "highs", "interior", "splitting", "thesis"])
def test_a_warm_model_serves_any_order_of_crowds(solver):
    crowds = [5, 4, 5, 1, 300, 2, 3, 1]
    assert [each.revenue for each in solve_all(two_valued(crowds), solver=solver)] == closed_form(crowds)


def test_classes_come_and_go_within_a_sweep():
    setting = parse_setting("3 2 3 0 0\n1 2 0 0~1\n0 1 1 1\n1 2 0 1;0\n1 4 2\n3 1 5")
    solutions = list(solve_all(setting))
    assert [each.multiplicities for each in solutions] == [(0, 1, 1), (0, 1, 0), (1, 1, 1), (1, 1, 0)]
    assert [each.revenue for each in solutions] == [optimum(setting, profile) for profile in setting.trials()]


def test_a_repeated_profile_is_solved_once():
    first, _, again = solve_all(two_valued([2, 3, 2]))
    assert again is first


def test_one_model_serves_the_sweep(monkeypatch):
    built, build = [], highs.Relaxation
    monkeypatch.setattr(highs, "Relaxation", lambda *arguments: built.append(None) or build(*arguments))
    assert len(list(solve_all(two_valued(range(1, 50)), solver="highs"))) == 49
    assert len(built) == 1


def test_an_executor_keeps_the_order():
    crowds = [*range(40, 0, -1), 7]
    with ThreadPoolExecutor(2) as executor:
        assert [each.revenue for each in solve_all(two_valued(crowds), executor=executor)] == closed_form(crowds)


def test_a_failed_trial_does_not_cost_the_others(monkeypatch):
    real = runner.TrialRunner.solve
    monkeypatch.setattr(
        runner.TrialRunner, "solve", lambda self, trial, clock: real(self, trial, clock) if trial != (2,) else 1 / 0
    )
    solutions = solve_all(two_valued([1, 2, 3]))
    first = next(solutions)
    with pytest.raises(SolverError, match="trial n = 2: the solver failed: ZeroDivisionError"):
        next(solutions)
    assert [first.revenue, next(solutions).revenue] == closed_form([1, 3])


@pytest.mark.parametrize("solver", ["highs", "interior", "splitting"])
def test_the_same_call_gives_the_same_digits(solver):
    first, second = (solve(samples.grid(10, 2, 3), solver=solver) for _ in range(2))
    assert (first.allocation == second.allocation).all()
    assert (first.prices == second.prices).all()
