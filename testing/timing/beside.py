"""An earlier commit, measured in the same run."""

import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from measure import shown, target

MOST_SLOWDOWN = 1.25

_trees: dict[str, tempfile.TemporaryDirectory] = {}


def check_out(commit: str) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[2], capture_output=True, check=True)
    _trees[commit] = tempfile.TemporaryDirectory()
    subprocess.run(["tar", "-x", "-C", _trees[commit].name], input=archive.stdout, check=True)


def headings() -> list[str]:
    return [f"at {commit}" for commit in _trees]


def cells(name: str, seconds: float, measure: Callable[[str], float], speedup: float = 1 / MOST_SLOWDOWN) -> list[str]:
    """That commit's time, which `measure` takes from its folder. Today's must be `speedup` times as fast."""
    times = [measure(tree.name) for tree in _trees.values()]
    return [
        target(f"{name}, beside", shown(before), math.isfinite(seconds) and before >= speedup * seconds)
        for before in times
    ]
