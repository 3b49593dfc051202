"""Following an unbounded tail with doubling strides, and what its last rate says of the rest."""

import math
from collections.abc import Callable
from typing import NamedTuple

from roasolver import limits
from roasolver.distributions.tolerances import LOG_LAST_TAIL, LOG_ROUNDING

_LOG_FEW_DIGITS = math.log(1e-13)
"""A rarer tail may be nothing but the rounding error of 1 minus the CDF."""


class Tail(NamedTuple):
    values: list[float]
    """They begin among the usual values, and each is twice as far from the first as the one before."""
    logs: list[float]
    """The logarithm of the probability beyond each value.

    The last is minus infinity if the support ends there, or if the CDF has no more digits to give.
    """

    @property
    def is_too_heavy(self) -> bool:
        """Whether the revenue of a posted price is still rising at the last value."""
        return len(self.logs) > 2 and self._last_fall < math.log(2) - LOG_ROUNDING

    @property
    def _last_fall(self) -> float:
        return self.logs[-2] - self.logs[-1]

    def mean_beyond(self, mass: float) -> float:
        """`E[value; value beyond the last]`, if the tail goes on falling by its last power. `mass` stands for 1."""
        first, last = self.values[0], self.values[-1]
        if self.logs[-1] == -math.inf:  # The support has ended, or what is left is too rare to be computed.
            return abs(last) * math.exp(LOG_LAST_TAIL)
        power = self._last_fall / math.log(2)
        if power <= 1 + LOG_ROUNDING:
            return math.inf
        mean_excess = (last - first) / (power - 1)
        conditional_mean = max(last, 0) + mean_excess
        return conditional_mean * math.exp(self.logs[-1]) / mass


def followed(log_beyond: Callable[[float], float], start: float, stride: float, has_digits: bool) -> Tail:
    """Step into a tail until it is negligible. A negative stride leads into the lower tail.

    `has_digits` says that `log_beyond` is known not to end in rounding errors.
    """
    values = [start]
    logs = [log_beyond(start)]
    while logs[-1] > logs[0] + LOG_LAST_TAIL and abs(start) + abs(stride) < limits.MAX_VALUE:
        values.append(start + stride)
        log = log_beyond(values[-1])
        # A flat stretch may be a gap in the support. But a tail that rises, or is flat at the size of a rounding
        # error, has run into the limits of its own CDF.
        is_flat = log <= logs[-1] + LOG_ROUNDING
        is_gap = is_flat and (has_digits or not _may_be_rounding(log))
        if log < logs[-1] or is_gap:
            logs.append(min(log, logs[-1]))
        else:
            logs.append(-math.inf)
        stride *= 2

    end = logs.index(logs[-1]) + 1
    if end < len(logs):  # No support came after the last flat stretch.
        return Tail(values[: end + 1], [*logs[:end], -math.inf])
    return Tail(values, logs)


def _may_be_rounding(log_probability: float) -> bool:
    """Whether the probability is tiny and, like any result of 1 minus a CDF, a whole multiple of 2⁻⁵³."""
    if not log_probability <= _LOG_FEW_DIGITS:
        return False
    multiple = math.exp(log_probability) * 2**53
    return multiple > 0.5 and abs(multiple - round(multiple)) < 1e-6
