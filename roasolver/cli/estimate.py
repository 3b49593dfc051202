"""Find each trial's optimal revenue with continuous values: as a certified bracket if possible, else as an estimate."""

import argparse
import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

from roasolver import Estimate, InputError, RoaSolverError, Setting, Solution, compare, implement
from roasolver.cli import brief, distribution_flags, pictures
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console, escaped
from roasolver.cli.extras import Findings
from roasolver.cli.files import Destination, OutputFiles
from roasolver.cli.job import Job, run_jobs
from roasolver.cli.own_outputs import DSIC_ESTIMATES, ESTIMATES, without_own_outputs
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.result import (
    DSIC_ESTIMATE_TOLERANCE,
    ESTIMATE_SECONDS,
    ESTIMATE_TOLERANCE,
    chosen_tolerance,
    details_of,
)
from roasolver.formats.read.any_input import read_without_grids
from roasolver.formats.read.text import UNNAMED, display_name
from roasolver.formats.write import estimates, reserves
from roasolver.formats.write.atomic import check_writable
from roasolver.formats.write.tables import BriefRow
from roasolver.pipeline.options import Options
from roasolver.plots import choice as plotting
from roasolver.plots.lines import Lines
from roasolver.problem.arguments import UNIT_DEMAND
from roasolver.problem.grids.description import without_grids
from roasolver.problem.populations import tables_of
from roasolver.problem.setting import sample_notes, trial_model, trial_name

_EPILOG = f"""\
The output says whether the answer is certified. docs/continuous.md has a table of the settings for which it is.
It chooses its own grids, and ignores --points, --spacing and --round.

{distribution_flags.FAMILY_HELP}
examples:
  roasolver estimate setting.toml --compare
  roasolver estimate --items 2 --bidders 1 --values uniform:0,1 --menu -o menu.png
  roasolver estimate --items 2 --bidders 1~3 --values exponential:1 --tolerance 1e-2
  roasolver estimate --items 2 --bidders 2 --values uniform:0,1 --dsic"""


def run(tokens: list[str], console: Console) -> None:
    parser = _parser()
    arguments = parser.read(tokens)
    arguments.tolerance = chosen_tolerance(arguments.tolerance, arguments.dsic)
    distribution_flags.check_source(parser, arguments, bool(arguments.files), ("bidders", "values"))
    if arguments.output:
        pictures.check_ready(arguments.output)
    if arguments.auction and len(arguments.files) > 1:
        parser.error("--auction saves one trial's auction, so it takes one file")
    to_draw = Lines()
    console.writes_files = bool(brief.extensions(arguments) or arguments.output or arguments.auction)
    if arguments.output_dir is not None and not brief.extensions(arguments):
        console.warn("--output-dir has no effect without -bf or --latex")
    names = [display_name(path) for path in arguments.files]
    destination = Destination(names, arguments.no_clobber)
    paths = without_own_outputs(arguments.files, destination, [arguments.output_dir], console)
    settings = _read_settings(paths, console) if paths else [_flagged_setting(parser, arguments)]
    run_jobs(_EstimateJob(setting, arguments, destination, to_draw, console) for setting in settings)
    if to_draw.last is not None:
        pictures.write(partial(plotting.of_lines, to_draw), arguments, console)


def _parser() -> Parser:
    parser = Parser("estimate", __doc__, _EPILOG)
    parser.add_argument("files", nargs="*", metavar="FILE.toml", help="in place of the flags of a setting")
    distribution_flags.add_flags(parser)
    parser.add_solver_options(ESTIMATE_TOLERANCE, ESTIMATE_SECONDS)
    explanation = f"ask for dominant strategies; the default tolerance is then {DSIC_ESTIMATE_TOLERANCE:g}"
    parser.add_switch("--dsic", explanation)
    brief.add_flags(parser, ESTIMATES)
    parser.add_switch("--json", "print JSON Lines and nothing else")
    parser.add_switch("--compare", "add the simple auctions' revenues and reserves, and the welfare")
    parser.add_switch("--menu", "print each class's menu in the auction that earns the lower bound")
    parser.add_argument("--auction", type=_json_name, metavar="FILE.json", help="save that auction, for `sell`")
    pictures.add_flags(parser, "draw the auction that was found, or the revenues, in a .png, .svg or .pdf file")
    return parser


def _json_name(path: str) -> str:
    if not path.lower().endswith(".json"):
        raise argparse.ArgumentTypeError(f"expected a name that ends in .json, found {path!r}")
    return path


def _read_settings(paths: list[str], console: Console) -> Iterator[Setting]:
    for path in paths:
        try:
            yield distribution_flags.read_file(path, console, read_without_grids)
        except RoaSolverError as error:
            console.error(error)


def _flagged_setting(parser: Parser, arguments: argparse.Namespace) -> Setting:
    laws, items = distribution_flags.flagged_laws(parser, arguments)
    item_laws = tuple(laws) * (items // len(laws))
    gridded = without_grids([item_laws], items)
    weights, type_classes, _ = tables_of(gridded.populations, items, UNNAMED)
    multiplicities = (tuple(itertools.chain(*arguments.bidders)),)
    return Setting(weights, type_classes, multiplicities, UNNAMED, _continuous=gridded.description)


def _is_continuous(estimate: Estimate) -> bool:
    return not isinstance(details_of(estimate).menu, Solution)


def _auction_text(estimate: Estimate) -> Iterator[str]:
    """It is found as the file is written, so that an estimate with no auction is reported as that file's failure."""
    from roasolver.formats.write.auction_json import auction_text

    yield auction_text(implement(estimate))


class _EstimateJob(Job[tuple[Estimate, Clock]]):
    """A result comes with its trial's clock, because --menu shares the time limit."""

    def __init__(
        self,
        setting: Setting,
        arguments: argparse.Namespace,
        destination: Destination,
        to_draw: Lines,
        console: Console,
    ) -> None:
        super().__init__(setting.name, setting.trial_count, console)
        self._setting = setting
        self._arguments = arguments
        self._options = Options(arguments.solver, arguments.tolerance, arguments.time_limit)
        self._to_draw = to_draw
        self._rows: list[BriefRow] = []
        self._outputs = OutputFiles(self.name, destination, console)
        self._brief_files = self._new_brief_files(destination)

    def _new_brief_files(self, destination: Destination) -> brief.BriefFiles:
        """A setting that flags describe has no name, so its table is just `estimates.csv`."""
        arguments = self._arguments
        ending = DSIC_ESTIMATES if arguments.dsic else ESTIMATES
        if arguments.files:
            stem = destination.stem(self.name, arguments.output_dir)
        else:
            stem = os.path.join(arguments.output_dir or "", "")
            ending = ending.removeprefix("_")
        endings = [ending + extension for extension in brief.extensions(arguments)]
        return brief.BriefFiles(stem, endings, self._outputs)

    def _open(self) -> None:
        if len(self._arguments.files) > 1 and not self._arguments.json:
            self.console.print([f"File: {escaped(self.name)}\n"])

    def _outcomes(self) -> Iterator[tuple[Estimate, Clock] | RoaSolverError]:
        from roasolver.estimates.trial import estimate_trial

        try:
            self._brief_files.check(create_folder=self._arguments.output_dir is not None)
            if self._arguments.auction:
                self._check_auction_file(self._arguments.auction)
        except RoaSolverError as error:
            yield error
            return
        for trial in self._setting.trials():
            clock = Clock(self._options.time_limit, self.console.show_gap)
            try:
                yield estimate_trial(self._setting, trial, self._options, clock, self._arguments.dsic), clock
            except RoaSolverError as error:
                yield error

    def _check_auction_file(self, path: str) -> None:
        if self.trial_count > 1:
            raise InputError(f"{self.name}: --auction saves one trial's auction, and there are {self.trial_count:,}")
        self._outputs.check(*os.path.splitext(path))
        check_writable(path)

    def _deliver(self, result: tuple[Estimate, Clock]) -> None:
        estimate, clock = result
        arguments = self._arguments
        findings = Findings()
        if arguments.compare:
            self._add_comparison(estimate, findings)
        self._rows.append(estimates.brief_row(estimate, findings.columns))  # Now, since a signal may stop the menu.
        if arguments.menu:
            self._add_menu(estimate, clock, findings)
        if arguments.json:
            extra_keys = findings.columns | findings.records
            self.console.print([estimates.as_json(estimate, self._setting, extra_keys)])
        else:
            self.console.print([*estimates.as_text(estimate, self._setting), *findings.text])
        if arguments.json and sample_notes(self._setting):
            self._warn(estimate, "the error leaves out sampling error")
        if not estimate.converged:
            self._warn(estimate, f"the error is over the tolerance {arguments.tolerance:g}, since {self._obstacle()}")
        if arguments.output:
            self._to_draw.add(estimate, findings.columns)
        if arguments.auction:
            self._outputs.write(*os.path.splitext(arguments.auction), _auction_text(estimate))

    def _close(self, was_stopped: bool) -> None:
        if not self._rows:
            return
        self._brief_files.save(self._setting, self._rows)
        self._is_closed = True
        if not self._arguments.json:
            self.console.print(self._brief_files.announcements("estimates"))
        self._brief_files.report_missing_rows(self.console)
        self._outputs.report()

    def _add_comparison(self, estimate: Estimate, findings: Findings) -> None:
        comparison = compare(estimate)
        figures = asdict(comparison)
        findings.columns.update(figures)
        has_matchings = trial_model(self._setting, estimate.multiplicities) == UNIT_DEMAND
        findings.text.append(estimates.comparison_text(figures, sampled=("vcg", "welfare") if has_matchings else ()))
        findings.records.update(reserves.records(comparison))
        lines = reserves.text(self._setting, estimate.multiplicities, comparison, estimated=_is_continuous(estimate))
        findings.text += [f"  {line}" for line in lines]
        if any(map(math.isnan, figures.values())):
            reason = "the time limit ran out before the bundle's revenue was found, or a lower tail is too long"
            if has_matchings:
                reason = "VCG's revenue and the welfare cannot be sampled: there are too many values, or too rare ones"
            self._warn(estimate, reason)

    def _add_menu(self, estimate: Estimate, clock: Clock, findings: Findings) -> None:
        from roasolver.estimates.shown import estimate_menu
        from roasolver.formats.write import menus

        # Scripts rely on `menu` being null for several bidders with continuous values.
        key = "class_menus" if sum(estimate.multiplicities) > 1 and _is_continuous(estimate) else "menu"
        findings.records.update({"menu": None, key: None})
        try:
            menu = estimate_menu(estimate, clock)
            findings.records[key] = menus.records(menu)
            findings.text += ["\n", *menus.text(menu)]
        except InputError as error:
            self.console.warn(str(error))
        except TimeLimitError:
            self._warn(estimate, "the time limit ran out before the menu was found")

    def _obstacle(self) -> str:
        """What keeps an estimate from its tolerance."""
        limits = f"within --time-limit {self._arguments.time_limit:g} and the size limits"
        if self._arguments.dsic:
            return f"the floor's auction need not be optimal, and no closer bounds were found {limits}"
        return f"no finer grid can be solved {limits}"

    def _warn(self, estimate: Estimate, message: str) -> None:
        name = trial_name(self._setting, estimate.multiplicities)
        self.console.warn(f"{name}: {message}")
