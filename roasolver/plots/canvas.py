"""Where a picture is drawn: on a new figure, or in the caller's axes. Either may be as narrow as a journal's column."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from roasolver.errors import InputError
from roasolver.plots.paper import PaperFigure
from roasolver.plots.wishes import Wishes
from roasolver.problem.names import shown

_NARROW_INCHES = 4.5
"""Below this width, panels are stacked and text is smaller. A column of a two-column page has about 3.3 inches."""

NARROW_POINTS = 8
"""The largest font in a narrow picture, which is a usual size for the text of a journal's figures."""


class Canvas:
    """Take one `panel`, or an `area` for several. Draw there, and then call `finish`."""

    def __init__(self, wishes: Wishes) -> None:
        self._wishes = wishes
        self._place: Figure | SubFigure | Axes
        if wishes.axes is None:
            self.figure: Figure = PaperFigure(layout="constrained")
            self._place = self.figure
            width = wishes.width
        elif isinstance(wishes.axes, Axes) and wishes.axes.figure is not None:
            self.figure = wishes.axes.figure.figure  # The axes may lie in a subfigure.
            self._place = wishes.axes
            width = _inches_for(wishes.axes)
        else:
            raise InputError(f"plot expects ax to be one Axes of a figure, not {type(wishes.axes).__name__}")
        self.is_narrow = width is not None and width < _NARROW_INCHES
        self.notes: list[str] = []
        """Lines to write under the picture."""

    def panel(self, width: float, height: float) -> Axes:
        """The axes for a picture of one panel. The inches are those that suit it."""
        if isinstance(self._place, Axes):
            return self._place
        return self.area(width, height).add_subplot()

    def area(self, width: float, height: float) -> Figure | SubFigure:
        """Room for several panels, which takes the place of the caller's axes. The inches are those that suit them."""
        if not isinstance(self._place, Axes):
            scale = (self._wishes.width or width) / width
            self.figure.set_size_inches(scale * width, scale * height)
            return self._place
        axes = self._place
        cell = axes.get_subplotspec()
        if cell is None:
            raise InputError("this picture has several panels, so ax must come from subplots or add_subplot")
        self._place = axes.figure.add_subfigure(cell)
        axes.remove()
        return self._place

    def finish(self, default_title: str) -> Figure:
        """Add the title and the notes, and return the whole figure."""
        self._add_title(default_title)
        self._add_notes()
        is_own_figure = self._wishes.axes is None
        for text in _texts(self._place):
            # TeX would treat a `$` or a `_` in a name as mathematics. The caller's figure keeps it for other text.
            if is_own_figure or not text.get_parse_math():
                text.set_usetex(False)
            if self.is_narrow:
                text.set_fontsize(min(float(text.get_fontsize()), NARROW_POINTS))
        return self.figure

    def _add_title(self, default: str) -> None:
        given = self._wishes.title
        title = default if given is None else "\n".join(shown(line, None) for line in str(given).splitlines())
        if not title:
            return
        has_math = given is not None and self._wishes.title_has_math and _is_valid_math(title)
        # Wrapping parses dollar signs as mathematics, even with `parse_math` off.
        wraps = "$" not in title
        if isinstance(self._place, Axes):
            lines = filter(None, [title, self._place.get_title()])
            self._place.set_title("\n".join(lines), parse_math=has_math, wrap=wraps)
        else:
            self._place.suptitle(title, parse_math=has_math, wrap=wraps)

    def _add_notes(self) -> None:
        if not self.notes:
            return
        if isinstance(self._place, Axes):
            lines = [self._place.get_xlabel(), *self.notes]
            self._place.set_xlabel("\n".join(lines), parse_math=False)
        else:
            self._place.supxlabel("\n".join(self.notes), fontsize="small")


def _inches_for(axes: Axes) -> float:
    """The width of the axes together with their labels: their columns' share of the figure."""
    cell = axes.get_subplotspec()
    if cell is None:
        return axes.bbox.width / axes.figure.dpi
    share = len(cell.colspan) / cell.get_gridspec().ncols
    return share * axes.figure.bbox.width / axes.figure.dpi


def _texts(place: Artist) -> list[Text]:
    """Ticks that are made later copy their axis's first, so that one is included even if it is not yet shown."""
    artists = [place]
    for axis in place.findobj(Axis):
        artists += [axis.majorTicks[0], axis.minorTicks[0]]
    return [text for artist in artists for text in artist.findobj(Text)]


def _is_valid_math(title: str) -> bool:
    """Other text with dollar signs, like `$5 {or $6`, is shown as typed. matplotlib would fail only on saving."""
    if "$" not in title:
        return False
    try:
        for line in title.splitlines():
            MathTextParser("path").parse(line)
    except ValueError:
        return False
    return True
