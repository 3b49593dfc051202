"""The floor and the ceiling for one item and any bidders, from Myerson's auction.

With one item, the optimal revenue rises with the values. So it lies between the revenues with every cell at its lower
end and with every cell at its upper end, which is equation (1) of docs/estimate-proofs.md. For a few bidders,
`_max_shortfall` gives a much closer ceiling.
"""

import math
from collections.abc import Sequence

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.tolerances import RARE_SALE
from roasolver.estimates.result import Interval, SolvedGrid
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.simple import myerson_revenue
from roasolver.problem.market import Market
from roasolver.theory.myerson import SeparateSales


class OneItemBounds:
    """The bounds from the latest tables. A search chooses only how fine those are, and a lone buyer's price."""

    def __init__(self, classes: Sequence[BidderClass]) -> None:
        self.bidders = np.array([each.bidders for each in classes], dtype=np.float64)
        self.floor = 0.0
        self.ceiling = math.inf
        self.lowered_tables: list[Table] = []
        """For each class, a table whose values are surely no higher than in truth."""
        self._cost = classes[0].costs[0]
        self._marginals = [each.marginals[0] for each in classes]
        self._menu: ContinuousMenu | None = None
        self._grids: list[SolvedGrid] = []

    def refine(self, resolution: float, max_cells: int, clock: Clock) -> bool:
        """Take the bounds from new tables, unless those are no finer than the last. Return whether they were finer."""
        tables = self._tables(resolution, max_cells, clock)
        cells = [len(table.probabilities) for table in tables]
        if self._grids and sum(cells) <= self._grids[-1].types:
            return False
        self.lowered_tables = [table.shifted(-1) for table in tables]
        lowered_revenue = myerson_revenue(self.lowered_tables, self.bidders, position=0)
        self.floor = self._less_errors(lowered_revenue)
        self.ceiling = myerson_ceiling(tables, self.bidders, lowered_revenue) * (1 + SUM_ROUNDING)
        self._menu = None
        self._grids.append(SolvedGrid(max(cells), sum(cells), lowered_revenue))
        return True

    def floor_of(self, menu: ContinuousMenu) -> float:
        """What a lone buyer pays at least. A menu proves nothing unless it is feasible, with one entry to pay for."""
        if len(menu.entries) != 2 or not menu.is_feasible():
            return 0.0
        (table,) = self.lowered_tables
        probability, price = menu.entries[-1]
        buys = probability * table.edges[:-1] >= price
        return self._less_errors(float(price * table.probabilities[buys].sum()))

    def adopt(self, menu: ContinuousMenu) -> None:
        """Make this the lone buyer's menu, and what it earns the floor."""
        self._menu = menu
        self.floor = self.floor_of(menu)

    def interval(self) -> Interval:
        return Interval.between(self.floor, self.ceiling, tuple(self._grids), self._menu)

    def _tables(self, resolution: float, max_cells: int, clock: Clock) -> list[Table]:
        rarest = SUM_ROUNDING / 10 / self.bidders.sum()  # Values that are this rare matter less than rounding.
        tables = []
        for marginal, count in zip(self._marginals, self.bidders, strict=True):
            tabulate = marginal.table if self._grids else marginal.first_table
            tables.append(tabulate(self._cost, count, resolution, clock, max_cells, rarest))
        return tables

    def _less_errors(self, revenue: float) -> float:
        return max(revenue * (1 - SUM_ROUNDING), 0.0)


def finite_bracket(market: Market, bidders: Floats) -> Interval:
    """With finitely many values, only the rounding is in doubt."""
    auction = SeparateSales.of(market, bidders).auction()
    revenue = auction.revenue(market, bidders) + 0.0
    return Interval.between(revenue * (1 - SUM_ROUNDING), revenue * (1 + SUM_ROUNDING), (), None)


def myerson_ceiling(tables: Sequence[Table], bidders: Floats, lowered_revenue: float | None = None) -> float:
    """The lesser of the ceilings in equations (1) and (2) of docs/estimate-proofs.md, before any rounding margin.

    `lowered_revenue` is the floor in equation (1). It saves time if it is known.
    """
    raised = [table.shifted(1) for table in tables]
    has_doubts = any(np.any(table.doubts) for table in tables)
    at_lower_ends = lowered_revenue
    if at_lower_ends is None or has_doubts:
        at_lower_ends = myerson_revenue(raised, bidders, position=0)
    at_upper_ends = myerson_revenue(raised, bidders, position=1)
    within_tables = min(at_upper_ends, at_lower_ends + _max_shortfall(raised, bidders))
    # If a cost makes sales very rare, then the best price may lie beyond the table.
    sale_probabilities = np.concatenate([table.above(np.zeros(1)) for table in tables])
    beyond_tables = np.where(sale_probabilities < RARE_SALE, [table.max_tail for table in tables], 0.0)
    return within_tables + float(bidders @ beyond_tables)


def _max_shortfall(tables: Sequence[Table], bidders: Floats) -> float:
    """How much more an auction could earn by prices inside the cells: equation (2) of docs/estimate-proofs.md.

    A class's `n` bidders each face a random price, and one that sells with probability `q` earns at most some `ε`
    more than the cells' ends let it. So the class gains `E[n ε] ≤ max(n ε / (1 + n q)) · (1 + n E[q])`, and the sum of
    `n E[q]` over the classes is at most 1, because there is one item. So all classes together gain at most the sum of
    those maxima, plus the largest of them once more.
    """
    maxima = []
    for table, count in zip(tables, bidders, strict=True):
        widths = np.diff(table.edges)
        upper_ends = table.edges[1:]
        above_chord = widths * table.probabilities / 4 + upper_ends * table.deviations
        above_lower_end = widths * table.survival[:-1]
        excess = np.minimum(above_chord, above_lower_end)
        min_sale_probability = table.survival[1:]
        ratios = count * excess / (1 + count * min_sale_probability)
        maxima.append(float(ratios.max(initial=0, where=upper_ends > 0)))
    return sum(maxima) + max(maxima)
