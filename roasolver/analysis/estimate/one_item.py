"""A certified bracket for one item and any bidders, from Myerson's auction.

With one item, the optimal revenue rises with the values. So it lies between the revenues with every cell at its lower
end and with every cell at its upper end. For a few bidders, `_max_shortfall` gives a much closer upper bound.
"""

import contextlib
import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roasolver.analysis.estimate.layout import Layout
from roasolver.analysis.estimate.offer import Offer
from roasolver.analysis.estimate.result import Judgement, SolvedGrid
from roasolver.analysis.estimate.simple import myerson_revenue, posted_price
from roasolver.analysis.estimate.table import MAX_CELLS, SUM_ROUNDING, Table, tabulate
from roasolver.clock import Clock, TimeLimitError
from roasolver.problem.arrays import Floats
from roasolver.problem.continuous.density import Density
from roasolver.problem.continuous.histogram import Histogram
from roasolver.problem.market import Market
from roasolver.theory.myerson import SeparateSales

_FIRST_RESOLUTION, _FIRST_CELLS = 3e-4, MAX_CELLS // 4
"""The first round usually takes a hundredth of a second, and meets the default tolerance at once."""

_MAX_POLE = 0.99
"""A pole of a density is taken to be no steeper than `x` to minus this power. At 1 it has no integral."""

_DENSITY_CELLS = 2**19
"""A density is evaluated at this many points, as it is for any grid."""


def one_item_bracket(layouts: Sequence[Layout], tolerance: float, clock: Clock) -> Judgement:
    """The first tables are made whatever the clock says, so that there is a bracket to report."""
    bidders, cost = np.array([layout.bidders for layout in layouts], dtype=np.float64), layouts[0].costs[0]
    marginals, allowance = [layout.marginals[0] for layout in layouts], 0.0
    if isinstance(layouts[0].described, Density):
        marginals[0], allowance = _integrated(layouts[0].described, cost, bidders[0])
    grids: list[SolvedGrid] = []
    resolution, round_clock, max_cells = _FIRST_RESOLUTION, clock.extended(math.inf), _FIRST_CELLS // len(layouts)
    with contextlib.suppress(TimeLimitError):
        while True:
            table = functools.cache(tabulate)
            tables = [
                table(marginal, cost, count, resolution, round_clock, max_cells, SUM_ROUNDING / 10 / bidders.sum())
                for marginal, count in zip(marginals, bidders, strict=True)
            ]
            cells = [len(each.chances) for each in tables]
            if grids and sum(cells) <= grids[-1].types:
                break
            revenue = myerson_revenue(tables, bidders, position=0)
            grids.append(SolvedGrid(max(cells), sum(cells), revenue))
            lower = max(revenue * (1 - SUM_ROUNDING) - allowance, 0.0)
            upper = min(myerson_revenue(tables, bidders, position=1), revenue + _max_shortfall(tables, bidders))
            upper = upper * (1 + SUM_ROUNDING) + allowance
            offer = None
            if bidders.sum() == 1:
                offer, lower = _rounded_price(layouts[0], tables[0], lower, (upper - lower) / 20, allowance)
            judgement = Judgement.between(lower, upper, tuple(grids), offer)
            if judgement.is_within(tolerance):
                break
            # The bracket's width falls at least in proportion to the resolution.
            resolution *= np.clip(0.7 * tolerance * judgement.estimate / judgement.error, 1 / 16, 1 / 2)
            round_clock, max_cells = clock, MAX_CELLS // len(layouts)
            clock.check()
    return judgement


def finite_bracket(market: Market, bidders: Floats) -> Judgement:
    """With finitely many values, only the rounding is in doubt."""
    revenue = SeparateSales.of(market, bidders).auction().revenue(market, bidders) + 0.0
    lower = revenue * (1 - SUM_ROUNDING)
    found = Judgement.between(lower, revenue * (1 + SUM_ROUNDING), (), None)
    return replace(found, lower_bound=lower if bidders.sum() == 1 else None)


def _max_shortfall(tables: Sequence[Table], bidders: Floats) -> float:
    """How much more an auction could earn by prices inside the cells.

    Each of a class's `n` bidders faces a random price, and a price that sells with chance `q` earns at most some `ε`
    more than the cells' ends let it. So the class gains `E[n ε] ≤ max(n ε / (1 + n q)) · (1 + n E[q])`, and the sum of
    `n E[q]` over the classes is at most 1, because there is one item. So all classes together gain at most the sum of
    those maxima, plus the largest of them once more.
    """
    gains = []
    for table, count in zip(tables, bidders, strict=True):
        widths, highs = np.diff(table.edges), table.edges[1:]
        excess = np.minimum(widths * table.chances / 4 + highs * table.deviations, widths * table.survival[:-1])
        gains.append(float((count * excess / (1 + count * table.survival[1:])).max(initial=0, where=highs > 0)))
    return sum(gains) + max(gains)


def _rounded_price(layout: Layout, table: Table, revenue: float, spare: float, allowance: float) -> tuple[Offer, float]:
    def earns(offer: Offer) -> float:
        chance, price = offer.entries[-1]
        sold = table.chances[chance * table.edges[:-1] >= price].sum()
        return max(float(price * sold) * (1 - SUM_ROUNDING) - allowance, 0.0)

    return Offer.of_entries(np.array([[1, posted_price(table)]])).rounded(layout, earns, revenue - spare)


def _integrated(density: Density, cost: float, bidders: float) -> tuple[Histogram, float]:
    """A density's distribution by the midpoint rule, and a bound on how far that rule's error can move the revenue.

    The second differences of the cells' chances bound the error in probability, at jumps too. Near a pole like `x⁻ᵖ`,
    the rule misses up to `1 / (1 − p)` times the peak, and the peak is at least `3ᵖ` times the chances two cells away.
    """
    edges = np.linspace(density.box[0, 0], density.box[0, 1], _DENSITY_CELLS + 1)
    chances = density.chances([edges])
    nearby = np.maximum(np.pad(chances[2:], (0, 2)), np.pad(chances[:-2], (2, 0))).clip(1e-300)
    powers = np.log(np.maximum(chances / nearby, 1)) / math.log(3)
    missed_at_poles = (chances - nearby).clip(0) / (1 - powers.clip(max=_MAX_POLE))
    misplaced = float(np.abs(np.diff(chances, 2)).sum() + missed_at_poles.sum())
    return Histogram(edges, chances), min(bidders * misplaced, 1) * max(edges[-1] - cost, 0)
