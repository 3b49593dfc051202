"""What all pictures share: a figure that a publisher accepts, and colours that the colour-blind can tell apart."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from roasolver.problem.names import shown
from roasolver.problem.setting import Setting

OKABE_ITO = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
MARKERS = "os^vDPX*"
CHANCE = "probability of winning"

_MAX_MARKED = 40
_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
_PLAIN_TEXT: Any = {"text.usetex": False}
"""A `$` or a `_` in a name is not mathematics, and neither is it TeX's business."""


class PaperFigure(Figure):
    """Saves without Type 3 fonts and shows in a notebook, with no help from pyplot and no change to its settings."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # A file of many pages embeds its fonts when it is closed, and both steps must agree on their type.
        with rc_context(_PLAIN_TEXT if isinstance(fname, PdfPages) else _PLAIN_TEXT | _TRUETYPE):
            super().savefig(fname, **options)

    def image(self, image_format: str, dpi: int = 200) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format=image_format, dpi=dpi)
        return image.getvalue()

    def _repr_png_(self) -> bytes:
        return self.image("png", dpi=100)


@contextmanager
def new_figure(title: str | None, default: str) -> Iterator[PaperFigure]:
    """An empty title leaves the space to the picture, for a paper's own caption."""
    with rc_context(_PLAIN_TEXT):
        figure = PaperFigure(layout="constrained")
        yield figure
        if text := default if title is None else "\n".join(shown(line, None) for line in str(title).splitlines()):
            # Wrapping measures text as mathematics whatever it is told.
            figure.suptitle(text, parse_math=False, wrap="$" not in text)


def file_name(path: str) -> str:
    """Empty for a setting that was given no name."""
    return "" if path == Setting.name else shown(PurePath(path).name, 60)


def line_style(number: int, points: int, joined: bool = True) -> dict[str, Any]:
    turn, number = divmod(number, len(MARKERS))
    marker = MARKERS[number] if points <= _MAX_MARKED or not joined else None
    dashes = ("-", "--", ":")[turn % 3] if joined else ""
    return {"color": OKABE_ITO[number], "marker": marker, "fillstyle": "none", "linestyle": dashes}


def add_legend(axes: Any, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """The labels are shown as they are. matplotlib would hide one that starts with `_`."""
    legend = axes.legend(handles, ["label"] * len(labels), **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
