"""Draw one trial's auction, or several trials' revenue against their bidders. An input is solved first."""

import argparse
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial

from roasolver import Setting, Solution, compare
from roasolver.cli import diagnostics, pictures
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console, captured_warnings
from roasolver.cli.job import Job, run_jobs
from roasolver.formats.read.any_input import parse_input
from roasolver.formats.read.any_result import parse_saved
from roasolver.formats.read.brief_csv import SavedTable
from roasolver.formats.read.solution_csv import SavedAuction
from roasolver.formats.read.text import display_name, read_text
from roasolver.pipeline.options import Options
from roasolver.pipeline.parallel.workers import Workers
from roasolver.pipeline.sweep import Outcome, Sweep, followed_run, nothing_more
from roasolver.plots import choice as plotting
from roasolver.plots.lines import Lines
from roasolver.problem.setting import chosen_trial


def run(tokens: list[str], console: Console) -> None:
    parser = _parser()
    arguments = parser.read(tokens)
    name = display_name(arguments.file)
    text = read_text(arguments.file)  # Read once: it may be a pipe.
    saved = parse_saved(text, name)
    if saved is None:
        _solve_and_draw(text, name, arguments, console)
        return
    if arguments.bidders is not None:
        parser.error("--bidders picks a trial of an input, and this file is a saved result")
    pictures.check_ready(arguments.output)
    if arguments.compare and not _has_comparisons(saved):
        console.warn(f"{name} has no simple auctions to draw: plot the input, or save a table with --compare")
    pictures.write(partial(plotting.of_saved, saved), arguments, console)


def _has_comparisons(saved: SavedAuction | SavedTable | list[SavedTable]) -> bool:
    if isinstance(saved, list):
        return all(map(_has_comparisons, saved))
    return isinstance(saved, SavedTable) and "welfare" in saved.columns


def _solve_and_draw(text: str, name: str, arguments: argparse.Namespace, console: Console) -> None:
    with captured_warnings() as caught:
        setting, has_default_grid = parse_input(text, name)
    for warning in caught:
        console.warn(str(warning.message))
    pictures.check_ready(arguments.output)
    job = _PlotJob(setting, arguments, console)
    run_jobs([job])
    if job.lines.last is not None:
        pictures.write(partial(plotting.of_lines, job.lines), arguments, console)
        diagnostics.note_default_grids([name] if has_default_grid else [], console)


def _parser() -> Parser:
    parser = Parser("plot", __doc__)
    parser.add_argument("file", metavar="FILE", help="an input, a CSV that -ff or -bf wrote, or what --json printed")
    pictures.add_flags(parser, "a .png, .svg or .pdf file", required=True)
    parser.add_trial()
    parser.add_switch("--compare", "draw the simple auctions' revenues too, and the welfare")
    parser.add_solver_options()
    return parser


class _PlotJob(Job[tuple[Solution, None]]):
    def __init__(self, setting: Setting, arguments: argparse.Namespace, console: Console) -> None:
        self._trial = chosen_trial(setting, arguments.bidders) if arguments.bidders else None
        super().__init__(setting.name, 1 if self._trial else setting.trial_count, console)
        self._setting = setting
        self._options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
        self._compares: bool = arguments.compare
        self.lines = Lines()

    def _outcomes(self) -> Iterable[Outcome[None]]:
        if self._trial:
            return followed_run(self._setting, self._options, nothing_more, [self._trial], self.console.show_gap)
        return Sweep(self._setting, self._options, nothing_more, Workers(), self.console.show_gap)

    def _deliver(self, result: tuple[Solution, None]) -> None:
        solution, _ = result
        diagnostics.report(solution, self._options.tolerance, False, self.console)
        comparison = asdict(compare(solution)) if self._compares else {}
        self.lines.add(solution, comparison)
