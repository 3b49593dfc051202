"""Libraries that print, or that break when they are imported."""

import json
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from roasolver.cli.console import captured_warnings
from tests import processes, samples

NOISY_SITE = """\
import ctypes, os, sys

class Finder:
    def find_spec(self, name, *_):
        if name == "highspy":
            print("from Python")
            os.write(1, b"unbuffered")
            ctypes.CDLL(None).printf(b"left in C's buffer")
            open(f"{os.getpid()}.printed", "w").close()

sys.meta_path.insert(0, Finder())
"""


@processes.posix_only
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_nothing_that_a_library_prints_reaches_stdout(folder, monkeypatch, jobs):
    (folder / "sitecustomize.py").write_text(NOISY_SITE)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=":")
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    result = processes.run("input.txt", "--json", "--solver", "highs", "--jobs", jobs)
    assert (result.returncode, result.stderr) == (0, "")
    assert list(folder.glob("*.printed"))
    revenues = [json.loads(line)["revenue"] for line in result.stdout.splitlines()]
    assert revenues == pytest.approx(samples.EXAMPLE_REVENUES)


def test_a_program_that_calls_main_keeps_its_stdout():
    result = processes.script(
        "from roasolver.cli.main import main; print('before'); main(['--version']); print('after')"
    )
    assert result.stdout.split()[:2] + result.stdout.split()[3:] == ["before", "roasolver", "after"]


@processes.posix_only
def test_a_file_may_be_stdout(folder):
    result = processes.run("timing", "1", "1", "2", "1", "/dev/stdout", "--solver", "myerson")
    assert (result.returncode, result.stdout.count("socount")) == (0, 2)


def broken(folder, library):
    """A prelude under which the library fails to import as one written for NumPy 1 does on NumPy 2."""
    (folder / f"{library}.py").write_text("raise AttributeError('np.float_ was removed')")
    return f"import sys; sys.path.insert(0, {str(folder)!r})"


def test_a_broken_cplex_costs_auto_nothing(folder):
    result = processes.run("input.txt", prelude=broken(folder, "cplex"))
    assert (result.returncode, result.stderr) == (0, "")
    assert "7.7606" in result.stdout


@pytest.mark.parametrize(
    ("library", "flags"),
    [("cplex", ["--solver", "cplex"]), ("distributed", ["--scheduler", "nowhere"]), ("flint", ["--exact"])],
)
def test_a_broken_library_that_is_asked_for_is_an_error_with_its_cause(folder, library, flags):
    result = processes.run("input.txt", *flags, prelude=broken(folder, library))
    assert result.returncode == 1
    assert result.stderr.startswith("roasolver: error: ")
    assert "np.float_ was removed" in result.stderr


def test_commands_on_several_threads_leave_the_warning_filters_alone():
    def capture(_):
        with captured_warnings():
            time.sleep(0.01)

    with warnings.catch_warnings(), ThreadPoolExecutor(4) as threads:
        before = list(warnings.filters)
        for _ in range(5):
            list(threads.map(capture, range(4)))
            assert warnings.filters == before
