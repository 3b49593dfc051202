"""One item's distribution as a fine table of values net of cost, with a bound on what the table leaves out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, normalised, subdivided, sums, sums_after
from roasolver.clock import Clock
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.laws import Law
from roasolver.problem.market import Market
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY

MAX_CELLS = 1_000_000
"""Myerson's auction on so many cells takes about a second."""

SUM_ROUNDING = 1e-11
"""The relative floating-point error of a probability or a revenue that is summed over so many cells."""

_MAX_PIECES = 16
"""A cell is cut into at most this many in one round, because its probability may all lie in one of them."""

_PRICES_PER_STEP = 32
"""Before a tail is cut, this many prices are tried between each two values of its outline."""

_DOUBT_SHARE, _DOUBTFUL_WIDTH = 1e-3, 1 / 16
"""A cell is not cut once its doubt is this share of its probability, and its width is this share of its values."""

_FLAT = 1e-13
"""Revenues that are this close, relatively, differ only by rounding."""

_NARROWEST = 1e-12
"""The smallest width of a cell relative to its values. A value with positive probability gets a cell this wide."""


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
        edges = np.union1d(values, _just_above(values))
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


def tabulate(
    source: Law | Histogram,
    cost: float,
    bidders: float,
    resolution: float,
    clock: Clock,
    max_cells: int,
    rarest: float = 0,
) -> Table:
    """Cut cells until none can move a revenue by more than `resolution` squared, relatively.

    Once an unbounded tail is as rare as `rarest` and no higher price earns more, it is gathered in the last cell.
    """
    edges = source.outline() - cost
    if edges[0] < 0 < edges[-1]:
        edges = np.union1d(edges, [0.0])
    remembering = source.remembering(clock)
    probabilities_of = remembering.cell_probabilities
    prices = subdivided(edges, np.full(len(edges) - 1, _PRICES_PER_STEP))
    edges = edges[: np.searchsorted(edges, _last_price(Histogram(prices, probabilities_of(prices + cost)), rarest)) + 1]
    while True:
        # Adding the cost again must not round an edge, or the probabilities would be those of other cells.
        halved = subdivided(edges, np.full(len(edges) - 1, 2)) + cost - cost
        halves = Histogram(halved, probabilities_of(halved + cost))
        wanted = np.sqrt(_relative_errors(halves, bidders)) / resolution
        if np.any(doubts := source.cell_doubts(edges + cost)):
            wanted = np.minimum(wanted, _useful_pieces(halves, doubts))
        # Powers of two keep round values, such as the middle of a uniform distribution, among the edges.
        pieces = 2 ** np.ceil(np.log2(wanted.clip(1, _MAX_PIECES))).astype(np.int64)
        pieces[np.diff(edges) < _MAX_PIECES * _NARROWEST * (np.abs(edges[1:]) + abs(cost))] = 1
        if pieces.max() == 1 or pieces.sum() > max_cells:
            break
        clock.check()
        edges = subdivided(edges, pieces)

    lower_halves, upper_halves = halves.probabilities[::2], halves.probabilities[1::2]
    # The gap between a convex or concave curve and its chord is nowhere more than twice the gap in the middle.
    deviations, doubts = np.abs(lower_halves - upper_halves), source.cell_doubts(halved[::2] + cost)
    if fall := remembering.fall(halved + cost, source.cell_doubts(halved + cost)):
        # The checks missed an error of this size, so it may be anywhere.
        doubts = doubts + np.full(len(deviations), 2 * fall)
    return _completed(source, halved[::2], lower_halves + upper_halves, deviations, doubts)


def rough_table(source: Law | Histogram, cost: float) -> Table:
    """A table that takes no time, from the histogram that a setting already has. It knows nothing within a cell."""
    edges, probabilities = source.histogram.edges, source.histogram.probabilities
    return _completed(source, edges - cost, probabilities, probabilities, source.cell_doubts(edges))


def _completed(
    source: Law | Histogram, edges: Floats, probabilities: Floats, deviations: Floats, doubts: Floats | float
) -> Table:
    if top := source.top_mass:
        edges = np.append(edges, _just_above(edges[-1:]))
        probabilities, deviations = np.append(probabilities * (1 - top), top), np.append(deviations, 0)
    return Table(edges, probabilities, deviations + 2 * doubts, source.tail_mean(), doubts)


def market_of(tables: Sequence[Table], position: float) -> Market:
    """One item, with a class per table. Each cell is a type, which stands at this share of the way up the cell."""
    owner = np.repeat(np.arange(len(tables)), [len(table.probabilities) for table in tables])
    probabilities = np.concatenate([table.probabilities for table in tables])
    values = np.concatenate([(1 - position) * table.edges[:-1] + position * table.edges[1:] for table in tables])
    drawn = probabilities > NEGLIGIBLE_PROBABILITY
    return Market(owner[drawn], probabilities[drawn], values[drawn, None], np.zeros(1, dtype=np.int64))


def _last_price(table: Histogram, rarest: float) -> float:
    """The edge just past the first one above which no price earns more than a lower price as rare as `rarest`."""
    revenues, is_rare = table.edges * table.survival, table.survival <= rarest
    # A cell's probability may all lie at its top, unless equal revenues at its ends show an equal-revenue tail.
    is_flat = np.isclose(revenues[:-1], revenues[1:], rtol=_FLAT, atol=0)
    is_flat[-1] = is_flat[-2]  # The last cell also holds the rest of the tail.
    within_cells = np.where(is_flat, revenues[1:], table.edges[1:] * table.survival[:-1])
    best_later = np.append(np.maximum.accumulate(within_cells[::-1])[::-1], 0)
    best_earlier = np.maximum.accumulate(np.where(is_rare, revenues, 0))
    first = int(np.argmax(is_rare & (best_earlier * (1 + _FLAT) >= best_later)))
    return float(table.edges[first + 1 if table.survival[first] > 0 else first])


def _relative_errors(halves: Histogram, bidders: float) -> Floats:
    """(cells,): about how much revenue hangs on where the values lie within each cell. `halves` has two per cell.

    That is a cell's probability times its width, plus its value times the imbalance between its halves. It is counted
    for the highest of the bidders' values against a posted price's revenue, and for any one value against the spread.
    """
    edges, highest = halves.edges, halves.highest_of(bidders)
    posted_revenue = float((edges * highest.survival).max())
    upper_quartile, lower_quartile = halves.exceeded(np.array([0.25, 0.75]))
    stakes = halves.probabilities / max(posted_revenue, upper_quartile - lower_quartile)
    if posted_revenue > 0:
        stakes = np.maximum(stakes, np.where(edges[1:] > 0, highest.probabilities / posted_revenue, 0))
    lower, upper = stakes[::2], stakes[1::2]
    errors: Floats = np.diff(edges[::2]) * (lower + upper) + np.abs(edges[1::2] * (lower - upper))
    # No cell may have a probability above the resolution, however narrow it is.
    errors = np.maximum(errors, (halves.probabilities[::2] + halves.probabilities[1::2]) ** 2)
    return errors


def _useful_pieces(halves: Histogram, doubts: Floats | float) -> Floats:
    """Each piece of a cell may be as doubtful as the whole cell, so more pieces would only add doubt."""
    edges, probabilities = halves.edges[::2], halves.probabilities[::2] + halves.probabilities[1::2]
    relative_widths = np.diff(edges) / np.maximum(np.abs(edges[:-1]), np.abs(edges[1:])).clip(NEGLIGIBLE_PROBABILITY)
    sure_pieces = _DOUBT_SHARE * probabilities / np.maximum(doubts, NEGLIGIBLE_PROBABILITY)
    pieces: Floats = np.maximum(sure_pieces, relative_widths / _DOUBTFUL_WIDTH)
    return pieces


def _just_above(values: Floats) -> Floats:
    return values + np.maximum(_NARROWEST * np.abs(values), 1e-150)
