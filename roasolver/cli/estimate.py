"""Estimate the optimal revenue of a continuous setting, with its error, for each trial."""

import argparse
import itertools

from roasolver import RoaSolverError, Setting
from roasolver.analysis.estimate.result import ESTIMATE_SECONDS, ESTIMATE_TOLERANCE
from roasolver.cli import distribution_flags
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console
from roasolver.clock import Clock
from roasolver.formats.write import estimates
from roasolver.pipeline.options import Options
from roasolver.problem.continuous.description import on_grids
from roasolver.problem.continuous.discretisation import Grid, GridWarning
from roasolver.problem.populations import tables_of
from roasolver.problem.setting import trial_name

_EPILOG = f"""\
It chooses its own grids, and ignores --points, --spacing and --round. The error is an estimate, and no certificate.

{distribution_flags.FAMILY_HELP}
examples:
  roasolver estimate setting.toml
  roasolver estimate --items 2 --bidders 1~3 --values exponential:1 --tolerance 1e-2"""


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("estimate", __doc__, _EPILOG)
    parser.add_argument("files", nargs="*", metavar="FILE.toml", help="in place of the flags of a setting")
    distribution_flags.add_flags(parser)
    parser.add_solver_options(ESTIMATE_TOLERANCE, ESTIMATE_SECONDS)
    parser.add_argument("--json", action="store_true", help="print JSON Lines and nothing else")
    arguments = parser.read(tokens)
    distribution_flags.check_source(parser, arguments, bool(arguments.files), ("bidders", "values"))
    options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
    if not arguments.files:
        _estimate_all(_flagged_setting(parser, arguments), options, arguments.json, console)
    for path in arguments.files:
        try:
            setting = distribution_flags.read_file(path, console, ignored=GridWarning)
        except RoaSolverError as error:
            console.error(error)
            continue
        if len(arguments.files) > 1 and not arguments.json:
            console.print([f"File: {setting.name}\n"])
        _estimate_all(setting, options, arguments.json, console)


def _flagged_setting(parser: Parser, arguments: argparse.Namespace) -> Setting:
    laws, items = distribution_flags.flagged_laws(parser, arguments)
    gridded = on_grids([tuple(laws) * (items // len(laws))], [Grid(1)] * items, "{} {}")
    weights, type_classes, _ = tables_of(gridded.populations, items, "the input")
    multiplicities = (tuple(itertools.chain(*arguments.bidders)),)
    return Setting(weights, type_classes, multiplicities, "the input", _continuous=gridded.description)


def _estimate_all(setting: Setting, options: Options, as_json: bool, console: Console) -> None:
    from roasolver.analysis.estimate.refine import estimate_trial

    with console.progress(setting.name, setting.trial_count):
        for trial in setting.trials():
            try:
                estimate = estimate_trial(
                    setting, trial, options, Clock(options.time_limit, lambda _: console.advance(0))
                )
            except RoaSolverError as error:
                console.error(error)
            else:
                console.print([(estimates.as_json if as_json else estimates.as_text)(estimate, setting)])
                if not estimate.converged:
                    console.warn(
                        f"{trial_name(setting, trial)}: the error is over the tolerance {options.tolerance:g}, since "
                        f"no finer grid can be solved within --time-limit {options.time_limit:g} and the size limits"
                    )
            console.advance()
