"""One item's continuous distribution: a law of `scipy.stats`, kept on an interval that may be unbounded."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, normalised
from roasolver.clock import Clock
from roasolver.distributions.accuracy import UnusableDensityError, accuracy_of, has_usable_cdf
from roasolver.distributions.distribution import Accuracy, Composite, Distribution, Remembering, Repaired
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.tails import Tail, followed
from roasolver.distributions.tolerances import MAX_CDF_FALL
from roasolver.errors import InputError

_CHECK_SECONDS = 5.0
"""The time limit for integrating a density, which only a very slow one meets. Its larger error is then counted."""

_HISTOGRAM_CELLS = 2**13
"""Enough to place any grid's cells, and to draw samples that are right to five digits."""

_HISTOGRAM_ROUNDS = 4
"""Each round of refinement narrows the histogram's cells at a peak about a thousandfold."""

_SKETCH_CELLS, _SKETCH_REACH = 1_024, 20
"""A sketch has at most so many cells. They reach the hyperbolic sine of this many interquartile ranges each way."""


@dataclass(frozen=True, eq=False)
class Law:
    """An `ItemDistribution` that can be evaluated anywhere."""

    name: str
    whole: Distribution
    """The distribution before it is conditioned on the interval."""
    low: float
    high: float
    keeps_tail: bool = False
    """Whether the mass above the interval sits at its upper end instead."""

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the cached histogram, which would otherwise be sent to a worker with every batch."""
        return Law, (self.name, self.whole, self.low, self.high, self.keeps_tail)

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.high - self.low)

    @cached_property
    def top_mass(self) -> float:
        """The probability of exactly the value `high`."""
        return float(self.whole.sf(self.high)) if self.keeps_tail else 0.0

    @cached_property
    def checked(self) -> "Law":
        """This law if its CDF is accurate, and otherwise one with a repaired CDF. Estimates use only this."""
        repaired = self._accuracy.repaired
        return replace(self, whole=repaired) if repaired else self

    @property
    def is_checked(self) -> bool:
        """Whether `checked` has been worked out, and now takes no time."""
        return "checked" in vars(self)

    @cached_property
    def for_grids(self) -> "Law":
        """A grid does not reach far into a tail, so it needs the repaired CDF only if there is no other."""
        return self if has_usable_cdf(self.whole, self.low, self.high) else self.checked

    @property
    def fault(self) -> str | None:
        """Why nothing can be certified even with `checked`."""
        fault = self._accuracy.fault
        if not fault and self.checked.falls:
            fault = "has a CDF that falls"
        return fault and f"the distribution {self.name!r} {fault}"

    @property
    def falls(self) -> bool:
        """Whether the CDF gives a cell of the histogram a negative probability, which doubt does not explain."""
        edges, masses = self._fine_cells
        return _fall(masses, self.cell_doubts(edges)) > 0

    @cached_property
    def _accuracy(self) -> Accuracy:
        if isinstance(self.whole, Repaired) or self.keeps_tail:  # Only the formula `low / x` keeps its tail.
            return Accuracy()
        if isinstance(self.whole, Composite):
            return self.whole.accuracy()
        try:
            return accuracy_of(self.whole, self.low, self.high, Clock(_CHECK_SECONDS))
        except UnusableDensityError as error:
            raise InputError(f"{self.name} {error}") from None

    def cell_probabilities(self, edges: Floats, with_top: bool = False) -> Floats:
        """The probability of each cell. The outer cells take what lies beyond them.

        The last cell takes `top_mass` if `with_top`. Otherwise the probabilities are conditional on a lower value.
        """
        return self._normalised(self._masses(edges, with_top))

    def _masses(self, edges: Floats, with_top: bool = False) -> Floats:
        top = math.inf if self.keeps_tail and with_top else self.high
        ends = np.concatenate([[self.low], edges[1:-1], [top]])
        # Each tail is differenced where it is small, so that rare cells keep their digits.
        median = self._quartiles[1]
        lower_ends = max(int(np.searchsorted(ends, median, side="right")), 1)
        with np.errstate(all="ignore"):
            lower_masses = np.diff(self.whole.cdf(ends[:lower_ends]))
            upper_masses = -np.diff(self.whole.sf(ends[lower_ends - 1 :]))
        return np.append(lower_masses, upper_masses)

    def _normalised(self, masses: Floats) -> Floats:
        masses = np.maximum(masses, 0)
        if not 0 < masses.sum() < math.inf:
            raise InputError(f"{self.name} has no probability between {self.low:g} and {self.high:g}")
        return normalised(masses)

    def cell_doubts(self, edges: Floats) -> Floats | float:
        """For a checked law, a bound on the error of each of `cell_probabilities`, beyond rounding."""
        if not isinstance(self.whole, Repaired | Composite):
            return 0.0
        ends = np.concatenate([[self.low], edges[1:-1], [self.high]])
        with np.errstate(all="ignore"):
            return self.whole.doubts(ends)

    def fall(self, edges: Floats, doubts: Floats | float) -> float:
        return _fall(self._masses(edges), doubts)

    def remembering(self, clock: Clock) -> "Law":
        return replace(self, whole=Remembering(self.whole, clock))

    def outline(self) -> Floats:
        lowest = [self.low] if math.isfinite(self.low) else self._tail(direction=-1).values
        highest = [self.high] if math.isfinite(self.high) else self._upper_tail.values
        return np.unique(np.concatenate([lowest, self._corners, highest]))

    def tail_mean(self) -> float:
        if math.isfinite(self.high):
            return 0.0
        if isinstance(self.whole, Composite):
            return self.whole.tail_mean()
        interval_mass = float(self.whole.sf(np.array([self.low]))[0])
        return self._upper_tail.mean_beyond(interval_mass)

    @cached_property
    def histogram(self) -> Histogram:
        """The law without `top_mass`, on cells that are fine in value, probability and the upper tail's rarity."""
        edges, masses = self._fine_cells
        return Histogram(edges, self._normalised(masses))

    @property
    def usual_value(self) -> float:
        """The median, or the end of the interval that is nearest to it."""
        return min(max(self._quartiles[1], self.low), self.high)

    def sketch(self) -> Histogram:
        """A coarse histogram with `top_mass` in its last cell. It checks nothing, and takes a twentieth of the time."""
        if self.for_grids is not self:
            return self.for_grids.sketch()
        lower_quartile, _, upper_quartile = self._quartiles
        spread = min(upper_quartile - lower_quartile, self.high - self.low)
        steps = np.sinh(np.linspace(-_SKETCH_REACH, _SKETCH_REACH, _SKETCH_CELLS + 1))
        values = self.usual_value + max(spread, 4 * math.ulp(self.usual_value)) * steps
        edges = np.unique(values.clip(self.low, self.high))
        return Histogram(edges, self.cell_probabilities(edges, with_top=True))

    @cached_property
    def _fine_cells(self) -> tuple[Floats, Floats]:
        edges = self.outline()
        for _ in range(_HISTOGRAM_ROUNDS):
            edges = _finer_edges(Histogram(edges, self.cell_probabilities(edges)))
        edges = np.union1d(edges, self._corners)
        return edges, self._masses(edges)

    @property
    def _corners(self) -> Floats:
        """The values at which the density is known to jump or turn."""
        corners: Floats = getattr(self.whole, "corners", np.empty(0))
        return corners[(self.low < corners) & (corners < self.high)]

    @property
    def is_too_heavy(self) -> bool:
        """Whether the revenue of a posted price is still rising at the furthest point to which the tail is followed."""
        if isinstance(self.whole, Composite):
            return self.whole.is_too_heavy()
        return not math.isfinite(self.high) and self._upper_tail.is_too_heavy

    @cached_property
    def _quartiles(self) -> list[float]:
        with np.errstate(all="ignore"):
            return list(map(float, self.whole.ppf([0.25, 0.5, 0.75])))

    @cached_property
    def _upper_tail(self) -> Tail:
        return self._tail(direction=1)

    def _tail(self, direction: int) -> Tail:
        """Follow the upper tail (1) or the lower one (−1) from the median."""
        lower_quartile, _, upper_quartile = self._quartiles
        start = self.usual_value
        has_digits = direction > 0 and self.checked is self
        stride = max(upper_quartile - lower_quartile, 4 * math.ulp(start))
        if not abs(start) + stride < limits.MAX_VALUE:
            raise InputError(f"the values of {self.name} must be within ±{limits.MAX_VALUE:g}")

        def log_beyond(value: float) -> float:
            values = np.array([value])
            if has_digits:  # `sf` has been checked, and `logsf` may have a worse formula of its own.
                return float(np.log(self.whole.sf(values)[0]))
            logs = self.whole.logsf(values) if direction > 0 else self.whole.logcdf(values)
            return float(logs[0])

        with np.errstate(all="ignore"):
            tail = followed(log_beyond, start, direction * stride, has_digits)
        if len(tail.values) == 1:
            raise InputError(f"{self.name} has too little probability between {self.low:g} and {self.high:g}")
        return tail


def _finer_edges(histogram: Histogram) -> Floats:
    """Each of three scales is stretched to [0, 1], and the new edges are evenly spaced in their sum."""
    upper_quartile, median, lower_quartile = histogram.exceeded(np.array([0.25, 0.5, 0.75]))
    spread = max(upper_quartile - lower_quartile, np.spacing(abs(median)), 1e-200)
    distance = np.arcsinh((histogram.edges - median) / spread)
    probability = -histogram.survival
    rarity = -np.log(histogram.survival + 1e-18)
    places = sum((scale - scale[0]) / (scale[-1] - scale[0]) for scale in (distance, probability, rarity))
    even_places = np.linspace(0, 3, _HISTOGRAM_CELLS + 1)
    return np.unique(np.interp(even_places, places, histogram.edges))


def _fall(masses: Floats, doubts: Floats | float) -> float:
    shares = masses / masses.sum()
    if not (shares + doubts < -MAX_CDF_FALL).any():
        return 0.0
    return float(-shares.clip(max=0).sum())
