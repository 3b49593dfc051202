"""The flags for a picture, and writing it to a file. The `plot` and `estimate` commands share them."""

import argparse
import contextlib
import io
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from roasolver import plots
from roasolver.cli import files
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console, captured_warnings
from roasolver.formats.write.atomic import check_writable
from roasolver.plots.wishes import Wishes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 200
_MIN_INCHES, _MAX_INCHES = 2.5, 40  # No labels fit in less, and more is past any poster.


def add_flags(parser: Parser, explanation: str, required: bool = False) -> None:
    parser.add_argument("-o", "--output", type=_picture_name, required=required, metavar="FILE", help=explanation)
    parser.add_argument("--title", metavar="TEXT", help="replace the picture's default title; '' for none")
    parser.add_argument("--width", type=_inches, metavar="INCHES", help="the picture's width, like 3.3 for a column")


def check_ready(path: str) -> None:
    """Check that the picture can be drawn and written, before any time is spent on solving."""
    check_writable(path)
    plots.load_matplotlib()


def write(draw: Callable[[Wishes], "Figure"], arguments: argparse.Namespace, console: Console) -> None:
    """Draw as the flags ask, and write the picture to the file that they name."""
    path = arguments.output
    image = io.BytesIO()
    with captured_warnings() as complaints:  # A name's letters may be missing from the font.
        figure = draw(Wishes(arguments.title, width=arguments.width))
        figure.savefig(image, format=_format(path), dpi=_DOTS_PER_INCH)
    for complaint in dict.fromkeys(str(each.message) for each in complaints):
        console.warn(complaint)
    files.write_one(path, image.getvalue(), console)


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _inches(token: str) -> float:
    with contextlib.suppress(ValueError):
        if _MIN_INCHES <= float(token) <= _MAX_INCHES:
            return float(token)
    raise argparse.ArgumentTypeError(f"expected {_MIN_INCHES} to {_MAX_INCHES} inches, found {token!r}")


def _picture_name(path: str) -> str:
    if _format(path) not in ("png", "svg", "pdf"):
        raise argparse.ArgumentTypeError(f"expected an output that ends in .png, .svg or .pdf, found {path!r}")
    return path
