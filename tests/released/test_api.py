"""Every public name, keyword and attribute of release 1.0.0 still works. More may be added."""

import inspect
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import roasolver
from tests import checks, references

SOLVERS = ("auto", "cplex", "highs", "splitting", "myerson", "thesis")
TEXT = "1 2 1 1 2\n1 1~2\nD1\nD1\n1 1\n1 2\n"
VALUES = [[1, 1], [1, 2], [2, 1], [2, 2]]
REVENUES = [pytest.approx(references.two_valued_revenue(bidders, 2, 1, 2, 0.5), rel=1e-6) for bidders in (1, 2)]


@pytest.fixture(scope="module")
def solution():
    return roasolver.solve(roasolver.parse_setting(TEXT), 2)


def test_every_name_is_exported():
    names = {"InputError", "InputWarning", "RoaSolverError", "SolverError", "Setting", "Solution", "__version__"}
    names |= {"compare", "implement", "parse_setting", "read_setting", "solve", "solve_all"}
    assert names <= set(roasolver.__all__)
    assert names <= set(dir(roasolver))
    assert isinstance(roasolver.__version__, str)


def test_every_way_to_a_setting(folder):
    (folder / "input.txt").write_text(TEXT)
    for setting in (
        roasolver.read_setting("input.txt"),
        roasolver.read_setting(path=folder / "input.txt"),
        roasolver.parse_setting(text=TEXT),
        roasolver.Setting.from_iid([1, 2], [1, 1], items=2, bidders=range(1, 3)),
        roasolver.Setting.from_iid(values=[1, 2], weights=[1, 1], items=2, bidders=[1, 2]),
        roasolver.Setting.from_arrays(VALUES, [1] * 4, [1, 2]),
        roasolver.Setting.from_arrays(values=VALUES, weights=[[1] * 4], bidders=[[1, 2]]),
    ):
        assert isinstance(setting, roasolver.Setting)
        assert (setting.classes, setting.items, setting.trial_count) == (1, 2, 2)
        assert (setting.multiplicities, list(setting.trials())) == (((1, 2),), [(1,), (2,)])
        assert (setting.values.tolist(), setting.probabilities.tolist()) == (VALUES, [[0.25] * 4])


def test_a_settings_name():
    assert roasolver.parse_setting(TEXT).name == "the input"
    assert roasolver.parse_setting(TEXT, "mine").name == roasolver.parse_setting(TEXT, name="mine").name == "mine"


@pytest.mark.parametrize("function", [roasolver.solve, roasolver.solve_all])
def test_the_defaults(function):
    parameters = inspect.signature(function).parameters
    assert [parameters[name].default for name in ("solver", "tolerance", "time_limit")] == ["auto", 1e-6, None]


@pytest.mark.parametrize("solver", SOLVERS)
def test_solve_takes_every_keyword_and_solver(solver):
    setting = roasolver.Setting.from_arrays([2, 3], [1, 1], 1)
    solved = roasolver.solve(setting=setting, bidders=[2], solver=solver, tolerance=1e-5, time_limit=60)
    assert solved.revenue == pytest.approx(references.myerson_revenue([2, 3], [[0.5, 0.5]], [2]), rel=1e-5)
    assert solver in ("auto", solved.solver)


def test_solve_takes_the_only_trial():
    setting = roasolver.Setting.from_iid([1, 2], [1, 1], items=2, bidders=1)
    assert roasolver.solve(setting).revenue == REVENUES[0]
    assert roasolver.solve(setting, bidders=None, time_limit=None).revenue == REVENUES[0]


def test_solve_all_takes_every_keyword():
    setting = roasolver.parse_setting(TEXT)
    assert next(roasolver.solve_all(setting, executor=None)).revenue == REVENUES[0]
    with ThreadPoolExecutor(1) as pool:
        solved = roasolver.solve_all(setting=setting, solver="highs", tolerance=1e-7, time_limit=60, executor=pool)
        assert [each.revenue for each in solved] == REVENUES


def test_a_solutions_attributes(solution):
    assert isinstance(solution, roasolver.Solution)
    assert (solution.setting.values.tolist(), solution.multiplicities) == (VALUES, (2,))
    assert (solution.revenue, solution.upper_bound, solution.certified) == (REVENUES[1], REVENUES[1], True)
    assert max(solution.residuals.feasibility, solution.residuals.incentives, solution.residuals.gap) <= 1e-6
    assert (solution.allocation.shape, solution.prices.shape) == ((1, 4, 2), (1, 4))
    assert solution.virtual_values.shape == (1, 4, 2)
    checks.assert_sound(solution)
    checks.assert_bound_follows(solution)
    flow = solution.flow
    assert flow.source.shape == flow.target.shape == (len(flow.amount), 2)
    assert flow.bidder_class.tolist() == [0] * len(flow.amount) != []
    assert isinstance(solution.solver, str)
    assert isinstance(solution.oracle_calls, int)
    assert solution.seconds >= 0


def test_a_solution_is_frozen(solution):
    with pytest.raises(AttributeError):
        solution.revenue = 0
    assert not any(table.flags.writeable for table in (solution.allocation, solution.prices, solution.virtual_values))


def test_compare(solution):
    simple = roasolver.compare(solution=solution)
    expected = references.simple_auctions(np.array(VALUES, dtype=float), [[0.25] * 4], [2])
    assert (simple.separate, simple.bundle, simple.vcg, simple.welfare) == pytest.approx(expected)


def test_implement(solution):
    rule, reports = roasolver.implement(solution=solution), [(0, 1), (0, 2)]
    for item in range(2):
        lottery = [(each.probability, each.ranking) for each in rule.items[item]]
        shares = references.induced_shares(lottery, np.full((1, 4), 0.25), [2])
        assert shares == pytest.approx(solution.allocation[:, :, item], abs=1e-6)
    for sale in (rule.run(reports, 0), rule.run(reports=reports, rng=np.random.default_rng(0))):
        assert sale.winners.tolist() == [1, 0]
        assert sale.payments.tolist() == solution.prices[0, 1:3].tolist()


def test_an_unsold_item_has_the_winner_minus_one():
    posted_price = roasolver.solve(roasolver.Setting.from_arrays([1, 10], [1, 1], 1))
    assert roasolver.implement(posted_price).run([(0, 0)], 0).winners.tolist() == [-1]


def test_errors_and_the_warning():
    assert issubclass(roasolver.InputError, roasolver.RoaSolverError)
    assert issubclass(roasolver.InputError, ValueError)
    assert issubclass(roasolver.SolverError, roasolver.RoaSolverError)
    with pytest.raises(roasolver.InputError):
        roasolver.parse_setting("1 2")
    with pytest.warns(roasolver.InputWarning):
        roasolver.parse_setting(TEXT + "5 6\n")
    trials = roasolver.solve_all(roasolver.parse_setting(TEXT), solver="myerson")
    for _ in range(2):  # The iterator goes on after an error.
        with pytest.raises(roasolver.SolverError):
            next(trials)
