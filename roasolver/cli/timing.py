"""The thesis's timing program: solve T random trials of each shape, and tabulate the means.

In a trial with b classes, each has from 1 to b bidders. Weights and values are uniform on [0, 1].
"""

import argparse
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from roasolver import RoaSolverError, Setting, Solution, limits
from roasolver.cli import diagnostics, files
from roasolver.cli.arguments import Parser, integer_from, positive_list
from roasolver.cli.console import Console
from roasolver.cli.job import Job, run_jobs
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
        bidders = generator.integers(1, classes + 1, classes).tolist()
        setting = Setting.from_arrays(values, weights, bidders)
        yield replace(setting, name=f"random setting {number} of shape {shape}")


def run(tokens: list[str], console: Console) -> None:
    arguments = _parser().read(tokens)
    lists = arguments.B, arguments.M, arguments.C
    shape_count = math.prod(map(numerals.count, lists))
    limits.TRIALS.check(shape_count * arguments.T, "the timing run")
    classes, items, types = (max(part[-1] for part in ranges) for ranges in lists)
    limits.TYPES.check(types, "the largest shape")
    limits.ALLOCATIONS.check(classes * items * types, "the largest shape")
    check_writable(arguments.FILE)
    console.writes_files = True
    numbers_of_classes, numbers_of_items, numbers_of_types = (itertools.chain(*ranges) for ranges in lists)
    shapes = list(itertools.product(numbers_of_classes, numbers_of_items, numbers_of_types))
    run_jobs([_TimingJob(shapes, arguments, console)])


@dataclass
class _Totals:
    """The sums over the trials of one shape that have been solved so far."""

    shape: Shape
    trials: int = 0
    oracle_calls: int = 0
    seconds: float = 0.0

    def add(self, solution: Solution) -> None:
        self.trials += 1
        self.oracle_calls += solution.oracle_calls
        self.seconds += solution.seconds

    def row(self) -> str:
        b, m, c = self.shape
        # The sizes are those of the thesis's own model, which counts bounds as constraints.
        variables = m * b * c + b * c
        constraints = 2 * m * b * c + b * c + b * c**2
        mean_calls = self.oracle_calls / self.trials
        mean_seconds = self.seconds / self.trials
        return f"{b},{m},{c},{self.trials},{variables},{constraints},{mean_calls},{mean_seconds}\n"


class _TimingJob(Job[tuple[Solution, _Totals]]):
    """A shape gets its row once all of its trials are solved. If one fails, the shape's other trials are skipped."""

    def __init__(self, shapes: list[Shape], arguments: argparse.Namespace, console: Console) -> None:
        super().__init__("timing", len(shapes) * arguments.T, console)
        self._shapes = shapes
        self._trials_per_shape: int = arguments.T
        self._seed: int = arguments.seed
        self._path: str = arguments.FILE
        self._options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
        self._rows: list[str] = []

    def _open(self) -> None:
        self.console.print([_HEADING])

    def _outcomes(self) -> Iterator[tuple[Solution, _Totals] | RoaSolverError]:
        for shape in self._shapes:
            totals = _Totals(shape)
            settings = random_settings(shape, self._seed)
            try:
                for setting in itertools.islice(settings, self._trials_per_shape):
                    yield self._solve(setting), totals
            except RoaSolverError as error:
                yield error

    def _solve(self, setting: Setting) -> Solution:
        (trial,) = setting.trials()
        clock = Clock(self._options.time_limit, self.console.show_gap)
        return solve_trial(setting, self._options, trial, clock)

    def _deliver(self, result: tuple[Solution, _Totals]) -> None:
        solution, totals = result
        diagnostics.report(solution, self._options.tolerance, False, self.console)
        totals.add(solution)
        if totals.trials == self._trials_per_shape:
            row = totals.row()
            self._rows.append(row)
            self.console.print([row])

    def _close(self, was_stopped: bool) -> None:
        try:
            self._save()
        except RoaSolverError as error:
            self.console.error(error)

    def _save(self) -> None:
        lines = [_HEADING, *self._rows]
        if len(self._rows) == len(self._shapes):
            files.write_one(self._path, lines, self.console)
        elif self._rows and not is_device(self._path):
            path = files.partial_name(self._path)
            files.write_one(path, lines, self.console)
            self.console.note(f"kept {len(self._rows)} of {len(self._shapes)} rows in {path}")


def _parser() -> Parser:
    parser = Parser("timing", __doc__)
    for name, what in (("B", "bidder classes"), ("M", "items"), ("C", "types")):
        parser.add_argument(name, type=positive_list, help=f"the numbers of {what}, like 3 or '1~5;10'")
    parser.add_argument("T", type=integer_from(1), help="trials of each shape")
    parser.add_argument("FILE", help="the CSV file to write")
    parser.add_argument("--seed", type=integer_from(0), default=0, help="default: 0")
    parser.add_solver_options()
    return parser
