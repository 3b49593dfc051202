"""What the benchmark's parts share: timing a whole process or one trial, and printing Markdown tables."""

import json
import math
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from roasolver import Setting, solve

# A child's peak memory starts from its parent's, so the parent must be small.
STOPWATCH = """
import resource, subprocess, sys, threading, time
start, child = time.perf_counter(), subprocess.Popen(sys.argv[2:])
cap = threading.Timer(float(sys.argv[1]), child.kill)
cap.start()
child.wait()
cap.cancel()
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""

NO_CAP = 3_600

missed: list[str] = []


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    trials: list[dict]

    @property
    def solver(self) -> str:
        return self.trials[-1]["solver"] if self.trials else ""

    @property
    def certified_seconds(self) -> float:
        return self.seconds if self.is_right() else math.inf

    def is_right(self, revenues: Sequence[float] = ()) -> bool:
        found = [trial["revenue"] for trial in self.trials]
        near = all(math.isclose(one, other, rel_tol=1e-6) for one, other in zip(found, revenues, strict=False))
        return near and len(found) >= max(len(revenues), 1) and all(trial["certified"] for trial in self.trials)


def roasolver(
    *tokens: str, text: str = "", tree: str | None = None, cap: float = NO_CAP
) -> tuple[list[str], float, float]:
    """A whole process's lines of output, seconds and megabytes. `tree` is another checkout to run instead."""
    command = [sys.executable, "-c", STOPWATCH, str(cap), sys.executable, "-m", "roasolver", *tokens]
    # `python -m` finds the package in its working folder first.
    *lines, last = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, cwd=tree).stdout.splitlines()
    seconds, peak = map(float, last.split())
    return lines, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def process(text: str, repeats: int = 3, flags: Sequence[str] = (), tree: str | None = None) -> Process:
    """The run with the median time, of `roasolver - --json` on an input."""
    runs = [roasolver("-", "--json", *flags, text=text, tree=tree) for _ in range(repeats)]
    lines, seconds, megabytes = sorted(runs, key=lambda run: run[1])[repeats // 2]
    return Process(seconds, megabytes, list(map(json.loads, lines)))


def process_seconds(text: str, repeats: int, flags: Sequence[str], tree: str | None) -> float:
    return process(text, repeats, flags, tree).seconds


def process_on_file(path: Path, cap: float, tree: str | None = None) -> Process:
    """One run, which is killed at the cap. A time limit would change which solvers are tried."""
    lines, seconds, megabytes = roasolver(str(path), "--json", tree=tree, cap=cap)
    return Process(seconds, megabytes, list(map(json.loads, lines)) if seconds < cap else [])


def seconds_of(setting: Setting, solver: str = "auto", cap: float | None = None) -> float:
    """Infinite if the trial does not certify within the cap."""
    solution = solve(setting, solver=solver, time_limit=cap)
    return solution.seconds if solution.certified and solution.seconds < (cap or math.inf) else math.inf


def shown(seconds: float, cap: float | None = None) -> str:
    if math.isfinite(seconds):
        return f"{seconds:#.3g}".rstrip(".") + " s"
    return f"> {cap:g} s" if cap else "not certified"


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def target(name: str, text: str, met: bool) -> str:
    if not met:
        missed.append(name)
    return text if met else f"{text}: MISSED"
