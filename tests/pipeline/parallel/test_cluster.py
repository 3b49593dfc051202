"""The ways in which a Dask client's work can end."""

import json
import signal
import subprocess
import sys

import pytest
from distributed import Client, Future

from roasolver import SolverError, parse_setting, solve_all
from tests import processes, references, samples

pytestmark = processes.posix_only

CLUSTER = """\
from distributed import LocalCluster
with LocalCluster(1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None,
                  local_directory=".", silence_logs=50) as cluster:
    print(cluster.scheduler_address, flush=True)
    input()
    cluster.sync(cluster.scheduler.close)
    input()
"""


@pytest.fixture
def scheduler(folder):
    """A cluster in a process of its own. A line on its stdin closes the scheduler in good order."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], text=True, **pipes) as process:
        try:
            process.address = process.stdout.readline().strip()
            yield process
        finally:
            process.kill()


ENDS = {
    "killed": lambda scheduler: scheduler.kill(),
    "frozen": lambda scheduler: scheduler.send_signal(signal.SIGSTOP),
    "closed": lambda scheduler: print(file=scheduler.stdin, flush=True),
}


@pytest.mark.parametrize("end", list(ENDS)[: None if samples.THOROUGH else 2])
def test_a_lost_scheduler_ends_the_run_and_keeps_the_finished_trials(folder, scheduler, end):
    (folder / "input.txt").write_text(samples.EXAMPLE.replace("2;3", "1~100000"))
    with processes.started("input.txt", "--json", "-bf", "--scheduler", scheduler.address) as process:
        first = process.stdout.readline()
        ENDS[end](scheduler)
        rest, err = process.stdout.read(), process.stderr.read()
        assert process.wait() == 1
    kept, error = err.splitlines()
    trials = [json.loads(line) for line in (first + rest).splitlines()]
    assert f"kept {len(trials)} of 100000 trials" in kept
    assert error.startswith("roasolver: error: ")
    assert f"the Dask scheduler at {scheduler.address}" in error
    rows = [line.split(",") for line in (folder / "input.txt_solutions.partial.csv").read_text().splitlines()[1:]]
    assert [(int(n), float(revenue)) for n, revenue, _ in rows] == [
        (*trial["multiplicities"], trial["revenue"]) for trial in trials
    ]


def test_from_python_cancelled_work_is_done_again_and_a_closed_client_raises(scheduler):
    crowds = range(1, 61)
    with Client(scheduler.address, set_as_default=False) as client:
        setting = parse_setting(samples.EXAMPLE.replace("2;3", f"1~{crowds[-1]}"))
        solutions = solve_all(setting, executor=client.get_executor())
        cancel_everything(client)
        expected = [references.two_valued_revenue(count, 2, 3, 4, "2/5") for count in crowds]
        assert [each.revenue for each in solutions] == pytest.approx(expected, rel=1e-6)
        solutions = solve_all(parse_setting(samples.EXAMPLE.replace("2;3", "1~1000")), executor=client.get_executor())
    with pytest.raises(SolverError, match="lost the connection to the Dask scheduler"):
        list(solutions)


def cancel_everything(client):
    futures = [Future(key, client) for key in list(client.futures)]
    assert futures
    client.cancel(futures)
