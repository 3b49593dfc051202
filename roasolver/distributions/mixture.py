"""A mixture of laws. Each part is checked by itself, so a mixture can be certified whenever its parts can."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from roasolver.arrays import Floats, normalised
from roasolver.distributions.distribution import Accuracy, Composite
from roasolver.distributions.laws import Law
from roasolver.distributions.own_cdf import OwnCdf
from roasolver.errors import InputError


@dataclass(frozen=True, eq=False)
class Mixture(Composite):
    """A `Distribution`. Each part is conditioned on its own interval."""

    parts: tuple[Law, ...]
    weights: tuple[float, ...]
    """Positive, and summing to 1."""

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without what has been cached."""
        return Mixture, (self.parts, self.weights)

    def cdf(self, values: ArrayLike, /) -> Floats:
        return self._mixed(values, is_upper=False)

    def sf(self, values: ArrayLike, /) -> Floats:
        return self._mixed(values, is_upper=True)

    def logcdf(self, values: ArrayLike, /) -> Floats:
        return np.log(self.cdf(values))

    def logsf(self, values: ArrayLike, /) -> Floats:
        return np.log(self.sf(values))

    def ppf(self, probabilities: ArrayLike, /) -> Floats:
        """Only roughly, which is enough to place cells."""
        return np.interp(np.asarray(probabilities, dtype=np.float64), self.cdf(self._landmarks), self._landmarks)

    def accuracy(self) -> Accuracy:
        """The mixture of the checked parts, whose doubts add up."""
        checked = replace(self, parts=tuple(part.checked for part in self.parts))
        faults = (f"has a part that cannot be trusted: {part.fault}" for part in self.parts if part.fault)
        return Accuracy(None if checked.parts == self.parts else checked, next(faults, None))

    def tail_mean(self) -> float:
        return sum(weight * part.tail_mean() for part, weight in zip(self.parts, self.weights, strict=True))

    def is_too_heavy(self) -> bool:
        return any(part.is_too_heavy for part in self.parts)

    def doubts(self, ends: Floats) -> Floats:
        total = np.zeros(len(ends) - 1)
        for part, weight in zip(self.parts, self.weights, strict=True):
            own_ends = ends.clip(part.low, part.high)
            total += weight * np.where(np.diff(own_ends) > 0, part.cell_doubts(own_ends), 0)
        return total

    @cached_property
    def corners(self) -> Floats:
        """Each part's outline, so that no table passes over a part, however narrow or rare it is."""
        return np.unique(np.concatenate([part.for_grids.outline() for part in self.parts]))

    @cached_property
    def _landmarks(self) -> Floats:
        return np.unique(np.concatenate([part.sketch().edges for part in self.parts]))

    @cached_property
    def _cdfs(self) -> list[OwnCdf]:
        return [OwnCdf(part.for_grids.whole, part.low, part.high) for part in self.parts]

    def _mixed(self, values: ArrayLike, is_upper: bool) -> Floats:
        """Each tail is summed by itself, so that it keeps its digits."""
        values = np.asarray(values, dtype=np.float64)
        total = np.zeros(values.shape)
        with np.errstate(all="ignore"):
            for part, cdf, weight in zip(self.parts, self._cdfs, self.weights, strict=True):
                within = values.clip(part.low, part.high)
                tail = cdf.above(within) if is_upper else cdf.below(within)
                tail = np.where(values <= part.low, is_upper, tail)
                tail = np.where(values >= part.high, not is_upper, tail)
                total += weight * tail.clip(0, 1)
        return total


def mixed_law(name: str, parts: Sequence[Law], weights: Sequence[float]) -> Law:
    """The weights must be positive, and are scaled to sum to 1."""
    for part in parts:
        if part.top_mass:
            raise InputError(f"{part.name} puts probability on one value, so it cannot be part of a mixture")
        part.sketch()  # This refuses a part that has no probability in its interval.
    low = min(part.low for part in parts)
    high = max(part.high for part in parts)
    shares = normalised(np.array(weights, dtype=np.float64))
    return Law(name, Mixture(tuple(parts), tuple(shares.tolist())), low, high)
