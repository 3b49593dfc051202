"""Measure the figures of the manual's performance page, as Markdown tables. Run nothing else meanwhile.

    python testing/timing/benchmark.py [--beside COMMIT] [--seeds N,N...] [--inputs FOLDER] [PART...]

The exit code is 1 if a target is missed. A trial that is uncertified or has a wrong revenue misses its target.
Whole processes are measured with `resource`, which needs a POSIX system.
"""

import argparse
import csv
import itertools
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import beside
import inputs
import part_continuous
import part_deterministic
import part_dsic
import part_dsic_estimates
import part_exact
import part_grades
import part_limits
import part_loop
import part_selling
import part_slow
import part_tails
import survey
import trials
from measure import heading, missed, process, process_seconds, roasolver, row, seconds_of, shown, target
from tables import TABLES, TRIALS

from roasolver import solve
from roasolver.cli.timing import random_settings
from roasolver.problem.solution import lift_of

TESTING = Path(__file__).parents[1]
BASELINE_CAP, CHOICE_CAP = 10, 3
BASELINE_SHAPES = ((32, 3, 3), (5, 10, 10), (10, 3, 10), (10, 10, 6))
"""The slowest rows of four of the thesis's tables. They fit CPLEX's Community Edition."""


def whole_processes(cases: Iterable[inputs.Case], repeats: int, compared: bool = True) -> None:
    heading("input", "solver", "revenue", "time", "memory", *beside.headings() * compared, "target")
    for case in cases:
        run = process(case.text, repeats)
        met = run.is_right(case.revenues) and run.seconds <= case.seconds and run.megabytes <= 1024 * case.gigabytes
        aim = f"{case.seconds:g} s" + (f", {case.gigabytes:g} GB" if math.isfinite(case.gigabytes) else "")
        solver, revenue = (run.trials[-1]["solver"], run.trials[-1]["revenue"]) if run.trials else ("", math.nan)
        measure = partial(process_seconds, case.text, repeats, ())
        before = beside.cells(case.name, run.seconds, measure) if compared else []
        cells = solver, f"{revenue:.7g}", shown(run.seconds), f"{run.megabytes:.0f} MB", *before
        row(case.name, *cells, target(case.name, aim, met))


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
    whole_processes(inputs.hard(), repeats=1)


def large() -> None:
    whole_processes([*inputs.LARGE, inputs.LARGEST], repeats=1)


def single() -> None:
    heading("one trial, without start-up", "time", *beside.headings(), "target")
    times = trials.single()
    before = beside.trial_cells("single", times)
    for (name, seconds), limit in zip(times.items(), trials.SINGLE_TARGETS, strict=True):
        row(name, shown(seconds), *before[name], target(name, f"{limit} s", seconds < limit))


def sweep() -> None:
    heading("trials of a sweep", "time", "memory", *beside.headings(), "target")
    text = (TESTING / "stress" / "powers_of_two_12.txt").read_text()
    texts = {"100": text, "1,000": text.replace("1~100", "1~1000")}
    short, long = (process(each, 1) for each in texts.values())
    met = long.is_right() and long.seconds <= 12 * short.seconds and long.megabytes <= 1.5 * short.megabytes
    for name, run, aim in ("100", short, ""), ("1,000", long, target("sweep", "12 and 1.5 times as much", met)):
        before = beside.cells(f"a sweep of {name}", run.seconds, partial(process_seconds, texts[name], 1, ()))
        row(name, shown(run.seconds), f"{run.megabytes:.0f} MB", *before, aim)


def folders() -> None:
    """`testing/run.py` on three folders, beside ten launches of the program on the thesis's example."""
    heading("`run.py` on", "time", "ten launches", "target")
    names = ("correctness", "validation", "error")
    command = [sys.executable, TESTING / "run.py", *(TESTING / name for name in names)]
    start = time.perf_counter()
    all_passed = subprocess.run(command, stdout=subprocess.DEVNULL).returncode == 0
    seconds = time.perf_counter() - start
    launches = sum(process(inputs.EXAMPLE.text, repeats=1).seconds for _ in range(10))
    met = all_passed and seconds <= launches
    row(", ".join(names), shown(seconds), shown(launches), target("run.py", "no longer", met))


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
    """The first trial of each shape. Where the baseline is capped, the ratio is a lower bound."""
    heading("shape", "`thesis`", "`auto`", "ratio")
    ratios = []
    for shape in BASELINE_SHAPES:
        setting = next(random_settings(shape, 0))
        slow, fast = seconds_of(setting, "thesis", BASELINE_CAP), seconds_of(setting)
        ratios.append(min(slow, BASELINE_CAP) / fast)
        row(shape, shown(slow, BASELINE_CAP), shown(fast), f"{ratios[-1]:.0f}{'+' * math.isinf(slow)}")
    mean = math.prod(ratios) ** (1 / len(ratios))
    row("geometric mean", "", "", target("baseline", f"{mean:.0f} (target: 100)", mean >= 100))


def choice() -> None:
    solvers = [f"`{solver}`" for solver in (*trials.GENERAL, "auto")]
    heading("setting", "types after symmetry", *solvers, "`auto` ends on", *beside.headings())
    settings = inputs.contested()
    solutions = {name: solve(setting) for name, setting in settings.items()}
    before = beside.trial_cells("contested", {name: chosen.seconds for name, chosen in solutions.items()})
    for name, chosen in solutions.items():
        times = [*(seconds_of(settings[name], solver, CHOICE_CAP) for solver in trials.GENERAL), chosen.seconds]
        types, solver = lift_of(chosen).reduced.market.members.shape[1], target(name, chosen.solver, chosen.certified)
        row(name, f"{types:,}", *(shown(each, CHOICE_CAP) for each in times), solver, *before[name])


def seeds(text: str) -> list[int]:
    return [int(each) for each in text.split(",")]


def print_misses(names: list[str]) -> None:
    for name in names:
        print(f"- Missed: {name}", flush=True)


def main() -> int:
    parts = {
        "survey": lambda: survey.run(arguments.seeds or survey.SEEDS),
        "tails": lambda: part_tails.run(arguments.seeds or part_tails.SEEDS),
        "hardest": part_tails.hardest,
        "slow": lambda: part_slow.run(arguments.seeds or part_slow.SEEDS),
        "loop": lambda: part_loop.run(*(arguments.seeds or [])[:1]),
        "samples": lambda: survey.many_samples((arguments.seeds or survey.SEEDS)[0]),
        **{part.__name__: part for part in (small, sweep, folders, single, hard, large, choice, tables, baseline)},
    }
    finite_parts = (part_limits, part_grades, part_exact, part_dsic, part_deterministic)
    for module in (*finite_parts, part_continuous, part_dsic_estimates, part_selling):
        parts[module.__name__.removeprefix("part_")] = module.run
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--beside", metavar="COMMIT", help="time this commit too, and be at most a quarter slower")
    parser.add_argument("--seeds", type=seeds, help="for the parts that draw settings, in place of their own")
    parser.add_argument("--inputs", type=Path, metavar="FOLDER", help="also time the files of its expected.csv")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")
    if arguments.beside:
        beside.check_out(arguments.beside)
    trials.warm_up()
    for name in arguments.parts or parts:
        start, earlier_misses = time.perf_counter(), len(missed)
        print(f"\n## {name}", flush=True)
        parts[name]()
        print(f"\nThis part took {time.perf_counter() - start:.0f} s.", flush=True)
        print_misses(missed[earlier_misses:])
    if arguments.inputs:
        whole_processes(folder_cases(arguments.inputs, 10), repeats=1, compared=False)
    print("\n## All parts\n" if missed else "\nEvery target was met.")
    print_misses(missed)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
