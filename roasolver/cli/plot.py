"""Draw one trial's auction, or several trials' revenue against their bidders. An input is solved first."""

import argparse
import os
import warnings
from collections.abc import Iterator

from roasolver import InputWarning, Setting, Solution, parse_setting, solve, solve_all
from roasolver.cli import diagnostics, files
from roasolver.cli.arguments import Parser, integer_from
from roasolver.cli.console import Console
from roasolver.formats.read.any_result import parse_saved
from roasolver.formats.read.text import display_name, read_text
from roasolver.formats.write import plots
from roasolver.formats.write.atomic import check_writable


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("plot", __doc__)
    parser.add_argument("file", metavar="FILE", help="an input, or a CSV that -ff or -bf wrote")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    parser.add_argument("--title", metavar="TEXT", help="in place of the file's name and the revenue; '' for none")
    parser.add_argument("--bidders", type=_trial, metavar="N[,N…]", help="solve only this trial: a number a class")
    parser.add_solver_options()
    arguments = parser.read(tokens)
    image_format = os.path.splitext(arguments.output)[1][1:].lower()
    if image_format not in ("png", "svg", "pdf"):
        parser.error(f"expected an output that ends in .png, .svg or .pdf, found {arguments.output!r}")
    with warnings.catch_warnings(record=True) as complaints:  # A name's letters may be missing from the font.
        warnings.simplefilter("always", InputWarning)
        text, name = read_text(arguments.file), display_name(arguments.file)  # Once only, for it may be a pipe.
        subject = parse_saved(text, name) or parse_setting(text, name)
        check_writable(arguments.output)
        if isinstance(subject, Setting):
            figure = plots.of_solutions(_solutions(subject, arguments, console), arguments.title)
        elif arguments.bidders is None:
            figure = plots.of_saved(subject, arguments.title)
        else:
            parser.error("--bidders picks a trial of an input, and this file is a saved result")
        image = figure.image(image_format)
    for complaint in dict.fromkeys(str(each.message) for each in complaints):
        console.warn(complaint)
    files.write_one(arguments.output, image, console)


def _solutions(setting: Setting, arguments: argparse.Namespace, console: Console) -> Iterator[Solution]:
    options = {"solver": arguments.solver, "tolerance": arguments.tolerance, "time_limit": arguments.time_limit}
    trial = arguments.bidders
    with console.progress(setting.name, 1 if trial else setting.trial_count):
        for solution in [solve(setting, trial, **options)] if trial else solve_all(setting, **options):
            diagnostics.report(solution, arguments.tolerance, False, console)
            console.advance()
            yield solution


def _trial(token: str) -> list[int]:
    return [integer_from(0)(part.strip()) for part in token.split(",")]
