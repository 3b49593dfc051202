"""Print an auction that can be run, as JSON: for each item, a lottery over rankings of [class, type] pairs.

The item goes to the best-ranked bidder present, ties are broken evenly, and unranked pairs never win.
Classes and types count from 1. With grades there is one lottery, for the good, and each pair's probability of each
grade.
"""

from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console
from roasolver.formats.read.any_result import parse_auction
from roasolver.formats.read.text import display_name, read_text
from roasolver.formats.write import json_lines
from roasolver.selling.rankings import rankings_of


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("implement", __doc__)
    parser.add_argument("file", metavar="SOLUTION.csv", help="a full CSV, as -ff writes it")
    parser.add_tolerance()
    arguments = parser.read(tokens)
    saved = parse_auction(read_text(arguments.file), display_name(arguments.file))
    rankings = rankings_of(saved.setting, saved.multiplicities, saved.allocation, saved.prices, arguments.tolerance)
    console.print(json_lines.rankings(rankings))
