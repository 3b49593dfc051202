"""What the commands' argument parsers share."""

import argparse
import difflib
import re
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from roasolver.cli.console import escaped
from roasolver.formats.read import numerals
from roasolver.formats.read.numerals import TokenError
from roasolver.pipeline.choice import AUTO, SOLVERS
from roasolver.theory.tolerances import DEFAULT_TOLERANCE


class HelpRequested(Exception):
    """The help or the version was asked for, and this is its text."""


class Parser(argparse.ArgumentParser):
    """Takes files and flags in any order, and answers a mistyped flag with the nearest real one."""

    def __init__(
        self, command: str, description: str | None, epilog: str | None = None, usage: str | None = None
    ) -> None:
        super().__init__(
            prog=f"roasolver {command}".strip(),
            usage=usage,
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def read(self, tokens: list[str]) -> argparse.Namespace:
        end = tokens.index("--") if "--" in tokens else len(tokens)
        for token in tokens[:end]:
            self._check_flag(token.partition("=")[0])
        # After `--` everything is a file. argparse forgets that when it intermixes, so the names say it.
        files = [f"./{token}" if token.startswith("-") and token != "-" else token for token in tokens[end + 1 :]]
        return self.parse_intermixed_args(tokens[:end] + files)

    def add_solver_options(self, tolerance: float = DEFAULT_TOLERANCE, time_limit: float | None = None) -> None:
        self.add_argument("--solver", choices=SOLVERS, default=AUTO, help="default: auto")
        self.add_tolerance(tolerance)
        explanation = "stop each trial after so long" + (f" (default: {time_limit:g})" if time_limit else "")
        self.add_argument("--time-limit", type=_seconds, default=time_limit, metavar="SECONDS", help=explanation)

    def add_tolerance(self, default: float = DEFAULT_TOLERANCE) -> None:
        explanation = f"the relative tolerance (default: {default:g})"
        self.add_argument("--tolerance", type=_tolerance, default=default, metavar="EPS", help=explanation)

    def error(self, message: str) -> NoReturn:
        super().error(escaped(message))

    def _print_message(self, message: str, file: Any = None) -> None:
        """Only the console may write to stdout."""
        if file is sys.stdout and file is not sys.stderr:
            raise HelpRequested(message)
        super()._print_message(message, file)

    def _check_flag(self, token: str) -> None:
        flags = self._option_string_actions
        # A word processor turns hyphens into dashes.
        if token in flags or not re.fullmatch(r"[-–—−]+[^\W\d][^./\\]*", token):
            return
        bare = {flag.lstrip("-"): flag for flag in flags}
        word = token.lstrip("-–—−").lower()
        near = [name for name in bare if sorted(name) == sorted(word)] or difflib.get_close_matches(word, bare, 1, 0.5)
        near = near or [name for name in bare if name.startswith(word)]
        self.error(f"unknown flag {token}; " + (f"did you mean {bare[near[0]]}?" if near else "see --help"))


def integer_from(least: int) -> Callable[[str], int]:
    def convert(token: str) -> int:
        try:
            if (result := numerals.integer(token)) >= least:
                return result
        except TokenError:
            pass
        raise argparse.ArgumentTypeError(f"expected an integer of at least {least}, found {token!r}")

    return convert


def positive_list(token: str) -> list[range]:
    try:
        return numerals.multiplicity_ranges(token, least=1)
    except TokenError as error:
        raise argparse.ArgumentTypeError(f"expected a list like 2 or '1~5;10', found {token!r}: {error}") from None


def _tolerance(token: str) -> float:
    return _positive(token, 1.0, "a number between 0 and 1")


def _seconds(token: str) -> float:
    return _positive(token, float("inf"), "a positive number of seconds")


def _positive(token: str, below: float, expected: str) -> float:
    try:
        if 0 < (result := float(token)) < below:
            return result
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected {expected}, found {token!r}")
