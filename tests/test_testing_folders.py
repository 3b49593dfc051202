"""The cases in testing/, on every solver, and the script that runs them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from roasolver import read_setting, solve_all
from testing import run
from tests import references
from tests.checks import optimum

TESTING = Path(__file__).parents[1] / "testing"


def cases(*folders):
    return [
        pytest.param(TESTING / folder / name, rows, id=name)
        for folder in folders
        for name, rows in run.expectations(TESTING / folder).items()
    ]


def revenues(rows):
    return pytest.approx([float(row["revenue"]) for row in rows], rel=1e-6)


@pytest.mark.parametrize(("path", "rows"), cases("correctness", "error"))
def test_known_revenues_on_every_solver(path, rows):
    setting = read_setting(path)
    unreduced_fits = len(setting.values) <= 31
    for solver in [
        "auto",
        "cplex",
        "highs",
        "splitting",
        *["thesis"] * unreduced_fits,
        *["myerson"] * (setting.items == 1),
    ]:
        solutions = list(solve_all(setting, solver=solver))
        assert [each.revenue for each in solutions] == revenues(rows), solver
        assert all(each.certified for each in solutions), solver


@pytest.mark.parametrize(("path", "rows"), cases("correctness"))
def test_derivations_agree_with_the_references(path, rows):
    setting = read_setting(path)
    for profile, row in zip(setting.trials(), rows, strict=True):
        if setting.items == 1:
            assert [references.myerson_revenue(setting.values[:, 0], setting.probabilities, profile)] == revenues([row])
        elif len(setting.values) ** (sum(profile) + 1) <= 5_000:
            assert float(row["revenue"]) == optimum(setting, profile)
        else:
            low, high = np.unique(setting.values)
            p_low = setting.probabilities[0, setting.values[:, 0] == low].sum()
            assert [references.two_valued_revenue(*profile, setting.items, low, high, p_low)] == revenues([row])


@pytest.mark.parametrize(("path", "rows"), cases("stress"))
def test_stress_files(path, rows):
    solutions = list(solve_all(read_setting(path)))
    assert [each.revenue for each in solutions] == revenues(rows)
    assert all(each.certified for each in solutions)


def test_stress_expectations_come_from_the_reference():
    setting = read_setting(TESTING / "stress" / "powers_of_two_12.txt")
    values, chances = setting.values[:12, 1], setting.probabilities.reshape(12, 12).sum(axis=0)
    rows = run.expectations(TESTING / "stress")["powers_of_two_12.txt"]
    assert list(references.two_item_revenues(values, chances, [2])) == revenues(rows[1:2])


@pytest.mark.parametrize(("path", "rows"), cases("validation"))
def test_bad_inputs_get_one_line_that_names_the_cause(cli, path, rows):
    result = cli(path)
    assert result.code == 1
    assert result.err.startswith(f"roasolver: error: {path}")
    assert rows[0]["error"] in result.err
    assert result.err.count("\n") == 1


@pytest.mark.parametrize("name", ["correctness", "validation", "stress", "error"])
def test_every_input_has_an_expectation(name):
    assert {path.name for path in (TESTING / name).glob("*.txt")} == set(run.expectations(TESTING / name))


@pytest.mark.parametrize(
    ("expected", "code"),
    [
        ("file,multiplicities,revenue\ninput.txt,2,7.344\ninput.txt,3,7.76064", 0),
        ("file,multiplicities,revenue\ninput.txt,2,7.344\ninput.txt,3,7.7607", 1),
        ("file,multiplicities,revenue\ninput.txt,2,7.344", 1),
        ("file,multiplicities,revenue", 1),
        ("file,error\ninput.txt,the file is empty", 1),
    ],
)
def test_the_batch_script_fails_on_a_difference(tmp_path, expected, code):
    shutil.copy(TESTING / "input.txt", tmp_path)
    (tmp_path / "expected.csv").write_text(expected)
    assert run.main([str(tmp_path), "--", "--solver", "highs"]) == code
