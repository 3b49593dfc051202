"""What is asked of a continuous distribution of `scipy.stats`, and what stands in for one that is not accurate."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from roasolver.arrays import Floats
from roasolver.clock import HEARTBEAT_SECONDS, NO_LIMIT, Clock

_FIRST_BATCH, _BATCH_GROWTH = 128, 8
"""A CDF is called on this few values, and then on this many times more for as long as it is quick."""


class Distribution(Protocol):
    def cdf(self, values: ArrayLike, /) -> Floats: ...
    def sf(self, values: ArrayLike, /) -> Floats: ...
    def logcdf(self, values: ArrayLike, /) -> Floats: ...
    def logsf(self, values: ArrayLike, /) -> Floats: ...
    def ppf(self, probabilities: ArrayLike, /) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Repaired:
    """A distribution that knows how far it may be from the one that it replaces."""

    survival: Callable[[Floats], Floats]
    doubts: Callable[[Floats], Floats]
    """Given the rising ends of some cells, it bounds the error of each cell's probability."""
    landmarks: Floats
    """Rising values, between which quantiles are interpolated. They only guide where cells are placed."""
    corners: Floats = field(default_factory=lambda: np.empty(0))
    """Values at which the density is known to jump or turn. Every table has them among its edges."""

    def sf(self, values: ArrayLike, /) -> Floats:
        with np.errstate(all="ignore"):
            return np.clip(self.survival(np.asarray(values, dtype=np.float64)), 0, 1)

    def cdf(self, values: ArrayLike, /) -> Floats:
        return 1 - self.sf(values)

    def logsf(self, values: ArrayLike, /) -> Floats:
        return np.log(self.sf(values))

    def logcdf(self, values: ArrayLike, /) -> Floats:
        return np.log(self.cdf(values))

    def ppf(self, probabilities: ArrayLike, /) -> Floats:
        below_landmarks = self.cdf(self.landmarks)
        return np.interp(np.asarray(probabilities, dtype=np.float64), below_landmarks, self.landmarks)


class Accuracy(NamedTuple):
    repaired: Distribution | None = None
    """The distribution conditioned on the interval, or None if its own CDF is accurate."""
    fault: str | None = None
    """Why even that cannot be trusted, as words to follow the distribution's name."""


class Composite(ABC):
    """A distribution that is made of others, and is as good as they are."""

    @abstractmethod
    def accuracy(self) -> Accuracy:
        """What checking the parts has found."""

    @abstractmethod
    def is_too_heavy(self) -> bool:
        """Whether a part's revenue has no bound. A rare part's tail may not show in that of the whole."""

    @abstractmethod
    def tail_mean(self) -> float:
        """`E[value; value beyond its own part's outline]`."""

    @abstractmethod
    def doubts(self, ends: Floats) -> Floats:
        """If the parts have been checked, a bound on the error of the probability between each two rising values."""


class Remembering:
    """A distribution whose CDF, which can be slow, reuses its last results and checks the clock."""

    def __init__(self, whole: Distribution, clock: Clock = NO_LIMIT) -> None:
        self.cdf: Callable[[ArrayLike], Floats] = _RememberingFunction(whole.cdf, clock)
        self.sf: Callable[[ArrayLike], Floats] = _RememberingFunction(whole.sf, clock)
        self.logcdf = whole.logcdf
        self.logsf = whole.logsf
        self.ppf = whole.ppf


def between(below: Floats, above: Floats) -> Floats:
    """The probabilities between rising values. Each tail is differenced where it is small, to keep its digits."""
    return np.where(below[1:] <= 0.5, np.diff(below), -np.diff(above))


class _RememberingFunction:
    """A function of rising values, which is evaluated only at those that its last call did not have."""

    def __init__(self, function: Callable[[ArrayLike], Floats], clock: Clock) -> None:
        self._function = function
        self._clock = clock
        self._last_values = np.full(1, np.nan)
        self._last_results = np.zeros(1)
        self._batch_size = _FIRST_BATCH

    def __call__(self, rising: ArrayLike, /) -> Floats:
        values = np.asarray(rising, dtype=np.float64)
        places = np.searchsorted(self._last_values[:-1], values)
        results: Floats = self._last_results[places]
        new = np.flatnonzero(self._last_values[places] != values)
        while len(new):
            batch, new = np.split(new, [self._batch_size])
            results[batch] = self._timed(values[batch])
        self._last_values = values
        self._last_results = results
        return results

    def _timed(self, values: Floats) -> Floats:
        """Batches grow for as long as the clock would still be checked often enough."""
        self._clock.check()
        start = time.perf_counter()
        results = self._function(values)
        seconds = time.perf_counter() - start
        if seconds * _BATCH_GROWTH < HEARTBEAT_SECONDS:
            self._batch_size = max(self._batch_size, _BATCH_GROWTH * len(values))
        return results
