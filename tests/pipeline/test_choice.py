"""Which solver runs, and what happens when it cannot finish."""

import numpy as np
import pytest

from roasolver import Setting, SolverError, compare, parse_setting, solve
from roasolver.pipeline import choice
from roasolver.problem.solution import notes_of
from roasolver.reductions.classes import Reducer
from roasolver.reductions.rare import Trimmed
from roasolver.solvers.cplex import size as cplex_size
from roasolver.solvers.highs import relaxation
from roasolver.solvers.splitting import graph
from roasolver.solvers.splitting import solver as splitting
from roasolver.theory import border
from tests import processes, references, samples
from tests.checks import assert_bound_follows, assert_valid_auction

EXAMPLE = parse_setting(samples.EXAMPLE)
HARD = Setting.from_arrays(np.random.default_rng(0).random((150, 4)), np.ones(150), 2)


@pytest.mark.parametrize(
    ("setting", "solver"),
    [
        (samples.grid(32, 1, 2), "cplex"),  # 32 · 31 = 992 rows
        (samples.grid(33, 1, 2), "myerson"),
        (samples.grid(10, 2, 2), "highs"),
        (samples.grid(16, 2, 1), "highs"),
        (samples.grid(16, 2, 2), "splitting"),
        (samples.equal_revenue(2.0 ** np.arange(16), 2, 2), "interior"),
    ],
)
def test_auto(setting, solver):
    solution = solve(setting)
    assert (solution.solver, solution.certified) == (solver, True)


@pytest.fixture
def impatient_splitting(monkeypatch):
    """It gives up after a round that does not halve its error, and its rounds are too short to keep doing that."""
    monkeypatch.setattr(splitting, "_MAX_IDLE_STEPS", 0)
    monkeypatch.setattr(splitting, "_MAX_STEPS", 12)


@pytest.mark.usefixtures("impatient_splitting")
def test_auto_falls_back_when_a_solver_gives_up():
    solution = solve(samples.grid(16, 2, 2))
    assert (solution.solver, solution.certified) == ("interior", True)


def test_auto_falls_back_when_a_library_raises(monkeypatch):
    real = graph.splu
    monkeypatch.setattr(graph, "splu", lambda system, *rest, **options: real(0 * system, *rest, **options))
    solution = solve(samples.grid(16, 2, 2))
    assert (solution.solver, solution.certified) == ("interior", True)


@pytest.mark.usefixtures("impatient_splitting")
def test_an_unfinished_auction_is_repaired_rather_than_thrown_away():
    solution = solve(samples.grid(30, 2, 2), solver="splitting")
    assert not solution.certified
    assert 0.99 * 0.9129369 < solution.revenue < 0.9129369
    assert references.largest_gain(solution.setting.values, solution.allocation[0], solution.prices[0]) <= 1e-6


def test_without_cplex_auto_is_silent_and_cplex_says_so(folder):
    absent = "import sys; sys.modules['cplex'] = None"
    result = processes.run("input.txt", "--json", prelude=absent)
    assert (result.returncode, result.stderr, result.stdout.count('"solver": "highs"')) == (0, "", 2)
    result = processes.run("input.txt", "--solver", "cplex", prelude=absent)
    assert result.returncode == 1
    assert "--solver cplex is not available here" in result.stderr


@pytest.mark.parametrize("solver", ["cplex", "thesis"])
def test_the_community_editions_limit_is_explained(solver):
    if not cplex_size.has_size_limit(1000):
        pytest.skip("this CPLEX is licensed")
    with pytest.raises(SolverError, match=r"at most 1,000 of each \(error 1016\); use --solver highs"):
        solve(samples.grid(10, 2, 2), solver=solver)


def test_myerson_refuses_two_items():
    with pytest.raises(SolverError, match="sells one item, and there are 2"):
        solve(EXAMPLE, 2, solver="myerson")


@pytest.mark.parametrize("solver", ["auto", "cplex"])
def test_an_exception_in_the_callback_fails_the_trial(monkeypatch, solver):
    monkeypatch.setattr(border, "spread", lambda *_: 1 / 0)
    with pytest.raises(SolverError, match="failed inside CPLEX's callback: ZeroDivisionError"):
        solve(EXAMPLE, 2, solver=solver)


def test_the_thesis_adds_one_cut_a_call_and_cplex_many():
    rng = np.random.default_rng(1)
    setting = Setting.from_arrays(rng.random((4, 3)), rng.random((4, 4)), [1, 2, 3, 4])
    many, one = solve(setting, solver="cplex"), solve(setting, solver="thesis")
    assert many.revenue == pytest.approx(one.revenue, rel=1e-6)
    assert 1 < 3 * many.oracle_calls < one.oracle_calls


def test_the_thesis_cuts_tied_bidders_off_together():
    """Its own table shows two oracle calls for any number of classes with one item and one type."""
    assert solve(Setting.from_arrays([1], np.ones((32, 1)), range(1, 33)), solver="thesis").oracle_calls == 2


@pytest.mark.parametrize("solver", ["auto", "highs", "interior", "splitting"])
def test_a_time_limit_leaves_a_feasible_auction_and_a_bound(solver):
    stopped, finished = solve(HARD, solver=solver, time_limit=1e-6), solve(HARD, tolerance=1e-4)
    assert not stopped.certified
    assert stopped.revenue <= finished.upper_bound
    assert stopped.upper_bound >= finished.revenue * (1 - 1e-4)
    assert max(stopped.residuals.feasibility, stopped.residuals.incentives) <= 1e-6


@pytest.mark.parametrize("solver", ["auto", "cplex", "highs", "interior", "splitting"])
def test_an_impossible_tolerance_ends_uncertified_with_the_best_found(solver):
    rng = np.random.default_rng(3)
    setting = Setting.from_arrays(rng.random((8, 2)), rng.random((2, 8)), [2, 3])
    solution, usual = solve(setting, solver=solver, tolerance=1e-30), solve(setting)
    assert not solution.certified
    assert solution.revenue == pytest.approx(usual.revenue, rel=1e-6)
    assert_valid_auction(solution)
    assert_bound_follows(solution)


def test_a_failed_attempt_hands_on_its_auction_and_bound(monkeypatch):
    monkeypatch.setattr("roasolver.solvers.highs.solver._BYTES_PER_COEFFICIENT", 200_000)
    setting = samples.grid(14, 2, 2)
    stopped, finished = solve(setting, solver="highs"), solve(setting, solver="interior")
    assert "HiGHS's model would not fit in memory" in notes_of(stopped)
    assert finished.revenue < stopped.upper_bound < 0.9 * compare(stopped).welfare


def test_running_out_of_memory_is_a_reason_to_try_the_next_solver(monkeypatch):
    monkeypatch.setattr(relaxation.Relaxation, "add_sets", lambda *_: np.empty(2**58))
    solution = solve(samples.grid(10, 2, 2))
    assert (solution.solver, solution.certified) == ("splitting", True)
    assert "highs ran out of memory" in notes_of(solution)


@pytest.mark.parametrize("items", [60, 100, 150])
def test_highs_recovers_from_the_status_unknown(items):
    solution = solve(Setting.from_iid([1, 2], [1, 1], items=items, bidders=2), solver="highs")
    assert solution.certified
    assert solution.revenue == pytest.approx(references.two_valued_revenue(2, items, 1, 2, 0.5), rel=1e-6)


@pytest.mark.parametrize("bidders", [1, 20])
def test_an_unfinished_trial_earns_what_the_best_simple_auction_does(bidders):
    """The bundle is the better one for a lone buyer, and separate sales are for a crowd."""
    setting = samples.grid(12, 2, bidders)
    trial, probabilities = [bidders], setting.probabilities
    separate = 2 * references.myerson_revenue(setting.values[:, 0], probabilities, trial)
    bundle = references.myerson_revenue(setting.values.sum(axis=1).round(12), probabilities, trial)
    assert (bundle > separate) == (bidders == 1)
    assert solve(setting, time_limit=1e-9).revenue == pytest.approx(max(separate, bundle))


def test_without_highs_auto_goes_on_to_splitting(folder):
    result = processes.run("input.txt", "--json", prelude="import sys; sys.modules.update(highspy=None, cplex=None)")
    assert (result.returncode, result.stderr, result.stdout.count('"solver": "splitting"')) == (0, "", 2)


def test_the_first_trials_time_leaves_out_imports(folder):
    """The timer jumps by an hour while cplex is imported."""
    result = processes.script("""
import sys, time, roasolver
timer = time.perf_counter

class Finder:
    def find_spec(self, name, *_):
        if name == "cplex":
            time.perf_counter = lambda: timer() + 3600

sys.meta_path.insert(0, Finder())
solution = roasolver.solve(roasolver.read_setting("input.txt"), 2)
print(solution.solver, time.perf_counter is timer, 0 < solution.seconds < 3600)
""")
    assert result.stdout.split() == ["cplex", "False", "True"]


@pytest.mark.parametrize(("exponent", "first"), [(1, "interior"), (2, "splitting")])
def test_interior_goes_first_where_high_prices_earn_as_much_as_low_ones(exponent, first):
    """A price p sells an item with probability p^−exponent."""
    values = 2.0 ** np.arange(16)
    setting = Setting.from_iid(values, -np.diff(values**-exponent, append=0), items=2, bidders=2)
    reduction, bidders = Reducer(setting).apply((2,))
    whole = Trimmed.of(reduction.market, bidders, budget=0)
    assert choice.plan(whole, bidders, "auto")[0].solvers[0] == first
