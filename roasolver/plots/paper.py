"""What all pictures share: a figure that a publisher accepts, and colours that the colour-blind can tell apart."""

import copy
import io
import os
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from roasolver.formats.read.text import UNNAMED
from roasolver.plots.backends import truetype_backend
from roasolver.problem.names import shown
from roasolver.problem.setting import Setting

OKABE_ITO = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
MARKERS = "os^vDPX*"
WINNING_LABEL = "probability of winning"

_MAX_MARKED = 40
"""A line with more points gets no markers, because they would hide it."""

_MAX_NAME_LENGTH = 32
"""A longer name of a file is shortened, so that it fits across a journal's column."""


class PaperFigure(Figure):
    """A figure that saves without Type 3 fonts and shows in a notebook, and leaves pyplot alone."""

    def __copy__(self) -> "PaperFigure":
        """Axes belong to one figure, so a copy that shared them could not be drawn."""
        return copy.deepcopy(self)

    def savefig(self, fname: Any, **options: Any) -> None:
        # A file of many pages embeds its fonts when it is closed, and both steps must agree on their type.
        if options.get("backend") is None and not isinstance(fname, PdfPages):
            options["backend"] = truetype_backend(_format_of(fname, options.get("format")))
        super().savefig(fname, **options)

    def image(self, image_format: str, dpi: int = 200) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format=image_format, dpi=dpi)
        return image.getvalue()

    def _repr_png_(self) -> bytes:
        return self.image("png", dpi=100)


def _format_of(file: object, given: str | None) -> str:
    """The format that `savefig` will write."""
    suffix = os.path.splitext(file)[1][1:] if isinstance(file, str | os.PathLike) else ""
    return str(given or suffix or matplotlib.rcParams["savefig.format"]).lower()


def file_name(path: str) -> str:
    """Return the last part of the path, or an empty string for a setting that was given no name."""
    return "" if path in (Setting.name, UNNAMED) else shown(PurePath(path).name, _MAX_NAME_LENGTH)


def line_style(number: int, points: int, joined: bool = True) -> dict[str, Any]:
    turn, number = divmod(number, len(MARKERS))
    marker = MARKERS[number] if points <= _MAX_MARKED or not joined else None
    dashes = ("-", "--", ":")[turn % 3] if joined else ""
    return {"color": OKABE_ITO[number], "marker": marker, "fillstyle": "none", "linestyle": dashes}


def add_legend(axes: Axes, handles: Sequence[Artist], labels: Sequence[str], **options: Any) -> None:
    """Add a legend that shows the labels as they are. matplotlib itself would hide a label that starts with `_`."""
    legend = axes.legend(handles, ["label"] * len(labels), **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
