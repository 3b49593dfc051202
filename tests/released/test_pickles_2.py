"""What version 2 pickled still loads whole, and can be worked with.

A failure here is a broken promise: mend the package, not version_2/.
"""

import dataclasses
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import roasolver
from tests import checks
from tests.released.saved import records
from tests.released.saved_2 import CASES, CONTINUOUS_REVENUES, text, unpickled

every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


def saved_again(loaded):
    return pickle.loads(pickle.dumps(loaded))


@every_case
def test_a_setting_opens_and_is_solved_exactly(case):
    setting = saved_again(unpickled(f"{case.name}_setting"))
    assert isinstance(setting, roasolver.Setting)
    assert (setting.name, setting.model, setting.costs) == (f"{case.name}.toml", case.model, case.costs)
    assert list(setting.trials()) == case.trials
    assert_array_equal(setting.values, case.values)
    assert_allclose(setting.probabilities, case.probabilities, rtol=1e-14)
    proved = Fraction(json.loads(text(f"{case.name}_proof.json"))["revenue"])
    assert roasolver.solve(setting, case.trial, exact=True).revenue == proved


def test_a_setting_keeps_its_names():
    shown = unpickled("samples_setting")._repr_html_()
    assert all(name in shown for name in ("house", "garden", "observed"))


@every_case
@pytest.mark.parametrize("state", ["fresh", "cached"])
def test_solutions_keep_their_tables_and_are_studied(case, state, folder):
    solution, exact = saved_again(unpickled(f"{case.name}_{state}"))
    assert (solution.multiplicities, solution.revenue) == (case.trial, case.revenue)
    tables = solution.allocation, solution.prices, solution.virtual_values
    for table, saved in zip(tables, unpickled(f"{case.name}_results")["tables"], strict=True):
        assert_allclose(table, saved, atol=1e-12)
    checks.assert_sound(solution)
    checks.assert_bound_follows(solution)
    assert isinstance(exact.revenue, Fraction)
    assert float(exact.revenue) == case.revenue
    assert {type(each) for table in (exact.allocation, exact.prices, exact.flow.amount) for each in table.flat} == {
        Fraction
    }
    for each in (solution, exact):
        assert isinstance(each, roasolver.Solution)
        assert roasolver.compare(each).vcg == case.simple_revenues["vcg"]
        assert sum(entry.probability for entry in roasolver.menu(each) if not entry.bidder_class) == pytest.approx(1)
        assert len(roasolver.implement(each).items) == (1 if case.model == "grades" else 2)
        roasolver.save(each, "saved.jsonl")
        assert json.loads((folder / "saved.jsonl").read_text())["revenue"] == case.revenue


@every_case
def test_results_keep_their_attributes(case):
    results = saved_again(unpickled(f"{case.name}_results"))
    assert {name: getattr(results["comparison"], name) for name in case.simple_revenues} == case.simple_revenues
    dominant, residuals = results["dsic"], results["residuals"]
    assert (dominant.revenue, dominant.upper_bound) == (case.dominant_revenue, case.dominant_revenue)
    assert dominant.certified
    assert max(residuals.feasibility, residuals.incentives, residuals.gap) <= 1e-6
    for flow in (results["flow"], results["exact_flow"]):
        assert flow.source.shape == flow.target.shape == (len(flow.amount), 2) == (len(flow.bidder_class), 2)
    profits = [
        case.trial[entry.bidder_class]
        * entry.probability
        * (entry.price - np.dot(entry.allocation, case.costs or [0, 0]))
        for entry in results["menu"]
    ]
    assert sum(profits) == case.revenue
    assert {entry.any_order_of for entry in results["menu"]} == {()}


@every_case
def test_a_rule_runs_as_it_did(case):
    results = saved_again(unpickled(f"{case.name}_results"))
    rule, reports = results["rule"], [(0, 0), (0, 2), (1, 3)][: sum(case.trial)]
    for lottery in rule.items:
        assert sum(branch.probability for branch in lottery) == pytest.approx(1)
        assert {branch.ranking.shape[1] for branch in lottery} == {2}
    assert (rule.grades is not None) == (case.model == "grades")
    sale = rule.run(reports, 0)
    assert_array_equal(sale.winners, results["sale"].winners)
    assert sale.payments.tolist() == results["sale"].payments.tolist() == [results["tables"][1][at] for at in reports]


@pytest.mark.parametrize("name", CONTINUOUS_REVENUES)
def test_an_estimate_keeps_its_attributes(name):
    found = unpickled("estimates")[name]
    assert abs(found.estimate - CONTINUOUS_REVENUES[name]) <= found.error <= 1e-2 * found.estimate
    assert (found.lower_bound is None) == (found.multiplicities == (1, 1))
    assert found.converged
    assert found.seconds > 0
    assert all(min(grid.points, grid.types, grid.revenue) > 0 for grid in found.grids)
    # A field that was added since must have a default, or none of these works.
    assert saved_again(found) == dataclasses.replace(found)
    assert repr(found).startswith("Estimate(")
    assert records(text("estimate.jsonl"))[0].keys() - {"file"} <= dataclasses.asdict(found).keys()


@pytest.mark.parametrize("name", CONTINUOUS_REVENUES)
def test_a_continuous_setting_is_solved_and_estimated(name):
    solution = unpickled("continuous_solutions")[name]
    assert roasolver.solve(solution.setting).revenue == checks.optimum(solution.setting) == solution.revenue
    if name == "lambda":
        with pytest.raises(roasolver.InputError, match="did not survive pickling"):
            roasolver.estimate(solution.setting)
    else:
        assert_estimated(solution.setting, name)


@pytest.mark.parametrize("name", ["distributions", "function"])
def test_a_setting_that_was_estimated_before_is_estimated_again(name):
    setting = unpickled("continuous_cached")[name]
    assert_estimated(setting, name)


def assert_estimated(setting, name):
    found = roasolver.estimate(setting, tolerance=2e-2)
    assert abs(found.estimate - CONTINUOUS_REVENUES[name]) <= found.error <= 0.05


def test_errors_and_warnings():
    bad_input, refusal, unsaved, warning = saved_again(unpickled("errors"))
    assert isinstance(bad_input, roasolver.InputError)
    assert isinstance(refusal, roasolver.SolverError)
    assert isinstance(unsaved, roasolver.RoaSolverError)
    assert isinstance(warning, roasolver.InputWarning)
    assert "--solver myerson sells one item" in str(refusal)
