"""Draw one trial's auction, or several trials' revenue against their bidders. An input is solved first."""

import argparse
from collections.abc import Iterable

from roasolver import Setting, Solution, parse_setting
from roasolver.cli import diagnostics, pictures
from roasolver.cli.arguments import Parser, integer_from
from roasolver.cli.console import Console, captured_warnings
from roasolver.cli.job import Job, run_jobs
from roasolver.formats.read.any_result import parse_saved
from roasolver.formats.read.text import display_name, read_text
from roasolver.pipeline.options import Options
from roasolver.pipeline.parallel.workers import Workers
from roasolver.pipeline.sweep import Outcome, Sweep, followed_run, nothing_more
from roasolver.plots import choice as plotting
from roasolver.problem.setting import chosen_trial


def run(tokens: list[str], console: Console) -> None:
    parser = _parser()
    arguments = parser.read(tokens)
    name = display_name(arguments.file)
    text = read_text(arguments.file)  # Read once: it may be a pipe.
    with captured_warnings() as caught:
        subject = parse_saved(text, name) or parse_setting(text, name)
    for warning in caught:
        console.warn(str(warning.message))
    pictures.check_ready(arguments.output)
    if isinstance(subject, Setting):
        job = _PlotJob(subject, arguments, console)
        run_jobs([job])
        if job.solutions:
            pictures.write(lambda: plotting.of_results(job.solutions, arguments.title), arguments.output, console)
        return
    if arguments.bidders is not None:
        parser.error("--bidders picks a trial of an input, and this file is a saved result")
    pictures.write(lambda: plotting.of_saved(subject, arguments.title), arguments.output, console)


def _parser() -> Parser:
    parser = Parser("plot", __doc__)
    parser.add_argument("file", metavar="FILE", help="an input, or a CSV that -ff or -bf wrote")
    pictures.add_flags(parser, "a .png, .svg or .pdf file", required=True)
    parser.add_argument("--bidders", type=_trial, metavar="N[,N…]", help="solve one trial: the bidders in each class")
    parser.add_solver_options()
    return parser


class _PlotJob(Job[tuple[Solution, None]]):
    def __init__(self, setting: Setting, arguments: argparse.Namespace, console: Console) -> None:
        self._trial = chosen_trial(setting, arguments.bidders) if arguments.bidders else None
        super().__init__(setting.name, 1 if self._trial else setting.trial_count, console)
        self._setting = setting
        self._options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
        self.solutions: list[Solution] = []

    def _outcomes(self) -> Iterable[Outcome[None]]:
        if self._trial:
            return followed_run(self._setting, self._options, nothing_more, [self._trial], self.console.show_gap)
        return Sweep(self._setting, self._options, nothing_more, Workers(), self.console.show_gap)

    def _deliver(self, result: tuple[Solution, None]) -> None:
        solution, _ = result
        diagnostics.report(solution, self._options.tolerance, False, self.console)
        self.solutions.append(solution)


def _trial(token: str) -> list[int]:
    return [integer_from(0)(part.strip()) for part in token.split(",")]
