"""A distribution's own CDF: its rounding error, and how it is continued if no density can take its place."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roasolver.arrays import Floats, subdivided
from roasolver.distributions.distribution import Accuracy, Distribution, Remembering, Repaired, between
from roasolver.distributions.span import Span
from roasolver.distributions.tolerances import AGREEMENT, COMPLEMENT_NOISE, MAX_CDF_NOISE, SMALLEST_COMPLEMENT

_GOOD_DIGITS = 1e3
"""Without a density, a tail is used while it is this many times its rounding error."""

_CHECKS_PER_STRIDE = 8
"""A CDF that stands alone is looked at so many times within each stride of its span."""

_ZOOMS, _ZOOM_FACTOR = 13, 16
"""So many zooms, each by this factor, place a value to the last digit."""


class OwnCdf:
    """A distribution's own CDF, conditioned on an interval."""

    def __init__(self, whole: Distribution, low: float, high: float) -> None:
        self._whole = whole
        self._remembering = Remembering(whole)

        ends = np.array([low, high])
        below = whole.cdf(ends)
        above = whole.sf(ends)
        self._below_low = float(below[0])
        self._below_high = float(below[1])
        self._above_low = float(above[0])
        self._above_high = float(above[1])
        self.mass = float(between(below, above)[0])

        lower_quartile, median, upper_quartile = map(float, whole.ppf([0.25, 0.5, 0.75]))
        centre = min(max(median, low), high)
        spread = max(upper_quartile - lower_quartile, 4 * math.ulp(centre))
        self.span = Span(low, high, centre, spread)

    def above(self, values: Floats) -> Floats:
        if self._below_high <= 0.5:
            return (self._below_high - self._whole.cdf(values)) / self.mass
        return (self._whole.sf(values) - self._above_high) / self.mass

    def below(self, values: Floats) -> Floats:
        if self._above_low <= 0.5:
            return (self._above_low - self._whole.sf(values)) / self.mass
        return (self._whole.cdf(values) - self._below_low) / self.mass

    def beyond(self, values: Floats) -> Floats:
        """The probability further out than values that are all on one side of the centre."""
        try:
            if values[0] > self.span.centre:
                return self.above(values)
            return (self._whole.cdf(values) - self._below_low) / self.mass
        except ArithmeticError:  # A formula may overflow past where its tail has ended.
            if len(values) == 1:
                return np.zeros(1)
            return np.concatenate([self.beyond(single) for single in values[:, None]])

    def masses(self, edges: Floats, tidy: bool = False) -> Floats:
        """If `tidy`, a tail that has fallen never rises again, as it can when a formula overflows."""
        below = self._remembering.cdf(edges)
        above = self._remembering.sf(edges)
        if tidy:
            is_low = edges <= self.span.centre
            lower_tail = np.where(is_low, below, 1)
            falling_outwards = np.fmin.accumulate(lower_tail[::-1])[::-1]
            below = np.where(is_low, falling_outwards, below)
            above = np.fmin.accumulate(above)
        return between(below, above) / self.mass

    def noise(self, edges: Floats) -> float:
        """The rounding error of the upper tail, or 0 if that is not 1 minus the CDF."""
        above = self._remembering.sf(edges)
        is_too_small_for_a_complement = (above > 0) & (above < SMALLEST_COMPLEMENT)
        return 0.0 if is_too_small_for_a_complement.any() else COMPLEMENT_NOISE / self.mass

    def sure_noise(self, edges: Floats) -> float:
        """The same, but 0 if the tail has more digits than 1 minus a CDF can. Noise must not excuse a rare peak."""
        above = self._remembering.sf(edges)
        far_tail = above[above < 10 * COMPLEMENT_NOISE]
        multiples = far_tail / (SMALLEST_COMPLEMENT / 4)
        has_more_digits = np.abs(multiples - multiples.round()) > 1e-6
        return 0.0 if has_more_digits.any() else self.noise(edges)


class _PowerTail(NamedTuple):
    """Above `start`, the probability of a higher value is a power of the distance from the centre."""

    centre: float
    start: float
    probability: float = 0.0
    """The probability of a value above `start`."""
    power: float = 1.0

    def above(self, values: Floats) -> Floats:
        relative_distances = (np.maximum(values, self.start) - self.centre) / (self.start - self.centre)
        return np.where(self.probability > 0, self.probability * relative_distances**-self.power, 0)


def from_cdf(cdf: OwnCdf) -> Accuracy:
    """Keep the CDF where it has digits, and continue its upper tail. That tail is doubted by its whole size."""
    span = cdf.span
    strides = span.edges(cdf.beyond)
    edges = subdivided(strides, np.full(len(strides) - 1, _CHECKS_PER_STRIDE))
    noise = max(COMPLEMENT_NOISE / cdf.mass, _measured_noise(cdf))
    above = cdf.above(edges)

    tail_has_digits = not cdf.noise(edges)
    never_rises = (np.diff(above) <= AGREEMENT * above[1:]).all()
    if tail_has_digits and noise < AGREEMENT and never_rises:
        return Accuracy()

    # Below `bottom`, and above `last_seen`, the CDF is nothing but noise.
    is_all_above = (edges <= span.centre) & ~(above < 1 - noise)
    bottom = edges[is_all_above].max(initial=edges[0])
    last_seen = _last_value_with(cdf.above, edges[edges >= span.centre], noise)
    is_seen = (edges >= bottom) & (edges <= last_seen)

    tail, fault = _PowerTail(span.centre, span.high), None
    if span.high == math.inf:
        tail, fault = _fitted_tail(cdf, edges, above, noise)
    if not noise < MAX_CDF_NOISE:
        fault = fault or "has a CDF with too few digits"
    outlasts_tail = above > 2 * tail.above(edges) + 2 * noise
    if outlasts_tail[is_seen & (edges > tail.start)].any():
        fault = fault or "has a tail that falls ever more slowly where its CDF runs out of digits"

    def survival(values: Floats) -> Floats:
        known = cdf.above(values.clip(bottom, tail.start))
        known = np.where(values <= bottom, 1, known)
        return np.where(values > tail.start, tail.above(values), known)

    def doubts(ends: Floats) -> Floats:
        from_noise = np.where(ends[:-1] <= tail.start, 2 * noise, 0)
        from_tail = -np.diff(tail.above(ends))
        return from_noise + from_tail

    return Accuracy(Repaired(survival, doubts, edges[is_seen]), fault)


def _measured_noise(cdf: OwnCdf) -> float:
    """At very short steps, the fourth differences of a smooth curve are nothing but its rounding errors."""
    places = np.linspace(-0.3, 0.3, 16)
    short_steps = 1e-5 * np.arange(5)
    values = cdf.span.centre + cdf.span.spread * np.add.outer(places, short_steps)
    fourth_differences = np.diff(cdf.above(values), 4)
    return 4 * float(np.median(np.abs(fourth_differences)))


def _fitted_tail(cdf: OwnCdf, edges: Floats, above: Floats, noise: float) -> tuple[_PowerTail, str | None]:
    """The slowest power that fits the last doubling in which the CDF has good digits, and any fault that shows."""
    centre = cdf.span.centre
    good_probability = min(_GOOD_DIGITS * noise, 0.1)
    start = _last_value_with(cdf.above, edges[edges >= centre], good_probability)
    if start == centre:  # The whole distribution lies between two floats.
        return _PowerTail(centre, centre + cdf.span.spread), None
    above_halfway, above_start = cdf.above(np.array([(centre + start) / 2, start]))
    smallest_ratio = (above_halfway - noise) / (above_start + noise)
    largest_ratio = (above_halfway + noise) / (above_start - noise)
    slowest, fastest = np.log2([smallest_ratio, largest_ratio])
    tail = _PowerTail(centre, start, above_start, slowest)

    is_far_but_seen = (above[1:] > 4 * noise) & (above[1:] < MAX_CDF_NOISE)
    stalls = ((np.diff(above) == 0) & is_far_but_seen).any()
    jumps = above_start > 2 * _GOOD_DIGITS * noise
    if stalls or jumps:
        # Its error is larger there than among the usual values, or a rare part is out of reach.
        return tail._replace(power=max(slowest, 1)), "has a CDF that stalls or jumps far up its tail"
    if slowest <= 1 <= fastest:  # A price's revenue falls only if the power is over 1.
        return tail._replace(power=1.0), "has a CDF with too few digits to tell whether the revenue has a bound"
    return tail, None


def _last_value_with(above: Callable[[Floats], Floats], values: Floats, probability: float) -> float:
    """The value just before the tail first falls to this probability, to the last digit."""
    for _ in range(_ZOOMS):
        is_likelier = np.append(above(values) > probability, False)
        first_rarer = int(np.argmin(is_likelier))
        before = values[max(first_rarer - 1, 0)]
        after = values[min(first_rarer, len(values) - 1)]
        values = np.linspace(before, after, _ZOOM_FACTOR + 1)
    return float(values[0])
