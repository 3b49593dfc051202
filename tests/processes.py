"""The command line as a process of its own, for what needs signals, pipes or resource limits."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

PATIENCE = 60

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def command_line(tokens, prelude):
    """`prelude` is Python code that runs in the process first."""
    return [sys.executable, "-c", f"{prelude}\nimport runpy; runpy.run_module('roasolver', None, '__main__')", *tokens]


def run(*tokens, prelude="", **options):
    return subprocess.run(command_line(tokens, prelude), capture_output=True, text=True, timeout=PATIENCE, **options)


def script(code, **options):
    """Run Python code that uses the package."""
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=PATIENCE, **options)


def limited(name, amount):
    return f"import resource; resource.setrlimit(resource.{name}, ({amount}, {amount}))"


@contextlib.contextmanager
def started(*tokens, stderr=subprocess.PIPE, prelude=""):
    """The process leads a new group, as a shell's job does, so a signal to that group reaches nothing else."""
    # A test run in the background inherits an ignored SIGINT, and under nohup an ignored SIGHUP.
    usual = "signal.signal(signal.SIGINT, signal.default_int_handler); signal.signal(signal.SIGHUP, signal.SIG_DFL)"
    command = command_line(tokens, f"import signal; {usual}\n{prelude}")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True, start_new_session=True) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result
