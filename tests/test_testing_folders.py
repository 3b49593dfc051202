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
    values, probabilities = setting.values[:12, 1], setting.probabilities.reshape(12, 12).sum(axis=0)
    rows = run.expectations(TESTING / "stress")["powers_of_two_12.txt"]
    assert list(references.two_item_revenues(values, probabilities, [2])) == revenues(rows[1:2])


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


COIN = "items = 1\n[[bidders]]\ncount = 2\nvalues = { support = [1, 3] }\n"
"""The price is 3, and one of the two bidders pays it three times in four."""

HIGHS = ["--", "--solver", "highs"]


def test_one_call_tells_the_failures_of_a_folder_apart(tmp_path, capsys, monkeypatch):
    for name in ("right.toml", "wrong.toml", "near.toml"):
        (tmp_path / name).write_text(COIN)
    for name in ("a.txt", "a.txt, b.txt"):
        (tmp_path / name).write_text("")
    (tmp_path / "expected.csv").write_text(
        "file,multiplicities,revenue,error\nright.toml,2,9/4\nwrong.toml,2,2.5\nnear.toml,2,2.251\n"
        'a.txt,1,1\n"a.txt, b.txt",,,the file is empty\n'
    )
    calls, real = [], run.subprocess.run
    monkeypatch.setattr(run.subprocess, "run", lambda *given, **named: calls.append(given) or real(*given, **named))
    assert run.main([str(tmp_path), "--tolerance", "1e-3", *HIGHS]) == 1
    printed = capsys.readouterr().out
    assert len(calls) == 1
    assert [Path(line[5:].strip()).name for line in printed.splitlines() if "FAIL" in line] == ["a.txt", "wrong.toml"]
    assert "n = 2: expected 2.5, found 2.25, a difference of -0.25" in printed
    assert printed.endswith("3 passed, 2 failed\n")


def test_an_input_that_ends_the_process_fails_alone(tmp_path, monkeypatch):
    for name in ("a.toml", "crash.toml"):
        (tmp_path / name).write_text(COIN)
    hook = "import os, sys\nsys.addaudithook(lambda event, on: event == 'open' and 'crash' in str(on) and os._exit(9))"
    (tmp_path / "sitecustomize.py").write_text(hook)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    found = run.results(tmp_path, ["crash.toml", "a.toml"], ["--solver", "myerson"])
    assert found["crash.toml"].faults == ["exit code 9 and ''"]
    assert [trial["revenue"] for trial in found["a.toml"].trials] == pytest.approx([2.25])


def test_only_certified_revenues_are_written_and_old_rows_are_kept(tmp_path):
    shutil.copy(TESTING / "input.txt", tmp_path)
    (tmp_path / "coin.toml").write_text(COIN)
    assert run.main([str(tmp_path), "--write-expected", *HIGHS, "--time-limit", "1e-9"]) == 1
    assert not (tmp_path / "expected.csv").exists()
    (tmp_path / "expected.csv").write_text("file,multiplicities,revenue\ninput.txt,2,7\n")
    assert run.main([str(tmp_path), "--write-expected", *HIGHS]) == 0
    written = run.expectations(tmp_path)
    assert [row["revenue"] for row in written["input.txt"]] == ["7"]
    assert revenues(written["coin.toml"]) == [2.25]


def test_a_malformed_expectation_is_named(tmp_path, capsys):
    (tmp_path / "expected.csv").write_text("file,multiplicities,revenue\ninput.txt,2,seven\n")
    with pytest.raises(SystemExit):
        run.main([str(tmp_path)])
    assert "expected.csv, line 2: expected `file,multiplicities,revenue`" in capsys.readouterr().err
