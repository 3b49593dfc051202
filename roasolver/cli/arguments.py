"""What the commands' argument parsers share."""

import argparse
import difflib
import glob
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from roasolver.cli.console import escaped
from roasolver.formats.read import numerals
from roasolver.formats.read.numerals import TokenError
from roasolver.pipeline.choice import AUTO, SOLVERS
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from _typeshed import SupportsWrite

_SHELL_EXPANDS_WILDCARDS = sys.platform != "win32"


class HelpRequested(Exception):
    """Raised for --help and --version. The message is the text to print."""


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
        self.color = False  # Python 3.14 colours the help, and the console would print those codes escaped.

    def read(self, tokens: list[str]) -> argparse.Namespace:
        end = tokens.index("--") if "--" in tokens else len(tokens)
        before, after = tokens[:end], tokens[end + 1 :]
        for token in before:
            self._check_flag(token.partition("=")[0])
        # Everything after `--` is a file. parse_intermixed_args forgets that, so names like flags get a leading ./
        files = [f"./{token}" if token.startswith("-") and token != "-" else token for token in after]
        arguments = self.parse_intermixed_args(before + files)
        if "files" in arguments and not _SHELL_EXPANDS_WILDCARDS:
            arguments.files = [path for pattern in arguments.files for path in _matches(pattern)]
        return arguments

    def add_switch(self, flag: str, explanation: str) -> None:
        self.add_argument(flag, action="store_true", help=explanation)

    def add_solver_options(self, tolerance: float = DEFAULT_TOLERANCE, time_limit: float | None = None) -> None:
        self.add_argument("--solver", choices=SOLVERS, default=AUTO, help="default: auto")
        self.add_tolerance(tolerance)
        explanation = "the time limit per trial" + (f" (default: {time_limit:g})" if time_limit else "")
        self.add_argument("--time-limit", type=_seconds, default=time_limit, metavar="SECONDS", help=explanation)

    def add_trial(self) -> None:
        explanation = "solve one trial: the bidders in each class"
        self.add_argument("--bidders", type=_trial, metavar="N[,N…]", help=explanation)

    def add_tolerance(self, default: float = DEFAULT_TOLERANCE) -> None:
        explanation = f"the relative tolerance (default: {default:g})"
        self.add_argument("--tolerance", type=_tolerance, default=default, metavar="EPS", help=explanation)

    def error(self, message: str) -> NoReturn:
        super().error(escaped(message))

    def _print_message(self, message: str, file: "SupportsWrite[str] | None" = None) -> None:
        """Raise what argparse would print on stdout, because only the console may write there."""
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
        anagrams = [name for name in bare if sorted(name) == sorted(word)]
        completions = [name for name in bare if name.startswith(word)]
        near = anagrams or difflib.get_close_matches(word, bare, 1, 0.5) or completions
        self.error(f"unknown flag {token}; " + (f"did you mean {bare[near[0]]}?" if near else "see --help"))


def integer_from(minimum: int) -> Callable[[str], int]:
    def convert(token: str) -> int:
        try:
            return numerals.integer(token, minimum)
        except TokenError:
            raise argparse.ArgumentTypeError(f"expected an integer of at least {minimum}, found {token!r}") from None

    return convert


def positive_list(token: str) -> list[range]:
    try:
        return numerals.multiplicity_ranges(token, minimum=1)
    except TokenError as error:
        raise argparse.ArgumentTypeError(f"expected a list like 2 or '1~5;10', found {token!r}: {error}") from None


def _matches(pattern: str) -> list[str]:
    """Expand `*` and `?`. As in Java's launcher on Windows, a pattern that matches nothing is kept as it is."""
    return sorted(glob.glob(pattern.replace("[", "[[]"))) or [pattern]


def _trial(token: str) -> list[int]:
    return [integer_from(0)(part.strip()) for part in token.split(",")]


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
