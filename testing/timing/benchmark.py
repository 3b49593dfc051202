"""Measure the figures of the manual's performance page, as Markdown tables. Run nothing else meanwhile.

    python testing/timing/benchmark.py [--beside COMMIT] [--seed N] [--inputs FOLDER] [PART...]

The exit code is 1 if a target is missed. A trial that is uncertified or has a wrong revenue misses its target.
Whole processes are measured with `resource`, which needs a POSIX system.
"""

import argparse
import csv
import itertools
import math
import os
import statistics
import sys
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import beside
import inputs
import part_continuous
import part_dsic
import part_exact
import part_grades
import part_limits
import survey
from measure import heading, missed, process, roasolver, row, seconds_of, shown, target
from tables import TABLES, TRIALS

from roasolver import Setting, SolverError, implement, parse_setting, solve
from roasolver.cli.timing import random_settings
from roasolver.problem.solution import lift_of

TESTING = Path(__file__).parents[1]
BASELINE_CAP, CHOICE_CAP = 10, 5
SLOW_BASELINE = 5
GENERAL = ("highs", "interior", "splitting")


def whole_processes(cases: Iterable[inputs.Case], repeats: int, compared: bool = True) -> None:
    heading("input", "solver", "revenue", "time", "memory", *beside.headings() * compared, "target")
    for case in cases:
        run = process(case.text, repeats)
        met = run.is_right(case.revenues) and run.seconds <= case.seconds and run.megabytes <= 1024 * case.gigabytes
        aim = f"{case.seconds:g} s" + (f", {case.gigabytes:g} GB" if math.isfinite(case.gigabytes) else "")
        solver, revenue = (run.trials[-1]["solver"], run.trials[-1]["revenue"]) if run.trials else ("", math.nan)
        measure = partial(process_seconds, case.text, repeats)
        before = beside.cells(case.name, run.seconds, measure, case.speedup) if compared else []
        cells = solver, f"{revenue:.7g}", shown(run.seconds), f"{run.megabytes:.0f} MB", *before
        row(case.name, *cells, target(case.name, aim, met))


def process_seconds(text: str, repeats: int, tree: str) -> float:
    return process(text, repeats, tree=tree).seconds


def folder_cases(folder: Path, seconds: float) -> list[inputs.Case]:
    """The files of a folder's expected.csv."""
    with open(folder / "expected.csv", newline="") as file:
        return [
            inputs.Case(
                f"{folder.name}/{name}", (folder / name).read_text(), seconds, [float(r["revenue"]) for r in rows]
            )
            for name, rows in itertools.groupby(csv.DictReader(file), key=lambda each: each["file"])
        ]


def small() -> None:
    whole_processes([inputs.EXAMPLE, *folder_cases(TESTING / "stress", 3), inputs.FORTY_ITEMS], repeats=3)


def hard() -> None:
    """The first release does not finish most of these."""
    whole_processes(inputs.hard(), repeats=1, compared=False)


def large() -> None:
    whole_processes([*inputs.LARGE, inputs.LARGEST], repeats=1)


def trials() -> None:
    heading("one trial, without start-up", "time", "target")
    slowest = max(map(seconds_of, itertools.chain(draws((3, 3, 128), 0), draws((3, 3, 128), 1))))
    times = {
        "random shape (10, 10, 10), mean of 10": (statistics.mean(map(seconds_of, draws((10, 10, 10), 0))), 0.5),
        "random shape (3, 3, 128), slowest of 20": (slowest, 15),
        "5 items on 3 values, 2 bidders": (seconds_of(parse_setting(inputs.iid(5, range(1, 4), "2"))), 0.3),
    }
    solution, start = solve(next(random_settings((4, 1, 50), 0))), time.perf_counter()
    implement(solution)
    times["`implement`, 200 pairs and one item"] = time.perf_counter() - start, 5
    for name, (seconds, most) in times.items():
        row(name, shown(seconds), target(name, f"{most} s", seconds < most))


def draws(shape: tuple[int, int, int], seed: int) -> Iterable[Setting]:
    return itertools.islice(random_settings(shape, seed), TRIALS)


def sweep() -> None:
    heading("trials of a sweep", "time", "memory", "target")
    text = (TESTING / "stress" / "powers_of_two_12.txt").read_text()
    short, long = process(text), process(text.replace("1~100", "1~1000"))
    met = long.is_right() and long.seconds <= 12 * short.seconds and long.megabytes <= 1.5 * short.megabytes
    row(100, shown(short.seconds), f"{short.megabytes:.0f} MB", "")
    row("1,000", shown(long.seconds), f"{long.megabytes:.0f} MB", target("sweep", "12 and 1.5 times as much", met))


def tables() -> None:
    heading("table", "rows", "slowest row", "its mean time", "all rows", *beside.headings(), "target")
    for number, table in enumerate(TABLES, 1):
        times, name = row_times(table, None), f"table {number}"
        shape, total = max(times, key=times.get), sum(times.values())
        before = beside.cells(name, total, lambda tree, table=table: sum(row_times(table, tree).values()))
        met = len(times) == math.prod(map(len, table)) and times[shape] <= 2
        row(number, len(times), shape, shown(times[shape]), shown(total), *before, target(name, "2 s", met))


def row_times(table: Iterable[Iterable[int]], tree: str | None) -> dict[tuple[int, ...], float]:
    """Each shape's mean time in `roasolver timing`, whose warning of an uncertified trial reaches the terminal."""
    lists = [";".join(map(str, sizes)) for sizes in table]
    lines = roasolver("timing", *lists, str(TRIALS), os.devnull, tree=tree)[0]
    return {tuple(map(int, cells[:3])): float(cells[-1]) for cells in csv.reader(lines[1:])}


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
    heading("setting", "types after symmetry", *(f"`{solver}`" for solver in (*GENERAL, "auto")), "`auto` ends on")
    for name, setting in inputs.contested().items():
        chosen = solve(setting)
        times = [*(seconds_of(setting, solver, CHOICE_CAP) for solver in GENERAL), chosen.seconds]
        types = f"{lift_of(chosen).reduced.market.members.shape[1]:,}"
        row(name, types, *(shown(each, CHOICE_CAP) for each in times), target(name, chosen.solver, chosen.certified))


def main() -> int:
    parts = {part.__name__: part for part in (small, sweep, trials, hard, large, choice, tables, baseline)}
    parts["survey"] = lambda: survey.run(arguments.seed)
    for module in (part_limits, part_grades, part_exact, part_dsic, part_continuous):
        parts[module.__name__.removeprefix("part_")] = module.run
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--beside", metavar="COMMIT", help="time this commit too, and be at most a quarter slower")
    parser.add_argument("--seed", type=int, default=0, help="the survey's; default: 0")
    parser.add_argument("--inputs", type=Path, metavar="FOLDER", help="also time the files of its expected.csv")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")
    if arguments.beside:
        beside.check_out(arguments.beside)
    for solver in ("cplex", *GENERAL):  # No trial is to pay for an import.
        solve(parse_setting(inputs.EXAMPLE.text), 2, solver=solver)
    for name in arguments.parts or parts:
        parts[name]()
    if arguments.inputs:
        whole_processes(folder_cases(arguments.inputs, 10), repeats=1, compared=False)
    print(f"\nMissed: {'; '.join(missed)}" if missed else "\nEvery target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
