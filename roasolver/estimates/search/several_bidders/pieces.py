"""What the linear program needs of a cell, whose allocation it takes to be constant on each of a few pieces.

The pieces are equally likely. `R` is the share of the cell's probability that lies above a value, and `Q = 1 − R`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats
from roasolver.estimates.bounds.several_bidders.cell import Cell

_GAP_SHARE = 1e-3
_GAP_WIDTH = 0.25
"""A cell ends in a gap if the top `_GAP_SHARE` of its probability is spread over this share of its width."""


@dataclass(frozen=True, eq=False)
class Pieces:
    means: Floats
    """(cells, pieces): the mean value in each piece, from the lowest up."""
    ups: Floats
    """(cells, pieces): `∫ Q dv` over each piece."""
    downs: Floats
    """(cells, pieces): `∫ R dv` over each piece."""
    gaps: Floats
    """(cells,): the length of the gap in the support at the top of the cell, or 0."""

    @classmethod
    def of(cls, cells: Sequence[Cell], count: int) -> "Pieces":
        above_ends = np.linspace(1, 0, count + 1)
        inner_ends = [[_value_below(cell, share) for share in above_ends[1:-1]] for cell in cells]
        bottoms = np.array([cell.edges[0] for cell in cells])
        tops = np.array([cell.edges[-1] for cell in cells])
        ends = np.column_stack([bottoms, inner_ends, tops])
        integrals = np.array([cell.least_integrals(above_ends) for cell in cells])
        means = -count * np.diff(integrals)
        downs = np.diff(ends * above_ends) + means / count  # By parts.
        ups = np.diff(ends) - downs

        widths = tops - bottoms
        top_widths = tops - np.array([_value_below(cell, _GAP_SHARE) for cell in cells])
        gaps = np.where(top_widths > _GAP_WIDTH * widths, top_widths, 0.0)
        return cls(means, ups, downs, gaps)


def _value_below(cell: Cell, share: float) -> float:
    """The value that has this share of the cell above it."""
    return float(np.interp(share, cell.above[::-1], cell.edges[::-1]))
