"""A signal stops a batch and keeps its finished trials, at whatever moment it comes."""

import os
import random
import signal
import subprocess
import time

import pytest

from tests import processes, references, samples

pytestmark = processes.posix_only

CROWDS = range(2, 6)


def batch(folder, count):
    """Write small inputs, each of which gets a CPLEX model of its own, and return the command's arguments."""
    names = [f"{number:03}.txt" for number in range(count)]
    for name in names:
        (folder / name).write_text(samples.EXAMPLE.replace("2;3", f"{CROWDS[0]}~{CROWDS[-1]}"))
    return [*names, "-bt", "-bf"]


def assert_stopped(result, number, folder):
    """The code and the messages are the signal's, and the saved tables are right. Returns those tables' paths."""
    *notes, last = result.stderr.splitlines() or [""]
    assert result.returncode == 128 + number, result.stderr
    assert last == "roasolver: interrupted" + ("" if number == signal.SIGINT else " by SIGTERM")
    assert all(": kept " in note for note in notes), result.stderr
    assert not list(folder.glob(".*"))
    saved = sorted(folder.glob("*.csv"))
    for path in saved:
        heading, *rows = path.read_text().splitlines()
        revenues = {int(row.split(",")[0]): float(row.split(",")[1]) for row in rows}
        assert heading == "n_1,rev,time"
        assert revenues == {n: pytest.approx(references.two_valued_revenue(n, 2, 3, 4, "2/5")) for n in revenues}
        assert ("partial" in path.name) == (len(revenues) < len(CROWDS))
        if "partial" in path.name:
            assert f"Summary of file: {path.name.split('_')[0]}" in result.stdout
    return saved


def on_entering(module, function):
    """A prelude that sends SIGTERM when that function is first called after a table is written, and notes when."""
    return f"""
import glob, pathlib, signal, sys
import roasolver.solvers.cplex.solver

def watch(frame, event, _):
    is_wanted = event == "call" and (frame.f_globals.get("__name__"), frame.f_code.co_name) == {module, function}
    if is_wanted and (tables := glob.glob("*.csv")):
        sys.setprofile(None)
        pathlib.Path("tables_before").write_text(str(len(tables)))
        signal.raise_signal(signal.SIGTERM)

sys.setprofile(watch)
"""


NO_SPARE_ENGINE = "roasolver.solvers.cplex.engines.is_small = lambda _: False"
"""With this, each model ends its engine, as a large one does."""


@pytest.mark.parametrize(
    "place",
    [
        pytest.param(("cplex", "__del__"), id="CPLEX's finaliser"),
        pytest.param(("cplex", "end"), id="the end of a model"),
        pytest.param(("roasolver.solvers.cplex.engines", "put_away"), id="a model's finaliser"),
        pytest.param(("threading", "_acquire_restore"), id="the start of a thread"),
        pytest.param(("roasolver.formats.write.tables", "brief"), id="between the saved and the printed table"),
    ],
)
def test_a_signal_at_an_awkward_moment(folder, place):
    prelude = on_entering(*place) + NO_SPARE_ENGINE * (place[0] == "cplex")
    result = processes.run(*batch(folder, 100), prelude=prelude)
    saved = assert_stopped(result, signal.SIGTERM, folder)
    assert len(saved) - int((folder / "tables_before").read_text()) in (0, 1)
    assert result.stdout.count("Summary of file") == len(saved)


SWALLOWED_BEFORE = """
import signal, {module}

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

def swallowing(*arguments, function={module}.{function}):
    Finalised()
    result = function(*arguments)
    open("returned", "w").close()
    return result

{module}.{function} = swallowing
"""


@pytest.mark.parametrize(
    ("module", "function", "tokens", "returns"),
    [
        ("roasolver.pipeline.runner", "TrialRunner.solve", ["verify", "input.txt_2_solution.csv"], False),
        ("roasolver.cli.job", "Job.finish", ["input.txt", "--jobs", "2"], False),
        ("roasolver.cli.console", "Console.print", ["--version"], True),
    ],
    ids=["at the next check of a clock", "while workers solve", "at the end"],
)
def test_a_swallowed_signal_is_acted_on(cli, folder, module, function, tokens, returns):
    cli("input.txt", "-ff")
    result = processes.run(*tokens, prelude=SWALLOWED_BEFORE.format(module=module, function=function))
    assert (result.returncode, result.stderr) == (143, "roasolver: interrupted by SIGTERM\n")
    assert (folder / "returned").exists() == returns


def test_a_signal_does_not_outlive_its_command(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", lambda _: signal.raise_signal(signal.SIGTERM))
        assert cli("input.txt", "-bf").code == 143
    assert cli("input.txt").code == 0


@pytest.mark.parametrize("flags", [[], ["--no-clobber"]], ids=str)
def test_a_table_that_is_saved_again_is_not_taken_for_an_older_file(cli, monkeypatch, flags):
    def interrupted(source, target, replace=os.replace):
        replace(source, target)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(os, "replace", interrupted)
    result = cli("input.txt", "-bf", *flags)
    assert (result.code, result.err) == (143, "roasolver: interrupted by SIGTERM\n")


@pytest.mark.parametrize("seed", samples.seeds(3, 300))
def test_a_signal_at_a_random_moment(folder, seed):
    """Each trial that --verbose reports must be in a table. A tenth of the batches have workers."""
    rng = random.Random(seed)
    number, jobs = (signal.SIGTERM, signal.SIGINT)[seed % 2], "2" if rng.random() < 0.1 else "1"
    with processes.started(*batch(folder, 500), "--verbose", "--jobs", jobs) as process:
        processes.wait_for(lambda: any(folder.glob("*.csv")))
        time.sleep(rng.uniform(0, 0.3))
        process.send_signal(number)
        out, err = process.communicate(timeout=processes.PATIENCE)
    others = [line for line in err.splitlines() if "oracle calls" not in line]
    result = subprocess.CompletedProcess(process.args, process.returncode, out, "\n".join(others))
    saved = assert_stopped(result, number, folder)
    assert sum(path.read_text().count("\n") - 1 for path in saved) >= err.count("oracle calls")
    assert len(saved) < 500
