"""Measure the figures of the manual's performance page, as Markdown tables. Run nothing else meanwhile.

    python testing/timing/benchmark.py [PART...]

The exit code is 1 if a target is missed. A trial that is uncertified or has a wrong revenue misses its target.
Whole processes are measured with `resource`, which needs a POSIX system.
"""

import argparse
import csv
import itertools
import math
import statistics
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import inputs
from measure import heading, missed, process, row, seconds_of, shown, target
from tables import TABLES, TRIALS

from roasolver import SolverError, implement, parse_setting, solve
from roasolver.cli.timing import random_settings
from roasolver.problem.solution import lift_of

TESTING = Path(__file__).parents[1]
BASELINE_CAP, CHOICE_CAP = 30, 15
SLOW_BASELINE = 5


def whole_processes(cases: Iterable[inputs.Case], repeats: int) -> None:
    heading("input", "solver", "revenue", "time", "memory", "target")
    for case in cases:
        run = process(case.text, repeats)
        met = run.is_right(case.revenues) and run.seconds <= case.seconds and run.megabytes <= 1024 * case.gigabytes
        aim = f"{case.seconds:g} s" + (f", {case.gigabytes:g} GB" if math.isfinite(case.gigabytes) else "")
        solver, revenue = (run.trials[-1]["solver"], run.trials[-1]["revenue"]) if run.trials else ("", math.nan)
        row(
            case.name,
            solver,
            f"{revenue:.7g}",
            shown(run.seconds),
            f"{run.megabytes:.0f} MB",
            target(case.name, aim, met),
        )


def small() -> None:
    with open(TESTING / "stress" / "expected.csv", newline="") as file:
        stress = [
            inputs.Case(
                f"stress/{name}", (TESTING / "stress" / name).read_text(), 3, [float(r["revenue"]) for r in rows]
            )
            for name, rows in itertools.groupby(csv.DictReader(file), key=lambda each: each["file"])
        ]
    whole_processes([inputs.EXAMPLE, *stress, inputs.FORTY_ITEMS], repeats=3)


def large() -> None:
    whole_processes(inputs.LARGE, repeats=1)


def largest() -> None:
    whole_processes([inputs.LARGEST], repeats=1)


def trials() -> None:
    heading("one trial, without start-up", "time", "target")
    means = {
        "random shape (10, 10, 10), mean of 10": (mean_seconds((10, 10, 10)), 0.5),
        "random shape (3, 3, 128), mean of 10": (mean_seconds((3, 3, 128)), 5),
        "5 items on 3 values, 2 bidders": (seconds_of(parse_setting(inputs.iid(5, range(1, 4), "2"))), 0.3),
    }
    solution, start = solve(next(random_settings((4, 1, 50), 0))), time.perf_counter()
    implement(solution)
    means["`implement`, 200 pairs and one item"] = time.perf_counter() - start, 5
    for name, (seconds, most) in means.items():
        row(name, shown(seconds), target(name, f"{most} s", seconds < most))


def sweep() -> None:
    heading("trials of a sweep", "time", "memory", "target")
    text = (TESTING / "stress" / "powers_of_two_12.txt").read_text()
    short, long = process(text), process(text.replace("1~100", "1~1000"))
    met = long.is_right() and long.seconds <= 12 * short.seconds and long.megabytes <= 1.5 * short.megabytes
    row(100, shown(short.seconds), f"{short.megabytes:.0f} MB", "")
    row("1,000", shown(long.seconds), f"{long.megabytes:.0f} MB", target("sweep", "12 and 1.5 times as much", met))


def mean_seconds(shape: tuple[int, int, int]) -> float:
    return statistics.mean(map(seconds_of, itertools.islice(random_settings(shape, 0), TRIALS)))


def tables() -> None:
    heading("table", "rows", "slowest row", "mean time", "target")
    for number, table in enumerate(TABLES, 1):
        seconds, shape = max((mean_seconds(shape), shape) for shape in itertools.product(*table))
        row(number, math.prod(map(len, table)), shape, shown(seconds), target(f"table {number}", "2 s", seconds <= 2))


def baseline() -> None:
    """The first trial of each row of the tables. Where the baseline is capped, the ratio is a lower bound."""
    heading("shape", "`thesis`", "`auto`", "ratio")
    ratios = []
    for shape in dict.fromkeys(shape for table in TABLES for shape in itertools.product(*table)):
        setting = next(random_settings(shape, 0))
        try:
            slow = seconds_of(setting, "thesis", BASELINE_CAP)
        except SolverError as error:
            if "error 1016" in str(error):
                continue
            raise
        if slow > SLOW_BASELINE:
            fast = seconds_of(setting)
            ratios.append(min(slow, BASELINE_CAP) / fast)
            row(shape, shown(slow, BASELINE_CAP), shown(fast), f"{ratios[-1]:.0f}{'+' * math.isinf(slow)}")
    mean = math.prod(ratios) ** (1 / len(ratios))
    row("geometric mean", "", "", target("baseline", f"{mean:.0f} (target: 100)", mean >= 100))


def choice() -> None:
    heading("setting", "types after symmetry", "`highs`", "`splitting`", "`auto` takes")
    for name, setting in inputs.contested().items():
        first = solve(setting, time_limit=1e-9)
        times = (shown(seconds_of(setting, solver, CHOICE_CAP), CHOICE_CAP) for solver in ("highs", "splitting"))
        row(name, f"{lift_of(first).reduced.market.members.shape[1]:,}", *times, first.solver)


PARTS = {part.__name__: part for part in (small, sweep, trials, tables, baseline, choice, large, largest)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    for solver in ("cplex", "highs", "splitting"):  # No trial is to pay for an import.
        solve(parse_setting(inputs.EXAMPLE.text), 2, solver=solver)
    for name in names:
        PARTS[name]()
    print(f"\nMissed: {'; '.join(missed)}" if missed else "\nEvery target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
