"""The simple auctions' revenues and the first-best welfare, computed from the distributions themselves.

In Myerson's auction, a cell that stands at its lower end has exactly the mean virtual value of the values in it. In the
second-price auction and the welfare, cells stand at their midpoints. Either way the error is of the second order.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.analysis.comparisons import Comparison, GradeComparison, second_price_revenue
from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.distributions.density import Density
from roasolver.distributions.table import MAX_CELLS, Table
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.bundles import MAX_ROUNDING, LongLowerTailError, bundle_table
from roasolver.problem.market import Market
from roasolver.theory import border
from roasolver.theory.myerson import SeparateSales
from roasolver.theory.tolerances import NEGLIGIBLE_PROBABILITY

RESOLUTION = 5e-4
"""Its square is about the tables' error, so six digits can be printed."""

_TABLE_ERROR = 2 * RESOLUTION**2
"""The relative error of a revenue from tables of that resolution."""

_ROUGH_ERROR = 1e-3
"""And from the rough tables that stand in for them when time runs out."""

_GRACE_SECONDS = 1.0
"""Computing the bundle's revenue may run this long past the time limit."""

_LUMP = 2e-3
"""A smooth distribution puts under a tenth of this probability on one step of the bundle's lattice."""

_TIE_DISCOUNT = 1e-10
"""The share taken off a simple auction's prices, so that a buyer whose value equals the price buys."""

_MAX_LISTED_ITEMS = 10
"""Separate prices make a menu with an entry for every set of items."""


@dataclass(frozen=True, eq=False)
class SimpleAuctions:
    comparison: Comparison | GradeComparison
    lowest: float
    """The optimal revenue is at least this: the best simple auction's, less the error of computing it."""
    highest: float
    """And at most this: the welfare, plus its error. It leaves out the far end of a tail whose mean is infinite."""
    menu: ContinuousMenu | None
    """For one buyer, the best simple auction as a menu, unless that is too long."""
    error: float
    """The relative error that `lowest` and `highest` allow for."""


def simple_revenues(classes: Sequence[BidderClass], clock: Clock) -> SimpleAuctions:
    """The bundle's revenue is NaN if time runs out, or it cannot be computed. The rest is needed for any answer."""
    bidders, first = np.array([bidder_class.bidders for bidder_class in classes], dtype=np.float64), classes[0]
    class_tables = [each.first_tables(RESOLUTION, clock, MAX_CELLS // len(classes)) for each in classes]
    items = len(first.costs)

    def bundles() -> tuple[Table, ...]:
        if items == 1:
            return tuple(tables[0] for tables in class_tables)
        return tuple(
            bundle_table(bidder_class, tables, clock.extended(_GRACE_SECONDS))
            for bidder_class, tables in zip(classes, class_tables, strict=True)
        )

    goods = Counter([bundles()] if first.grades else zip(*class_tables, strict=True))
    myerson, vcg, welfare, tail = np.sum([count * _figures(good, bidders) for good, count in goods.items()], 0).tolist()
    comparison: Comparison | GradeComparison
    if first.grades:
        comparison, best = GradeComparison(myerson, vcg, welfare + tail), myerson
        entries = np.column_stack([np.eye(items), np.full(items, posted_price(next(iter(goods))[0]))])
    else:
        try:
            sums = bundles()
            bundle = myerson_revenue(sums, bidders, position=0)
            safe_share = 1 - items * MAX_ROUNDING if items > 1 and _meets_lattice(sums, bidders) else 1
        except (TimeLimitError, LongLowerTailError):
            bundle = safe_share = math.nan
        comparison, best = Comparison(myerson, bundle, vcg, welfare + tail), max(myerson, bundle * safe_share)
        entries = (
            np.append(np.ones(items), posted_price(sums[0]) * safe_share)[None]
            if best > myerson
            else separate_entries(class_tables[0])
        )

    error = max(map(_relative_error, classes, class_tables))
    menu = ContinuousMenu.of_entries(entries).discounted(_TIE_DISCOUNT) if bidders.sum() == 1 and len(entries) else None
    highest = welfare + tail if tail < math.inf else welfare
    return SimpleAuctions(comparison, best * (1 - error), highest * (1 + error), menu, error)


def _meets_lattice(sums: Sequence[Table], bidders: Floats) -> bool:
    """Whether a likely value, or a crowd's highest one, lets the revenue gain a whole step from the rounding."""
    return any(table.highest_of(count).probabilities.max() > _LUMP for table, count in zip(sums, bidders, strict=True))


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
    return SeparateSales.of(market, bidders).auction().revenue(market, bidders) + 0.0


def _figures(good: Sequence[Table], bidders: Floats) -> Floats:
    """Myerson's revenue, the second-price revenue, the welfare within the tables, and the welfare beyond them."""
    market = market_of(good, position=0.5)
    welfare = border.expected_highest(market, bidders, market.variable_value)
    # A table's last cell already counts the values beyond it, as far as its own edge.
    tail = bidders @ [max(table.tail - table.probabilities[-1] * max(table.high, 0), 0) for table in good]
    return np.array([myerson_revenue(good, bidders, position=0), second_price_revenue(market, bidders), welfare, tail])


def posted_price(table: Table) -> float:
    """The best one for a lone buyer, net of cost."""
    return max(float(table.edges[np.argmax(table.edges * table.survival)]), 0.0)


def separate_entries(items: Sequence[Table]) -> Floats:
    """Every set of items at the sum of their prices, or no entries if there are too many sets."""
    if len(items) > _MAX_LISTED_ITEMS:
        return np.empty((0, len(items) + 1))
    sets = np.array(list(itertools.product((0.0, 1.0), repeat=len(items))))
    return np.column_stack([sets, sets @ [posted_price(table) for table in items]])


def _relative_error(bidder_class: BidderClass, tables: Sequence[Table]) -> float:
    """A joint density is known only on a grid, and a jump in it is placed to within a cell."""
    if isinstance(bidder_class.described, Density):
        return 1 / len(bidder_class.described.marginals[0].probabilities)
    return _ROUGH_ERROR if any(table.is_rough for table in tables) else _TABLE_ERROR
