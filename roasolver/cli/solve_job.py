"""The solve command's work on one file: read it, check it, solve its trials, and print and write the results."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from roasolver import InputError, RoaSolverError, Setting, Solution
from roasolver.cli import diagnostics, extras, stdout
from roasolver.cli.brief import BriefFiles, announcement
from roasolver.cli.console import Console, captured_warnings, escaped
from roasolver.cli.extras import EXTRAS, Findings
from roasolver.cli.files import Destination, OutputFiles
from roasolver.cli.job import Job
from roasolver.cli.own_outputs import BRIEF, FULL, LP, PROOF
from roasolver.cli.request import Request
from roasolver.formats.read.any_input import detect, parse_input
from roasolver.formats.read.text import display_name, read_text
from roasolver.formats.write import json_lines, tables
from roasolver.formats.write.atomic import check_writable
from roasolver.pipeline.parallel.workers import Workers
from roasolver.pipeline.sweep import Outcome, Sweep, largest_trial
from roasolver.problem.setting import Trial, check_full_output, refuse_unit_demand, sample_notes, trial_name
from roasolver.reductions.orbits import check_size

Solved = tuple[Solution, Findings]


class SolveJob(Job[Solved]):
    """The constructor reads the file, and submits its trials to the workers.

    The file's name is added to `on_default_grids` once a revenue has been given for a grid that it did not ask for.
    """

    def __init__(
        self,
        path: str,
        request: Request,
        destination: Destination,
        workers: Workers,
        on_default_grids: list[str],
        console: Console,
    ) -> None:
        super().__init__(display_name(path), 0, console)
        self._request = request
        self._stem = destination.stem(self.name, request.folder)
        self._lp_stem = destination.stem(self.name, request.lp_folder)
        self._outputs = OutputFiles(self.name, destination, console)
        brief_endings = [BRIEF + extension for extension in request.brief_extensions]
        self._brief_files = BriefFiles(self._stem, brief_endings, self._outputs)
        self._on_default_grids = on_default_grids
        self._rows: list[tables.BriefRow] = []
        self._printed_rows: list[tables.BriefRow] = []
        self._notes: tuple[str, ...] = ()
        self._shows_reserves = False
        self._reserves_shown: set[str] = set()
        self._sweep: Sweep[Findings] | RoaSolverError
        with captured_warnings() as self._warnings:
            try:
                self._sweep = self._start(path, workers)
            except RoaSolverError as error:
                self._sweep = error

    def _start(self, path: str, workers: Workers) -> Sweep[Findings]:
        request = self._request
        text = read_text(path)
        self._setting, self._has_default_grid = parse_input(text, self.name)
        if "compare" in request.extras:
            # Scripts know the text that the original program's inputs give, so that gets no new lines off a terminal.
            self._shows_reserves = stdout.is_terminal() or detect(text, self.name)[0] == "toml"
        self.trial_count = self._setting.trial_count
        if request.verbose:
            self._notes = sample_notes(self._setting)
        self._check(self._setting)
        find_extras = partial(extras.find, request)
        return Sweep(self._setting, request.options, find_extras, workers, self.console.show_gap)

    def _check(self, setting: Setting) -> None:
        """Find out before the solving what would otherwise fail after it."""
        request = self._request
        check_size(setting, merge=request.options.merges)
        for name in request.extras:
            EXTRAS[name].check(setting)
        if request.full_text or request.full_file:
            check_full_output(setting)
        if request.full_file:
            check_writable(self._stem + FULL, create_folder=request.folder is not None)
        if request.lp_folder is not None:
            refuse_unit_demand(setting, largest_trial(setting), "--export-lp")
            check_writable(self._lp_stem + LP, create_folder=True)
        self._brief_files.check(create_folder=request.folder is not None)
        if request.no_clobber:
            for trial in setting.trials():
                for stem, ending in self._trial_files(trial):
                    self._outputs.check(stem, ending)

    def _trial_files(self, trial: Trial) -> Iterator[tuple[str, str]]:
        """The stem and the ending of each file that is written for a trial."""
        request = self._request
        counts = "".join(f"_{count}" for count in trial)
        if request.full_file:
            yield self._stem + counts, FULL
        if request.full_file and "exact" in request.extras:
            yield self._stem + counts, PROOF
        if request.lp_folder is not None:
            yield self._lp_stem + counts, LP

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
        row = tables.BriefRow.of(solution, findings.columns, findings.brackets)
        self._printed_rows.append(
            replace(row, columns={**row.columns, **findings.fractions}) if findings.fractions else row
        )
        self._rows.append(row)
        if self._has_default_grid and len(self._rows) == 1:
            self._on_default_grids.append(self.name)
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
        new_reserves = [line for line in findings.reserves if line not in self._reserves_shown]
        if new_reserves and self._shows_reserves:
            self._reserves_shown.update(new_reserves)
            self.console.print([*new_reserves, "\n"])
        if findings.text:
            self.console.print(findings.text)

    def _write_trial(self, solution: Solution, findings: Findings) -> None:
        for stem, ending in self._trial_files(solution.multiplicities):
            if ending == FULL:
                path = self._outputs.write(stem, ending, tables.full(solution, tables.CSV))
                self._announce("full solution", path)
            elif ending == LP:
                self._outputs.write(stem, ending, _linear_program(solution))
            elif findings.proof is not None:
                from roasolver.formats.write.proof import proof_json

                path = self._outputs.write(stem, ending, proof_json(findings.proof))
                self._announce("proof", path)

    def _close(self, was_stopped: bool) -> None:
        """The file comes first, because printing can block on a pipe until the process is killed."""
        if not self._rows:
            return
        self._brief_files.save(self._setting, self._rows)
        if self._request.brief_text or was_stopped:
            self._print_text(self._summary())
        self._is_closed = True
        self._print_text(self._brief_files.announcements("brief solution"))
        self._brief_files.report_missing_rows(self.console)
        self._outputs.report()

    def _summary(self) -> Iterator[str]:
        """Close the job at the last moment, so that a signal neither loses the table nor has it printed twice."""
        banner = tables.banner(f"Summary of file: {escaped(self.name)}")
        table = tables.brief(self._setting, self._printed_rows, tables.TEXT)
        text = "".join([banner, *table, "\n"])
        self._is_closed = True
        yield text

    def _announce(self, what: str, path: str | None) -> None:
        if path:
            self._print_text([announcement(what, path)])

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
