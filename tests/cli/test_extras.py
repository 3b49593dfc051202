"""--exact, --dsic and --menu, from the flags to the streams and files."""

import json
from fractions import Fraction

import numpy as np
import pytest

from roasolver.clock import Clock
from roasolver.pipeline.runner import TrialRunner
from tests import processes, samples

YAO = "1 2 1 1 2\n1 2;3\nD1\nD1\n1 1\n1 2\n"
"""His revenues for two bidders and for three: Bayesian 51/16 and 231/64, dominant-strategy 25/8 and 227/64."""


@pytest.fixture
def yao(folder):
    (folder / "input.txt").write_text(YAO)


def records(result):
    return [json.loads(line) for line in result.out.splitlines()]


@pytest.mark.usefixtures("yao")
@pytest.mark.parametrize("jobs", [1, 2])
def test_all_the_columns_with_exact_last(cli, folder, jobs):
    result = cli("input.txt", "--exact", "--dsic", "--compare", "-bt", "-bf", "--jobs", jobs)
    assert (result.code, result.err) == (0, "")
    assert [row[-2:] for row in result.table] == [["3.1250", "51/16"], ["3.5469", "231/64"]]
    heading, first, _ = (folder / "input.txt_solutions.csv").read_text().splitlines()
    assert heading == "n_1,rev,time,separate,bundle,vcg,welfare,dsic,exact"
    assert first.startswith("2,3.1875,")
    assert first.endswith(",51/16")


@pytest.mark.usefixtures("yao")
def test_json_in_fractions(cli):
    record, _ = records(cli("input.txt", "--exact", "--dsic", "--json", "-ft"))
    assert (record["exact"], record["revenue"], record["dsic"]) == ("51/16", 3.1875, pytest.approx(25 / 8))
    assert record["probabilities"] == [["1/4"] * 4]
    assert sum(map(Fraction, record["prices"][0])) * 2 / 4 == Fraction(51, 16)
    assert record["virtual_values"][0][-1] == ["2", "2"]


@pytest.mark.usefixtures("yao")
def test_the_text_the_csv_and_the_proof_hold_one_auction(cli, folder):
    result = cli("input.txt", "--exact", "-ft", "-ff")
    assert "\nWrote proof to input.txt_2_proof.json\n" in result.out
    proof = json.loads((folder / "input.txt_2_proof.json").read_text())
    rows = [*map(list, zip(*proof["allocation"][0], strict=True)), proof["prices"][0]]
    assert [line.split() for line in result.out.split("51/16\n\n")[1].splitlines()[:3]] == rows
    saved = (folder / "input.txt_2_solution.csv").read_text().split()[-4:-1]
    assert [list(map(float, line.split(","))) for line in saved] == [[float(Fraction(x)) for x in row] for row in rows]
    assert cli("verify", "input.txt_2_proof.json", "input.txt_2_solution.csv").code == 0


def test_a_full_csv_means_what_is_written_in_it(cli, folder):
    """One buyer, for whom the price 0.3 earns 2/3 of it, and 0.1 less."""
    (folder / "saved.csv").write_text("1,1,2\n1,2\n1/3,2/3,1\n0.1,0.3\n")
    assert cli("saved.csv", "--exact").table[0][-1] == "1/5"


def test_no_clobber_guards_the_proof(cli, folder):
    (folder / "input.txt_3_proof.json").write_text("old")
    result = cli("input.txt", "--exact", "-ff", "--no-clobber", "--json")
    assert (result.code, result.out) == (1, "")
    assert "input.txt_3_proof.json exists" in result.err


@pytest.mark.parametrize("flag", ["--exact", "--dsic"])
def test_a_limit_is_met_before_any_trial_is_solved(cli, folder, flag):
    (folder / "input.txt").write_text(samples.EXAMPLE.replace("2;3", "2;10000000"))
    result = cli("input.txt", flag, "--json")
    assert (result.code, result.out) == (1, "")
    assert "the limit is" in result.err


def test_without_flint_exact_says_what_to_install(folder):
    result = processes.run("input.txt", "--exact", "--json", prelude="import sys; sys.modules['flint'] = None")
    assert (result.returncode, result.stdout) == (1, "")
    assert "[exact]" in result.stderr


def test_extras_that_run_out_of_time_leave_the_certified_decimal(cli, folder, monkeypatch):
    """Only the solving is freed from the time limit."""
    real = TrialRunner.solve
    monkeypatch.setattr(TrialRunner, "solve", lambda self, trial, _clock: real(self, trial, Clock()))
    result = cli("input.txt", "--exact", "--time-limit", 1e-9, "-bt", "-ft", "-ff")
    assert (result.code, [(row[1], row[3]) for row in result.table]) == (3, [("7.3440", "nan"), ("7.7606", "nan")])
    assert "trial n = 2: no exact answer was found (the time limit ran out)" in result.err
    assert sorted(path.name for path in folder.glob("*_2_*")) == ["input.txt_2_solution.csv"]

    result = cli("input.txt", "--dsic", "--time-limit", 1e-9, "--json")
    assert (result.code, records(result)[0]["certified"]) == (3, True)
    assert records(result)[0]["dsic"] <= 7.2576 + 1e-9
    assert "trial n = 2: the revenue under dominant strategies is not certified" in result.err


@pytest.mark.parametrize("flags", [[], ["--exact"], ["--jobs", "2"]], ids=str)
def test_the_menu_of_a_posted_price(cli, folder, flags):
    """Values 1, 3 and 4: the price 3 earns 2, and the others 1 and 4/3."""
    (folder / "input.txt").write_text("1 1 3 0 0\n1 1 1 1\n1 3 4\n")
    (record,) = records(cli("input.txt", "--menu", "--json", *flags))
    assert [list(entry) for entry in record["menu"]] == [["class", "allocation", "price", "probability"]] * 2
    entries = [[each["class"], *each["allocation"], each["price"], each["probability"]] for each in record["menu"]]
    assert entries == pytest.approx(np.array([[1, 1, 3, 2 / 3], [1, 0, 0, 1 / 3]]))


def test_menus_come_before_the_table(cli):
    result = cli("input.txt", "--menu")
    assert (result.code, result.err, result.out.count("Menu for")) == (0, "", 2)
    assert result.out.split()[-9:][1::3] == ["rev", "7.3440", "7.7606"]


def test_a_plain_run_imports_none_of_this(folder):
    watch = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    loaded = processes.run("input.txt", "-bt", "-ff", prelude=watch).stderr.split()
    assert "roasolver.cli.extras" in loaded
    extras = (
        "flint",
        "roasolver.exact",
        *(f"roasolver.{name}" for name in ("profiles", "menus", "selling", "estimates.trial")),
    )
    assert not [name for name in loaded if name.startswith(extras)]
