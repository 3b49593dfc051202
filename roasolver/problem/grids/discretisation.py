"""Cutting a continuous distribution into cells, and noticing when they misrepresent it."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, normalised
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.laws import Law
from roasolver.errors import InputError, InputWarning
from roasolver.problem import arguments

EQUAL, GEOMETRIC, ADAPTIVE = "equal", "geometric", "adaptive"
SPACINGS = (EQUAL, GEOMETRIC, ADAPTIVE)
MIDPOINT, DOWN, UP = "midpoint", "down", "up"
ROUNDINGS = (MIDPOINT, DOWN, UP)

DEFAULT_POINTS = 20

DIGITS = 14
"""Grids keep this many significant digits: enough to lose nothing, but 0.35 does not become 0.35000000000000003."""

_COARSENESS = 4
"""A grid of K cells may be off by this number divided by K before its spacing is blamed. This is a judgement."""


class GridWarning(InputWarning):
    """A grid that misrepresents its distribution. It does not affect an estimate, which makes its own grids."""


@dataclass(frozen=True)
class Grid:
    """How one item is cut. A field that is None is chosen to suit the distribution."""

    points: int
    spacing: str | None = None
    rounding: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.points, numbers.Integral) or isinstance(self.points, bool) or self.points < 1:
            raise InputError(f"points must be an integer of at least 1, or one for each item, not {self.points!r}")
        limits.TYPES.check(self.points, "by its points, each item")
        for key, given, choices in (("spacing", self.spacing, SPACINGS), ("round", self.rounding, ROUNDINGS)):
            if given is not None and given not in choices:
                raise InputError(f"{key} must be one of {', '.join(choices)}, not {given!r}")


def item_grids(points: object, spacing: str | None, rounding: str | None, items: int) -> list[Grid]:
    """Return one grid per item. `points` is one number for all items, or one number for each."""
    counts: list[Any] = [points] if isinstance(points, str | dict) else arguments.listed(points, items)
    if len(counts) not in (1, items):
        raise InputError(f"points must be one number, or one for each of the {items} item(s)")
    return [Grid(count, spacing, rounding) for count in counts] * (items // len(counts))


@dataclass(frozen=True, eq=False)
class Cells:
    edges: Floats
    values: Floats
    """The value that represents each cell."""
    weights: Floats


def discretise(law: Law, grid: Grid) -> Cells:
    law = law.for_grids
    spacing = _spacing(law, grid)
    low, high = _covered(law, grid.points)
    if spacing == GEOMETRIC and low <= 0:
        raise InputError(f"geometric cells need a positive LOW, and {law.name} has {low:g}")
    if spacing == ADAPTIVE:
        adapted = law.histogram.spacing().between(low, high)
        edges = adapted.edges(grid.points)
    elif spacing == GEOMETRIC:
        edges = np.geomspace(low, high, grid.points + 1)
    else:
        edges = np.linspace(low, high, grid.points + 1)
    probabilities = law.cell_probabilities(edges, with_top=True)

    if spacing == ADAPTIVE and grid.rounding is None:
        values = adapted.representative_values(probabilities)
    elif grid.rounding == DOWN:
        values = edges[:-1]
    elif grid.rounding == UP:
        values = edges[1:]
    else:
        values = (edges[:-1] + edges[1:]) / 2
    return Cells(edges, _tidy_values(values), _tidy_weights(probabilities))


def _tidy_values(values: Floats) -> Floats:
    """A value that is tiny beside the cells' widths, such as 1e-17, is a rounding error for 0."""
    smallest_gap = np.diff(values).min(initial=np.abs(values).max())
    is_zero = np.abs(values) <= 1e-9 * smallest_gap
    return _rounded(np.where(is_zero, 0.0, values))


def _tidy_weights(probabilities: Floats) -> Floats:
    are_equal = np.allclose(probabilities, probabilities[0], rtol=10.0 ** (4 - DIGITS), atol=0)
    return np.ones(len(probabilities)) if are_equal else _rounded(probabilities)


def _spacing(law: Law, grid: Grid) -> str:
    return grid.spacing or (EQUAL if law.bounded else ADAPTIVE)


def _covered(law: Law, points: int) -> tuple[float, float]:
    """The interval that the cells cover. It reaches further into an unbounded tail as they become more."""
    if law.bounded:
        return law.low, law.high
    tail = 1 / (points + 1) ** 2
    low, high = law.histogram.exceeded(np.array([1 - tail, tail]))
    low = law.low if np.isfinite(law.low) else low
    high = law.high if np.isfinite(law.high) else high
    return low, high


def _rounded(entries: Floats) -> Floats:
    return np.array([float(f"{entry:.{DIGITS}g}") for entry in entries])


def misfit(law: Law, grid: Grid, option: str) -> str:
    """Return a warning with a remedy if the grid misrepresents the law, and otherwise an empty string.

    `option` is a format, such as `"--{} {}"`, that writes an option and its value as the user would.
    """
    if not (fault := _fault(law, grid)):
        return ""
    remedy = "more points, or another interval"
    for spacing, rounding in ((GEOMETRIC, DOWN), (ADAPTIVE, grid.rounding), (ADAPTIVE, DOWN)):
        possible = spacing != GEOMETRIC or law.low > 0
        if possible and not _fault(law, Grid(grid.points, spacing, rounding)):
            options = [option.format("spacing", spacing)]
            if rounding:
                options.append(option.format("round", rounding))
            remedy = f"{' with '.join(options)}, or more points"
            break
    return (
        f"{grid.points} point(s) misrepresent {law.name}: {fault}. Use {remedy}; "
        "for the continuous revenue, use estimate"
    )


def _fault(law: Law, grid: Grid) -> str:
    """Say how the grid misrepresents the law, if it does. The thresholds are judgements, listed in the manual."""
    cells = discretise(law, grid)
    probabilities = normalised(cells.weights)
    table = law.checked.histogram
    usual = _COARSENESS / len(cells.values)

    heaviest = int(probabilities.argmax())
    crowded = probabilities[heaviest]
    if heaviest == len(probabilities) - 1:
        crowded -= law.top_mass  # The law itself puts this much on one value.
    # Adaptive cells are heavy only where the values in them are close.
    if crowded > np.clip(usual, 0.25, 0.9) and _spacing(law, grid) != ADAPTIVE:
        return f"{crowded:.0%} of the probability moves to the one value {cells.values[heaviest]:.4g}"

    sold_on_grid = np.cumsum(probabilities[::-1])[::-1]
    sold_in_truth = law.top_mass + (1 - law.top_mass) * table.survival
    earned = (cells.values * sold_on_grid).max()
    true = (table.edges * sold_in_truth).max()
    if true > 0 and abs(earned / true - 1) > np.clip(usual, 0.25, 0.6):
        return f"the best posted price earns {max(earned, 0):.4g} on the grid, and {true:.4g} in truth"

    moved, spread = _typical_move(table, cells)
    if moved > 2 * spread:
        return f"values typically move by {moved:.3g}, and their interquartile range is {spread:.3g}"
    return ""


def _typical_move(table: Histogram, cells: Cells) -> tuple[float, float]:
    """The median distance from a value to the value that represents its cell, and the interquartile range."""
    values = table.exceeded((np.arange(1000) + 0.5) / 1000)
    cell_of_value = np.searchsorted(cells.edges[1:-1], values, side="right")
    moves = np.abs(cells.values[cell_of_value] - values)
    quartiles = np.quantile(values, [0.25, 0.75])
    return float(np.median(moves)), float(np.ptp(quartiles))
