"""A distribution's own CDF: its rounding error, and how it is continued if no density can take its place."""

import math
from collections.abc import Callable

import numpy as np

from roasolver.arrays import Floats, subdivided
from roasolver.distributions.distribution import Accuracy, Distribution, Remembering, Repaired, between
from roasolver.distributions.span import Span

AGREEMENT = 1e-12
"""A CDF is accurate if each panel's probability is right within this share of the probability from there upwards."""

_NOISE = 2.0**-46
"""The rounding error that is allowed for in 1 minus a CDF. SciPy's formulas reach about a third of it."""

_SMALLEST_COMPLEMENT = 2.0**-54
"""A positive probability under this cannot have been computed as 1 minus another."""

_GOOD_DIGITS = 1e3
"""Without a density, a tail is used while it is this many times its rounding error."""

_MAX_NOISE = 1e-6
"""A CDF with a larger rounding error is not trusted."""


class OwnCdf:
    """A distribution's own CDF, conditioned on an interval."""

    def __init__(self, whole: Distribution, low: float, high: float) -> None:
        self._whole, self._remembering = whole, Remembering(whole)
        below, above = whole.cdf(np.array([low, high])), whole.sf(np.array([low, high]))
        self._below_low, self._below_high, self._above_high = float(below[0]), float(below[1]), float(above[1])
        self.mass = float(between(below, above)[0])
        lower, median, upper = map(float, whole.ppf([0.25, 0.5, 0.75]))
        centre = min(max(median, low), high)
        self.span = Span(low, high, centre, max(upper - lower, 4 * math.ulp(centre)))

    def above(self, values: Floats) -> Floats:
        if self._below_high <= 0.5:
            return (self._below_high - self._whole.cdf(values)) / self.mass
        return (self._whole.sf(values) - self._above_high) / self.mass

    def beyond(self, values: Floats) -> Floats:
        """The probability further out than values that are all on one side of the centre."""
        try:
            if values[0] > self.span.centre:
                return self.above(values)
            return (self._whole.cdf(values) - self._below_low) / self.mass
        except ArithmeticError:  # A formula may overflow past where its tail has ended.
            return np.concatenate([self.beyond(each) for each in values[:, None]]) if len(values) > 1 else np.zeros(1)

    def masses(self, edges: Floats, tidy: bool = False) -> Floats:
        """If `tidy`, a tail that has fallen never rises again, as it can when a formula overflows."""
        below, above = self._remembering.cdf(edges), self._remembering.sf(edges)
        if tidy:
            is_low = edges <= self.span.centre
            below = np.where(is_low, np.fmin.accumulate(np.where(is_low, below, 1)[::-1])[::-1], below)
            above = np.fmin.accumulate(above)
        return between(below, above) / self.mass

    def noise(self, edges: Floats) -> float:
        """The rounding error of the upper tail, or 0 if that is not 1 minus the CDF."""
        above = self._remembering.sf(edges)
        return 0.0 if ((above > 0) & (above < _SMALLEST_COMPLEMENT)).any() else _NOISE / self.mass

    def sure_noise(self, edges: Floats) -> float:
        """The same, but 0 if the tail has more digits than 1 minus a CDF can. Noise must not excuse a rare peak."""
        above = self._remembering.sf(edges)
        multiples = above[above < 10 * _NOISE] / (_SMALLEST_COMPLEMENT / 4)
        return 0.0 if (np.abs(multiples - multiples.round()) > 1e-6).any() else self.noise(edges)


def from_cdf(cdf: OwnCdf) -> Accuracy:
    """Keep the CDF from `bottom` to `top`, where it has digits. The continued tail is doubted by its whole size."""
    centre, spread, edges = cdf.span.centre, cdf.span.spread, cdf.span.edges(cdf.beyond)
    edges = subdivided(edges, np.full(len(edges) - 1, 8))
    # At such short steps, the fourth differences of a smooth curve are nothing but its rounding errors.
    close = centre + spread * np.add.outer(np.linspace(-0.3, 0.3, 16), 1e-5 * np.arange(5))
    noise = max(_NOISE / cdf.mass, 4 * float(np.median(np.abs(np.diff(cdf.above(close), 4)))))
    above = cdf.above(edges)
    if not cdf.noise(edges) and noise < AGREEMENT and (np.diff(above) <= AGREEMENT * above[1:]).all():
        return Accuracy()

    bottom = edges[(edges <= centre) & ~(above < 1 - noise)].max(initial=edges[0])
    seen = (edges >= bottom) & (edges <= _last_value_with(cdf.above, edges[edges >= centre], noise))
    top, last, power = cdf.span.high, 0.0, 1.0
    fault = None if noise < _MAX_NOISE else "has a CDF with too few digits"
    if top == math.inf:
        top = _last_value_with(cdf.above, edges[edges >= centre], min(_GOOD_DIGITS * noise, 0.1))
        halfway, last = cdf.above(np.array([(centre + top) / 2, top]))
        power, fastest = np.log2([(halfway - noise) / (last + noise), (halfway + noise) / (last - noise)])
        stalls = (np.diff(above) == 0) & (above[1:] > 4 * noise) & (above[1:] < _MAX_NOISE)
        if stalls.any() or last > 2 * _GOOD_DIGITS * noise:
            # Its error is larger there than among the usual values, or a rare part is out of reach.
            power, fault = max(power, 1), "has a CDF that stalls or jumps far up its tail"
        elif power <= 1 <= fastest:  # A price's revenue falls only if the power is over 1.
            power, fault = 1.0, "has a CDF with too few digits to tell whether the revenue has a bound"

    def continued(values: Floats) -> Floats:
        return np.where(last > 0, last * ((np.maximum(values, top) - centre) / (top - centre)) ** -power, 0)

    def survival(values: Floats) -> Floats:
        known = np.where(values <= bottom, 1, cdf.above(values.clip(bottom, top)))
        return np.where(values > top, continued(values), known)

    def doubts(ends: Floats) -> Floats:
        return np.where(ends[:-1] <= top, 2 * noise, 0) - np.diff(continued(ends))

    if (above > 2 * continued(edges) + 2 * noise)[seen & (edges > top)].any():
        fault = fault or "has a tail that falls ever more slowly where its CDF runs out of digits"
    return Accuracy(Repaired(survival, doubts, edges[seen]), fault)


def _last_value_with(above: Callable[[Floats], Floats], values: Floats, probability: float) -> float:
    """The value just before the tail first falls to this probability, to the last digit."""
    for _ in range(13):
        first = int(np.argmin(np.append(above(values) > probability, False)))
        values = np.linspace(values[max(first - 1, 0)], values[min(first, len(values) - 1)], 17)
    return float(values[0])
