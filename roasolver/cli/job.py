"""The work on one input file: read it, check it, solve its trials, and print and write the results."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from functools import partial

from roasolver import RoaSolverError, Setting, Solution, read_setting
from roasolver.cli import diagnostics, extras, files
from roasolver.cli.console import Console, ReaderGoneError, captured_warnings, escaped
from roasolver.cli.extras import EXTRAS, Findings
from roasolver.cli.request import Request
from roasolver.errors import ClusterLostError
from roasolver.formats.read.text import display_name
from roasolver.formats.write import json_lines, tables
from roasolver.formats.write.atomic import check_writable
from roasolver.pipeline.choice import THESIS
from roasolver.pipeline.parallel.workers import Workers
from roasolver.pipeline.sweep import Sweep
from roasolver.problem.setting import Trial, check_full_output, sample_notes
from roasolver.reductions.orbits import check_size

_FULL, _BRIEF, _PROOF, _LP = "_solution.csv", "_solutions.csv", "_proof.json", ".lp"


class Job:
    """The constructor submits the trials. Nothing is printed until `finish` or `salvage`, so files keep their order."""

    def __init__(
        self,
        path: str,
        name_in_folder: str,
        request: Request,
        workers: Workers,
        owners: dict[str, str],
        console: Console,
    ) -> None:
        self._request, self._console = request, console
        self._name = display_name(path)
        self._stem = self._name if request.folder is None else os.path.join(request.folder, name_in_folder)
        self._lp_stem = os.path.join(request.lp_folder or "", name_in_folder)
        self._outputs = files.OutputFiles(self._name, request.no_clobber, owners)
        self._rows: list[tables.BriefRow] = []
        self._notes: tuple[str, ...] = ()
        self._opened = self._closed = False
        self._sweep: Sweep[Findings] | RoaSolverError
        with captured_warnings() as self._warnings:
            try:
                self._setting = setting = read_setting(path)
                self._notes = sample_notes(setting) if request.verbose else ()
                self._check(setting)
                find = partial(extras.find, request)
                self._sweep = Sweep(setting, request.options, find, workers, console.show_gap)
            except RoaSolverError as error:
                self._sweep = error

    def finish(self) -> None:
        self._open()
        if isinstance(self._sweep, RoaSolverError):
            self._console.error(self._sweep)
            return
        with self._console.progress(self._name, self._setting.trial_count):
            for outcome in self._sweep:
                if isinstance(outcome, ClusterLostError):
                    raise outcome
                if isinstance(outcome, RoaSolverError):
                    self._console.error(outcome)
                else:
                    self._deliver(*outcome)
                self._console.advance()
        self._close(self._request.brief_text)

    def salvage(self) -> None:
        """Print and write the trials that had finished when the run was cut short."""
        if isinstance(self._sweep, RoaSolverError) or self._closed:
            return
        with contextlib.suppress(ReaderGoneError):
            for outcome in self._sweep.finished_early():
                self._open()
                self._deliver(*outcome)
            self._close(print_table=True)

    def _check(self, setting: Setting) -> None:
        """Find out before the solving what would otherwise fail after it."""
        request = self._request
        check_size(setting, merge=request.options.solver != THESIS)
        for name in request.extras:
            EXTRAS[name].check(setting)
        if request.full_text or request.full_file:
            check_full_output(setting)
        if request.full_file or request.brief_file:
            check_writable(self._stem + _BRIEF, create_folder=request.folder is not None)
        if request.lp_folder is not None:
            check_writable(self._lp_stem + _LP, create_folder=True)
        if request.brief_file:
            self._outputs.check(self._stem, _BRIEF)
        if request.no_clobber:
            for trial in setting.trials():
                for stem, ending in self._trial_files(trial):
                    self._outputs.check(stem, ending)

    def _trial_files(self, trial: Trial) -> Iterator[tuple[str, str]]:
        """The stem and the ending of each file that is written for a trial."""
        counts = "".join(f"_{count}" for count in trial)
        if self._request.full_file:
            yield self._stem + counts, _FULL
        if self._request.full_file and "exact" in self._request.extras:
            yield self._stem + counts, _PROOF
        if self._request.lp_folder is not None:
            yield self._lp_stem + counts, _LP

    def _open(self) -> None:
        if not self._opened:
            self._opened = True
            self._print_text([tables.banner(f"File: {escaped(self._name)}")])
            for warning in self._warnings:
                self._console.warn(str(warning.message))
            for note in self._notes:
                self._console.note(note)

    def _deliver(self, solution: Solution, findings: Findings) -> None:
        request, console = self._request, self._console
        self._rows.append(tables.BriefRow.of(solution, findings.columns))
        diagnostics.report(solution, request.options.tolerance, request.verbose, console)
        for message, status in findings.warnings:
            console.warn(message, status)
        if request.json:
            extra_keys = findings.columns | findings.records
            console.print(json_lines.trial(solution, extra_keys, request.full_text, findings.proof))
        elif request.full_text:
            console.print(_full_text(solution, findings))
            console.print(["\n\n\n"])
        if findings.text:
            self._print_text(findings.text)
        for stem, ending in self._trial_files(solution.multiplicities):
            if ending == _FULL:
                self._announce("full solution", self._write(stem, ending, tables.full(solution, tables.CSV)))
            elif ending == _LP:
                from roasolver.formats.write.lp import linear_program
                from roasolver.model.exported import exported_program

                self._write(stem, ending, linear_program(solution, exported_program(solution)))
            elif findings.proof is not None:
                from roasolver.formats.write.proof import proof_json

                self._announce("proof", self._write(stem, ending, proof_json(findings.proof)))

    def _close(self, print_table: bool) -> None:
        """The file comes first, because printing can block on a pipe until the process is killed."""
        rows, trials = self._rows, self._setting.trial_count
        path = None
        if rows and self._request.brief_file:
            ending = _BRIEF if len(rows) == trials else files.partial_name(_BRIEF)
            path = self._write(self._stem, ending, tables.brief(self._setting, rows, tables.CSV))
        if rows and print_table:
            self._print_text(self._summary())
        self._closed = True
        self._announce("brief solution", path)
        if path and len(rows) < trials:
            self._console.note(f"{self._name}: kept {len(rows)} of {trials} trials in {path}")
        self._outputs.report(self._console)

    def _summary(self) -> Iterator[str]:
        """Close the job at the last moment, so that a signal neither loses the table nor has it printed twice."""
        banner = tables.banner(f"Summary of file: {escaped(self._name)}")
        text = "".join([banner, *tables.brief(self._setting, self._rows, tables.TEXT), "\n"])
        self._closed = True
        yield text

    def _write(self, stem: str, ending: str, pieces: Iterable[str]) -> str | None:
        try:
            return self._outputs.write(stem, ending, pieces)
        except RoaSolverError as error:
            self._console.error(error)
            return None

    def _announce(self, what: str, path: str | None) -> None:
        if path:
            self._print_text([f"\nWrote {what} to {escaped(path)}\n\n"])

    def _print_text(self, pieces: Iterable[str]) -> None:
        if not self._request.json:
            self._console.print(pieces)


def _full_text(solution: Solution, findings: Findings) -> Iterator[str]:
    if findings.proof is None:
        return tables.full(solution, tables.TEXT)
    from roasolver.formats.write.proof import full_in_fractions

    return full_in_fractions(findings.proof, solution.setting, solution.seconds)
