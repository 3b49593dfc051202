"""Print an input for one class of bidders with independent, discretised values."""

from roasolver import InputError
from roasolver.cli.arguments import Parser, integer_from, positive_list
from roasolver.cli.console import Console
from roasolver.formats.read import numerals
from roasolver.formats.read.numerals import TokenError
from roasolver.formats.write import thesis_format
from roasolver.problem import limits
from roasolver.problem.discretisation import FAMILIES, discretise

_EPILOG = (
    "families, truncated to the values between LOW and HIGH:\n"
    + "".join(f"  {family.usage(name)}\n" for name, family in FAMILIES.items())
    + "\nexample:\n  roasolver generate --items 2 --bidders 1~5 --values uniform:0,1 --points 50 > input.txt"
)


def run(tokens: list[str], console: Console) -> None:
    parser = _parser()
    arguments = parser.read(tokens)
    families, points = arguments.values, arguments.points
    items = arguments.items or len(families)
    if len(families) not in (1, items):
        parser.error(f"give --values once, or once for each of the {items} items, not {len(families)} times")
    limits.TRIALS.check(numerals.count(arguments.bidders), "the input")
    limits.TYPES.check(points, "each item")
    limits.TABLE_CELLS.check(1 + items + (len(families) + 1) * len(families) * points, "the input")
    geometric, round_down = arguments.spacing == "geometric", arguments.round == "down"
    try:
        distributions = [discretise(*_split(family), points, geometric, round_down) for family in families]
    except InputError as error:
        parser.error(f"argument --values: {error}")
    console.print(thesis_format.independent_items(distributions, items, arguments.bidders))


def _split(family: str) -> tuple[str, list[float]]:
    name, _, numbers = family.partition(":")
    try:
        return name, [numerals.number(token.strip()) for token in numbers.split(",") if numbers]
    except TokenError:
        raise InputError(f"expected finite numbers after the colon, found {family!r}") from None


def _parser() -> Parser:
    parser = Parser("generate", __doc__, _EPILOG)
    parser.add_argument("--items", type=integer_from(1), metavar="M", help="default: one for each --values")
    parser.add_argument("--bidders", type=positive_list, required=True, metavar="LIST", help="like 2 or '1~5;10'")
    explanation = "a distribution, once for all items or once for each"
    parser.add_argument("--values", action="append", required=True, metavar="FAMILY:NUMBERS", help=explanation)
    parser.add_argument("--points", type=integer_from(1), required=True, metavar="K", help="cells an item")
    parser.add_argument("--spacing", choices=("equal", "geometric"), default="equal", help="default: equal")
    explanation = "whether a cell stands at its midpoint (the default) or its lower end"
    parser.add_argument("--round", choices=("midpoint", "down"), default="midpoint", help=explanation)
    return parser
