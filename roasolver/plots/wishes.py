"""What a caller asks of a picture, besides its subject. Importing this does not load matplotlib."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Wishes:
    title: str | None = None
    """None means the default title, and an empty string none."""
    title_has_math: bool = False
    """Whether `$…$` in that title is mathematics. In a default title, which has a file's name, it never is."""
    width: float | None = None
    """The inches of a new figure. None leaves them to the picture."""
    axes: "Axes | None" = None
    """The place to draw in, instead of a new figure."""


NO_WISHES = Wishes()
