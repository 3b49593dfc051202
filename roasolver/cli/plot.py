"""Draw one trial's auction, or several trials' revenue against their bidders. An input is solved first."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from roasolver import Setting, Solution, parse_setting, solve, solve_all
from roasolver.cli import diagnostics, pictures
from roasolver.cli.arguments import Parser, integer_from
from roasolver.cli.console import Console
from roasolver.formats.read.any_result import parse_saved
from roasolver.formats.read.text import display_name, read_text
from roasolver.plots import choice as plotting

if TYPE_CHECKING:
    from roasolver.plots.paper import PaperFigure


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("plot", __doc__)
    parser.add_argument("file", metavar="FILE", help="an input, or a CSV that -ff or -bf wrote")
    pictures.add_flags(parser, "a .png, .svg or .pdf file", required=True)
    parser.add_argument("--bidders", type=_trial, metavar="N[,N…]", help="solve one trial: the bidders in each class")
    parser.add_solver_options()
    arguments = parser.read(tokens)

    def draw() -> "PaperFigure":
        text, name = read_text(arguments.file), display_name(arguments.file)  # Read once: it may be a pipe.
        subject = parse_saved(text, name) or parse_setting(text, name)
        pictures.check_ready(arguments.output)
        if isinstance(subject, Setting):
            return plotting.of_results(_solutions(subject, arguments, console), arguments.title)
        if arguments.bidders is not None:
            parser.error("--bidders picks a trial of an input, and this file is a saved result")
        return plotting.of_saved(subject, arguments.title)

    pictures.write(draw, arguments.output, console)


def _solutions(setting: Setting, arguments: argparse.Namespace, console: Console) -> Iterator[Solution]:
    options = {"solver": arguments.solver, "tolerance": arguments.tolerance, "time_limit": arguments.time_limit}
    trial = arguments.bidders
    with console.progress(setting.name, 1 if trial else setting.trial_count):
        solutions = [solve(setting, trial, **options)] if trial else solve_all(setting, **options)
        for solution in solutions:
            diagnostics.report(solution, arguments.tolerance, False, console)
            console.advance()
            yield solution


def _trial(token: str) -> list[int]:
    return [integer_from(0)(part.strip()) for part in token.split(",")]
