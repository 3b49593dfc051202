"""An earlier commit, measured in the same run."""

import compileall
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from measure import shown, target

MAX_SLOWDOWN = 1.25
MAX_REPEATED_SECONDS = 5

_trees: dict[str, tempfile.TemporaryDirectory] = {}


def check_out(commit: str) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[2], capture_output=True, check=True)
    _trees[commit] = tempfile.TemporaryDirectory()
    subprocess.run(["tar", "-x", "-C", _trees[commit].name], input=archive.stdout, check=True)
    compileall.compile_dir(Path(_trees[commit].name, "roasolver"), quiet=1)


def tree() -> str | None:
    """The earlier commit's folder, if there is one."""
    return next((folder.name for folder in _trees.values()), None)


def headings() -> list[str]:
    return [f"at {commit}" for commit in _trees]


def cells(name: str, seconds: float, measure: Callable[[str | None], float]) -> list[str]:
    """That commit's time, which `measure` takes from its folder. Given None, it takes today's.

    A short run that seems too slow is measured once more on both sides, and the better times are compared.
    """
    if tree() is None:
        return []
    before = measure(tree())
    if MAX_SLOWDOWN * before < seconds < MAX_REPEATED_SECONDS:
        seconds, before = min(seconds, measure(None)), min(before, measure(tree()))
    return [compared(name, seconds, before)]


def compared(name: str, seconds: float, before: float) -> str:
    met = math.isfinite(seconds) and seconds <= MAX_SLOWDOWN * before
    return target(f"{name}: {shown(seconds)}, over a quarter slower than {shown(before)}", shown(before), met)


def trial_seconds(group: str, folder: str | None) -> dict[str, float]:
    """The times of a group in `trials.py`, without start-up, in a process that runs the package in that folder."""
    script = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import trials; trials.report({group!r})"
    return json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=folder))


def trial_cells(group: str, times: dict[str, float]) -> dict[str, list[str]]:
    """`cells` for a whole group, given today's times."""
    if tree() is None:
        return {name: [] for name in times}
    before = trial_seconds(group, tree())
    if any(MAX_SLOWDOWN * before[name] < seconds for name, seconds in times.items()):
        times, before = _better(times, trial_seconds(group, None)), _better(before, trial_seconds(group, tree()))
    return {name: [compared(name, seconds, before[name])] for name, seconds in times.items()}


def _better(times: dict[str, float], others: dict[str, float]) -> dict[str, float]:
    return {name: min(seconds, others[name]) for name, seconds in times.items()}
