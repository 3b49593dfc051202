"""A ceiling for bidders who seldom value two items highly: equation (17) of docs/estimate-proofs.md.

Give each item a reserve, and call a value high if it is above that. An item is sold at most once, so the revenue is at
most the reserves plus the profit of a seller whose costs they are. Now show that seller every value, except a high one
that is its bidder's only one. Bidders with one high value then pay no more than in Myerson's auctions, those with none
bring no profit, and the others bring at most what their values exceed the reserves by.

The other ceilings have allowances on the scale of the usual types, which swamp the revenue if only very rare types win.
This one has none, and is tightest just there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import Floats, Ints
from roasolver.clock import Clock
from roasolver.distributions.table import SUM_ROUNDING, Table
from roasolver.estimates.bounds.one_item import myerson_ceiling


@dataclass(frozen=True, eq=False)
class AboveReserves:
    tables: list[list[Table]]
    """For each class and each group of like items, the values less the reserve."""
    bidders: Floats
    sizes: Ints
    """(groups,): the number of items."""
    reserves: Floats
    """(groups,), none negative."""

    @classmethod
    def of(cls, tables: Sequence[Sequence[Table]], bidders: Floats, sizes: Ints, reserves: Floats) -> "AboveReserves":
        """From each class's whole table for each group. Negative reserves count as 0."""
        reserves = reserves.clip(0)
        net_tables = []
        for own in tables:
            pairs = zip(own, reserves, strict=True)
            net_tables.append([replace(table, edges=table.edges - reserve) for table, reserve in pairs])
        return cls(net_tables, bidders, sizes, reserves)

    def overlap(self) -> float:
        """The most profit that the bidders with several high values can bring. It is quick to compute."""
        total = 0.0
        for own, count in zip(self.tables, self.bidders.tolist(), strict=True):
            mean_excesses = np.array([table.max_mean for table in own])
            total += count * float(self.sizes * mean_excesses @ another_is_positive(own, self.sizes))
        return total

    def ceiling(self, clock: Clock) -> float:
        """A revenue that no auction exceeds, for additive bidders and so also for unit demand."""
        total = self.overlap()
        for group, tables in enumerate(zip(*self.tables, strict=True)):
            clock.check()
            beyond_tables = float(self.bidders @ [table.max_tail for table in tables])
            max_profit = myerson_ceiling(tables, self.bidders) + beyond_tables
            total += float(self.sizes[group] * (self.reserves[group] + max_profit))
        return total * (1 + SUM_ROUNDING)


def another_is_positive(tables: Sequence[Table], sizes: Ints) -> Floats:
    """(groups,): for an item of each group, an upper bound on the probability that any other has a positive value."""
    probabilities = np.array([_max_positive_probability(table) for table in tables])
    over_all_items = float(sizes @ probabilities) * (1 + SUM_ROUNDING)
    over_other_items: Floats = over_all_items - probabilities
    return over_other_items.clip(max=1)


def _max_positive_probability(table: Table) -> float:
    may_be_positive = table.edges[1:] > 0
    may_be_positive[-1] |= table.tail > 0  # The last cell also holds the values beyond it.
    return float((table.probabilities + table.doubts)[may_be_positive].sum())
