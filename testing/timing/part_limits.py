"""Inputs at the limits: that a time limit holds on them, in bounded memory, and that structure is used."""

import itertools
import math
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import beside
import inputs
import numpy as np
from measure import heading, process, process_seconds, row, shown, target

LIMIT, GRACE, GIGABYTES = 1, 5, 2


def listed(types: int, items: int) -> str:
    """Two bidders, and equally likely types with random whole values."""
    values = np.random.default_rng(0).integers(1, 100, (items, types))
    return inputs.lines([1, items, types, 0, 0], [*[1] * types, 2], *values.tolist())


def time_limits() -> None:
    heading(f"input, with `--time-limit {LIMIT}`", "revenue", "bound", "trial's time", "memory", "target")
    cases = {
        "2 items × 200 values": inputs.iid(2, inputs.midpoints(200), "2"),
        "2 items × 446 values": inputs.iid(2, inputs.midpoints(446), "2"),
        "1,000 listed types of 300 items": listed(1_000, 300),
    }
    longest = ("25,000 listed types of 100 items", listed(25_000, 100)), "auto"
    for (name, text), solver in [*itertools.product(cases.items(), ("auto", "splitting")), longest]:
        run = process(text, 1, ["--time-limit", str(LIMIT), "--solver", solver])
        revenue, bound, seconds = (
            run.trials[0][key] if run.trials else math.nan for key in ("revenue", "upper_bound", "seconds")
        )
        met = 0 < revenue <= bound and seconds <= LIMIT + GRACE and run.megabytes <= 1024 * GIGABYTES
        aim = target(f"{name} on {solver}", f"{LIMIT + GRACE} s, {GIGABYTES} GB", met)
        row(f"{name}, `{solver}`", f"{revenue:.5g}", f"{bound:.5g}", shown(seconds), f"{run.megabytes:.0f} MB", aim)


def one_item() -> None:
    """Equal weights have a known revenue. Under a heavy lowest value, ironing pools the rest one at a time."""
    values = range(1, 100_001)
    # The virtual value of k is 2k − N, and the higher of two values is k with probability (2k − 1) / N².
    revenue = sum(max(2 * k - len(values), 0) * (2 * k - 1) for k in values) / len(values) ** 2
    ironed = inputs.lines(
        [1, 1, 1, 1, len(values)], [1, 2], ["D1"], [10**8, *[1] * (len(values) - 1)], [v + 10**5 for v in values]
    )
    for name, text, revenues in (("uniform", inputs.iid(1, values, "2"), [revenue]), ("ironed", ironed, [])):
        run = process(text, 1)
        met = run.is_right(revenues) and run.seconds <= 3
        before = beside.cells(f"one item, {name}", run.seconds, partial(process_seconds, text, 1, ()))
        row(f"one item on 100,000 values, {name}", shown(run.seconds), *before, target(f"one item, {name}", "3 s", met))


def command_seconds(tokens: list[str], tree: str | None) -> float:
    """Infinite if the command fails."""
    start = time.perf_counter()
    code = subprocess.run([sys.executable, "-m", "roasolver", *tokens], stdout=subprocess.DEVNULL, cwd=tree).returncode
    return math.inf if code else time.perf_counter() - start


def seventeen_items() -> None:
    text = inputs.lines([1, 17, 1, 1, 2], [1, 2], *[["D1"]] * 17, [3, 7], [1, 2])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.txt")
        path.write_text(text)
        saved = f"{path}_2_solution.csv"
        for name, tokens in (
            ("`-ff`", [str(path), "-ff"]),
            ("solved from that CSV", [saved]),
            ("`verify`", ["verify", saved]),
        ):
            seconds = command_seconds(tokens, None)
            before = beside.cells(f"17 items, {name}", seconds, partial(command_seconds, tokens))
            aim = target(f"17 items, {name}", "30 s", seconds <= 30)
            row(f"17 items × 2 values, {name}", shown(seconds), *before, aim)


def run() -> None:
    time_limits()
    heading("whole process", "time", *beside.headings(), "target")
    one_item()
    seventeen_items()
