"""Myerson's auction on an item by itself, which needs no solver and so takes thousands of cells.

A cell that stands at its lower end has exactly the mean virtual value of the values in it. So the grid's revenue is
that of a real auction, and falls short of the optimum at the second order.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from roasolver.analysis.estimate.estimators import TABLE_ERROR, Judgement, movement
from roasolver.analysis.estimate.layout import Layout
from roasolver.analysis.estimate.result import SolvedGrid
from roasolver.problem.arrays import normalised
from roasolver.problem.continuous.density import Density
from roasolver.problem.market import Market
from roasolver.problem.populations import Finite
from roasolver.theory import border
from roasolver.theory.myerson import SeparateSales

_FIRST_POINTS, _GROWTH = 500, 1.9
"""Grids that doubled would share their edges, and so could agree on one wrong price."""

_MOST_TYPES = 4_000_000
"""About a gigabyte."""

_SAFETY = 10
"""Where the density jumps, the error is of the first order and erratic. Finer grids are cheap here."""

_ROUNDING = 1e-10


def one_item_steps(layouts: Sequence[Layout]) -> Iterator[tuple[SolvedGrid, Judgement]]:
    points, revenues = [max(min(_FIRST_POINTS, _MOST_TYPES // 8 // len(layouts)), 2)], []
    floor = TABLE_ERROR if any(isinstance(layout.described, Density) for layout in layouts) else _ROUNDING
    while points[-1] * len(layouts) <= _MOST_TYPES:
        grids = [layout.grid(points[-1]) for layout in layouts]
        market = _market([grid if isinstance(grid, Finite) else grid[0] for grid in grids])
        revenues.append(revenue := _revenue(market, layouts))
        error = _SAFETY * movement(points, revenues) + (floor + (_SAFETY / points[-1]) ** 2) * revenue
        lower_bound = revenue * (1 - floor) if sum(layout.bidders for layout in layouts) == 1 else None
        yield SolvedGrid(points[-1], market.pairs, revenue), Judgement(revenue, error, lower_bound)
        points.append(round(points[-1] * _GROWTH))


def between_simple_bounds(layouts: Sequence[Layout], grades: bool) -> Judgement:
    """Where grids say too little: the optimum lies between selling items separately and taking all the welfare."""
    separate, welfare = [], 0.0
    bidders = np.array([layout.bidders for layout in layouts], dtype=np.float64)
    found: dict[tuple[Finite, ...], tuple[float, float]] = {}
    for item in zip(*(layout.items_apart(_FIRST_POINTS, at_lower_ends=True) for layout in layouts), strict=True):
        if item not in found:
            market = _market(item)
            found[item] = _revenue(market, layouts), border.expected_highest(market, bidders, market.variable_value)
        separate.append(found[item][0])
        welfare += found[item][1]
    low = (max(separate) if grades else sum(separate)) * (1 - TABLE_ERROR)
    # The cells' lower ends understate the welfare by less than this, but for tails where it is far above any revenue.
    high = welfare * (1 + _SAFETY / _FIRST_POINTS)
    return Judgement((low + high) / 2, (high - low) / 2, low if bidders.sum() == 1 else None)


def _market(classes: Sequence[Finite]) -> Market:
    kept = [each.weights > 0 for each in classes]
    owner = np.repeat(np.arange(len(classes)), [np.count_nonzero(flags) for flags in kept])
    chances = np.concatenate([normalised(each.weights[flags]) for each, flags in zip(classes, kept, strict=True)])
    values = np.concatenate([each.values.ravel()[flags] for each, flags in zip(classes, kept, strict=True)])
    return Market(owner, chances, values[:, None], np.zeros(1, dtype=np.int64))


def _revenue(market: Market, layouts: Sequence[Layout]) -> float:
    bidders = np.array([layout.bidders for layout in layouts], dtype=np.float64)
    return SeparateSales.of(market, bidders).auction().revenue(market, bidders) + 0.0
