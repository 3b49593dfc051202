"""One input file's way through the command line: read, check, solve, print and write."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from roasolver import InputWarning, RoaSolverError, Setting, Solution, compare, read_setting
from roasolver.cli import diagnostics, files
from roasolver.cli.console import Console
from roasolver.cli.workers import Workers
from roasolver.formats.read.text import display_name
from roasolver.formats.write import json_lines, lp, tables
from roasolver.pipeline.choice import THESIS
from roasolver.pipeline.options import Options
from roasolver.pipeline.sweep import Outcome, Sweep
from roasolver.problem.setting import Trial, check_full_output
from roasolver.reductions.orbits import check_size

_FULL, _BRIEF, _LP = "_solution.csv", "_solutions.csv", ".lp"


@dataclass(frozen=True)
class Request:
    """What the flags ask of every file."""

    options: Options
    full_text: bool
    full_file: bool
    brief_text: bool
    brief_file: bool
    json: bool
    compare: bool
    verbose: bool
    no_clobber: bool
    folder: str | None
    lp_folder: str | None


class Job:
    """Making one sets the workers going. It says nothing until `finish` or `salvage`, so files keep their order."""

    def __init__(
        self,
        path: str,
        name_in_folder: str,
        request: Request,
        workers: Workers,
        owners: dict[str, str],
        console: Console,
    ) -> None:
        self._name, self._request, self._console = display_name(path), request, console
        self._stem = self._name if request.folder is None else os.path.join(request.folder, name_in_folder)
        self._lp_stem = os.path.join(request.lp_folder or "", name_in_folder)
        self._outputs = files.OutputFiles(self._name, request.no_clobber, owners)
        self._rows: list[tables.BriefRow] = []
        self._opened = self._closed = False
        self._trials = 0
        self._sweep: Sweep | RoaSolverError
        with warnings.catch_warnings(record=True) as self._warnings:
            warnings.simplefilter("always", InputWarning)
            try:
                setting = read_setting(path)
                self._check(setting)
                self._trials = setting.trial_count
                self._sweep = Sweep(setting, request.options, workers.executor, console.show_gap, workers.listener)
            except RoaSolverError as error:
                self._sweep = error

    def finish(self) -> None:
        self._open()
        if isinstance(self._sweep, RoaSolverError):
            self._console.error(self._sweep)
            return
        with self._console.progress(self._name, self._trials):
            for outcome in self._sweep:
                self._deliver(outcome)
                self._console.advance()
        self._close(self._request.brief_text)

    def salvage(self) -> None:
        """After Ctrl-C: print and write the trials that had finished."""
        if isinstance(self._sweep, RoaSolverError) or self._closed:
            return
        for outcome in self._sweep.finished_early():
            if isinstance(outcome, Solution):
                self._open()
                self._deliver(outcome)
        self._close(print_table=True)

    def _check(self, setting: Setting) -> None:
        """Find out before the solving what would otherwise fail after it."""
        request = self._request
        check_size(setting, merge=request.options.solver != THESIS)
        if request.full_text or request.full_file:
            check_full_output(setting)
        if request.full_file or request.brief_file:
            files.check_writable(self._stem + _BRIEF, create_folder=request.folder is not None)
        if request.lp_folder is not None:
            files.check_writable(self._lp_stem + _LP, create_folder=True)
        if request.brief_file:
            self._outputs.check(self._stem, _BRIEF)
        for trial in setting.trials() if request.no_clobber else ():
            if request.full_file:
                self._outputs.check(_trial_stem(self._stem, trial), _FULL)
            if request.lp_folder is not None:
                self._outputs.check(_trial_stem(self._lp_stem, trial), _LP)

    def _open(self) -> None:
        if not self._opened:
            self._opened = True
            self._print_text([tables.banner(f"File: {self._name}")])
            for warning in self._warnings:
                self._console.warn(str(warning.message))

    def _deliver(self, outcome: Outcome) -> None:
        request, console = self._request, self._console
        if isinstance(outcome, RoaSolverError):
            console.error(outcome)
            return
        comparison = compare(outcome) if request.compare else None
        self._rows.append(tables.BriefRow(outcome.multiplicities, outcome.revenue, outcome.seconds, comparison))
        diagnostics.report(outcome, request.options.tolerance, request.verbose, console)
        if request.json:
            console.print(json_lines.trial(outcome, comparison, request.full_text))
        elif request.full_text:
            console.print(tables.full(outcome, tables.TEXT))
            console.print(["\n\n\n"])
        if request.full_file:
            self._write(
                "full solution",
                _trial_stem(self._stem, outcome.multiplicities),
                _FULL,
                tables.full(outcome, tables.CSV),
            )
        if request.lp_folder is not None:
            self._write("", _trial_stem(self._lp_stem, outcome.multiplicities), _LP, lp.linear_program(outcome))

    def _close(self, print_table: bool) -> None:
        if self._rows and print_table:
            self._print_text(
                [tables.banner(f"Summary of file: {self._name}"), *tables.brief(self._rows, tables.TEXT), "\n"]
            )
        if self._rows and self._request.brief_file:
            whole = len(self._rows) == self._trials
            ending = _BRIEF if whole else files.partial_name(_BRIEF)
            if (
                path := self._write("brief solution", self._stem, ending, tables.brief(self._rows, tables.CSV))
            ) and not whole:
                self._console.note(f"{self._name}: kept {len(self._rows)} of {self._trials} trials in {path}")
        self._closed = True
        self._outputs.report(self._console)

    def _write(self, announced_as: str, stem: str, ending: str, pieces: Iterable[str]) -> str | None:
        try:
            path = self._outputs.write(stem, ending, pieces)
        except RoaSolverError as error:
            self._console.error(error)
            return None
        if announced_as:
            self._print_text([f"\nWrote {announced_as} to {path}\n\n"])
        return path

    def _print_text(self, pieces: Iterable[str]) -> None:
        if not self._request.json:
            self._console.print(pieces)


def _trial_stem(stem: str, trial: Trial) -> str:
    return "_".join([stem, *map(str, trial)])
