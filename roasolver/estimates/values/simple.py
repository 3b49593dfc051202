"""The simple auctions' revenues and the first-best welfare, computed from the distributions themselves.

In Myerson's auction, a cell that stands at its lower end has exactly the mean virtual value of the values in it. In the
second-price auction and the welfare, cells stand at their midpoints. Either way the error is of the second order.

With one good, lower values never earn more. So Myerson's revenue on a good's `lowered` tables is a floor.
"""

import contextlib
import functools
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roasolver.analysis.comparisons import Comparison, GradeComparison, second_price_revenue
from roasolver.analysis.reserves import Reserves, item_reserves, with_reserves
from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.distributions.table import MAX_CELLS, SUM_ROUNDING, Table
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.tolerances import TIE_DISCOUNT
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.goods import RESOLUTION, Good, bundle_table, favourite_good, item_goods
from roasolver.estimates.values.lattice import LongLowerTailError
from roasolver.problem.market import Market
from roasolver.theory import border
from roasolver.theory.myerson import SeparateSales
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY

FLOOR_SHARE = 1 - TIE_DISCOUNT - SUM_ROUNDING
"""The share of Myerson's revenue on lowered tables that is surely earned."""

_TABLE_ERROR = 2 * RESOLUTION**2
"""The relative error of the welfare from accurate tables."""

_OVERTIME = 1.0
"""So many seconds past the time limit, the bundle is given up."""

_LATE_CELLS, _MIN_LATE_CELLS = 200_000, 16
"""Past the time limit, the tables are merged to about so many cells in all, but each keeps at least so many."""

_MAX_LISTED_ITEMS = 10
"""Separate prices make a menu with an entry for every set of items."""


@dataclass(frozen=True, eq=False)
class SimpleAuctions:
    comparison: Comparison | GradeComparison
    lowest: float
    """A simple auction earns at least this: by proof, or for a joint density by a margin of sampling error."""
    highest: float
    """The welfare, plus its error. It leaves out the far end of a tail whose mean is infinite."""
    menu: ContinuousMenu | None
    """For one buyer, the menu that earns `lowest`, unless it is too long."""
    error: float
    """The relative distance from the figures of `comparison` to `lowest` and `highest`."""
    item_tables: list[list[Table]]
    """For each class, each item's lowered table."""
    bundle_tables: list[Table] | None
    """Each class's lowered table of the bundle or the favourite grade, if selling that is what earns `lowest`."""


class _Figures(NamedTuple):
    """For one good, or the sum over several."""

    myerson: float
    floor: float
    second_price: float
    welfare: float
    """Within the tables."""
    max_welfare: float
    tail: float
    """The welfare beyond the tables."""


def simple_revenues(classes: Sequence[BidderClass], clock: Clock) -> SimpleAuctions:
    """The bundle's revenue is NaN if time runs out, or it cannot be computed. The rest is needed for any answer."""
    bidders = np.array([each.bidders for each in classes], dtype=np.float64)
    overtime = clock.extended(_OVERTIME)
    items_by_class = [item_goods(each, clock, MAX_CELLS // len(classes)) for each in classes]
    comparison: Comparison | GradeComparison
    bundle_tables = None
    reserve_of = functools.cache(_reserve)
    if classes[0].grades:
        favourites = tuple(map(favourite_good, classes, items_by_class))
        figures = _summed_figures(Counter([favourites]), bidders, clock)
        comparison = GradeComparison(figures.myerson, figures.second_price, figures.welfare + figures.tail)
        best, floor = figures.myerson, figures.floor
        bundle_tables = [good.lowered for good in favourites]
        reserves = Reserves([[reserve_of(good.table)] * len(classes[0].costs) for good in favourites])
    else:
        figures = _summed_figures(Counter(zip(*items_by_class, strict=True)), bidders, clock)
        best, floor = figures.myerson, figures.floor

        def sold_as_bundle(lowered: bool) -> tuple[float, list[Table]]:
            if len(classes[0].costs) == 1:
                tables = [item.lowered if lowered else item.table for (item,) in items_by_class]
                return figures.floor if lowered else figures.myerson, tables
            pairs = zip(classes, items_by_class, strict=True)
            tables = [bundle_table(each, items, overtime, lowered) for each, items in pairs]
            return myerson_revenue(tables, bidders, position=0), tables

        bundle = math.nan
        bundle_reserves = [math.nan] * len(classes)
        with contextlib.suppress(TimeLimitError, LongLowerTailError):
            bundle, tables = sold_as_bundle(lowered=False)
            bundle_reserves = list(map(reserve_of, tables))
            if bundle > floor:
                best = max(best, bundle)
                bundle_floor, tables = sold_as_bundle(lowered=True)
                if bundle_floor > floor:
                    floor, bundle_tables = bundle_floor, tables
        comparison = Comparison(figures.myerson, bundle, figures.second_price, figures.welfare + figures.tail)
        reserves = Reserves([[reserve_of(good.table) for good in items] for items in items_by_class], bundle_reserves)
    comparison = with_reserves(comparison, reserves, classes[0].costs)

    lowest = floor * FLOOR_SHARE
    highest = figures.max_welfare + (figures.tail if figures.tail < math.inf else 0)
    error = max(_relative_gap(lowest, best), _relative_gap(figures.welfare, figures.max_welfare))
    item_tables = [[good.lowered for good in items] for items in items_by_class]
    menu = _menu(item_tables[0], bundle_tables, classes[0].grades) if bidders.sum() == 1 else None
    return SimpleAuctions(comparison, lowest, highest, menu, error, item_tables, bundle_tables)


def _reserve(table: Table) -> float:
    return float(item_reserves(market_of([table], position=0))[0, 0])


def _relative_gap(lower: float, higher: float) -> float:
    return 1 - lower / higher if higher > 0 else 0.0


def _summed_figures(goods: Counter[tuple[Good, ...]], bidders: Floats, clock: Clock) -> _Figures:
    """Each key is one good's values in each class."""
    late_cells = max(_LATE_CELLS // (len(goods) * len(bidders)), _MIN_LATE_CELLS)
    coarsened = functools.cache(lambda good: good.coarsened(late_cells))
    rows = []
    for by_class, count in goods.items():
        clock.extended(math.inf).check()
        affordable = by_class if clock.seconds_left() else list(map(coarsened, by_class))
        rows.append(count * np.array(_figures(affordable, bidders)))
    return _Figures(*np.sum(rows, axis=0).tolist())


def _figures(by_class: Sequence[Good], bidders: Floats) -> _Figures:
    tables, lowered, raised = zip(*by_class, strict=True)
    myerson = myerson_revenue(tables, bidders, position=0)
    floor = myerson if lowered == tables else myerson_revenue(lowered, bidders, position=0)

    midpoints = market_of(tables, position=0.5)
    welfare = _welfare(midpoints, bidders)
    if all(good.is_accurate for good in by_class):
        max_welfare = welfare * (1 + _TABLE_ERROR)
    else:
        max_welfare = _welfare(market_of(raised, position=1), bidders)
    # A table's last cell already counts the values beyond it, as far as its own edge.
    tails = [max(table.tail - table.probabilities[-1] * max(table.high, 0), 0) for table in tables]
    tail = float(bidders @ tails)
    return _Figures(myerson, floor, second_price_revenue(midpoints, bidders), welfare, max_welfare, tail)


def _welfare(market: Market, bidders: Floats) -> float:
    return border.expected_highest(market, bidders, market.variable_value)


def _menu(items: Sequence[Table], bundle_tables: Sequence[Table] | None, grades: bool) -> ContinuousMenu | None:
    if bundle_tables is None:
        entries = separate_entries(items)
    else:
        allocation = np.eye(len(items)) if grades else np.ones((1, len(items)))
        prices = np.full(len(allocation), posted_price(bundle_tables[0]))
        entries = np.column_stack([allocation, prices])
    return ContinuousMenu.of_entries(entries).discounted(TIE_DISCOUNT) if len(entries) else None


def market_of(tables: Sequence[Table], position: float) -> Market:
    """One item, with a class per table. Each cell is a type, which stands at this share of the way up the cell."""
    owner = np.repeat(np.arange(len(tables)), [len(table.probabilities) for table in tables])
    probabilities = np.concatenate([table.probabilities for table in tables])
    values = np.concatenate([(1 - position) * table.edges[:-1] + position * table.edges[1:] for table in tables])
    drawn = probabilities > NEGLIGIBLE_PROBABILITY
    return Market(owner[drawn], probabilities[drawn], values[drawn, None], np.zeros(1, dtype=np.int64))


def myerson_revenue(tables: Sequence[Table], bidders: Floats, position: float) -> float:
    """For one good with a table per class. A cell's value is its lower end (0) or its upper end (1)."""
    market = market_of(tables, position)
    auction = SeparateSales.of(market, bidders).auction()
    return auction.revenue(market, bidders) + 0.0


def posted_price(table: Table) -> float:
    """The best one for a lone buyer, net of cost."""
    best = np.argmax(table.edges * table.survival)
    return max(float(table.edges[best]), 0.0)


def separate_entries(items: Sequence[Table]) -> Floats:
    """Every set of items at the sum of their prices, or no entries if there are too many sets."""
    if len(items) > _MAX_LISTED_ITEMS:
        return np.empty((0, len(items) + 1))
    sets = np.array(list(itertools.product((0.0, 1.0), repeat=len(items))))
    prices = [posted_price(table) for table in items]
    return np.column_stack([sets, sets @ prices])
