"""Find each trial's optimal revenue with continuous values: as a certified bracket if possible, else as an estimate."""

import argparse
import itertools
import math
from collections.abc import Iterator
from dataclasses import asdict

from roasolver import Estimate, InputError, RoaSolverError, Setting, compare
from roasolver.cli import distribution_flags, pictures
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console, escaped
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.result import ESTIMATE_SECONDS, ESTIMATE_TOLERANCE
from roasolver.formats.read.any_input import read_without_grids
from roasolver.formats.write import estimates
from roasolver.pipeline.options import Options
from roasolver.plots import choice as plotting
from roasolver.problem.grids.description import on_grids
from roasolver.problem.grids.discretisation import Grid
from roasolver.problem.populations import tables_of
from roasolver.problem.setting import Trial, sample_notes, trial_name

_EPILOG = f"""\
The answer is certified for one item, for two independent items, and for one buyer with three.
With more items, the ceiling is proved and the floor is sampled.
It chooses its own grids, and ignores --points, --spacing and --round.

{distribution_flags.FAMILY_HELP}
examples:
  roasolver estimate setting.toml --compare
  roasolver estimate --items 2 --bidders 1 --values uniform:0,1 --menu -o menu.png
  roasolver estimate --items 2 --bidders 1~3 --values exponential:1 --tolerance 1e-2"""


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("estimate", __doc__, _EPILOG)
    parser.add_argument("files", nargs="*", metavar="FILE.toml", help="in place of the flags of a setting")
    distribution_flags.add_flags(parser)
    parser.add_solver_options(ESTIMATE_TOLERANCE, ESTIMATE_SECONDS)
    parser.add_argument("--json", action="store_true", help="print JSON Lines and nothing else")
    parser.add_argument("--compare", action="store_true", help="add the simple auctions' revenues, and the welfare")
    parser.add_argument("--menu", action="store_true", help="for one buyer, print the menu that earns the lower bound")
    pictures.add_flags(parser, "draw the auction that was found, or the revenues, in a .png, .svg or .pdf file")
    arguments = parser.read(tokens)
    distribution_flags.check_source(parser, arguments, bool(arguments.files), ("bidders", "values"))
    if arguments.output:
        pictures.check_ready(arguments.output)
    found = []
    for setting in _settings(parser, arguments, console):
        with console.progress(setting.name, setting.trial_count):
            for trial in setting.trials():
                try:
                    estimate = _report_trial(setting, trial, arguments, console)
                except RoaSolverError as error:
                    console.error(error)
                else:
                    if arguments.output:
                        found.append(estimate)
                console.advance()
    if found:
        pictures.write(lambda: plotting.of_results(found, arguments.title), arguments.output, console)


def _settings(parser: Parser, arguments: argparse.Namespace, console: Console) -> Iterator[Setting]:
    if not arguments.files:
        yield _flagged_setting(parser, arguments)
    for path in arguments.files:
        try:
            setting = distribution_flags.read_file(path, console, read_without_grids)
        except RoaSolverError as error:
            console.error(error)
            continue
        if len(arguments.files) > 1 and not arguments.json:
            console.print([f"File: {escaped(setting.name)}\n"])
        yield setting


def _flagged_setting(parser: Parser, arguments: argparse.Namespace) -> Setting:
    laws, items = distribution_flags.flagged_laws(parser, arguments)
    gridded = on_grids([tuple(laws) * (items // len(laws))], [Grid(1)] * items, "{} {}")
    weights, type_classes, _ = tables_of(gridded.populations, items, "the input")
    multiplicities = (tuple(itertools.chain(*arguments.bidders)),)
    return Setting(weights, type_classes, multiplicities, "the input", _continuous=gridded.description)


def _report_trial(setting: Setting, trial: Trial, arguments: argparse.Namespace, console: Console) -> Estimate:
    from roasolver.estimates.shown import estimate_menu
    from roasolver.estimates.trial import estimate_trial
    from roasolver.formats.write import menus

    options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
    name = trial_name(setting, trial)
    clock = Clock(options.time_limit, console.show_gap)
    estimate = estimate_trial(setting, trial, options, clock)
    text = list(estimates.as_text(estimate, setting))
    extras = {}
    if arguments.compare:
        extras = asdict(compare(estimate))
        text.append(estimates.comparison_text(extras))
        if any(map(math.isnan, extras.values())):
            console.warn(
                f"{name}: the time limit ran out before the bundle's revenue was found, or a lower tail is too long"
            )
    if arguments.menu:
        extras["menu"] = None
        try:
            menu = estimate_menu(estimate, clock)
            extras["menu"] = menus.records(menu)
            text += ["\n", *menus.text(menu)]
        except InputError as error:
            console.warn(str(error))
        except TimeLimitError:
            console.warn(f"{name}: the time limit ran out before the menu was found")
    console.print([estimates.as_json(estimate, setting, extras)] if arguments.json else text)
    if arguments.json and sample_notes(setting):
        console.warn(f"{name}: the error leaves out sampling error")
    if not estimate.converged:
        console.warn(
            f"{name}: the error is over the tolerance {options.tolerance:g}, since "
            f"no finer grid can be solved within --time-limit {options.time_limit:g} and the size limits"
        )
    return estimate
