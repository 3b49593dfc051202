"""The values at which a distribution is checked: strides from its centre, as far into each tail as matters."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats

RAREST_HIGH, _RAREST_LOW = 1e-55, 1e-18
"""Each tail is followed until it is this rare. The upper one then has all its digits where a law's outline ends."""

_FURTHEST = 1e20 * limits.MAX_VALUE
"""And no further than this, which is as far beyond the end of any outline."""


class Span(NamedTuple):
    """An interval, and where in it the usual values lie."""

    low: float
    high: float
    centre: float
    spread: float

    def steps(self, end: float, probability: Callable[[Floats], Floats]) -> Floats:
        """Values from the centre towards an end, until the probability near them has been negligible for a while.

        The strides double, and halve again near a finite end.
        """
        room, rarest = abs(end - self.centre) / 2, RAREST_HIGH if end > self.centre else _RAREST_LOW
        distances = np.ldexp(self.spread, np.arange(-2, 1500))
        steps = self.centre + np.copysign(distances[distances < min(room, _FURTHEST)], end - self.centre)
        if math.isfinite(end):
            closer = end - np.ldexp(end - self.centre, -np.arange(1, 1000))
            steps = np.concatenate([steps, closer[closer != end], [end]])
        matters = probability(steps[: 160 if math.isfinite(end) else 12]) > rarest
        while matters[-3:].any() and len(matters) < len(steps):
            matters = np.append(matters, probability(steps[len(matters) : 2 * len(matters)]) > rarest)
        return steps[: np.flatnonzero(matters).max(initial=0) + 2]

    def edges(self, probability: Callable[[Floats], Floats]) -> Floats:
        return np.unique([self.centre, *self.steps(self.low, probability), *self.steps(self.high, probability)])

    def reach(self, values: Floats) -> Floats:
        """About the width of the stride at each value."""
        return np.minimum(np.abs(values - self.centre), np.minimum(values - self.low, self.high - values))
