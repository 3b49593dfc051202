"""Every command, flag and exit code of release 1.0.0 still works. More may be added, and stderr may say more.

The output flags and those of `generate` are called in test_files.py, against what they printed then.
"""

import json
import shutil
import subprocess
import sys

import pytest
from distributed import LocalCluster

import roasolver
from tests import references
from tests.released.saved import TRIALS, VERSION_1, records, revenue, text

SOLVERS = ("auto", "cplex", "highs", "splitting", "myerson", "thesis")


@pytest.fixture(autouse=True)
def saved_files(folder):
    shutil.copy(VERSION_1 / "input.txt", folder)
    shutil.copy(VERSION_1 / "full_1_1_1.csv", folder / "full.csv")


def assert_solved(result):
    assert result.code == 0
    assert [each["revenue"] for each in records(result.out)] == list(map(revenue, TRIALS))


@pytest.mark.parametrize("command", [[], ["verify"], ["implement"], ["plot"], ["generate"], ["timing"]], ids=str)
@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_help(cli, command, flag):
    result = cli(*command, flag)
    assert result.code == 0
    assert " ".join(["usage: roasolver", *command]) in result.out


def test_version(cli):
    result = cli("--version")
    assert (result.code, result.out) == (0, f"roasolver {roasolver.__version__}\n")


def test_the_module_runs_and_reads_standard_input():
    command = [sys.executable, "-m", "roasolver", "-", "--json", "--solver", "highs"]
    out = subprocess.check_output(command, input=text("input.txt"), text=True, cwd=VERSION_1.parents[2])
    assert [each["revenue"] for each in records(out)] == list(map(revenue, TRIALS))


def test_the_brief_table_is_the_default(cli):
    assert [row[:3] for row in cli("input.txt").table] == [["1", "0", "1"], ["1", "1", "1"]]


def test_files_named_like_a_flag_or_a_command(cli, folder):
    for name in ("-bt", "verify"):
        shutil.copy(folder / "input.txt", folder / name)
    assert_solved(cli("--json", "--", "-bt"))
    assert_solved(cli("./verify", "--json"))


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_solver_flags_of_every_command(cli, folder, solver):
    (folder / "one.txt").write_text("1 1 2 0 0\n1 1 2\n2 3\n")
    flags = "--solver", solver, "--tolerance", "1e-4", "--time-limit", 60
    record = json.loads(cli("one.txt", "--json", "-ff", *flags).out)
    assert record["revenue"] == pytest.approx(references.myerson_revenue([2, 3], [[0.5, 0.5]], [2]), rel=1e-4)
    assert solver in ("auto", record["solver"])
    assert cli("verify", "one.txt_2_solution.csv", *flags).code == 0
    assert cli("timing", 1, 1, "2;3", 1, "times.csv", "--seed", 1, *flags).code == 0
    assert len((folder / "times.csv").read_text().splitlines()) == 3


def test_output_dir_export_lp_and_no_clobber(cli, folder):
    flags = "-bf", "-ff", "--json", "--output-dir", "out", "--no-clobber"
    assert_solved(cli("input.txt", *flags, "--export-lp", "programs"))
    names = {"input.txt_solutions.csv", "input.txt_1_0_1_solution.csv", "input.txt_1_1_1_solution.csv"}
    assert names <= {path.name for path in (folder / "out").iterdir()}
    assert {"input.txt_1_0_1.lp", "input.txt_1_1_1.lp"} <= {path.name for path in (folder / "programs").iterdir()}
    assert cli("input.txt", *flags).code == 1


@pytest.mark.parametrize("flag", ["-v", "--verbose"])
def test_verbose(cli, flag):
    assert_solved(result := cli("input.txt", "--json", flag))
    assert "oracle calls" in result.err


def test_jobs(cli):
    assert_solved(cli("input.txt", "--json", "--solver", "highs", "--jobs", 2))


def test_scheduler(cli):
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert_solved(cli("input.txt", "--json", "--scheduler", cluster.scheduler_address))


def test_implement_takes_a_tolerance(cli):
    assert len(json.loads(cli("implement", "full.csv", "--tolerance", "1e-5").out)["items"]) == 3


@pytest.mark.parametrize(("flag", "name", "start"), [("-o", "a.png", b"\x89PNG"), ("--output", "a.pdf", b"%PDF")])
def test_plot(cli, folder, flag, name, start):
    assert cli("plot", VERSION_1 / "brief.csv", flag, name).code == 0
    assert (folder / name).read_bytes().startswith(start)


def test_exit_codes(cli, folder):
    (folder / "wrong.csv").write_text(text("full_1_0_1.csv").replace("10.1875", "11.0"))
    result = cli("missing.txt", "--json", "input.txt")
    assert (result.code, len(records(result.out))) == (1, 2)
    assert cli("input.txt", "--no-such-flag").code == 2
    assert cli("verify", "full.csv", "wrong.csv").code == 3
    assert cli("verify", "missing.csv").code == 1
