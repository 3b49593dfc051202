"""A certified bracket for one item and any bidders, from Myerson's auction.

With one item, the optimal revenue rises with the values. So it lies between the revenues with every cell at its lower
end and with every cell at its upper end. For a few bidders, `_max_shortfall` gives a much closer upper bound.
"""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.distributions.density import Density
from roasolver.distributions.histogram import Histogram
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.result import Interval, SolvedGrid
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.marginals import marginal_of
from roasolver.estimates.values.simple import myerson_revenue, posted_price
from roasolver.estimates.values.table import MAX_CELLS, SUM_ROUNDING, Table
from roasolver.problem.market import Market
from roasolver.theory.myerson import SeparateSales

_FIRST_RESOLUTION, _FIRST_CELLS = 3e-4, MAX_CELLS // 4
"""The first round usually takes a hundredth of a second, and meets the default tolerance at once."""

_RARE_SALE = 1e-25
"""A table ends at a probability of 1e-40, which is too close to matter unless sales are rarer than this."""

_MAX_POLE = 0.99
"""A pole of a density is taken to be no steeper than `x` to minus this power. At 1 it has no integral."""

_DENSITY_CELLS = 2**19
"""A density is evaluated at this many points, as it is for any grid."""


def one_item_bracket(classes: Sequence[BidderClass], tolerance: float, clock: Clock) -> Interval:
    """There is a bracket to report even if time has run out."""
    bidders, cost = np.array([bidder_class.bidders for bidder_class in classes], dtype=np.float64), classes[0].costs[0]
    marginals, allowance = [bidder_class.marginals[0] for bidder_class in classes], 0.0
    if isinstance(classes[0].described, Density):
        histogram, allowance = _integrated(classes[0].described, cost, bidders[0])
        marginals[0] = marginal_of(histogram)
    grids: list[SolvedGrid] = []
    resolution, max_cells = _FIRST_RESOLUTION, _FIRST_CELLS // len(classes)
    rarest = SUM_ROUNDING / 10 / bidders.sum()
    with contextlib.suppress(TimeLimitError):
        while True:
            tables = [
                (marginal.table if grids else marginal.first_table)(cost, count, resolution, clock, max_cells, rarest)
                for marginal, count in zip(marginals, bidders, strict=True)
            ]
            cells = [len(each.probabilities) for each in tables]
            if grids and sum(cells) <= grids[-1].types:
                break
            lowered = [table.shifted(-1) for table in tables]
            revenue = myerson_revenue(lowered, bidders, position=0)
            grids.append(SolvedGrid(max(cells), sum(cells), revenue))
            lower = max(revenue * (1 - SUM_ROUNDING) - allowance, 0.0)
            upper = _upper_bound(tables, bidders, revenue) * (1 + SUM_ROUNDING) + allowance
            menu = None
            if bidders.sum() == 1:
                menu, lower = _rounded_price(classes[0], lowered[0], lower, (upper - lower) / 20, allowance)
            interval = Interval.between(lower, upper, tuple(grids), menu)
            if interval.is_within(tolerance):
                break
            # The bracket's width falls at least in proportion to the resolution.
            resolution *= np.clip(0.7 * tolerance * interval.estimate / interval.error, 1 / 16, 1 / 2)
            max_cells = MAX_CELLS // len(classes)
            clock.check()
    return interval


def finite_bracket(market: Market, bidders: Floats) -> Interval:
    """With finitely many values, only the rounding is in doubt."""
    revenue = SeparateSales.of(market, bidders).auction().revenue(market, bidders) + 0.0
    return Interval.between(revenue * (1 - SUM_ROUNDING), revenue * (1 + SUM_ROUNDING), (), None)


def _upper_bound(tables: Sequence[Table], bidders: Floats, lowered_revenue: float) -> float:
    raised = [table.shifted(1) for table in tables]
    has_doubts = any(np.any(table.doubts) for table in tables)
    revenue = myerson_revenue(raised, bidders, position=0) if has_doubts else lowered_revenue
    upper = min(myerson_revenue(raised, bidders, position=1), revenue + _max_shortfall(raised, bidders))
    # If a cost makes sales very rare, then the best price may lie beyond the table.
    unseen = [table.max_tail if table.above(np.zeros(1))[0] < _RARE_SALE else 0.0 for table in tables]
    return upper + float(bidders @ unseen)


def _max_shortfall(tables: Sequence[Table], bidders: Floats) -> float:
    """How much more an auction could earn by prices inside the cells.

    A class's `n` bidders each face a random price, and one that sells with probability `q` earns at most some `ε`
    more than the cells' ends let it. So the class gains `E[n ε] ≤ max(n ε / (1 + n q)) · (1 + n E[q])`, and the sum of
    `n E[q]` over the classes is at most 1, because there is one item. So all classes together gain at most the sum of
    those maxima, plus the largest of them once more.
    """
    gains = []
    for table, count in zip(tables, bidders, strict=True):
        widths, highs = np.diff(table.edges), table.edges[1:]
        excess = np.minimum(widths * table.probabilities / 4 + highs * table.deviations, widths * table.survival[:-1])
        gains.append(float((count * excess / (1 + count * table.survival[1:])).max(initial=0, where=highs > 0)))
    return sum(gains) + max(gains)


def _rounded_price(
    bidder_class: BidderClass, table: Table, revenue: float, spare: float, allowance: float
) -> tuple[ContinuousMenu, float]:
    def earns(menu: ContinuousMenu) -> float:
        probability, price = menu.entries[-1]
        sold = table.probabilities[probability * table.edges[:-1] >= price].sum()
        return max(float(price * sold) * (1 - SUM_ROUNDING) - allowance, 0.0)

    return ContinuousMenu.of_entries(np.array([[1, posted_price(table)]])).rounded(bidder_class, earns, revenue - spare)


def _integrated(density: Density, cost: float, bidders: float) -> tuple[Histogram, float]:
    """A density's distribution by the midpoint rule, and a bound on how far that rule's error can move the revenue.

    The second differences of the cells' masses bound the error in probability, at jumps too. Near a pole like `x⁻ᵖ`,
    the rule misses up to `1 / (1 − p)` times the peak, and the peak is at least `3ᵖ` times the mass two cells away.
    """
    edges = np.linspace(density.box[0, 0], density.box[0, 1], _DENSITY_CELLS + 1)
    probabilities = density.probabilities([edges])
    nearby = np.maximum(np.pad(probabilities[2:], (0, 2)), np.pad(probabilities[:-2], (2, 0))).clip(1e-300)
    powers = np.log(np.maximum(probabilities / nearby, 1)) / math.log(3)
    missed_at_poles = (probabilities - nearby).clip(0) / (1 - powers.clip(max=_MAX_POLE))
    misplaced = float(np.abs(np.diff(probabilities, 2)).sum() + missed_at_poles.sum())
    return Histogram(edges, probabilities), min(bidders * misplaced, 1) * max(edges[-1] - cost, 0)
