"""A cell of one item's values: a run of its table's cells, which are called slivers here to tell the two apart.

Write `R` for the share of the cell's probability that lies above a value, and `Q = 1 − R`. `V(R)` is the value that
has the share `R` above it, and `I(R) = ∫₀ᴿ V` is concave, because `V` falls.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats, Ints, subdivided, sums_after
from roasolver.distributions.table import Table

_GAP_SHARE, _GAP_WIDTH = 1e-3, 0.25
"""A cell ends in a gap if its top so much probability is spread over this share of its width. It affects only speed."""

_MAX_PIECES = 16
"""A part is cut into at most this many at once, because its error may all come from one of them."""


@dataclass(frozen=True, eq=False)
class Parts:
    """A cell cut at some of its slivers' edges."""

    nodes: Ints
    """(parts + 1,): the numbers of those edges."""
    bends: Floats
    """(parts,): a bound on how far `I` rises above its chord."""
    distances: Floats
    """(parts,): a bound on how far `V` lies from its chord."""


@dataclass(frozen=True, eq=False)
class Cell:
    probability: float
    edges: Floats
    """(slivers + 1,)"""
    shares: Floats
    """(slivers,), summing to 1."""
    deviations: Floats
    """(slivers,): the table's, as shares of the cell."""
    survival: Floats
    """(slivers + 1,): the probability of a higher value, in this cell or any other."""

    @classmethod
    def of(cls, table: Table, first: int, last: int) -> "Cell":
        """The cell between the table's edges with these numbers. It must have some probability."""
        slivers, edges = slice(first, last), slice(first, last + 1)
        probability = float(table.probabilities[slivers].sum())
        shares, deviations = table.probabilities[slivers] / probability, table.deviations[slivers] / probability
        return cls(probability, table.edges[edges], shares, deviations, table.survival[edges])

    @cached_property
    def above(self) -> Floats:
        """(slivers + 1,): `R` at each edge."""
        return np.append(np.cumsum(self.shares[::-1])[::-1], 0)

    @cached_property
    def integrals(self) -> Floats:
        """(slivers + 1,): `I` at each edge, if each sliver's values were spread evenly over it."""
        terms = self.shares * (self.edges[:-1] + self.edges[1:]) / 2
        return np.append(sums_after(terms) + terms, 0)

    @cached_property
    def integral_error(self) -> float:
        """A bound on the error of `integrals`: the area between the true CDF and the table's."""
        return float(np.diff(self.edges) @ self.deviations)

    def least_integrals(self, above: Floats) -> Floats:
        """Lower bounds on `I` at any shares. A concave function lies above its chords."""
        return np.interp(above, self.above[::-1], self.integrals[::-1]) - self.integral_error

    def _parts_between(self, nodes: Ints) -> Parts:
        part = np.repeat(np.arange(len(nodes) - 1), np.diff(nodes))
        widths, masses = np.diff(self.edges[nodes]), -np.diff(self.above[nodes])
        has_mass = masses[part] > 0  # Without it the chord is vertical, and holds every value of the part.
        distances = np.zeros(len(part))
        for ends in (slice(-1), slice(1, None)):
            depths = (self.above[nodes[part]] - self.above[ends]) / np.where(has_mass, masses[part], 1)
            on_chord = self.edges[nodes[part]] + depths * widths[part]
            distances = np.maximum(distances, np.abs(self.edges[ends] - on_chord) * has_mass)
        distances += np.diff(self.edges) * unevenness(self.shares, self.deviations)
        return Parts(nodes, widths * masses / 4, np.maximum.reduceat(distances, nodes[:-1]))

    def parts(self, bidders: float, precision: float) -> Parts:
        """Cut the cell into parts, until each should add no more than `precision` to the ceiling."""
        nodes = np.array([0, len(self.shares)])
        while True:
            parts = self._parts_between(nodes)
            # The flow is about as large as the survival, and a crowd multiplies it where its winning values fall.
            errors = self.survival[0] * parts.bends + self.survival[nodes[:-1]] * parts.distances
            errors *= np.maximum(bidders * (1 - self.survival[nodes[1:]]).clip(0) ** (bidders - 1), 1)
            pieces = np.minimum(np.ceil(np.sqrt(errors / precision).clip(1, _MAX_PIECES)), np.diff(nodes))
            if pieces.max() == 1:
                return parts
            nodes = np.unique(subdivided(nodes.astype(np.float64), pieces.astype(np.int64)).round()).astype(np.int64)

    @cached_property
    def halves(self) -> Floats:
        """(3, 2): the mean value, `∫ Q dv` and `∫ R dv`, on the lower and the upper half of the probability."""
        median = np.interp(0.5, self.above[::-1], self.edges[::-1])
        ends = np.array([self.edges[0], median, self.edges[-1]])
        means = -2 * np.diff(self.least_integrals(np.array([1, 0.5, 0])))
        down = np.diff(ends * [1, 0.5, 0]) + means / 2
        return np.array([means, np.diff(ends) - down, down])

    @cached_property
    def gap(self) -> float:
        """The length of the gap in the support at the top of the cell, if there is one."""
        gap = float(self.edges[-1] - np.interp(_GAP_SHARE, self.above[::-1], self.edges[::-1]))
        return gap if gap > _GAP_WIDTH * (self.edges[-1] - self.edges[0]) else 0.0


def unevenness(probabilities: Floats, deviations: Floats) -> Floats:
    """How far a quantile within each sliver can lie from where an even spread puts it, as a share of its width."""
    return np.divide(deviations, probabilities, out=np.zeros_like(deviations), where=probabilities > 0).clip(max=1)
