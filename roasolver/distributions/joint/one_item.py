"""The density of a single item as a table, by the midpoint rule with a bound on its error."""

import math

import numpy as np

from roasolver.arrays import Floats, subdivided
from roasolver.distributions.density import Density, NoMassError
from roasolver.distributions.joint.survey import Survey
from roasolver.distributions.table import Table
from roasolver.distributions.tolerances import MAX_POLE

_EVEN_BLOCKS, _CELLS_PER_BLOCK = 256, 2_048
"""The box is cut into so many equal blocks, and also where the survey has found the mass. Each has so many cells."""

_MIN_FLOATS = 8
"""A cell is at least so many floats wide, so that its midpoint is not an edge."""


def density_table(density: Density, survey: Survey) -> Table:
    low, high = density.box[0]
    blocks = np.union1d(np.linspace(low, high, _EVEN_BLOCKS + 1), survey.marginals[0].edges.clip(low, high))
    floats_per_block = np.diff(blocks) / np.spacing(np.maximum(np.abs(blocks[:-1]), np.abs(blocks[1:])))
    pieces = (floats_per_block / _MIN_FLOATS).clip(1, _CELLS_PER_BLOCK).astype(np.int64)
    edges = subdivided(blocks, pieces)
    midpoints = (edges[:-1] + edges[1:]) / 2
    logs = density.log_at(midpoints[:, None])
    if logs.max() == -np.inf:
        raise NoMassError
    heights = np.exp(logs - logs.max())
    widths = np.diff(edges) / (high - low)
    total = heights @ widths

    probabilities = heights * widths / total
    errors = (_bends(heights, widths) + _missed_at_poles(heights)) * widths / total
    # An error in the total moves every probability in proportion.
    doubts = (errors + probabilities * errors.sum()) / max(1 - errors.sum(), np.finfo(np.float64).eps)
    # Within a cell, the density is taken to stay between its heights in the cells on either side.
    steps = np.abs(np.diff(heights, prepend=heights[0], append=heights[-1]))
    deviations = (steps[:-1] + steps[1:]) * widths / total / 4
    return Table(edges, probabilities, deviations, doubts=doubts.clip(max=1))


def _bends(heights: Floats, widths: Floats) -> Floats:
    """(cells,): the heights' second differences, which bound the error of each cell's mean height, at jumps too."""
    to_lower = widths[1:-1] + widths[:-2]
    to_upper = widths[1:-1] + widths[2:]
    between_neighbours = (heights[:-2] * to_upper + heights[2:] * to_lower) / (to_lower + to_upper)
    return np.pad(2 * np.abs(heights[1:-1] - between_neighbours), 1, mode="edge")


def _missed_at_poles(heights: Floats) -> Floats:
    """(cells,): near a pole like `x⁻ᵖ`, the rule misses up to `1 / (1 − p)` times the peak.

    The peak is at least `3ᵖ` times the height two cells away, which shows `p`.
    """
    two_above = np.pad(heights[2:], (0, 2))
    two_below = np.pad(heights[:-2], (2, 0))
    nearby = np.maximum(two_above, two_below).clip(1e-300)
    peaks = (heights - nearby).clip(0)
    powers = np.log(np.maximum(heights / nearby, 1)) / math.log(3)
    missed: Floats = peaks / (1 - powers.clip(max=MAX_POLE))
    return missed
