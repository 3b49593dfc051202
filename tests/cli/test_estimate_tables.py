"""`estimate` saves its table as solving does."""

import csv
import signal

import pytest

from roasolver import estimate, read_setting, save

UNIFORM = 'items = 1\n[[bidders]]\ncount = "1~3"\nvalues = "uniform:0,1"\n'
REVENUES = [1 / 4, 5 / 12, 17 / 32]
"""Myerson's auction earns (n - 1 + 2⁻ⁿ) / (n + 1) from n uniform bidders."""


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def uniform(folder):
    (folder / "a.toml").write_text(UNIFORM)
    return "a.toml"


def test_the_table_holds_the_truth_and_names_its_incentives(cli, uniform):
    result = cli("estimate", uniform, "-bf", "--compare")
    assert (result.code, result.err) == (0, "")
    assert result.out.endswith("\nWrote estimates to a.toml_estimates.csv\n\n")
    rows = rows_of("a.toml_estimates.csv")
    headings = "n_1,estimate,error,lower_bound,upper_bound,certified,incentives,time,separate,bundle,vcg,welfare"
    assert ",".join(rows[0]).startswith(headings)
    for row, revenue in zip(rows, REVENUES, strict=True):
        assert float(row["lower_bound"]) <= revenue <= float(row["upper_bound"])
        assert (row["certified"], row["incentives"]) == ("true", "bayesian")


def test_save_writes_the_same_table(cli, uniform):
    cli("estimate", uniform, "-bf")
    save([estimate(read_setting(uniform), bidders) for bidders in (1, 2, 3)], "saved.csv")
    ours, theirs = ([row | {"time": 0} for row in rows_of(name)] for name in ("saved.csv", "a.toml_estimates.csv"))
    assert ours == theirs


def test_a_setting_from_flags_and_an_old_table(cli, folder):
    flags = ["estimate", "--bidders", 1, "--values", "uniform:0,1", "-bf", "--json", "--output-dir", "out"]
    assert cli(*flags).out.count("\n") == 1
    assert len(rows_of(folder / "out" / "estimates.csv")) == 1
    refused = cli(*flags, "--no-clobber")
    assert (refused.code, refused.out) == (1, "")
    assert "estimates.csv exists" in refused.err


def test_a_signal_saves_the_finished_estimates(cli, uniform, folder, monkeypatch):
    from roasolver.estimates.trial import estimate_trial

    def stopped_at_three(setting, trial, *others, **options):
        if trial == (3,):
            signal.raise_signal(signal.SIGTERM)
        return estimate_trial(setting, trial, *others, **options)

    monkeypatch.setattr("roasolver.estimates.trial.estimate_trial", stopped_at_three)
    result = cli("estimate", uniform, "-bf", "--latex")
    assert result.code == 128 + signal.SIGTERM
    assert "kept 2 of 3 trials in a.toml_estimates.partial.csv and a.toml_estimates.partial.tex" in result.err
    saved = [float(row["estimate"]) for row in rows_of("a.toml_estimates.partial.csv")]
    assert saved == pytest.approx(REVENUES[:2], rel=1e-4)
    assert not (folder / "a.toml_estimates.csv").exists()
