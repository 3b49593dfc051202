"""What the linear program needs of a cell, whose allocation it takes to be constant on each half of its probability.

`R` is the share of the cell's probability that lies above a value, and `Q = 1 − R`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.estimates.bounds.several_bidders.cell import Cell

_GAP_SHARE, _GAP_WIDTH = 1e-3, 0.25
"""A cell ends in a gap if its top so much probability is spread over this share of its width."""

_ABOVE_ENDS = np.array([1, 0.5, 0])
"""`R` at a cell's bottom, its median and its top."""


@dataclass(frozen=True, eq=False)
class Halves:
    means: Floats
    """(cells, 2): the mean value in the lower and in the upper half."""
    ups: Floats
    """(cells, 2): `∫ Q dv` over each half."""
    downs: Floats
    """(cells, 2): `∫ R dv` over each half."""
    gaps: Floats
    """(cells,): the length of the gap in the support at the top of the cell, or 0."""

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Halves":
        ends = np.array([[cell.edges[0], _value_below(cell, 0.5), cell.edges[-1]] for cell in cells])
        integrals = np.array([cell.least_integrals(_ABOVE_ENDS) for cell in cells])
        means = -2 * np.diff(integrals)
        downs = np.diff(ends * _ABOVE_ENDS) + means / 2  # By parts.
        ups = np.diff(ends) - downs

        widths = ends[:, -1] - ends[:, 0]
        top_widths = ends[:, -1] - np.array([_value_below(cell, _GAP_SHARE) for cell in cells])
        return cls(means, ups, downs, gaps=np.where(top_widths > _GAP_WIDTH * widths, top_widths, 0.0))


def _value_below(cell: Cell, share: float) -> float:
    """The value that has this share of the cell above it."""
    return float(np.interp(share, cell.above[::-1], cell.edges[::-1]))
