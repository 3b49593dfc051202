"""The solve command's work on one file: read it, check it, solve its trials, and print and write the results."""

from collections.abc import Iterable, Iterator
from functools import partial

from roasolver import InputError, RoaSolverError, Setting, Solution, read_setting
from roasolver.cli import diagnostics, extras
from roasolver.cli.console import Console, captured_warnings, escaped
from roasolver.cli.extras import EXTRAS, Findings
from roasolver.cli.files import Destination, OutputFiles, partial_name
from roasolver.cli.job import Job
from roasolver.cli.request import Request
from roasolver.formats.read.text import display_name
from roasolver.formats.write import json_lines, tables
from roasolver.formats.write.atomic import check_writable
from roasolver.pipeline.choice import THESIS
from roasolver.pipeline.parallel.workers import Workers
from roasolver.pipeline.sweep import Outcome, Sweep
from roasolver.problem.setting import Trial, check_full_output, sample_notes, trial_name
from roasolver.reductions.orbits import check_size

_FULL = "_solution.csv"
_BRIEF = "_solutions.csv"
_PROOF = "_proof.json"
_LP = ".lp"

Solved = tuple[Solution, Findings]


class SolveJob(Job[Solved]):
    """The constructor reads the file, and submits its trials to the workers."""

    def __init__(
        self, path: str, request: Request, destination: Destination, workers: Workers, console: Console
    ) -> None:
        super().__init__(display_name(path), 0, console)
        self._request = request
        self._stem = destination.stem(self.name, request.folder)
        self._lp_stem = destination.stem(self.name, request.lp_folder)
        self._outputs = OutputFiles(self.name, destination)
        self._rows: list[tables.BriefRow] = []
        self._notes: tuple[str, ...] = ()
        self._sweep: Sweep[Findings] | RoaSolverError
        with captured_warnings() as self._warnings:
            try:
                self._sweep = self._start(path, workers)
            except RoaSolverError as error:
                self._sweep = error

    def _start(self, path: str, workers: Workers) -> Sweep[Findings]:
        request = self._request
        self._setting = read_setting(path)
        self.trial_count = self._setting.trial_count
        if request.verbose:
            self._notes = sample_notes(self._setting)
        self._check(self._setting)
        find_extras = partial(extras.find, request)
        return Sweep(self._setting, request.options, find_extras, workers, self.console.show_gap)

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
        request = self._request
        counts = "".join(f"_{count}" for count in trial)
        if request.full_file:
            yield self._stem + counts, _FULL
        if request.full_file and "exact" in request.extras:
            yield self._stem + counts, _PROOF
        if request.lp_folder is not None:
            yield self._lp_stem + counts, _LP

    def _open(self) -> None:
        banner = tables.banner(f"File: {escaped(self.name)}")
        self._print_text([banner])
        for warning in self._warnings:
            self.console.warn(str(warning.message))
        for note in self._notes:
            self.console.note(note)

    def _outcomes(self) -> Iterable[Outcome[Findings]]:
        if isinstance(self._sweep, RoaSolverError):
            return [self._sweep]
        return self._sweep

    def _finished_early(self) -> Iterable[Solved]:
        if isinstance(self._sweep, RoaSolverError):
            return []
        return self._sweep.finished_early()

    def _deliver(self, result: Solved) -> None:
        solution, findings = result
        request = self._request
        self._rows.append(tables.BriefRow.of(solution, findings.columns))
        diagnostics.report(solution, request.options.tolerance, request.verbose, self.console)
        for message, status in findings.warnings:
            self.console.warn(message, status)
        self._print_trial(solution, findings)
        self._write_trial(solution, findings)

    def _print_trial(self, solution: Solution, findings: Findings) -> None:
        request = self._request
        if request.json:
            extra_keys = findings.columns | findings.records
            line = json_lines.trial(solution, extra_keys, request.full_text, findings.proof)
            self.console.print(line)
            return
        if request.full_text:
            self.console.print(_full_text(solution, findings))
            self.console.print(["\n\n\n"])
        if findings.text:
            self.console.print(findings.text)

    def _write_trial(self, solution: Solution, findings: Findings) -> None:
        for stem, ending in self._trial_files(solution.multiplicities):
            if ending == _FULL:
                path = self._write(stem, ending, tables.full(solution, tables.CSV))
                self._announce("full solution", path)
            elif ending == _LP:
                self._write(stem, ending, _linear_program(solution))
            elif findings.proof is not None:
                from roasolver.formats.write.proof import proof_json

                path = self._write(stem, ending, proof_json(findings.proof))
                self._announce("proof", path)

    def _close(self, was_stopped: bool) -> None:
        """The file comes first, because printing can block on a pipe until the process is killed."""
        if not self._rows:
            return
        is_whole = len(self._rows) == self.trial_count
        path = None
        if self._request.brief_file:
            ending = _BRIEF if is_whole else partial_name(_BRIEF)
            table = tables.brief(self._setting, self._rows, tables.CSV)
            path = self._write(self._stem, ending, table)
        if self._request.brief_text or was_stopped:
            self._print_text(self._summary())
        self._is_closed = True
        self._announce("brief solution", path)
        if path and not is_whole:
            self.console.note(f"{self.name}: kept {len(self._rows)} of {self.trial_count} trials in {path}")
        self._outputs.report(self.console)

    def _summary(self) -> Iterator[str]:
        """Close the job at the last moment, so that a signal neither loses the table nor has it printed twice."""
        banner = tables.banner(f"Summary of file: {escaped(self.name)}")
        table = tables.brief(self._setting, self._rows, tables.TEXT)
        text = "".join([banner, *table, "\n"])
        self._is_closed = True
        yield text

    def _write(self, stem: str, ending: str, pieces: Iterable[str]) -> str | None:
        """Write a file and return its path. If that fails, say so and go on to the other files."""
        try:
            return self._outputs.write(stem, ending, pieces)
        except RoaSolverError as error:
            self.console.error(error)
            return None

    def _announce(self, what: str, path: str | None) -> None:
        if path:
            self._print_text([f"\nWrote {what} to {escaped(path)}\n\n"])

    def _print_text(self, pieces: Iterable[str]) -> None:
        if not self._request.json:
            self.console.print(pieces)


def _full_text(solution: Solution, findings: Findings) -> Iterator[str]:
    if findings.proof is None:
        return tables.full(solution, tables.TEXT)
    from roasolver.formats.write.proof import full_in_fractions

    return full_in_fractions(findings.proof, solution.setting, solution.seconds)


def _linear_program(solution: Solution) -> Iterator[str]:
    from roasolver.formats.write.lp import linear_program
    from roasolver.model.exported import exported_program

    try:
        program = exported_program(solution)
    except InputError as error:
        name = trial_name(solution.setting, solution.multiplicities)
        raise InputError(f"{name}: not exported, because {error}") from None
    yield from linear_program(solution, program)
