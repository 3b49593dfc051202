"""The density of a single item as a table, by the midpoint rule with a bound on its error."""

import math

import numpy as np

from roasolver.arrays import Floats, Ints, subdivided
from roasolver.distributions.density import Density, NoMassError
from roasolver.distributions.joint.survey import Survey
from roasolver.distributions.table import Table
from roasolver.distributions.tolerances import MAX_POLE

_EVEN_BLOCKS = 256
"""The box is cut into so many equal blocks, and also where the survey has found the mass."""

_CELLS_PER_BLOCK = 2_048

_ROUNDS = 3
_CELLS_PER_ROUND = 256
_PIECES = 64
"""In each round, the cells with the largest errors are cut into so many pieces.

That follows up a narrow peak whose flank a midpoint has met, and places jumps and poles more closely.
"""

_MIN_FLOATS = 8
"""A cell is at least so many floats wide, so that its midpoint is not an edge."""


def density_table(density: Density, survey: Survey) -> Table:
    low, high = density.box[0]
    even_edges = np.linspace(low, high, _EVEN_BLOCKS + 1)
    surveyed_edges = survey.marginals[0].edges.clip(low, high)
    blocks = np.union1d(even_edges, surveyed_edges)
    edges = subdivided(blocks, _possible_pieces(blocks, _CELLS_PER_BLOCK))
    logs = _log_heights(density, edges, known=np.full(len(edges) - 1, np.nan))
    for _ in range(_ROUNDS):
        widths = np.diff(edges) / (high - low)
        heights = np.exp(logs - logs.max())
        errors = _bends(heights, widths) * widths
        count = min(_CELLS_PER_ROUND, len(errors))
        worst = np.argpartition(errors, -count)[-count:]
        wanted = np.ones(len(errors))
        wanted[worst[errors[worst] > 0]] = _PIECES
        pieces = _possible_pieces(edges, wanted)
        known = np.repeat(np.where(pieces > 1, np.nan, logs), pieces)
        edges = subdivided(edges, pieces)
        logs = _log_heights(density, edges, known)
    return _with_errors(edges, np.exp(logs - logs.max()))


def _possible_pieces(edges: Floats, wanted: Floats | int) -> Ints:
    sizes = np.maximum(np.abs(edges[:-1]), np.abs(edges[1:]))
    floats = np.diff(edges) / np.spacing(sizes)
    pieces: Ints = np.minimum(floats / _MIN_FLOATS, wanted).clip(1).astype(np.int64)
    return pieces


def _log_heights(density: Density, edges: Floats, known: Floats) -> Floats:
    """At the cells' midpoints. Only those that are NaN in `known` are evaluated."""
    midpoints = (edges[:-1] + edges[1:]) / 2
    logs = known.copy()
    logs[np.isnan(known)] = density.log_at(midpoints[np.isnan(known), None])
    if logs.max() == -np.inf:
        raise NoMassError
    return logs


def _with_errors(edges: Floats, heights: Floats) -> Table:
    widths = np.diff(edges) / (edges[-1] - edges[0])
    total = heights @ widths

    probabilities = heights * widths / total
    errors = (_bends(heights, widths) + _missed_at_poles(heights)) * widths / total
    # An error in the total moves every probability in proportion.
    total_error = errors.sum()
    least_total = max(1 - total_error, np.finfo(np.float64).eps)
    doubts = (errors + probabilities * total_error) / least_total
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
