"""Each class's items as tables without their extremes, and the bounds that follow from those tables alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.estimates.bounds.several_bidders.cell import unevenness
from roasolver.estimates.values.bidders import BidderClass, interchangeable
from roasolver.estimates.values.simple import market_of, myerson_revenue
from roasolver.theory import border

_MAX_CELLS = 200_000
"""The limit for an item's table. Ordinary distributions need about ten thousand."""

_FINENESS = 6
"""The floor meets the tables' error once for each cell that it crosses, so they are this many times finer."""

_RAGGED, _RAGGED_GAIN = 0.25, 100
"""A sliver that is this uneven is left out, if it could spoil the ceiling by so many times what leaving it out costs.

Such slivers lie at the ends of a gap in the support. Either choice gives true bounds.
"""


@dataclass(frozen=True, eq=False)
class Items:
    """The types that are left out of the tables pay at most their values, and at least nothing."""

    tables: list[list[Table]]
    """For each class, a table per group. Its probabilities sum to a little under 1."""
    bidders: Floats
    order: Ints
    """(items,): the setting's items, with interchangeable ones side by side."""
    group: Ints
    """(items,), in that order."""
    left_out: float
    """The most that all bidders together can pay when their types are left out."""
    welfare: float
    """An upper bound on the first-best welfare."""

    @classmethod
    def of(cls, classes: Sequence[BidderClass], revenue: float, error: float, clock: Clock) -> "Items":
        """The tables, and leaving types out, may each cost about the relative `error` of a rough `revenue`."""
        whole = [each.first_tables(math.sqrt(error) / _FINENESS, clock, _MAX_CELLS) for each in classes]
        order, group = interchangeable(whole)
        firsts, sizes = order[np.unique(group, return_index=True)[1]], np.bincount(group)
        bidders = np.array([each.bidders for each in classes], dtype=np.float64)
        tables, left_out = [], 0.0
        for own, count in zip(whole, bidders.tolist(), strict=True):
            # A type that is left out also costs the floor a share of the revenue, however low its values are.
            total_value = max(sum(table.max_mean for table in own), revenue)
            per_tail = error * revenue / (2 * len(group) * len(classes) * count)
            kept, payments = zip(*(_trimmed(own[item], total_value, per_tail) for item in firsts), strict=True)
            tables.append(list(kept))
            left_out += count * float(sizes @ payments)
        welfare = sizes @ [_max_welfare([own[item] for own in whole], bidders) for item in firsts]
        return cls(tables, bidders, order, group, left_out, float(welfare))

    def separate_revenue(self) -> float:
        """A lower bound on what Myerson's auction earns on each item, from each sliver's lower end."""
        goods = (list(map(_completed, tables)) for tables in zip(*self.tables, strict=True))
        revenues = [myerson_revenue(tables, self.bidders, position=0) for tables in goods]
        return float(np.bincount(self.group) @ revenues) * (1 - SUM_ROUNDING)


def _max_welfare(tables: Sequence[Table], bidders: Floats) -> float:
    """For one item. The highest value is convex in each value, so moving those to their slivers' ends can only add."""
    spread = []
    for table in (each.shifted(1) for each in tables):
        raised = np.minimum(table.probabilities / 2 + table.deviations, table.probabilities)
        probabilities = np.append(table.probabilities - raised, 0) + np.append(0, raised)
        spread.append(Table(np.append(table.edges, table.high), probabilities, np.zeros(len(probabilities))))
    market, tails = market_of(spread, position=0), bidders @ [table.max_tail for table in tables]
    return float(border.expected_highest(market, bidders, market.variable_value) + tails) * (1 + SUM_ROUNDING)


def _trimmed(table: Table, total_value: float, negligible: float) -> tuple[Table, float]:
    """The table without its tails and its ragged slivers, and the most that one bidder with such a value can pay."""
    kept, left_out = table.without_tails(total_value, negligible)
    uneven = unevenness(kept.probabilities, kept.deviations)
    payments = kept.probabilities * (kept.edges[1:].clip(0) + total_value)
    is_ragged = (uneven > _RAGGED) & (uneven * np.diff(kept.edges) * kept.survival[1:] > _RAGGED_GAIN * payments)
    smooth = Table(kept.edges, kept.probabilities * ~is_ragged, kept.deviations * ~is_ragged)
    return smooth, left_out + math.fsum(payments[is_ragged])


def _completed(table: Table) -> Table:
    """With the probability that is left out at a negative value, for which nobody buys."""
    edges = np.concatenate([min(table.low, 0) * 2 - np.array([2.0, 1.0]), table.edges])
    rest = max(1 - float(table.probabilities.sum()), 0)
    return Table(edges, np.append([rest, 0], table.probabilities), np.pad(table.deviations, (2, 0)))
