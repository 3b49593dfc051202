"""One item's distribution as a fine table of values net of cost, with a bound on what the table leaves out."""

from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, normalised, sums, sums_after
from roasolver.distributions.histogram import Histogram

MAX_CELLS = 1_000_000
"""Myerson's auction on so many cells takes about a second."""

SUM_ROUNDING = 1e-11
"""The relative floating-point error of a probability or a revenue that is summed over so many cells."""

NARROWEST = 1e-12
"""The smallest width of a cell relative to its values. A value with positive probability gets a cell this wide."""

SMALLEST_DIVISOR = 1e-150
"""Dividing by a smaller width or probability could overflow."""


@dataclass(frozen=True, eq=False)
class Table(Histogram):
    """Each cell has its true probability, up to `doubts`. Within a cell, the CDF is taken to be a straight line."""

    deviations: Floats
    """(cells,): a bound on how far the true CDF lies from that line, provided that the density is monotone there."""
    tail: float = 0.0
    """`E[value; value beyond the last edge]`, infinite if the mean is. The last cell includes that probability."""
    doubts: Floats | float = 0.0
    """(cells,): a bound on the error of each probability, beyond rounding. It is 0 if the CDF is accurate."""

    @classmethod
    def of_points(cls, values: Floats, weights: Floats) -> "Table":
        edges = np.union1d(values, just_above(values))
        probabilities = sums(np.searchsorted(edges, values), normalised(weights), len(edges) - 1)
        return cls(edges, probabilities, np.zeros(len(probabilities)))

    @classmethod
    def of_survival(cls, edges: Floats, survival: Floats, tail: float = 0.0) -> "Table":
        """From the probability of a value above each edge. The outer cells take what lies beyond them."""
        falling = np.minimum.accumulate(np.concatenate([[1], survival[1:-1].clip(0), [0]]))
        return cls(edges, -np.diff(falling), np.zeros(len(edges) - 1), tail)

    @property
    def is_rough(self) -> bool:
        """Whether it knows nothing within its cells, like a `rough_table`."""
        return bool((self.deviations >= self.probabilities).all())

    @property
    def max_mean(self) -> float:
        """An upper bound on the mean of the value's positive part."""
        return float((self.probabilities + self.doubts) @ self.edges[1:].clip(0)) + self.max_tail

    @property
    def max_tail(self) -> float:
        """`tail`, which is as doubtful as the last cell."""
        last, doubt = self.probabilities[-1], np.ravel(self.doubts)[-1]
        return self.tail * float(1 + doubt / last) if last > 0 else self.tail

    def shifted(self, side: int) -> "Table":
        """With the doubts moved so that the values are surely no higher (−1) or no lower (1) than in truth."""
        if not np.any(self.doubts):
            return self
        probabilities = (self.probabilities + side * self.doubts).clip(0)
        probabilities = np.minimum(probabilities, (1 - sums_after(probabilities)).clip(0))
        probabilities[0] += max(1 - probabilities.sum(), 0)
        return replace(self, probabilities=probabilities, doubts=0.0)

    def without_tails(self, total_value: float, negligible: float) -> tuple["Table", float]:
        """The cells that matter, whose probabilities sum to a little under 1, and the most that other types can pay.

        Each cell's doubt is left out too, so that the kept table is exactly a part of the true distribution.
        `total_value` bounds the mean value of all items together. Each end is cut where it could pay `negligible`.
        """
        sure, most_paid = (self.probabilities - self.doubts).clip(0), self.edges[1:].clip(0) + total_value
        if self.high > 0:  # By Markov's inequality, at most this much of the last cell lies beyond it.
            sure[-1] = max(sure[-1] - self.tail / self.high, 0)
        payments = sure * most_paid
        matters = (np.cumsum(payments) > negligible) & (sums_after(payments) + payments > negligible)
        first, last = np.flatnonzero(matters)[[0, -1]]
        cells = slice(first, last + 1)
        kept = Table(self.edges[first : last + 2], sure[cells], np.minimum(self.deviations, sure)[cells])
        left_out = np.where(matters, self.probabilities - sure, self.probabilities) + self.doubts
        return kept, float(left_out @ most_paid) + self.max_tail


def just_above(values: Floats) -> Floats:
    return values + np.maximum(NARROWEST * np.abs(values), SMALLEST_DIVISOR)
