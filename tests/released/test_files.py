"""What release 1.0.0 saved still opens with the same content, and today's files are laid out like it.

A failure here is a broken promise: mend the package, not version_1/. Several auctions may be optimal, so a new
solution is held to the references and to the saved layout, and only a loaded one to the saved numbers.
"""

import json
import pickle
import re
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import roasolver
from tests import checks, references
from tests.released.saved import (
    PROBABILITIES,
    SIMPLE,
    TRIALS,
    VALUES,
    VERSION_1,
    records,
    revenue,
    simple_revenues,
    text,
)

FULL = {(1, 0, 1): "full_1_0_1.csv", (1, 1, 1): "full_1_1_1.csv"}
RECORDS = dict(zip(TRIALS, records(text("full_compare.jsonl")), strict=True))
GENERATED = json.loads(text("generate.json"))
FLOAT = r"-?\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+)"


@pytest.fixture(autouse=True)
def saved_files(folder):
    shutil.copytree(VERSION_1, folder, dirs_exist_ok=True)


def unpickled(name):
    return pickle.loads((VERSION_1 / f"{name}.pickle").read_bytes())


def csv_layout(content):
    """Everything but the floats."""
    return re.sub(FLOAT, "#", content)


def text_layout(content):
    """Everything but the digits of the floats. Their decimals and their columns count."""
    return re.sub(r" *\d+\.(\d+)", lambda found: f".{'#' * len(found[1])}".rjust(len(found[0]), "#"), content)


def lotteries_of(content):
    """From the one line that `implement` prints, whose pairs count from 1."""
    (rule,) = records(content)
    return [[(one["probability"], np.array(one["ranking"]) - 1) for one in item] for item in rule["items"]]


def assert_setting(setting, trials):
    assert isinstance(setting, roasolver.Setting)
    assert (setting.classes, setting.items, setting.trial_count) == (3, 3, len(trials))
    assert list(setting.trials()) == trials
    assert setting.multiplicities == ((1,), tuple(trial[1] for trial in trials), (1,))
    assert_array_equal(setting.values, VALUES)
    assert_allclose(setting.probabilities, PROBABILITIES, rtol=1e-14)


def assert_induces(lotteries, trial, allocation):
    """Each item's (probability, ranking) branches give the drawn pairs their allocation."""
    drawn = (PROBABILITIES > 0) & (np.array(trial) > 0)[:, None]
    for lottery, shares in zip(lotteries, np.transpose(allocation, (2, 0, 1)), strict=True):
        assert sum(chance for chance, _ in lottery) == pytest.approx(1)
        assert_allclose(references.induced_shares(lottery, PROBABILITIES, trial), shares * drawn, atol=1e-6)


def assert_full_csv(content, record):
    """The file holds the record's numbers, each in its row and column."""
    rows = [[3, 3, 6], record["type_classes"]]
    rows += [[*law, count] for law, count in zip(PROBABILITIES, record["multiplicities"], strict=True)]
    rows += [*VALUES.T, [record["revenue"]]]
    for allocation, prices in zip(record["allocation"], record["prices"], strict=True):
        rows += [*np.transpose(allocation), prices]
    *lines, _seconds = content.split()
    for line, row in zip(lines, rows, strict=True):
        assert [float(cell) for cell in line.split(",")] == pytest.approx(list(row), abs=1e-12)


def test_the_input_opens():
    assert_setting(roasolver.read_setting("input.txt"), TRIALS)


@pytest.mark.parametrize("trial", TRIALS, ids=str)
def test_a_full_csv_opens_as_its_trial(cli, trial):
    assert_full_csv(text(FULL[trial]), RECORDS[trial])
    assert_setting(roasolver.read_setting(FULL[trial]), [trial])
    assert_setting(roasolver.parse_setting(text(FULL[trial])), [trial])
    assert json.loads(cli(FULL[trial], "--json").out)["revenue"] == revenue(trial)


@pytest.mark.parametrize("name", FULL.values())
def test_a_full_csv_verifies(cli, name):
    result = cli("verify", name)
    assert result.code == 0
    assert {"IR", "BIC", "feasible", "revenue", "optimal"} <= set(re.findall(r"(\w+) +yes", result.out))


@pytest.mark.parametrize("trial", TRIALS, ids=str)
def test_a_full_csv_is_implemented(cli, trial):
    assert_induces(lotteries_of(cli("implement", FULL[trial]).out), trial, RECORDS[trial]["allocation"])


def test_the_saved_rule_is_read_like_a_new_one():
    assert_induces(lotteries_of(text("implement.json")), (1, 1, 1), RECORDS[1, 1, 1]["allocation"])


@pytest.mark.parametrize("name", ["brief.csv", "brief_compare.csv", "full_1_1_1.csv"])
def test_a_csv_is_plotted(cli, folder, name):
    assert cli("plot", name, "-o", "picture.svg").code == 0
    assert b"<svg" in (folder / "picture.svg").read_bytes()


@pytest.mark.parametrize("state", ["fresh", "cached"])
def test_a_pickled_setting_opens_and_is_solved(state):
    setting = unpickled(f"setting_{state}")
    assert_setting(setting, TRIALS)
    assert setting.name == "input.txt"
    assert [each.revenue for each in roasolver.solve_all(setting)] == list(map(revenue, TRIALS))


@pytest.mark.parametrize("state", ["fresh", "cached"])
@pytest.mark.parametrize("saved_again", [False, True])
def test_pickled_solutions_keep_every_attribute(state, saved_again):
    solutions = unpickled(f"solutions_{state}")
    if saved_again:
        solutions = pickle.loads(pickle.dumps(solutions))
    for solution, cached, trial in zip(solutions, unpickled("solutions_cached"), TRIALS, strict=True):
        record = RECORDS[trial]
        assert isinstance(solution, roasolver.Solution)
        assert_setting(solution.setting, TRIALS)
        assert solution.multiplicities == trial
        assert solution.revenue == revenue(trial)
        assert solution.upper_bound == revenue(trial)
        assert (solution.certified, solution.solver, solution.oracle_calls) == (True, "cplex", record["oracle_calls"])
        assert solution.seconds == cached.seconds > 0
        assert max(solution.residuals.feasibility, solution.residuals.incentives, solution.residuals.gap) <= 1e-6
        for name in ("allocation", "prices", "virtual_values"):
            assert_allclose(getattr(solution, name), np.array(record[name], dtype=float), atol=1e-12)
        for name in ("bidder_class", "source", "target", "amount"):
            assert len(getattr(solution.flow, name))
            assert_allclose(getattr(solution.flow, name), getattr(cached.flow, name), atol=1e-12)
        checks.assert_sound(solution)
        checks.assert_bound_follows(solution)
        assert repr(solution).startswith(f"<Solution multiplicities={trial}")


@pytest.mark.parametrize("state", ["fresh", "cached"])
def test_pickled_solutions_are_compared_implemented_and_solved_again(state):
    for solution, trial in zip(unpickled(f"solutions_{state}"), TRIALS, strict=True):
        simple, rule = roasolver.compare(solution), roasolver.implement(solution)
        assert [getattr(simple, name) for name in SIMPLE] == simple_revenues(trial)
        lotteries = [[(one.probability, one.ranking) for one in item] for item in rule.items]
        assert_induces(lotteries, trial, RECORDS[trial]["allocation"])
        reports = [(each, 3) for each in np.flatnonzero(trial)]
        assert_allclose(rule.run(reports, 0).payments, [RECORDS[trial]["prices"][each][3] for each, _ in reports])
        assert roasolver.solve(solution.setting, solution.multiplicities).revenue == revenue(trial)


@pytest.mark.parametrize("saved_again", [False, True])
def test_pickled_results_keep_every_attribute(saved_again):
    results, record = unpickled("results"), RECORDS[1, 1, 1]
    simple, rule, sale, residuals, flow = pickle.loads(pickle.dumps(results)) if saved_again else results
    assert isinstance(simple, roasolver.Comparison)
    assert [getattr(simple, name) for name in SIMPLE] == simple_revenues((1, 1, 1))
    lotteries = [[(one.probability, one.ranking) for one in item] for item in rule.items]
    assert_induces(lotteries, (1, 1, 1), record["allocation"])
    reports = [(0, 3), (1, 4), (2, 0)]
    assert_array_equal(rule.run(reports, 0).winners, sale.winners)
    assert_allclose(sale.payments, [record["prices"][each][report] for each, report in reports], atol=1e-12)
    assert max(residuals.feasibility, residuals.incentives, residuals.gap) <= 1e-6
    assert_allclose(flow.amount, unpickled("solutions_cached")[1].flow.amount)


@pytest.mark.parametrize(("name", "flags"), [("brief", []), ("brief_compare", ["--compare"])])
def test_brief_output_keeps_its_columns(cli, folder, name, flags):
    assert text_layout(cli("input.txt", "-bt", "-bf", *flags).out) == text_layout(text(f"{name}.txt"))
    written = (folder / "input.txt_solutions.csv").read_bytes().decode()
    assert csv_layout(written) == csv_layout(text(f"{name}.csv"))
    for content in (written, text(f"{name}.csv")):
        for row, trial in zip(np.loadtxt(content.splitlines()[1:], delimiter=",").tolist(), TRIALS, strict=True):
            assert row[3] == revenue(trial)
            assert not flags or row[5:] == simple_revenues(trial)


def test_full_text_keeps_its_layout(cli):
    assert text_layout(cli("input.txt", "-ft", "-ff").out) == text_layout(text("full.txt"))


def test_a_full_csv_keeps_its_layout(cli, folder):
    for record, trial in zip(records(cli("input.txt", "-ff", "-ft", "--json").out), TRIALS, strict=True):
        written = (folder / "input.txt_{}_{}_{}_solution.csv".format(*trial)).read_bytes().decode()
        assert csv_layout(written) == csv_layout(text(FULL[trial]))
        assert_full_csv(written, record)


@pytest.mark.parametrize(("name", "flags"), [("brief.jsonl", []), ("full_compare.jsonl", ["-ft", "--compare"])])
def test_json_lines_keep_their_keys(cli, name, flags):
    for new, old, trial in zip(
        records(cli("input.txt", "--json", *flags).out), records(text(name)), TRIALS, strict=True
    ):
        assert [key for key in new if key in old] == list(old)
        for key in old:
            assert (type(new[key]), np.shape(new[key])) == (type(old[key]), np.shape(old[key])), key
        for key in old.keys() & {"file", "multiplicities", "certified", "type_classes", "values", "probabilities"}:
            assert new[key] == old[key], key
        for record in (new, old):
            assert [record["revenue"], record["upper_bound"]] == [revenue(trial)] * 2
            if flags:
                assert [record[key] for key in SIMPLE] == simple_revenues(trial)
                assert np.dot(trial, (PROBABILITIES * record["prices"]).sum(axis=1)) == revenue(trial)
                assert record["virtual_values"][0][5] == [None] * 3


def test_the_timing_table_keeps_its_columns(cli, folder):
    result = cli("timing", "1~2", 2, 3, 1, "times.csv", "--seed", 1)
    assert result.out == (folder / "times.csv").read_text()
    assert csv_layout(result.out) == csv_layout(text("timing.csv"))


@pytest.mark.parametrize("line", GENERATED)
def test_generate_prints_the_same_input(cli, line):
    result = cli("generate", *line.split())
    assert (result.code, result.out) == (0, GENERATED[line])
