"""A distribution as a fine table, and the spacing of cells that suits it.

A cell of width `h` and mass `f h` costs an error of order `f h³`, and the sum of these errors is smallest when
widths are proportional to `f^(−1/3)`. The shares and thresholds below were chosen by judgement.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats, Ints, run_starts
from roasolver.clock import Clock

_LINEAR_SPREADS = 4
"""Beyond this many interquartile ranges from the median, widths are relative, or a heavy tail would take all cells."""

_LOSERS_SHARE = 0.25
"""This share of the cells is spaced as if for fewer bidders, so that widths grow gradually below the winning values."""

_HEAVY_SPREADS = 20
"""A tail is heavy if its top thousandth starts this many interquartile ranges up. An exponential one starts at 6."""

_GAP_DEPTH = 1e-3
"""A gap is where the density is under this share of its peaks on both sides. Gaps divide the support into parts."""

_PARTS_SHARE = 0.25
"""This share of the cells is divided evenly among the parts, so that a narrow or rare part gets finer with the rest."""

_MIN_PART_REVENUE = 1e-7
"""A part gets no cells of its own if it could pay under this share of what the richest part could."""

INSET = 0.3
"""With this `inset`, the revenue of two additive items has hardly any error of the first order."""


@dataclass(frozen=True, eq=False)
class Histogram:
    """It also offers what an estimate asks of a `Law`, so that it can stand for the marginal of a joint density."""

    edges: Floats
    """(cells + 1,), rising."""
    probabilities: Floats
    """(cells,), each spread evenly over its cell. They sum to 1."""

    top_mass = 0.0

    def __setstate__(self, state: dict[str, object]) -> None:
        """Pickles of versions up to 1.1 call the probabilities `chances`."""
        vars(self).update({"probabilities" if key == "chances" else key: value for key, value in state.items()})

    @property
    def low(self) -> float:
        return float(self.edges[0])

    @property
    def high(self) -> float:
        return float(self.edges[-1])

    @property
    def histogram(self) -> "Histogram":
        return self

    def remembering(self, clock: Clock) -> "Histogram":
        return self

    def fall(self, edges: Floats, doubts: Floats | float) -> float:
        return 0.0

    def outline(self) -> Floats:
        return self.edges[[0, -1]]

    def tail_mean(self) -> float:
        return 0.0

    def cell_probabilities(self, edges: Floats) -> Floats:
        return -np.diff(self.above(edges))

    def cell_doubts(self, edges: Floats) -> float:
        return 0.0

    @cached_property
    def survival(self) -> Floats:
        """(cells + 1,): the probability of a value above each edge."""
        survival: Floats = np.minimum(np.append(np.cumsum(self.probabilities[::-1])[::-1], 0), 1)
        return survival

    def above(self, values: Floats) -> Floats:
        """The probability of a higher value."""
        return np.interp(values, self.edges, self.survival)

    def exceeded(self, probabilities: Floats) -> Floats:
        """The inverse of `above`."""
        return np.interp(-probabilities, -self.survival, self.edges)

    def highest_of(self, crowd: float) -> "Histogram":
        """The distribution of the highest of `crowd` independent draws."""
        with np.errstate(divide="ignore"):
            return Histogram(self.edges, np.maximum(np.diff(np.expm1(crowd * np.log1p(-self.survival))), 0))

    def spacing(self, crowd: float = 1) -> "Spacing":
        """Return a spacing whose cells are finest where the highest of `crowd` values is likely to fall."""
        smaller = np.geomspace(1, crowd, 2 + int(np.log(crowd)))[:-1]
        losers = np.average([self.highest_of(each).places() for each in smaller], axis=0, weights=smaller**0.25)
        places = _LOSERS_SHARE * losers + (1 - _LOSERS_SHARE) * self.highest_of(crowd).places()
        top, upper, median, lower = self.exceeded(np.array([0.001, 0.25, 0.5, 0.75]))
        starts = self._part_starts(crowd)
        if len(starts):
            part = np.searchsorted(np.sort(starts), np.arange(len(self.probabilities)), side="right")
            shares = np.diff(self.places())
            evenly = shares / np.bincount(part, shares)[part] / (len(starts) + 1)
            places = (1 - _PARTS_SHARE) * places + _PARTS_SHARE * np.append(0, np.cumsum(evenly))
        is_heavy = bool(top - median > _HEAVY_SPREADS * (upper - lower))
        return Spacing(places, self.edges, is_heavy, self.edges[starts])

    def _part_starts(self, crowd: float) -> Ints:
        """The cells at which the support resumes after a gap, those of the richest parts first."""
        from scipy import ndimage

        # The density of a single cell can be pure rounding error, so take the median of five neighbours.
        with np.errstate(over="ignore"):  # The cells at a pole can be narrower than any normal float.
            density = ndimage.median_filter(self.probabilities / np.diff(self.edges), 5, mode="nearest")
        peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
        in_gap = density < _GAP_DEPTH * peaks
        runs = np.flatnonzero(run_starts(in_gap))
        run_probabilities = np.add.reduceat(self.probabilities, runs)
        # The values between two poles of a density are no gap, since they hold more than the pole after them.
        starts = runs[~in_gap[runs] & (run_probabilities >= np.append(0, run_probabilities[:-1]))]
        payments = np.add.reduceat(self.probabilities * np.abs(self.edges[1:]), starts)
        probabilities = np.add.reduceat(self.probabilities, starts)
        payments /= np.maximum(crowd * probabilities, 1)
        richest = 1 + np.argsort(-payments[1:], kind="stable")
        kept: Ints = starts[richest[payments[richest] > _MIN_PART_REVENUE * payments.max()]]
        return kept

    def places(self) -> Floats:
        """(cells + 1,): the share of an ideal grid's cells that lies below each edge."""
        upper, median, lower = self.exceeded(np.array([0.25, 0.5, 0.75]))
        linear = _LINEAR_SPREADS * max(upper - lower, np.spacing(abs(median)))
        distances = np.abs((self.edges[:-1] + self.edges[1:]) / 2 - median)
        widths = np.diff(self.edges) / np.maximum(distances, linear)
        places: Floats = np.append(0, np.cumsum(np.cbrt(self.probabilities * widths**2)))
        return places / float(places[-1])


@dataclass(frozen=True, eq=False)
class Spacing:
    """A rising map from places in [0, 1] to values. Evenly spaced places are the edges of a grid."""

    places: Floats
    values: Floats
    is_heavy: bool
    part_starts: Floats
    """The values at which the support resumes after a gap, the most important first. Cells begin there."""

    def at(self, places: Floats) -> Floats:
        values = np.interp(places, self.places, self.values)
        return np.where(places <= 0, self.values[0], values)

    def between(self, low: float, high: float) -> "Spacing":
        first, last = np.interp([low, high], self.values, self.places)
        inside = (low < self.values) & (self.values < high)
        places = (self.places[inside] - first) / (last - first)
        values = np.concatenate([[low], self.values[inside], [high]])
        starts = self.part_starts[(low < self.part_starts) & (self.part_starts < high)]
        return replace(self, places=np.concatenate([[0], places, [1]]), values=values, part_starts=starts)

    def edges(self, cells: int) -> Floats:
        return self.at(self._edge_places(cells))

    def _edge_places(self, cells: int) -> Floats:
        """Space the edges evenly within each part. Each part gets one cell, plus its share of the other cells."""
        starts = np.unique(np.interp(self.part_starts[: cells // 2], self.values, self.places))
        if not len(starts):
            return np.linspace(0, 1, cells + 1)
        numbers = np.arange(1, len(starts) + 1) + np.round(starts * (cells - len(starts) - 1))
        places: Floats = np.interp(np.arange(cells + 1), [0, *numbers, cells], [0, *starts, 1])
        return places

    def representative_values(self, probabilities: Floats, inset: float = INSET) -> Floats:
        """Return each cell's value: `inset` of the way up the lowest cell, and ever nearer the bottom of higher cells.

        Incentives bind downwards from the top, so that is where a cell's lower end gives the right revenue. On a heavy
        tail nearly every price earns alike, and any rise at the bottom would decide among them.
        """
        at_least = np.zeros(len(probabilities)) if self.is_heavy else np.cumsum(probabilities[::-1])[::-1]
        cells = np.arange(len(probabilities) + 1)
        return self.at(np.interp(cells[:-1] + inset * at_least, cells, self._edge_places(len(probabilities))))
