"""An exported LP, read and solved by other programs."""

import cplex
import highspy
import numpy as np
import pytest

from roasolver import limits, solve
from roasolver.formats.write import lp
from roasolver.model.exported import exported_program
from tests import samples
from tests.checks import optimum


def highs_optimum(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def exported(solution, folder):
    (folder / "trial.lp").write_text("".join(lp.linear_program(solution, exported_program(solution))))
    return folder / "trial.lp"


def test_the_flag_writes_a_named_model_for_each_trial(cli, folder):
    assert cli("input.txt", "--export-lp", "models").code == 0
    for bidders, revenue in zip((2, 3), samples.EXAMPLE_REVENUES, strict=True):
        path = folder / "models" / f"input.txt_{bidders}.lp"
        model = cplex.Cplex(str(path))
        model.solve()
        assert [model.solution.get_objective_value(), highs_optimum(path)] == pytest.approx([revenue] * 2)
        assert {"x_b1_t1_i1", "u_b1_t3"} <= set(model.variables.get_names())
        assert {"bic_b1_t1_as_t2", "border_i1_1"} <= set(model.linear_constraints.get_names())


def test_a_program_over_the_limit_fails_its_own_trial_only(cli, folder, monkeypatch):
    """A single type has one coefficient in Border's rows, and the example has more."""
    (folder / "one.txt").write_text("1 1 1 0 0\n1 2\n5\n")
    monkeypatch.setattr(limits, "LP_COEFFICIENTS", limits.Limit(1, "coefficients"))
    result = cli("input.txt", "one.txt", "--export-lp", "models", "-bt", "-bf")
    assert result.code == 1
    assert [line.split(": ")[2] for line in result.err.splitlines()] == [f"input.txt, trial n = {n}" for n in (2, 3)]
    assert [row[:2] for row in result.table] == [["2", "7.3440"], ["3", "7.7606"]]
    assert (folder / "input.txt_solutions.csv").exists()
    assert [path.name for path in (folder / "models").iterdir()] == ["one.txt_2.lp"]


@pytest.mark.parametrize("seed", samples.seeds(30, 500))
def test_small_models_have_the_ex_post_optimum(tmp_path, seed):
    setting = samples.small(seed)
    assert highs_optimum(exported(solve(setting), tmp_path)) == optimum(setting)


@pytest.mark.parametrize("seed", samples.seeds(15, 300))
def test_models_of_grades_and_costs_have_the_ex_post_optimum(tmp_path, seed):
    setting = samples.with_grades_or_costs(seed)
    assert highs_optimum(exported(solve(setting), tmp_path)) == optimum(setting)


def test_an_uncertified_model_says_so(tmp_path):
    assert "NOT CERTIFIED" in exported(solve(samples.grid(5, 2, 2), time_limit=1e-9), tmp_path).read_text()


def test_a_large_model_keeps_the_rows_that_matter(tmp_path):
    setting = samples.grid(30, 2, 2)
    assert np.isclose(highs_optimum(exported(solve(setting), tmp_path)), 0.9129369, rtol=2e-6)
