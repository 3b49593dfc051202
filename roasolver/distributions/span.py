"""The values at which a distribution is checked: strides from its centre, as far into each tail as matters."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roasolver import limits
from roasolver.arrays import Floats
from roasolver.distributions.tolerances import RAREST_CHECKED_HIGH, RAREST_CHECKED_LOW

_FURTHEST = 1e20 * limits.MAX_VALUE
"""No tail is checked further than this, which is well beyond the end of any outline."""

_FIRST_STEPS_TO_AN_END, _FIRST_STEPS_INTO_A_TAIL = 160, 12
"""So many steps are tried at once. Their number then doubles for as long as the last ones matter."""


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
        rarest = RAREST_CHECKED_HIGH if end > self.centre else RAREST_CHECKED_LOW
        steps = self._all_steps(end)
        first_count = _FIRST_STEPS_TO_AN_END if math.isfinite(end) else _FIRST_STEPS_INTO_A_TAIL
        matters = probability(steps[:first_count]) > rarest
        while matters[-3:].any() and len(matters) < len(steps):
            next_steps = steps[len(matters) : 2 * len(matters)]
            matters = np.append(matters, probability(next_steps) > rarest)
        last_that_matters = np.flatnonzero(matters).max(initial=0)
        return steps[: last_that_matters + 2]

    def _all_steps(self, end: float) -> Floats:
        to_end = end - self.centre
        distances = np.ldexp(self.spread, np.arange(-2, 1500))
        distances = distances[distances < min(abs(to_end) / 2, _FURTHEST)]
        doubling = self.centre + np.copysign(distances, to_end)
        if not math.isfinite(end):
            return doubling
        halving = end - np.ldexp(to_end, -np.arange(1, 1000))
        return np.concatenate([doubling, halving[halving != end], [end]])

    def edges(self, probability: Callable[[Floats], Floats]) -> Floats:
        downwards = self.steps(self.low, probability)
        upwards = self.steps(self.high, probability)
        return np.unique([self.centre, *downwards, *upwards])

    def reach(self, values: Floats) -> Floats:
        """About the width of the stride at each value."""
        to_nearer_end = np.minimum(values - self.low, self.high - values)
        return np.minimum(np.abs(values - self.centre), to_nearer_end)
