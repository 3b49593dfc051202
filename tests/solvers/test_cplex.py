"""CPLEX's models: their limits, their failures, and that they are ended in order as soon as nothing uses them."""

import gc
import threading
import types
from concurrent.futures import CancelledError

import cplex
import numpy as np
import pytest

import roasolver
from roasolver.clock import Clock
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial
from roasolver.problem.solution import notes_of
from roasolver.solvers.cplex import engines, model, size
from roasolver.solvers.highs.model import HighsModel
from tests import processes, samples
from tests.checks import assert_bound_follows

SETTING = roasolver.parse_setting(samples.EXAMPLE)


@pytest.fixture
def used(monkeypatch):
    """Each `Cplex` object that is asked to solve. This list keeps them from being ended by their own finalisers."""
    found, optimise = [], engines.optimise
    monkeypatch.setattr(engines, "optimise", lambda engine: found.append(engine) or optimise(engine))
    return found


@pytest.fixture
def rows_added(monkeypatch):
    """The sizes of the blocks of rows that are built when the licence is not asked about, as with a full one."""
    found, add = [], model.CplexModel.add
    monkeypatch.setattr(size, "has_size_limit", lambda _: False)
    monkeypatch.setattr(model.CplexModel, "add", lambda self, rows: found.append(len(rows)) or add(self, rows))
    return found


def random_types(count, bidders=2):
    return roasolver.Setting.from_arrays(np.random.default_rng(0).random((count, 2)), np.ones(count), bidders)


def is_ended(engine):
    return vars(engine)["_disposed"]


def test_one_engine_is_kept_and_the_others_are_ended_without_the_garbage_collector(used):
    gc.disable()
    try:
        sweeps = [roasolver.solve_all(SETTING, solver="cplex") for _ in range(3)]
        assert [next(sweep).certified for sweep in sweeps] == [True] * 3
        del sweeps
        assert sorted(map(is_ended, set(used))) == [False, True, True]
    finally:
        gc.enable()


def test_a_model_that_is_kept_for_the_next_trial_has_no_aborter(used):
    solutions = roasolver.solve_all(SETTING, solver="cplex")
    next(solutions)
    assert [(is_ended(engine), engine.get_aborter()) for engine in set(used)] == [(False, None)]


def test_an_abandoned_model_is_put_away_only_after_its_call_returns(used, monkeypatch):
    released, put_away = threading.Event(), []
    monkeypatch.setattr(engines, "optimise", lambda engine, run=engines.optimise: released.wait() and run(engine))
    monkeypatch.setattr(engines, "put_away", put_away.append)
    try:
        assert not roasolver.solve(SETTING, 2, solver="cplex", time_limit=0.5).certified
        gc.collect()
        assert put_away == []
    finally:
        released.set()
    processes.wait_for(lambda: gc.collect() >= 0 and put_away)
    assert put_away == used


def test_a_result_does_not_depend_on_what_the_engine_solved_before(monkeypatch):
    def results():
        solutions = [roasolver.solve(random_types(count, bidders), solver="cplex") for count, bidders in shapes]
        return [(each.revenue, each.upper_bound, each.oracle_calls, each.prices.tolist()) for each in solutions]

    shapes = [(9, 2), (4, 1), (20, 3), (9, 1), (5, 7), (9, 2)]
    on_one_engine = results()
    monkeypatch.setattr(engines, "_spares", [])
    monkeypatch.setattr(engines, "put_away", cplex.Cplex.end)
    assert results() == on_one_engine


def test_highs_finds_the_duals_when_the_cuts_are_too_many_for_the_licence(monkeypatch):
    """32 types have 992 BIC rows."""
    if not size.has_size_limit(1000):
        pytest.skip("this CPLEX is licensed")
    calls, solve = [], HighsModel.solve
    monkeypatch.setattr(HighsModel, "solve", lambda *given: calls.append(None) or solve(*given))
    solution = roasolver.solve(random_types(32), solver="cplex")
    assert (solution.certified, len(calls)) == (True, 1)
    assert_bound_follows(solution)


def test_building_a_large_model_looks_at_the_clock(rows_added):
    def cancel_after_a_block(_gap):
        if rows_added:
            raise CancelledError

    with pytest.raises(CancelledError):
        solve_trial(random_types(1_000), Options("cplex"), (2,), Clock(None, cancel_after_a_block))
    assert 0 < sum(rows_added) < 999_000 / 10


@pytest.mark.parametrize("solver", ["cplex", "thesis"])
def test_a_model_that_would_not_fit_in_memory_is_not_built(rows_added, solver):
    solution = roasolver.solve(random_types(3_000), solver=solver)
    assert (solution.certified, rows_added) == (False, [])
    assert "CPLEX's model of 8,997,000 rows would not fit in memory; use --solver auto" in notes_of(solution)


@pytest.mark.parametrize(
    ("owner", "method"),
    [
        (cplex.Cplex, "register_callback"),
        (cplex._internal._subinterfaces.VariablesInterface, "add"),  # noqa: SLF001
        (cplex._internal._subinterfaces.LinearConstraintInterface, "add"),  # noqa: SLF001
        (cplex._internal._subinterfaces.VariablesInterface, "set_upper_bounds"),  # noqa: SLF001
    ],
)
def test_auto_moves_on_when_cplex_cannot_build_its_model(monkeypatch, owner, method):
    def fail(*_, **__):
        raise cplex.exceptions.CplexSolverError("CPLEX Error  1001: Out of memory.\n", None, 1001)

    monkeypatch.setattr(owner, method, fail)
    solution = roasolver.solve(SETTING, 2)
    assert (solution.solver, solution.certified) == ("highs", True)
    assert "CPLEX failed: CPLEX Error  1001: Out of memory." in notes_of(solution)


def test_a_broken_configuration_file_of_docplex_is_not_read(folder):
    (folder / "cplex_config.py").write_text("raise ValueError('broken')")
    result = processes.run("input.txt", "--json")
    assert (result.returncode, result.stderr, result.stdout.count('"solver": "cplex"')) == (0, "", 2)


def test_cplex_never_installs_its_ctrl_c_handler(monkeypatch):
    """It would swallow a Ctrl-C that comes as a solve ends."""
    monkeypatch.setattr("cplex._internal._procedural.SigIntHandler", lambda: pytest.fail("it was installed"))
    assert roasolver.solve(SETTING, 2, solver="cplex").certified


def test_a_cplex_without_the_private_routines_still_solves(monkeypatch):
    without_them = types.SimpleNamespace(Cplex=cplex.Cplex, _internal=types.SimpleNamespace())
    monkeypatch.setattr(engines, "cplex", without_them)
    solution = roasolver.solve(roasolver.parse_setting(samples.EXAMPLE), 2, solver="cplex")
    assert solution.certified
    assert solution.revenue == pytest.approx(samples.EXAMPLE_REVENUES[0])
