"""--jobs, --scheduler, signals and the progress bar."""

import contextlib
import json
import os
import pickle
import signal
import time

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from tests import processes, references, samples

pytestmark = processes.posix_only

CROWDS = range(1, 201)
SWEEP = samples.EXAMPLE.replace("2;3", f"1~{CROWDS[-1]}")


def assert_sweep(out):
    trials = [json.loads(line) for line in out.splitlines()]
    assert [trial["multiplicities"] for trial in trials] == [[count] for count in CROWDS]
    expected = [references.two_valued_revenue(count, 2, 3, 4, "2/5") for count in CROWDS]
    assert [trial["revenue"] for trial in trials] == pytest.approx(expected, rel=1e-6)


def easy_then_hard(classes, items, types):
    """The first trial has one bidder of one type. The second adds a random setting that takes minutes."""
    rng = np.random.default_rng(0)
    rows = [[classes + 1, items, types, 0, 0], [1, *[0] * (types - 1), 1]]
    rows += [[*rng.random(types), "0;2" if each == 0 else 0] for each in range(classes)]
    return "\n".join(" ".join(map(str, row)) for row in [*rows, *rng.random((items, types))])


@pytest.fixture
def cluster(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local, Client(local) as client:
        yield client


def test_jobs_keep_the_order_of_files_and_errors(cli, folder):
    (folder / "sweep.txt").write_text(SWEEP)
    (folder / "large.txt").write_text(samples.grid_text(10, 2))
    files = ["sweep.txt", "missing.txt", "large.txt", "input.txt"]
    alone, spread = (cli(*files, "--json", "--solver", "cplex", "--jobs", jobs) for jobs in (1, 2))
    assert (spread.code, spread.err) == (alone.code, alone.err)
    assert_sweep("\n".join(spread.out.splitlines()[: len(CROWDS)]))
    assert [json.loads(line)["revenue"] for line in spread.out.splitlines()[-2:]] == pytest.approx(
        samples.EXAMPLE_REVENUES
    )


def test_a_killed_process_costs_no_trial(folder):
    (folder / "input.txt").write_text(SWEEP)
    with processes.started("input.txt", "--json", "--jobs", "2") as process:
        first = process.stdout.readline()
        next(child for child in psutil.Process(process.pid).children() if "spawn_main" in str(child.cmdline())).kill()
        assert_sweep(first + process.stdout.read())
        assert (process.wait(), process.stderr.read()) == (0, "")


WATCHED_WORKERS = """
import os, pathlib, signal, time
from roasolver.pipeline.runner import TrialRunner

def starts(count):
    return pathlib.Path("started").read_text().split().count(str(count))

def watched(self, trial, *rest, solve=TrialRunner.solve):
    with open("started", "a") as file:
        file.write(f"{{trial[0]}} ")
    if trial == (5,) and starts(5) <= {kills}:
        os.kill(os.getpid(), signal.SIGKILL)
    deadline = time.monotonic() + 20
    while trial == (150,) and not (starts(5) and starts(190)):
        assert time.monotonic() < deadline, "no other worker is solving"
        time.sleep(0.02)
    return solve(self, trial, *rest)

TrialRunner.solve = watched
"""
"""Each worker notes the trials that it starts. Trial 5 kills its worker, and trial 150 waits for another worker."""


def sweep_with_kills(folder, monkeypatch, kills):
    (folder / "input.txt").write_text(SWEEP)
    (folder / "sitecustomize.py").write_text(WATCHED_WORKERS.format(kills=kills))
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    result = processes.run("input.txt", "--json", "--solver", "highs", "--jobs", "2")
    return result, sorted(map(int, (folder / "started").read_text().split()))


def test_after_a_kill_all_workers_go_on_and_no_finished_trial_is_solved_again(folder, monkeypatch):
    result, started = sweep_with_kills(folder, monkeypatch, kills=1)
    assert (result.returncode, result.stderr) == (0, "")
    assert_sweep(result.stdout)
    assert started == sorted([*CROWDS, 5])


def test_a_trial_that_always_kills_its_worker_fails_alone(folder, monkeypatch):
    result, started = sweep_with_kills(folder, monkeypatch, kills=1000)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "trial n = 5: its worker failed" in result.stderr
    assert [json.loads(line)["multiplicities"][0] for line in result.stdout.splitlines()] == [
        n for n in CROWDS if n != 5
    ]
    assert started == sorted([*CROWDS, 5, 5])


def test_a_cluster_survives_a_killed_worker(folder, cluster):
    (folder / "input.txt").write_text(SWEEP)
    workers = cluster.run(os.getpid)
    with processes.started("input.txt", "--json", "--scheduler", cluster.scheduler.address) as process:
        busy = processes.wait_for(lambda: [address for address, tasks in cluster.processing().items() if tasks])
        psutil.Process(workers[busy[0]]).kill()
        out, err = process.communicate(timeout=processes.PATIENCE)
    assert (process.returncode, err) == (0, "")
    assert_sweep(out)


def test_a_clusters_solver_error_is_ours(cli, cluster):
    result = cli("input.txt", "--solver", "myerson", "--scheduler", cluster.scheduler.address)
    assert result.code == 1
    assert "input.txt, trial n = 3: --solver myerson sells one item" in result.err


def interrupt(folder, *flags, number=signal.SIGINT, send=None):
    (folder / "input.txt_solutions.csv").write_text("old")
    with processes.started("input.txt", "-bt", "-bf", "-v", *flags) as process:
        assert "oracle calls" in process.stderr.readline()
        time.sleep(1)  # Well into the second trial.
        family = psutil.Process(process.pid).children(recursive=True)
        (send or os.killpg)(process.pid, number)
        out, err = process.communicate(timeout=15)
    assert process.returncode == 128 + number
    assert all(line.startswith("roasolver: ") for line in err.splitlines())
    assert len(out[out.index("n_1") :].split("\n\n")[0].splitlines()) == 2
    assert (folder / "input.txt_solutions.csv").read_text() == "old"
    assert (folder / "input.txt_solutions.partial.csv").read_text().count("\n") == 2
    processes.wait_for(lambda: not any(map(is_alive, family)))


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("shape", "flags"),
    [
        ((1, 29, 31), ["--solver", "thesis"]),
        ((1, 6, 600), ["--solver", "highs"]),
        ((1, 6, 1500), ["--solver", "interior"]),
        ((1, 6, 1500), ["--solver", "splitting"]),
        ((1, 6, 600), ["--solver", "highs", "--jobs", "2"]),
    ],
    ids=["cplex", "highs", "interior", "splitting", "jobs"],
)
def test_ctrl_c_keeps_the_finished_trials(folder, shape, flags):
    (folder / "input.txt").write_text(easy_then_hard(*shape))
    interrupt(folder, *flags)


def to_group(group, number):
    os.killpg(group, number)


def insistently(group, number):
    """As `timeout` and systemd do, a second signal follows while the first is dealt with."""
    os.killpg(group, number)
    time.sleep(0.005)
    os.killpg(group, number)


@pytest.mark.parametrize(
    ("name", "send", "jobs"),
    [("SIGINT", insistently, 1), ("SIGTERM", insistently, 1), ("SIGTERM", os.kill, 2), ("SIGHUP", to_group, 2)],
)
def test_other_signals_act_like_ctrl_c(folder, name, send, jobs):
    (folder / "input.txt").write_text(easy_then_hard(1, 6, 600))
    interrupt(folder, "--solver", "highs", "--jobs", str(jobs), number=getattr(signal, name), send=send)


def holds_a_whole_pickle(path):
    try:
        return bool(pickle.loads(path.read_bytes()))
    except (EOFError, pickle.UnpicklingError):
        return False


@pytest.mark.parametrize(("name", "send"), [("SIGINT", to_group), ("SIGTERM", os.kill), ("SIGTERM", to_group)])
def test_a_signal_keeps_the_finished_trials_of_an_unfinished_run(folder, monkeypatch, name, send):
    """Of these 18 trials a run has two, and the first run is an easy trial and then a hard one."""
    (folder / "input.txt").write_text(easy_then_hard(1, 6, 600).replace("0;2", "0;2~18"))
    (scratch := folder / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with processes.started("input.txt", "--json", "-bf", "--solver", "highs", "--jobs", "2") as process:
        processes.wait_for(lambda: any(map(holds_a_whole_pickle, scratch.glob("*/*"))))
        send(process.pid, getattr(signal, name))
        out, err = process.communicate(timeout=15)
    assert process.returncode == 128 + getattr(signal, name)
    assert "kept 1 of 18 trials" in err
    assert all(line.startswith("roasolver: ") for line in err.splitlines())
    values = [float(row.split()[0]) for row in (folder / "input.txt").read_text().splitlines()[-6:]]
    trial = json.loads(out)
    assert (trial["multiplicities"], trial["revenue"]) == ([1, 0], pytest.approx(sum(values)))
    assert (folder / "input.txt_solutions.partial.csv").read_text().count("\n") == 2
    assert not os.listdir(scratch)


def at_first_write(name):
    """A prelude that sends the signal while a scratch file is open."""
    once = f"def once(_): os.fsync = sync; signal.raise_signal(signal.{name})"
    return f"import os, signal; sync = os.fsync\n{once}\nos.fsync = once"


def test_a_hangup_that_nohup_ignores_stays_ignored(folder):
    prelude = f"{at_first_write('SIGHUP')}; signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    result = processes.run("input.txt", "-bf", prelude=prelude)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_signal_in_mid_write_leaves_no_scratch_file_and_keeps_the_table(folder):
    result = processes.run("input.txt", "-bf", prelude=at_first_write("SIGTERM"))
    assert (result.returncode, result.stderr) == (143, "roasolver: interrupted by SIGTERM\n")
    assert sorted(os.listdir(folder)) == ["input.txt", "input.txt_solutions.csv"]
    assert (folder / "input.txt_solutions.csv").read_text().count("\n") == 3


@pytest.mark.parametrize(("delay", "is_kept"), [(0.005, True), (1.1, False)])
def test_only_a_later_second_ctrl_c_breaks_off_the_saving(folder, delay, is_kept):
    """The first comes as the second trial starts, and the second while the partial table is written."""
    prelude = f"""
import os, signal, time
from roasolver.pipeline.runner import TrialRunner
signal.signal(signal.SIGINT, signal.default_int_handler)
solve = TrialRunner.solve
def interrupted(self, trial, *rest):
    if trial == (3,):
        signal.raise_signal(signal.SIGINT)
    return solve(self, trial, *rest)
TrialRunner.solve = interrupted
os.fsync = lambda _: time.sleep({delay}) or signal.raise_signal(signal.SIGINT)
"""
    result = processes.run("input.txt", "-bf", "--solver", "highs", prelude=prelude)
    assert (result.returncode, result.stderr.splitlines()[-1]) == (130, "roasolver: interrupted")
    assert ("kept 1 of 2 trials" in result.stderr) == is_kept
    assert sorted(os.listdir(folder)) == ["input.txt", *(["input.txt_solutions.partial.csv"] if is_kept else [])]


def test_timing_keeps_its_rows(folder):
    with processes.started("timing", "1", "6", "2;3000", "1", "times.csv", "--solver", "splitting") as process:
        printed = process.stdout.readline() + process.stdout.readline()
        process.terminate()
        assert process.wait() == 143
    assert (folder / "times.partial.csv").read_text() == printed


def test_workers_end_when_their_parent_is_killed(folder, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder))  # A killed command leaves its scratch folder.
    (folder / "input.txt").write_text(easy_then_hard(1, 6, 600))
    with processes.started("input.txt", "--json", "--solver", "highs", "--jobs", "2") as process:
        process.stdout.readline()
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert len(family) >= 2
        processes.wait_for(lambda: not any(map(is_alive, family)))


def test_ctrl_c_frees_a_clusters_workers(folder, cluster):
    (folder / "input.txt").write_text(easy_then_hard(1, 6, 600))
    interrupt(folder, "--solver", "highs", "--scheduler", cluster.scheduler.address)
    processes.wait_for(lambda: not any(cluster.run(lambda dask_worker: dask_worker.state.executing_count).values()))


def test_a_terminal_gets_a_bar_with_the_gap(folder):
    import fcntl
    import struct
    import termios

    (folder / "input.txt").write_text(easy_then_hard(1, 6, 300))
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as reader, open(terminal) as writer:
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
        with processes.started("input.txt", "--solver", "highs", "--time-limit", "60", stderr=writer):
            writer.close()  # So that reading fails if the process ends first.
            shown = b""
            while b"gap" not in shown:
                shown += (more := reader.read(1000))
                assert more
    assert b"1/2" in shown
    assert b"warning" not in shown
