"""Calls into HiGHS that do not stop when they are told to, as one long pivot or a stalled process makes them."""

import json
import signal
import threading

import highspy
import numpy as np
import pytest

from roasolver.clock import Clock, TimeLimitError
from roasolver.model.rows import Rows
from roasolver.solvers.highs.model import HighsModel
from tests import processes, samples

STALLED = """
import highspy, pathlib, time
set_callback = highspy.Highs.setCallback

def stall(*_):
    with open("stalls", "a") as file:
        file.write("x")
    end = time.monotonic() + {seconds}
    while time.monotonic() < end:
        time.sleep(0.001)

highspy.Highs.setCallback = lambda self, poll, data: set_callback(self, lambda *given: stall() or poll(*given), data)
"""
"""A prelude that stalls the real HiGHS inside its callback, where waking up in a dying Python aborts the process."""


def test_an_abandoned_model_refuses_every_use(monkeypatch):
    released, run = threading.Event(), highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda self: released.wait() and run(self))
    ones = np.ones(2)
    model = HighsModel(ones, 0 * ones, ones)
    try:
        with pytest.raises(TimeLimitError):
            model.solve(Clock(0.05))
    finally:
        released.set()
    for use in (
        lambda: model.solve(Clock()),
        lambda: model.add(Rows.of_tables(np.array([[0, 1]]), np.ones((1, 2)))),
        lambda: model.change_objective(ones),
        lambda: model.override_bounds(0 * ones, ones, ones[:0], ones[:0]),
        lambda: model.start_from(frozenset({0, 1})),
        model.nonbasic,
    ):
        with pytest.raises(RuntimeError, match="abandoned"):
            use()


@pytest.mark.parametrize("flag", ["--dsic", "--exact"])
def test_a_stalled_model_is_not_run_again_or_waited_for(folder, flag):
    """The interior solver leaves HiGHS to the flag alone. The stall outlasts the test's patience."""
    (folder / "input.txt").write_text(samples.grid_text(3, 2))
    prelude = f"import flint, roasolver.profiles.dominant\n{STALLED.format(seconds=10 * processes.PATIENCE)}"
    result = processes.run("input.txt", "--json", "--solver", "interior", "--time-limit", "2", flag, prelude=prelude)
    assert (result.returncode, json.loads(result.stdout)["certified"]) == (3, True)
    assert "the time limit ran out" in result.stderr
    assert (folder / "stalls").read_text() == "x"


@processes.posix_only
def test_a_signal_during_a_stalled_call_keeps_its_exit_code(folder):
    with processes.started("input.txt", "--solver", "highs", prelude=STALLED.format(seconds=600)) as process:
        processes.wait_for((folder / "stalls").exists)
        process.terminate()
        assert process.communicate(timeout=15)[1] == "roasolver: interrupted by SIGTERM\n"
    assert process.returncode == 128 + signal.SIGTERM


def test_a_script_that_ends_during_a_stalled_call_ends_normally(folder):
    result = processes.script(f"""{STALLED.format(seconds=4)}
import roasolver
print(roasolver.solve(roasolver.read_setting("input.txt"), 2, solver="highs", time_limit=0.5).certified)
""")
    assert (result.returncode, result.stdout, result.stderr) == (0, "False\n", "")
    assert (folder / "stalls").exists()
