"""The thesis's timing program: solve T random trials of each shape, and tabulate the means.

In a trial with b classes, each has from 1 to b bidders. Weights and values are uniform on [0, 1].
"""

import argparse
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roasolver import RoaSolverError, Setting, limits
from roasolver.cli import diagnostics, files
from roasolver.cli.arguments import Parser, integer_from, positive_list
from roasolver.cli.console import Console
from roasolver.clock import Clock
from roasolver.formats.read import numerals
from roasolver.formats.write.atomic import check_writable, is_device
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import solve_trial

Shape = tuple[int, int, int]
"""Bidder classes, items and types."""

_HEADING = "b,m,c,T,#variables,#constraints,socount,time\n"


def random_settings(shape: Shape, seed: int) -> Iterator[Setting]:
    """An endless stream of settings of one shape. They do not depend on which other shapes are asked for."""
    classes, items, types = shape
    generator = np.random.default_rng([seed, *shape])
    for number in itertools.count(1):
        values = generator.random((types, items))
        weights = 1 - generator.random((classes, types))  # This excludes a weight of 0.
        setting = Setting.from_arrays(values, weights, generator.integers(1, classes + 1, classes).tolist())
        yield replace(setting, name=f"random setting {number} of shape {shape}")


def run(tokens: list[str], console: Console) -> None:
    arguments = _parser().read(tokens)
    lists = arguments.B, arguments.M, arguments.C
    shapes = math.prod(map(numerals.count, lists))
    limits.TRIALS.check(shapes * arguments.T, "the timing run")
    largest = [max(part[-1] for part in ranges) for ranges in lists]
    limits.TYPES.check(largest[2], "the largest shape")
    limits.ALLOCATIONS.check(math.prod(largest), "the largest shape")
    check_writable(arguments.FILE)
    console.writes_files = True
    console.print([_HEADING])
    rows = []
    try:
        with console.progress("timing", shapes * arguments.T):
            for classes, items, types in itertools.product(*(itertools.chain(*ranges) for ranges in lists)):
                if row := _row((classes, items, types), arguments, console):
                    rows.append(row)
                    console.print([row])
        _save(rows, shapes, arguments.FILE, console)
    except (KeyboardInterrupt, MemoryError):
        try:
            _save(rows, shapes, arguments.FILE, console)
        except RoaSolverError as error:
            console.error(error)
        raise


def _save(rows: list[str], shapes: int, path: str, console: Console) -> None:
    if len(rows) == shapes:
        files.write_one(path, [_HEADING, *rows], console)
    elif rows and not is_device(path):
        path = files.partial_name(path)
        files.write_one(path, [_HEADING, *rows], console)
        console.note(f"kept {len(rows)} of {shapes} rows in {path}")


def _row(shape: Shape, arguments: argparse.Namespace, console: Console) -> str | None:
    """Solve one shape's trials and return its line of the CSV, or None if a trial failed."""
    options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
    trials = arguments.T
    calls, seconds = 0, 0.0
    for setting in itertools.islice(random_settings(shape, arguments.seed), trials):
        clock = Clock(options.time_limit, console.show_gap)
        try:
            solution = solve_trial(setting, options, next(setting.trials()), clock)
        except RoaSolverError as error:
            console.error(error)
            return None
        diagnostics.report(solution, options.tolerance, False, console)
        calls += solution.oracle_calls
        seconds += solution.seconds
        console.advance()
    b, m, c = shape
    # The sizes are those of the thesis's own model, which counts bounds as constraints.
    variables = m * b * c + b * c
    constraints = 2 * m * b * c + b * c + b * c**2
    return f"{b},{m},{c},{trials},{variables},{constraints},{calls / trials},{seconds / trials}\n"


def _parser() -> Parser:
    parser = Parser("timing", __doc__)
    for name, what in (("B", "bidder classes"), ("M", "items"), ("C", "types")):
        parser.add_argument(name, type=positive_list, help=f"the numbers of {what}, like 3 or '1~5;10'")
    parser.add_argument("T", type=integer_from(1), help="trials of each shape")
    parser.add_argument("FILE", help="the CSV file to write")
    parser.add_argument("--seed", type=integer_from(0), default=0, help="default: 0")
    parser.add_solver_options()
    return parser
