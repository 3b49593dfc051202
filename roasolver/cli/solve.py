"""Find the revenue-optimal auction for each trial of each FILE, and certify it."""

import argparse

from roasolver.cli import brief, diagnostics
from roasolver.cli.arguments import Parser, integer_from
from roasolver.cli.console import Console
from roasolver.cli.extras import EXTRAS
from roasolver.cli.files import Destination
from roasolver.cli.job import run_jobs
from roasolver.cli.own_outputs import BRIEF, without_own_outputs
from roasolver.cli.request import Request
from roasolver.cli.solve_job import SolveJob
from roasolver.formats.read.text import display_name
from roasolver.pipeline.options import Options
from roasolver.pipeline.parallel.workers import open_workers
from roasolver.version import __version__

_EPILOG = """\
input format, one row per line:
  b m t r s      bidder classes, items, type classes, distributions, support size
  b rows         t weights, then the numbers of bidders to try, like 2 or 1~5;10
  m rows         t cells: a value, or Dk for a draw from distribution k
  r rows         s weights
  1 row          the s support values, if s > 0

example: two items, each worth 3 (probability 0.4) or 4, for two bidders and for three
  1 2 1 1 2
  1 2;3
  D1
  D1
  2 3
  3 4

a FILE that ends in .toml has named fields instead, and may hold continuous distributions

other commands, each with its own --help:
  estimate       estimate the optimal revenue of a continuous setting
  generate       print an input for discretised continuous distributions
  verify         check that saved solutions or proofs are IR, BIC, feasible and optimal
  sell           run an auction on a file of bids
  implement      turn a saved solution into priority rankings
  plot           draw an auction, or revenue against bidders
  timing         time random trials, as in the thesis

exit codes: 0 success, 1 a file failed, 2 bad usage, 3 a trial is not certified,
130 interrupted, 128 + N ended by signal N
"""

_FILES_AHEAD = 4
"""Files started ahead of their turn, per worker. The number is a judgement between idle workers and memory."""


def run(tokens: list[str], console: Console) -> None:
    arguments = _parser().read(tokens)
    request = _request(arguments)
    writes_tables = request.full_file or bool(request.brief_extensions)
    console.writes_files = writes_tables or request.lp_folder is not None
    if request.folder is not None and not writes_tables:
        console.warn("--output-dir has no effect without -ff, -bf or --latex")
    names = [display_name(path) for path in arguments.files]
    destination = Destination(names, request.no_clobber)
    paths = without_own_outputs(arguments.files, destination, [request.folder, request.lp_folder], console)
    on_default_grids: list[str] = []
    with open_workers(arguments.jobs, arguments.scheduler) as workers:
        jobs = (SolveJob(path, request, destination, workers, on_default_grids, console) for path in paths)
        try:
            run_jobs(jobs, ahead=_FILES_AHEAD * workers.count)
        finally:
            diagnostics.note_default_grids(on_default_grids, console)


def _request(arguments: argparse.Namespace) -> Request:
    names_an_output = arguments.ft or arguments.ff or arguments.bf
    return Request(
        options=Options(arguments.solver, arguments.tolerance, arguments.time_limit),
        extras=tuple(name for name in EXTRAS if getattr(arguments, name)),
        full_text=arguments.ft,
        full_file=arguments.ff,
        brief_text=arguments.bt or not names_an_output,
        brief_extensions=brief.extensions(arguments),
        json=arguments.json,
        verbose=arguments.verbose,
        no_clobber=arguments.no_clobber,
        folder=arguments.output_dir,
        lp_folder=arguments.export_lp,
    )


def _parser() -> Parser:
    parser = Parser("", __doc__, _EPILOG, "roasolver [-ft] [-ff] [-bt] [-bf] [options] FILE...")
    parser.add_argument("files", nargs="+", metavar="FILE", help="an input or a full solution CSV; - is stdin")
    parser.add_switch("-ft", "print each trial in full")
    parser.add_switch("-ff", "write each trial in full to FILE_<n_1>_<n_2>..._solution.csv")
    parser.add_switch("-bt", "print one brief table per file (the default)")
    brief.add_flags(parser, BRIEF)
    parser.add_switch("--json", "print JSON Lines and nothing else; with -ft they hold the mechanism too")
    for name, extra in EXTRAS.items():
        parser.add_switch(f"--{name}", extra.explanation)
    parser.add_argument("--export-lp", metavar="DIR", help="write each trial's linear program here")
    parser.add_solver_options()
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=integer_from(1), default=1, metavar="N", help="solve on N processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on a Dask cluster")
    parser.add_argument("-v", "--verbose", action="store_true", help="report on stderr how each trial was solved")
    parser.add_argument("--version", action="version", version=f"roasolver {__version__}")
    return parser
