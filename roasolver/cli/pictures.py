"""The flags for a picture, and writing it to a file. The `plot` and `estimate` commands share them."""

import argparse
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from roasolver import plots
from roasolver.cli import files
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console, captured_warnings
from roasolver.formats.write.atomic import check_writable

if TYPE_CHECKING:
    from roasolver.plots.paper import PaperFigure


def add_flags(parser: Parser, explanation: str, required: bool = False) -> None:
    parser.add_argument("-o", "--output", type=_picture_name, required=required, metavar="FILE", help=explanation)
    parser.add_argument("--title", metavar="TEXT", help="replace the picture's default title; '' for none")


def check_ready(path: str) -> None:
    """Check that the picture can be drawn and written, before any time is spent on solving."""
    check_writable(path)
    plots.load_matplotlib()


def write(draw: Callable[[], "PaperFigure"], path: str, console: Console) -> None:
    with captured_warnings() as complaints:  # A name's letters may be missing from the font.
        image = draw().image(_format(path))
    for complaint in dict.fromkeys(str(each.message) for each in complaints):
        console.warn(complaint)
    files.write_one(path, image, console)


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _picture_name(path: str) -> str:
    if _format(path) not in ("png", "svg", "pdf"):
        raise argparse.ArgumentTypeError(f"expected an output that ends in .png, .svg or .pdf, found {path!r}")
    return path
