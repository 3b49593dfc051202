"""Splitting's refusals, its estimate of a factor, and when it gives up."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from roasolver import Setting
from roasolver.clock import Clock
from roasolver.model.rows import incentive_rows
from roasolver.problem.market import Market
from roasolver.reductions.classes import Reducer
from roasolver.solvers.base import AttemptFailedError, Candidate, Context
from roasolver.solvers.splitting import cost
from roasolver.solvers.splitting.solver import SplittingSolver
from roasolver.solvers.splitting.working_set import WorkingSet
from roasolver.theory.incentives import all_arcs, neighbour_arcs
from tests import samples


def listed(types, items):
    return Setting.from_arrays(np.random.default_rng(0).random((types, items)), np.ones(types), 2)


def market_of(setting):
    return Reducer(setting).apply((2,))[0].market


def test_a_wide_input_fails_before_it_is_factored(capfd):
    solver = SplittingSolver(market_of(listed(1_000, 300)))
    with pytest.raises(AttemptFailedError, match="memory"):
        next(solver.candidates(Context(np.array([2.0]), 1e-6)))
    assert capfd.readouterr() == ("", "")


def test_a_factor_that_would_outlast_the_time_limit_is_not_started(monkeypatch):
    monkeypatch.setattr(cost, "_SECONDS_PER_ENTRY", 1.0)
    context = Context(np.array([2.0]), 1e-6, Clock(100))
    with pytest.raises(AttemptFailedError, match="no time left"):
        next(SplittingSolver(market_of(samples.grid(20, 2, 2))).candidates(context))


@pytest.mark.parametrize("setting", [samples.grid(60, 2, 2), samples.grid(16, 3, 2), listed(600, 6)])
def test_the_estimate_is_near_the_size_of_the_factor(setting, monkeypatch):
    market = market_of(setting)
    arcs = neighbour_arcs(market, 4 * market.items)
    rows = incentive_rows(market, arcs)
    matrix = sparse.csr_array((rows.coefficients, rows.columns, rows.starts))
    system = sparse.csc_array(sparse.eye_array(matrix.shape[1]) + matrix.T @ matrix)
    entries = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).L.nnz
    monkeypatch.setattr(cost, "_MAX_ENTRIES", 2 * entries)
    assert cost.FactorCost(market).seconds(arcs) > 0
    monkeypatch.setattr(cost, "_MAX_ENTRIES", entries // 2)
    with pytest.raises(AttemptFailedError, match="memory"):
        cost.FactorCost(market).seconds(arcs)


def test_it_gives_up_with_its_best_candidate_when_its_error_stops_halving(monkeypatch):
    monkeypatch.setattr("roasolver.solvers.splitting.solver._MAX_IDLE_STEPS", 100)
    market = market_of(samples.equal_revenue(np.geomspace(1, 1e4, 20), 2, 2))
    *reports, last = SplittingSolver(market).candidates(Context(np.array([2.0]), 1e-6))
    assert isinstance(last, Candidate)
    assert min(report.error for report in reports) > 1e-4


def test_cuts_in_price_pass_along_the_types_that_they_tempt():
    working = WorkingSet(market := Market.of_table(np.arange(3.0)[:, None], np.full((1, 3), 1 / 3)))
    (sources, targets), _ = working.add(all_arcs(market))
    gains = np.array([[0, -9, -9], [2, 0, -9], [-9, -0.5, 0]])[sources, targets]
    assert working.discounts(gains, np.zeros(3)).tolist() == [0, 2, 1.5]
    assert working.discounts(np.ones(6), np.zeros(3)) is None
