"""What all pictures share: a figure that a publisher accepts, and colours that the colour-blind can tell apart."""

import copy
import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from roasolver.problem.names import shown
from roasolver.problem.setting import Setting

OKABE_ITO = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
MARKERS = "os^vDPX*"
WINNING_LABEL = "probability of winning"

_MAX_MARKED = 40
"""A line with more points gets no markers, because they would hide it."""

_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
_PLAIN_TEXT: Any = {"text.usetex": False}
"""TeX is switched off, because it would treat a `$` or a `_` in a name as mathematics."""

_SETTINGS_LOCK = threading.RLock()
"""matplotlib's settings are global, so one thread would undo another's while that one draws."""


class PaperFigure(Figure):
    """A figure that saves without Type 3 fonts and shows in a notebook, and leaves pyplot alone."""

    def __copy__(self) -> "PaperFigure":
        """Axes belong to one figure, so a copy that shared them could not be drawn."""
        return copy.deepcopy(self)

    def savefig(self, fname: Any, **options: Any) -> None:
        # A file of many pages embeds its fonts when it is closed, and both steps must agree on their type.
        with _SETTINGS_LOCK, rc_context(_PLAIN_TEXT if isinstance(fname, PdfPages) else _PLAIN_TEXT | _TRUETYPE):
            super().savefig(fname, **options)

    def image(self, image_format: str, dpi: int = 200) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format=image_format, dpi=dpi)
        return image.getvalue()

    def _repr_png_(self) -> bytes:
        return self.image("png", dpi=100)


@contextmanager
def new_figure(title: str | None, default: str) -> Iterator[PaperFigure]:
    """Yield a figure to draw on, and then add its title. None means the default title, and an empty string none."""
    with _SETTINGS_LOCK, rc_context(_PLAIN_TEXT):
        figure = PaperFigure(layout="constrained")
        yield figure
        text = default if title is None else "\n".join(shown(line, None) for line in str(title).splitlines())
        if text:
            # Wrapping parses dollar signs as mathematics, even with `parse_math` off.
            figure.suptitle(text, parse_math=False, wrap="$" not in text)


def file_name(path: str) -> str:
    """Return the last part of the path, or an empty string for a setting that was given no name."""
    return "" if path == Setting.name else shown(PurePath(path).name, 60)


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
