"""Print an input in the thesis's format: a TOML file's, or one for a class of bidders with independent values."""

import argparse

from roasolver import InputError, limits
from roasolver.cli import distribution_flags
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console
from roasolver.formats.write import thesis_format
from roasolver.problem.grids.discretisation import Grid, discretise, misfit

_EPILOG = f"""\
{distribution_flags.FAMILY_HELP}
examples:
  roasolver generate setting.toml > input.txt
  roasolver generate --items 2 --bidders 1~5 --values uniform:0,1 --points 50 > input.txt"""


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("generate", __doc__, _EPILOG)
    parser.add_argument("file", nargs="?", metavar="FILE.toml", help="in place of the flags")
    distribution_flags.add_flags(parser)
    arguments = parser.read(tokens)
    distribution_flags.check_source(parser, arguments, arguments.file is not None, ("bidders", "values", "points"))
    if arguments.file is not None:
        console.print(thesis_format.setting_text(distribution_flags.read_file(arguments.file, console)))
    else:
        _from_flags(parser, arguments, console)


def _from_flags(parser: Parser, arguments: argparse.Namespace, console: Console) -> None:
    laws, items = distribution_flags.flagged_laws(parser, arguments)
    points = arguments.points[-1]
    if len(points) not in (1, items):
        parser.error(f"give --points one number, or one for each of the {items} item(s), not {len(points)}")
    if len(arguments.points) > 1:
        console.warn("only the last --points counts; for one number per item, write them like --points 24,6")
    count = max(len(laws), len(points))
    grids = [Grid(each, arguments.spacing, arguments.round) for each in points] * (count // len(points))
    limits.TABLE_CELLS.check(1 + items + (count + 1) * sum(grid.points for grid in grids), "the input")
    pairs = list(zip(laws * (count // len(laws)), grids, strict=True))
    try:
        distributions = [discretise(law, grid) for law, grid in pairs]
    except InputError as error:
        parser.error(f"argument --values: {error}")
    for message in dict.fromkeys(misfit(law, grid, "--{} {}") for law, grid in pairs):
        if message:
            console.warn(message)
    console.print(thesis_format.independent_items(distributions, items, arguments.bidders))
