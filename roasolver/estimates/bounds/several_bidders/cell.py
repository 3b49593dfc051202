"""A cell of one item's values: a run of its table's cells, which are called slivers here to tell the two apart.

Write `R` for the share of the cell's probability that lies above a value, and `Q = 1 − R`. `V(R)` is the value that
has the share `R` above it, and `I(R) = ∫₀ᴿ V` is concave, because `V` falls.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats, Ints, subdivided, sums_after
from roasolver.distributions.table import Table

_MAX_PIECES = 16
"""A part is cut into at most this many at once, because its error may all come from one of them."""


@dataclass(frozen=True, eq=False)
class Parts:
    """A cell cut at some of its slivers' edges, with the terms of equation (10) of docs/estimate-proofs.md."""

    nodes: Ints
    """(parts + 1,): the numbers of those edges."""
    bends: Floats
    """(parts,): `w r / 4`, a bound on how far `I` rises above its chord."""
    distances: Floats
    """(parts,): `d`, a bound on how far `V` lies from its chord."""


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
        slivers = slice(first, last)
        edges = slice(first, last + 1)
        probability = float(table.probabilities[slivers].sum())
        if not probability > 0:
            raise ValueError("a cell must have some probability")
        shares = table.probabilities[slivers] / probability
        deviations = table.deviations[slivers] / probability
        return cls(probability, table.edges[edges], shares, deviations, table.survival[edges])

    @cached_property
    def above(self) -> Floats:
        """(slivers + 1,): `R` at each edge."""
        from_the_top = np.cumsum(self.shares[::-1])
        return np.append(from_the_top[::-1], 0)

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
        on_chords = np.interp(above, self.above[::-1], self.integrals[::-1])
        return on_chords - self.integral_error

    def parts(self, bidders: float, precision: float) -> Parts:
        """Cut the cell into parts, until each should add no more than `precision` to the ceiling.

        Any parts give a true ceiling, so their errors need only be guessed here.
        """
        nodes = np.array([0, len(self.shares)])
        while True:
            parts = self._parts_between(nodes)
            at_bottoms = self.survival[nodes[:-1]]
            at_tops = self.survival[nodes[1:]]
            # The flow is about as large as the survival, and a crowd multiplies it where its winning values fall.
            errors = self.survival[0] * parts.bends + at_bottoms * parts.distances
            win_probabilities = (1 - at_tops).clip(0) ** (bidders - 1)
            errors *= np.maximum(bidders * win_probabilities, 1)
            times_too_wide = np.sqrt(errors / precision)
            wanted = np.ceil(times_too_wide.clip(1, _MAX_PIECES))
            slivers = np.diff(nodes)
            pieces = np.minimum(wanted, slivers).astype(np.int64)
            if pieces.max() == 1:
                return parts
            finer = subdivided(nodes.astype(np.float64), pieces)
            nodes = np.unique(finer.round()).astype(np.int64)

    def _parts_between(self, nodes: Ints) -> Parts:
        widths = np.diff(self.edges[nodes])
        masses = -np.diff(self.above[nodes])

        part = np.repeat(np.arange(len(widths)), np.diff(nodes))  # Of each sliver.
        bottom = nodes[part]
        has_mass = masses[part] > 0  # Without it the chord is vertical, and holds every value of the part.
        divisors = np.where(has_mass, masses[part], 1)
        distances = np.zeros(len(part))
        for ends in (slice(-1), slice(1, None)):  # The slivers' lower ends, and then their upper ends.
            depths = (self.above[bottom] - self.above[ends]) / divisors
            on_chord = self.edges[bottom] + depths * widths[part]
            from_chord = np.abs(self.edges[ends] - on_chord) * has_mass
            distances = np.maximum(distances, from_chord)
        within_slivers = np.diff(self.edges) * unevenness(self.shares, self.deviations)
        max_distances = np.maximum.reduceat(distances + within_slivers, nodes[:-1])
        return Parts(nodes, bends=widths * masses / 4, distances=max_distances)


def cells_between(table: Table, cuts: Ints) -> list[Cell]:
    """The cells between the table's edges with these rising numbers. They must hold all of its probability."""
    below_cells = table.probabilities[: cuts[0]]
    above_cells = table.probabilities[cuts[-1] :]
    if cuts.min() < 0 or below_cells.any() or above_cells.any():
        raise ValueError("the cells must cover the table")
    return [Cell.of(table, first, last) for first, last in itertools.pairwise(cuts.tolist())]


def unevenness(probabilities: Floats, deviations: Floats) -> Floats:
    """How far a quantile within each sliver can lie from where an even spread puts it, as a share of its width."""
    ratios: Floats = np.divide(deviations, probabilities, out=np.zeros_like(deviations), where=probabilities > 0)
    return ratios.clip(max=1)
