"""What `generate` and `estimate` share: a setting comes from a file, or from flags that name distributions."""

import argparse
from collections.abc import Callable

from roasolver import InputError, Setting, limits, read_setting
from roasolver.cli.arguments import Parser, integer_from, positive_list
from roasolver.cli.console import Console, captured_warnings
from roasolver.distributions.families import FAMILIES
from roasolver.distributions.laws import Law
from roasolver.formats.read import numerals
from roasolver.formats.read.distributions import read_law
from roasolver.problem.grids.discretisation import ROUNDINGS, SPACINGS

_USAGES = "".join(f"  {family.usage(name)}\n" for name, family in FAMILIES.items())

FAMILY_HELP = f"""\
families, kept to the values between LOW and HIGH:
{_USAGES}\
  scipy.NAME:NUMBERS, for any continuous family of scipy.stats, like scipy.gamma:2,scale=3,high=20
a mixture, in quotes: '0.9*uniform:0,1 + 0.1*normal:5,1'
"""

_FLAGS = ("items", "bidders", "values", "points", "spacing", "round")


def add_flags(parser: Parser) -> None:
    parser.add_argument("--items", type=integer_from(1), metavar="M", help="default: one for each --values")
    parser.add_argument("--bidders", type=positive_list, metavar="LIST", help="like 2 or '1~5;10'")
    explanation = "a distribution, once for all items or once for each"
    parser.add_argument("--values", action="append", metavar="FAMILY:NUMBERS", help=explanation)
    explanation = "cells per item, or one number for each item like 24,6"
    parser.add_argument("--points", type=_counts, action="append", metavar="K", help=explanation)
    parser.add_argument("--spacing", choices=SPACINGS, help="default: equal, or adaptive for unbounded values")
    parser.add_argument("--round", choices=ROUNDINGS, help="which value represents a cell; default: its midpoint")


def _counts(token: str) -> list[int]:
    return [integer_from(1)(part.strip()) for part in token.split(",")]


def check_source(parser: Parser, arguments: argparse.Namespace, has_file: bool, needed: tuple[str, ...]) -> None:
    """Require either a file and none of the flags, or all the `needed` flags."""
    given = [flag for flag in _FLAGS if getattr(arguments, flag) is not None]
    if has_file and given:
        parser.error(f"give either a file or --{given[0]}, not both")
    if not has_file and (missing := [f"--{flag}" for flag in needed if flag not in given]):
        parser.error(f"the following arguments are required: {', '.join(missing)}; or give a file")


def flagged_laws(parser: Parser, arguments: argparse.Namespace) -> tuple[list[Law], int]:
    """One distribution for all items or one for each, and the number of items."""
    families = arguments.values
    items = arguments.items or max(len(families), len(arguments.points[-1]) if arguments.points else 1)
    if len(families) not in (1, items):
        parser.error(f"give --values once, or once for each of the {items} items, not {len(families)} times")
    limits.TRIALS.check(numerals.count(arguments.bidders), "the input")
    limits.TABLE_CELLS.check(items, "the input")
    try:
        return list(map(read_law, families)), items
    except InputError as error:
        parser.error(f"argument --values: {error}")


def read_file(path: str, console: Console, read: Callable[[str], Setting] = read_setting) -> Setting:
    with captured_warnings() as caught:
        setting = read(path)
    for warning in caught:
        console.warn(str(warning.message))
    return setting
