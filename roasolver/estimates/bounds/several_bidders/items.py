"""Each class's items as tables without their extremes, and the bounds that follow from those tables alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Floats, Ints, run_starts
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.estimates.bounds.several_bidders.cell import unevenness
from roasolver.estimates.values.bidders import BidderClass, interchangeable
from roasolver.estimates.values.simple import market_of, myerson_revenue
from roasolver.theory import border

_MAX_TABLE_CELLS = 200_000
"""The limit for an item's table. Ordinary distributions need about ten thousand."""

_MAX_ALL_CELLS = 2_000_000
"""The limit for all classes' different items together."""

_MIN_TABLE_CELLS = 64
"""A table may have so many cells even if that exceeds the joint limit."""

_FEW_TABLES = 32
_OVERTIME = 2.0
"""Work on more than `_FEW_TABLES` tables is given up so many seconds past the time limit."""

_FINENESS = 6
"""The floor meets the tables' error once for each cell that it crosses, so they are this many times finer."""

_RAGGED = 0.25
"""Only a sliver that is more uneven than this may be left out."""

_RAGGED_GAIN = 100
"""It is left out if it could spoil the ceiling by so many times what leaving it out costs.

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
    """The most that all bidders can pay when their types are left out: equation (3) of docs/estimate-proofs.md."""
    welfare: float
    """An upper bound on the first-best welfare."""
    whole_tables: list[list[Table]]
    """Like `tables`, but with nothing left out."""

    @classmethod
    def of(cls, classes: Sequence[BidderClass], revenue: float, error: float, clock: Clock) -> "Items":
        """The tables, and leaving types out, may each cost about the relative `error` of a rough `revenue`.

        With very many different tables, it raises `TimeLimitError` if time runs out.
        """
        marginals_by_item = zip(*(each.marginals for each in classes), classes[0].costs, strict=True)
        table_count = len(classes) * len(set(marginals_by_item))
        cells_per_table = max(_MAX_ALL_CELLS // table_count, _MIN_TABLE_CELLS)
        max_cells = min(cells_per_table, _MAX_TABLE_CELLS)
        overtime = clock.extended(_OVERTIME if table_count > _FEW_TABLES else math.inf)
        overtime.check()
        resolution = math.sqrt(error) / _FINENESS
        whole = [each.first_tables(resolution, clock, max_cells) for each in classes]
        bidders = np.array([each.bidders for each in classes], dtype=np.float64)
        order, group = interchangeable(whole)
        sizes = np.bincount(group)
        first_items = order[run_starts(group)]

        tables = []
        left_out = 0.0
        for own, count in zip(whole, bidders.tolist(), strict=True):
            overtime.check()
            # A type that is left out also costs the floor a share of the revenue, however low its values are.
            total_value = max(sum(table.max_mean for table in own), revenue)
            per_tail = error * revenue / (2 * len(group) * len(classes) * count)
            trimmed = [_trimmed(own[item], total_value, per_tail) for item in first_items]
            kept, payments = zip(*trimmed, strict=True)
            tables.append(list(kept))
            left_out += count * float(sizes @ payments)

        by_group = [[own[item] for item in first_items] for own in whole]
        welfares = []
        for good in zip(*by_group, strict=True):
            overtime.check()
            welfares.append(max_welfare(good, bidders))
        return cls(tables, bidders, order, group, left_out, float(sizes @ welfares), by_group)

    @property
    def groups_in_settings_order(self) -> Ints:
        """(items,)"""
        return self.group[np.argsort(self.order)]

    def separate_revenue(self) -> float:
        """A lower bound on what Myerson's auction earns on each item, from each sliver's lower end."""
        revenues = []
        for tables in zip(*self.tables, strict=True):
            completed = [_completed(table) for table in tables]
            revenues.append(myerson_revenue(completed, self.bidders, position=0))
        return float(np.bincount(self.group) @ revenues) * (1 - SUM_ROUNDING)


def max_welfare(tables: Sequence[Table], bidders: Floats) -> float:
    """The mean of the highest value, or more. It is convex, so moving values to their slivers' ends can only add."""
    market = market_of([_at_ends(table.shifted(1)) for table in tables], position=0)
    within_tables = border.expected_highest(market, bidders, market.variable_value)
    beyond_tables = bidders @ [table.max_tail for table in tables]
    return float(within_tables + beyond_tables) * (1 + SUM_ROUNDING)


def _at_ends(table: Table) -> Table:
    """Each sliver's probability split between its two ends, with a mean that is no lower. A lower edge is a value."""
    at_upper_end = np.minimum(table.probabilities / 2 + table.deviations, table.probabilities)
    at_lower_end = table.probabilities - at_upper_end
    probabilities = np.append(at_lower_end, 0) + np.append(0, at_upper_end)
    return Table(np.append(table.edges, table.high), probabilities, np.zeros(len(probabilities)))


def _trimmed(table: Table, total_value: float, negligible: float) -> tuple[Table, float]:
    """The table without its tails and its ragged slivers, and the most that one bidder with such a value can pay."""
    kept, from_tails = table.without_tails(total_value, negligible)
    max_values = kept.edges[1:].clip(0) + total_value
    max_payments = kept.probabilities * max_values
    uneven = unevenness(kept.probabilities, kept.deviations)
    harm = uneven * np.diff(kept.edges) * kept.survival[1:]
    is_ragged = (uneven > _RAGGED) & (harm > _RAGGED_GAIN * max_payments)
    smooth = Table(kept.edges, kept.probabilities * ~is_ragged, kept.deviations * ~is_ragged)
    return smooth, from_tails + math.fsum(max_payments[is_ragged])


def _completed(table: Table) -> Table:
    """With the probability that is left out at a negative value, for which nobody buys."""
    negative_edges = min(table.low, 0) * 2 - np.array([2.0, 1.0])
    rest = max(1 - float(table.probabilities.sum()), 0)
    return Table(
        edges=np.concatenate([negative_edges, table.edges]),
        probabilities=np.append([rest, 0], table.probabilities),
        deviations=np.pad(table.deviations, (2, 0)),
    )
