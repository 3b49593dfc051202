"""One item's continuous distribution: a law of `scipy.stats`, kept on an interval that may be unbounded."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats, normalised
from roasolver.clock import Clock
from roasolver.distributions.accuracy import UnusableDensityError, accuracy_of, has_usable_cdf
from roasolver.distributions.distribution import Accuracy, Distribution, Remembering, Repaired
from roasolver.distributions.histogram import Histogram
from roasolver.errors import InputError

_LOG_LAST_TAIL = math.log(1e-40)
"""An unbounded tail is followed until it is this rare, which even the largest crowd never sees."""

_LOG_ROUNDING = math.log(1e-13)
"""A rarer tail may be nothing but the rounding error of 1 minus the CDF."""

_FLAT = 1e-9
"""Logarithms that are this close differ only by rounding."""

_MAX_FALL = 1e-12
"""A CDF that falls by more than this is wrong, and not merely rounded."""

_TABLE_CELLS, _TABLE_ROUNDS = 2**13, 4
"""The histogram's cells and rounds of refinement. Each round narrows the cells at a peak about a thousandfold."""


@dataclass(frozen=True, eq=False)
class Law:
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
        return replace(self, whole=self._accuracy.repaired) if self._accuracy.repaired else self

    @cached_property
    def for_grids(self) -> "Law":
        """A grid does not reach far into a tail, so it needs the repaired CDF only if there is no other."""
        return self if has_usable_cdf(self.whole, self.low, self.high) else self.checked

    @property
    def fault(self) -> str | None:
        """Why nothing can be certified even with `checked`."""
        fault = self._accuracy.fault or ("has a CDF that falls" if self.checked.falls else None)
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
        try:
            return accuracy_of(self.whole, self.low, self.high)
        except UnusableDensityError as error:
            raise InputError(f"{self.name} {error}") from None

    def cell_probabilities(self, edges: Floats, with_top: bool = False) -> Floats:
        """The probability of each cell. The outer cells take what lies beyond them.

        The last cell takes `top_mass` if `with_top`. Otherwise the probabilities are conditional on a lower value.
        """
        return self._normalised(self._masses(edges, with_top))

    def _masses(self, edges: Floats, with_top: bool = False) -> Floats:
        ends = np.concatenate([[self.low], edges[1:-1], [math.inf if self.keeps_tail and with_top else self.high]])
        # Each tail is differenced where it is small, so that rare cells keep their digits.
        lower = max(int(np.searchsorted(ends, self._quartiles[1], side="right")), 1)
        with np.errstate(all="ignore"):
            return np.append(np.diff(self.whole.cdf(ends[:lower])), -np.diff(self.whole.sf(ends[lower - 1 :])))

    def _normalised(self, masses: Floats) -> Floats:
        masses = np.maximum(masses, 0)
        if not 0 < masses.sum() < math.inf:
            raise InputError(f"{self.name} has no probability between {self.low:g} and {self.high:g}")
        return normalised(masses)

    def cell_doubts(self, edges: Floats) -> Floats | float:
        """For a checked law, a bound on the error of each of `cell_probabilities`, beyond rounding."""
        if not isinstance(self.whole, Repaired):
            return 0.0
        with np.errstate(all="ignore"):
            return self.whole.doubts(np.concatenate([[self.low], edges[1:-1], [self.high]]))

    def fall(self, edges: Floats, doubts: Floats | float) -> float:
        """How much probability the CDF takes back between these values, or 0 if rounding and doubts explain it."""
        return _fall(self._masses(edges), doubts)

    def remembering(self, clock: Clock) -> "Law":
        """The same law, for cells that are cut again and again."""
        return replace(self, whole=Remembering(self.whole, clock))

    def outline(self) -> Floats:
        """A few rising values, from one end of the support to the other, or as far into a tail as it is followed."""
        lowest = [self.low] if math.isfinite(self.low) else self._tail_steps(-1)[0]
        highest = [self.high] if math.isfinite(self.high) else self._upper_tail[0]
        return np.unique(np.concatenate([lowest, highest]))

    def tail_mean(self) -> float:
        """`E[value; value beyond the outline]`, if the tail goes on falling by the power that it last fell by."""
        if math.isfinite(self.high):
            return 0.0
        values, logs = self._upper_tail
        if logs[-1] == -math.inf:  # The support has ended, or what is left is too rare to be computed.
            return abs(values[-1]) * math.exp(_LOG_LAST_TAIL)
        power = (logs[-2] - logs[-1]) / math.log(2)
        if power <= 1 + _FLAT:
            return math.inf
        mean = max(values[-1], 0) + (values[-1] - values[0]) / (power - 1)
        return float(mean * math.exp(logs[-1]) / self.whole.sf(np.array([self.low]))[0])

    @cached_property
    def histogram(self) -> Histogram:
        """The law without `top_mass`, on cells that are fine in value, probability and the upper tail's rarity."""
        edges, masses = self._fine_cells
        return Histogram(edges, self._normalised(masses))

    @cached_property
    def _fine_cells(self) -> tuple[Floats, Floats]:
        edges = self.outline()
        for _ in range(_TABLE_ROUNDS):
            table = Histogram(edges, self.cell_probabilities(edges))
            upper, median, lower = table.exceeded(np.array([0.25, 0.5, 0.75]))
            distance = np.arcsinh((edges - median) / max(upper - lower, np.spacing(abs(median)), 1e-200))
            # Each of three scales is stretched to [0, 1], and the new edges are evenly spaced in their sum.
            scales = (distance, -table.survival, -np.log(table.survival + 1e-18))
            places = sum((scale - scale[0]) / (scale[-1] - scale[0]) for scale in scales)
            edges = np.unique(np.interp(np.linspace(0, 3, _TABLE_CELLS + 1), places, edges))
        return edges, self._masses(edges)

    @property
    def is_too_heavy(self) -> bool:
        """Whether the revenue of a posted price is still rising at the furthest point to which the tail is followed."""
        if math.isfinite(self.high):
            return False
        logs = self._upper_tail[1]
        return len(logs) > 2 and bool(logs[-2] - logs[-1] < math.log(2) - _FLAT)

    @cached_property
    def _quartiles(self) -> list[float]:
        with np.errstate(all="ignore"):
            return list(map(float, self.whole.ppf([0.25, 0.5, 0.75])))

    @cached_property
    def _upper_tail(self) -> tuple[list[float], Floats]:
        return self._tail_steps(1)

    def _tail_steps(self, direction: int) -> tuple[list[float], Floats]:
        """Step into a tail with doubling strides. Return the values, and the log of the probability beyond each.

        The last log is minus infinity if the support ends there, or if the CDF has no more digits to give.
        """
        with np.errstate(all="ignore"):
            lower, median, upper = self._quartiles
            start = min(max(median, self.low), self.high)
            has_digits = direction > 0 and self.checked is self

            def log_beyond(value: float) -> float:
                if has_digits:  # `sf` has been checked, and `logsf` may have a worse formula of its own.
                    return float(np.log(self.whole.sf(np.array([value]))[0]))
                return float((self.whole.logsf if direction > 0 else self.whole.logcdf)(np.array([value]))[0])

            values, logs = [start], [log_beyond(start)]
            step = max(upper - lower, 4 * math.ulp(start))
            if not abs(start) + step < limits.MAX_VALUE:
                raise InputError(f"the values of {self.name} must be within ±{limits.MAX_VALUE:g}")
            while logs[-1] > logs[0] + _LOG_LAST_TAIL and abs(start) + step < limits.MAX_VALUE:
                values.append(start + direction * step)
                log = log_beyond(values[-1])
                # A flat stretch may be a gap in the support. But a tail that rises, or is flat at the size of a
                # rounding error, has run into the limits of its own CDF.
                is_gap = log <= logs[-1] + _FLAT and (has_digits or not _may_be_rounding(log))
                logs.append(min(log, logs[-1]) if log < logs[-1] or is_gap else -math.inf)
                step *= 2
        if len(values) == 1:
            raise InputError(f"{self.name} has too little probability between {self.low:g} and {self.high:g}")
        if (end := logs.index(logs[-1]) + 1) < len(logs):  # No support came after the last flat stretch.
            values, logs = values[: end + 1], [*logs[:end], -math.inf]
        return values, np.array(logs)


def _fall(masses: Floats, doubts: Floats | float) -> float:
    shares = masses / masses.sum()
    return float(-shares.clip(max=0).sum()) if (shares + doubts < -_MAX_FALL).any() else 0.0


def _may_be_rounding(log_probability: float) -> bool:
    """Whether the probability is tiny and, like any result of 1 minus a CDF, a whole multiple of 2⁻⁵³."""
    if not log_probability <= _LOG_ROUNDING:
        return False
    multiple = math.exp(log_probability) * 2**53
    return multiple > 0.5 and abs(multiple - round(multiple)) < 1e-6
