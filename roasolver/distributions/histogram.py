"""A distribution as a fine table, and the spacing of cells that suits it.

A cell of width `h` and mass `f h` costs an error of order `f h³`, and the sum of these errors is smallest when
widths are proportional to `f^(−1/3)`. The shares and thresholds below were chosen by judgement.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roasolver.arrays import Flags, Floats, Ints, run_starts
from roasolver.clock import Clock

_LINEAR_SPREADS = 4
"""Beyond this many interquartile ranges from the median, widths are relative, or a heavy tail would take all cells."""

_LOSERS_SHARE = 0.25
"""This share of the cells is spaced as if for fewer bidders, so that widths grow gradually below the winning values."""

_HEAVY_SPREADS = 20
"""A tail is heavy if its top thousandth starts this many interquartile ranges up. An exponential one starts at 6."""

_MIN_MISSING_PROBABILITY = 1e-9
"""An empty cell is a gap if its neighbours' density would give it this probability, which is far above rounding."""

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
    """An `ItemDistribution` that is bounded, has no atom, and is known exactly."""

    edges: Floats
    """(cells + 1,), rising."""
    probabilities: Floats
    """(cells,), each spread evenly over its cell. They sum to 1."""

    top_mass = 0.0

    def __setstate__(self, state: dict[str, object]) -> None:
        """Pickles of versions up to 1.1 call the probabilities `chances`."""
        for key, value in state.items():
            vars(self)["probabilities" if key == "chances" else key] = value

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

    def cell_doubts(self, edges: Floats) -> Floats | float:
        return 0.0

    @cached_property
    def survival(self) -> Floats:
        """(cells + 1,): the probability of a value above each edge."""
        from_each_cell = np.cumsum(self.probabilities[::-1])[::-1]
        survival: Floats = np.minimum(np.append(from_each_cell, 0), 1)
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
            log_all_below = crowd * np.log1p(-self.survival)
        probabilities = np.diff(np.expm1(log_all_below))
        return Histogram(self.edges, np.maximum(probabilities, 0))

    def spacing(self, crowd: float = 1) -> "Spacing":
        """Return a spacing whose cells are finest where the highest of `crowd` values is likely to fall."""
        smaller_crowds = np.geomspace(1, crowd, 2 + int(np.log(crowd)))[:-1]
        for_smaller_crowds = [self.highest_of(each).places() for each in smaller_crowds]
        for_losers = np.average(for_smaller_crowds, axis=0, weights=smaller_crowds**0.25)
        for_winners = self.highest_of(crowd).places()
        places = _LOSERS_SHARE * for_losers + (1 - _LOSERS_SHARE) * for_winners

        starts = self._part_starts(crowd)
        if len(starts):
            places = (1 - _PARTS_SHARE) * places + _PARTS_SHARE * self._places_shared_by_parts(starts)

        top, upper_quartile, median, lower_quartile = self.exceeded(np.array([0.001, 0.25, 0.5, 0.75]))
        is_heavy = bool(top - median > _HEAVY_SPREADS * (upper_quartile - lower_quartile))
        return Spacing(places, self.edges, is_heavy, self.edges[starts])

    def _places_shared_by_parts(self, starts: Ints) -> Floats:
        """Like `places`, but each part of the support gets the same share of the cells."""
        cells = np.arange(len(self.probabilities))
        part = np.searchsorted(np.sort(starts), cells, side="right")
        shares = np.diff(self.places())
        shares_within_part = shares / np.bincount(part, shares)[part]
        parts = len(starts) + 1
        return np.append(0, np.cumsum(shares_within_part / parts))

    def _part_starts(self, crowd: float) -> Ints:
        """The cells at which the support resumes after a gap, those of the richest parts first."""
        in_gap = self._in_gap()
        runs = np.flatnonzero(run_starts(in_gap))
        run_probabilities = np.add.reduceat(self.probabilities, runs)
        # The values between two poles of a density are no gap, since they hold more than the pole after them.
        outweighs_gap = run_probabilities >= np.append(0, run_probabilities[:-1])
        starts = runs[~in_gap[runs] & outweighs_gap]

        payments = np.add.reduceat(self.probabilities * np.abs(self.edges[1:]), starts)
        bidders_in_part = crowd * np.add.reduceat(self.probabilities, starts)
        payments /= np.maximum(bidders_in_part, 1)
        richest = 1 + np.argsort(-payments[1:], kind="stable")  # No gap comes before the first part.
        matters = payments[richest] > _MIN_PART_REVENUE * payments.max()
        kept: Ints = starts[richest[matters]]
        return kept

    def _in_gap(self) -> Flags:
        from scipy import ndimage

        with np.errstate(over="ignore"):  # The cells at a pole can be narrower than any normal float.
            density = self.probabilities / np.diff(self.edges)
        # The density of a single cell can be pure rounding error, so take the median of five neighbours.
        density = ndimage.median_filter(density, 5, mode="nearest")
        # But rounding cannot empty a wide cell. The gap between a histogram's bins is just one such cell.
        with np.errstate(over="ignore"):
            is_wide = density * np.diff(self.edges) > _MIN_MISSING_PROBABILITY
        density[is_wide & (self.probabilities == 0)] = 0
        peak_below = np.maximum.accumulate(density)
        peak_above = np.maximum.accumulate(density[::-1])[::-1]
        in_gap: Flags = density < _GAP_DEPTH * np.minimum(peak_below, peak_above)
        return in_gap

    def places(self) -> Floats:
        """(cells + 1,): the share of an ideal grid's cells that lies below each edge."""
        upper_quartile, median, lower_quartile = self.exceeded(np.array([0.25, 0.5, 0.75]))
        spread = max(upper_quartile - lower_quartile, np.spacing(abs(median)))
        midpoints = (self.edges[:-1] + self.edges[1:]) / 2
        units = np.maximum(np.abs(midpoints - median), _LINEAR_SPREADS * spread)
        widths = np.diff(self.edges) / units
        ideal_cells = np.cbrt(self.probabilities * widths**2)
        places: Floats = np.append(0, np.cumsum(ideal_cells))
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
        richest_starts = self.part_starts[: cells // 2]
        starts = np.unique(np.interp(richest_starts, self.values, self.places))
        if not len(starts):
            return np.linspace(0, 1, cells + 1)
        spare_cells = cells - len(starts) - 1
        cells_before = np.arange(1, len(starts) + 1) + np.round(starts * spare_cells)
        places: Floats = np.interp(np.arange(cells + 1), [0, *cells_before, cells], [0, *starts, 1])
        return places

    def representative_values(self, probabilities: Floats, inset: float = INSET) -> Floats:
        """Return each cell's value: `inset` of the way up the lowest cell, and ever nearer the bottom of higher cells.

        Incentives bind downwards from the top, so that is where a cell's lower end gives the right revenue. On a heavy
        tail nearly every price earns alike, and any rise at the bottom would decide among them.
        """
        cells = len(probabilities)
        at_least = np.zeros(cells) if self.is_heavy else np.cumsum(probabilities[::-1])[::-1]
        edge_numbers = np.arange(cells + 1)
        value_numbers = edge_numbers[:-1] + inset * at_least
        return self.at(np.interp(value_numbers, edge_numbers, self._edge_places(cells)))
