"""Draw a brief CSV as revenue against bidders, or a full CSV as its allocation and prices."""

import os
import warnings

from roasolver.cli import files
from roasolver.cli.arguments import Parser
from roasolver.cli.console import Console
from roasolver.errors import OutputError
from roasolver.formats.read.any_result import read_saved


def run(tokens: list[str], console: Console) -> None:
    parser = Parser("plot", __doc__)
    parser.add_argument("file", metavar="CSV", help="a file that -ff or -bf wrote")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    arguments = parser.read(tokens)
    image_format = os.path.splitext(arguments.output)[1][1:].lower()
    if image_format not in ("png", "svg", "pdf"):
        parser.error(f"expected an output that ends in .png, .svg or .pdf, found {arguments.output!r}")
    saved = read_saved(arguments.file)
    files.check_writable(arguments.output)
    try:
        from roasolver.formats.write import plots
    except ImportError:
        raise OutputError('plot needs matplotlib: install the extra, as in pip install ".[plot]"') from None
    with warnings.catch_warnings(record=True) as complaints:  # A name's letters may be missing from the font.
        image = plots.render(saved, image_format)
    for complaint in complaints:
        console.warn(str(complaint.message))
    files.write_one(arguments.output, image, console)
