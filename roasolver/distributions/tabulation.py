"""Making a distribution's table, by cutting the cells on which a revenue hangs."""

import numpy as np

from roasolver.arrays import Floats, Ints, subdivided
from roasolver.clock import Clock
from roasolver.distributions.histogram import Histogram
from roasolver.distributions.interface import ItemDistribution
from roasolver.distributions.table import NARROWEST, SMALLEST_DIVISOR, Table, just_above
from roasolver.distributions.tolerances import FLAT_REVENUE

_MAX_PIECES = 16
"""A cell is cut into at most this many in one round, because its probability may all lie in one of them."""

_PRICES_PER_STEP = 32
"""Before a tail is cut, this many prices are tried between each two values of its outline."""

_DOUBT_SHARE, _DOUBTFUL_WIDTH = 1e-3, 1 / 16
"""A cell is not cut once its doubt is this share of its probability, and its width is this share of its values."""


def tabulate(
    source: ItemDistribution,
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
    remembering = source.remembering(clock)
    edges = _first_edges(source.outline(), remembering, cost, rarest)
    while True:
        # Adding the cost again must not round an edge, or the probabilities would be those of other cells.
        halved = subdivided(edges, np.full(len(edges) - 1, 2)) + cost - cost
        halves = Histogram(halved, remembering.cell_probabilities(halved + cost))
        wanted = np.sqrt(_relative_errors(halves, bidders)) / resolution
        if np.any(doubts := source.cell_doubts(edges + cost)):
            wanted = np.minimum(wanted, _useful_pieces(halves, doubts))
        pieces = _possible_pieces(wanted, edges, cost)
        if pieces.max() == 1 or pieces.sum() > max_cells:
            break
        clock.check()
        edges = subdivided(edges, pieces)

    edges = halved[::2]
    lower_halves = halves.probabilities[::2]
    upper_halves = halves.probabilities[1::2]
    # The gap between a convex or concave curve and its chord is nowhere more than twice the gap in the middle.
    deviations = np.abs(lower_halves - upper_halves)
    doubts = source.cell_doubts(edges + cost)
    if fall := remembering.fall(halved + cost, source.cell_doubts(halved + cost)):
        # The checks missed an error of this size, so it may be anywhere.
        doubts = doubts + np.full(len(deviations), 2 * fall)
    return _completed(source, edges, lower_halves + upper_halves, deviations, doubts)


def _first_edges(outline: Floats, source: ItemDistribution, cost: float, rarest: float) -> Floats:
    """The outline, net of cost and with 0 among its edges, up to the last price that matters."""
    edges = outline - cost
    if edges[0] < 0 < edges[-1]:
        edges = np.union1d(edges, [0.0])
    prices = subdivided(edges, np.full(len(edges) - 1, _PRICES_PER_STEP))
    last_price = _last_price(Histogram(prices, source.cell_probabilities(prices + cost)), rarest)
    return edges[: np.searchsorted(edges, last_price) + 1]


def _possible_pieces(wanted: Floats, edges: Floats, cost: float) -> Ints:
    """Powers of two keep round values, such as the middle of a uniform distribution, among the edges."""
    halvings = np.ceil(np.log2(wanted.clip(1, _MAX_PIECES))).astype(np.int64)
    sizes = np.abs(edges[1:]) + abs(cost)
    is_too_narrow = np.diff(edges) < _MAX_PIECES * NARROWEST * sizes
    return np.where(is_too_narrow, 1, 2**halvings)


def rough_table(source: ItemDistribution, cost: float) -> Table:
    """A table that takes no time, from the histogram that a setting already has. It knows nothing within a cell."""
    edges = source.histogram.edges
    probabilities = source.histogram.probabilities
    return _completed(source, edges - cost, probabilities, probabilities, source.cell_doubts(edges))


def _completed(
    source: ItemDistribution, edges: Floats, probabilities: Floats, deviations: Floats, doubts: Floats | float
) -> Table:
    if top := source.top_mass:
        edges = np.append(edges, just_above(edges[-1:]))
        probabilities = np.append(probabilities * (1 - top), top)
        deviations = np.append(deviations, 0)
    return Table(edges, probabilities, deviations + 2 * doubts, source.tail_mean(), doubts)


def _last_price(table: Histogram, rarest: float) -> float:
    """The edge just past the first one above which no price earns more than a lower price as rare as `rarest`."""
    revenues = table.edges * table.survival
    is_rare = table.survival <= rarest
    # A cell's probability may all lie at its top, unless equal revenues at its ends show an equal-revenue tail.
    is_flat = np.isclose(revenues[:-1], revenues[1:], rtol=FLAT_REVENUE, atol=0)
    is_flat[-1] = is_flat[-2]  # The last cell also holds the rest of the tail.
    within_cells = np.where(is_flat, revenues[1:], table.edges[1:] * table.survival[:-1])
    best_later = np.append(np.maximum.accumulate(within_cells[::-1])[::-1], 0)
    best_earlier = np.maximum.accumulate(np.where(is_rare, revenues, 0))
    is_never_beaten = best_earlier * (1 + FLAT_REVENUE) >= best_later
    first = int(np.argmax(is_rare & is_never_beaten))
    return float(table.edges[first + 1 if table.survival[first] > 0 else first])


def _relative_errors(halves: Histogram, bidders: float) -> Floats:
    """(cells,): about how much revenue hangs on where the values lie within each cell. `halves` has two per cell.

    That is a cell's probability times its width, plus its value times the imbalance between its halves. It is counted
    for the highest of the bidders' values against a posted price's revenue, and for any one value against the spread.
    """
    edges = halves.edges
    highest = halves.highest_of(bidders)
    posted_revenue = float((edges * highest.survival).max())
    upper_quartile, lower_quartile = halves.exceeded(np.array([0.25, 0.75]))
    stakes = halves.probabilities / max(posted_revenue, upper_quartile - lower_quartile)
    if posted_revenue > 0:
        winners_stakes = np.where(edges[1:] > 0, highest.probabilities / posted_revenue, 0)
        stakes = np.maximum(stakes, winners_stakes)

    lower_stakes, upper_stakes = stakes[::2], stakes[1::2]
    from_width = np.diff(edges[::2]) * (lower_stakes + upper_stakes)
    from_imbalance = np.abs(edges[1::2] * (lower_stakes - upper_stakes))
    # No cell may have a probability above the resolution, however narrow it is.
    errors: Floats = np.maximum(from_width + from_imbalance, _whole_cells(halves) ** 2)
    return errors


def _useful_pieces(halves: Histogram, doubts: Floats | float) -> Floats:
    """Each piece of a cell may be as doubtful as the whole cell, so more pieces would only add doubt."""
    edges = halves.edges[::2]
    sizes = np.maximum(np.abs(edges[:-1]), np.abs(edges[1:]))
    relative_widths = np.diff(edges) / sizes.clip(SMALLEST_DIVISOR)
    sure_pieces = _DOUBT_SHARE * _whole_cells(halves) / np.maximum(doubts, SMALLEST_DIVISOR)
    pieces: Floats = np.maximum(sure_pieces, relative_widths / _DOUBTFUL_WIDTH)
    return pieces


def _whole_cells(halves: Histogram) -> Floats:
    return halves.probabilities[::2] + halves.probabilities[1::2]
