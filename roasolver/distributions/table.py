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
"""Dividing by a smaller probability could overflow."""

MIN_WIDTH = 1e-290
"""No cell is narrower, even at 0. It leaves room for all the digits of a width."""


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
        cell_of_value = np.searchsorted(edges, values)
        probabilities = sums(cell_of_value, normalised(weights), len(edges) - 1)
        return cls(edges, probabilities, np.zeros(len(probabilities)))

    @classmethod
    def of_survival(cls, edges: Floats, survival: Floats, tail: float = 0.0) -> "Table":
        """From the probability of a value above each edge. The outer cells take what lies beyond them."""
        from_one_to_zero = np.concatenate([[1], survival[1:-1].clip(0), [0]])
        falling = np.minimum.accumulate(from_one_to_zero)
        return cls(edges, -np.diff(falling), np.zeros(len(edges) - 1), tail)

    def tail_mean(self) -> float:
        return self.tail

    def cell_doubts(self, edges: Floats) -> Floats | float:
        """A cell inherits the doubts of the table's cells that it meets, and their deviations at its two ends."""
        cell_of_edge = np.searchsorted(self.edges[1:-1], edges, side="right")
        doubts_before = np.append(0, np.cumsum(np.broadcast_to(self.doubts, self.probabilities.shape)))
        first, last = cell_of_edge[:-1], cell_of_edge[1:]
        inherited: Floats = doubts_before[last + 1] - doubts_before[first]
        return inherited + self.deviations[first] + self.deviations[last]

    @property
    def is_rough(self) -> bool:
        """Whether it knows nothing within its cells, like a `rough_table`."""
        return bool((self.deviations >= self.probabilities).all())

    @property
    def max_mean(self) -> float:
        """An upper bound on the mean of the value's positive part."""
        max_probabilities = self.probabilities + self.doubts
        return float(max_probabilities @ self.edges[1:].clip(0)) + self.max_tail

    @property
    def max_tail(self) -> float:
        """`tail`, which is as doubtful as the last cell."""
        last = self.probabilities[-1]
        doubt = np.ravel(self.doubts)[-1]
        return self.tail * float(1 + doubt / last) if last > 0 else self.tail

    def min_above(self, values: Floats) -> Floats:
        """For a table without doubts, the least that the probability of each value or a higher one can be."""
        cell = np.searchsorted(self.edges[1:-1], values, side="left")
        return np.maximum(self.above(values) - self.deviations[cell], self.survival[cell + 1])

    def min_above_corners(self) -> Floats:
        """`min_above` is a line between these values. It drops at each edge, and levels out before the next."""
        uncertain_shares = (self.deviations / self.probabilities.clip(SMALLEST_DIVISOR)).clip(max=1)
        levelling = self.edges[1:] - uncertain_shares * np.diff(self.edges)
        return np.concatenate([self.edges, levelling])

    def max_above(self, values: Floats) -> Floats:
        """For a table without doubts, the most that the probability of a higher value can be."""
        cell = np.searchsorted(self.edges[1:], values, side="right")
        return self.survival[cell]

    def coarsened(self, cells: int) -> "Table":
        """With its cells merged into about so many, within which it knows nothing. The last cell stays as it is."""
        count = len(self.probabilities)
        if count <= cells:
            return self
        starts = np.unique(np.linspace(0, count - 1, cells).astype(np.int64))
        probabilities = np.add.reduceat(self.probabilities, starts)
        doubts = np.add.reduceat(self.doubts, starts) if np.ndim(self.doubts) else self.doubts
        return Table(np.append(self.edges[starts], self.high), probabilities, probabilities, self.tail, doubts)

    def shifted(self, side: int) -> "Table":
        """With the doubts moved so that the values are surely no higher (−1) or no lower (1) than in truth."""
        if not np.any(self.doubts):
            return self
        probabilities = (self.probabilities + side * self.doubts).clip(0)
        # The lowest cells give up, or take, what makes the total 1 again.
        left_by_higher_cells = (1 - sums_after(probabilities)).clip(0)
        probabilities = np.minimum(probabilities, left_by_higher_cells)
        probabilities[0] += max(1 - probabilities.sum(), 0)
        return replace(self, probabilities=probabilities, doubts=0.0)

    def without_tails(self, total_value: float, negligible: float) -> tuple["Table", float]:
        """The cells that matter, whose probabilities sum to a little under 1, and the most that other types can pay.

        Each cell's doubt is left out too, so that the kept table is exactly a part of the true distribution.
        `total_value` bounds the mean value of all items together. Each end is cut where it could pay `negligible`.
        """
        sure = (self.probabilities - self.doubts).clip(0)
        if self.high > 0:  # By Markov's inequality, at most this much of the last cell lies beyond it.
            sure[-1] = max(sure[-1] - self.tail / self.high, 0)
        most_paid = self.edges[1:].clip(0) + total_value
        payments = sure * most_paid
        paid_up_to_here = np.cumsum(payments)
        paid_from_here = sums_after(payments) + payments
        matters = (paid_up_to_here > negligible) & (paid_from_here > negligible)

        first, last = np.flatnonzero(matters)[[0, -1]]
        cells = slice(first, last + 1)
        deviations = np.minimum(self.deviations, sure)
        kept = Table(self.edges[first : last + 2], sure[cells], deviations[cells])
        left_out = np.where(matters, self.probabilities - sure, self.probabilities) + self.doubts
        return kept, float(left_out @ most_paid) + self.max_tail


def just_above(values: Floats) -> Floats:
    return values + np.maximum(NARROWEST * np.abs(values), MIN_WIDTH)
