"""One class's values for each thing that a simple auction sells: an item, the bundle, or the favourite grade."""

import functools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.distributions.joint.survey import Survey
from roasolver.distributions.table import Table
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.lattice import Sum
from roasolver.problem.populations import Finite

RESOLUTION = 5e-4
"""Its square is about the tables' error, so six digits can be printed."""

_MAX_EVALUATIONS = 10**7
"""With very many different grades, the favourite is tabulated at fewer than all their edges, to stay within this."""

_SAMPLED_CELLS = 2**13
"""A table from a joint density's samples has about fifty points in each of these."""


class Good(NamedTuple):
    """Values are net of cost. For a joint density, "surely" means by a margin of sampling error."""

    table: Table
    """The closest to the truth."""
    lowered: Table
    """At its cells' lower ends, the values are surely no higher than in truth."""
    raised: Table
    """At its cells' upper ends, they are surely no lower."""

    @classmethod
    def of(cls, table: Table) -> "Good":
        return cls(table, table.shifted(-1), table.shifted(1))

    @property
    def is_accurate(self) -> bool:
        """Whether `table` gives any revenue to about the square of its resolution."""
        return self.raised is self.table and not self.table.is_rough

    def coarsened(self, cells: int) -> "Good":
        coarse = {table: table.coarsened(cells) for table in set(self)}
        return Good(*(coarse[table] for table in self))


def item_goods(bidder_class: BidderClass, clock: Clock, max_cells: int) -> list[Good]:
    """Like items get the same tables."""
    if (survey := bidder_class.survey) is None:
        return list(map(functools.cache(Good.of), bidder_class.first_tables(RESOLUTION, clock, max_cells)))

    @functools.cache
    def sampled(item: int, cost: float) -> Good:
        low, high = survey.box[item] - cost
        return _sampled(survey, survey.points[:, item] - cost, low, high)

    return list(map(sampled, survey.first_alike.tolist(), bidder_class.costs))


def favourite_good(bidder_class: BidderClass, items: Sequence[Good]) -> Good:
    """The highest of the items' values."""
    if joint := _jointly(bidder_class, np.maximum.reduce):
        return joint
    tables, lowered, raised = map(Counter, zip(*items, strict=True))
    table = _highest(tables, Table.above)
    is_accurate = all(item.is_accurate for item in items)
    return Good(table, _highest(lowered, Table.min_above), table if is_accurate else _highest(raised, Table.max_above))


def bundle_table(bidder_class: BidderClass, items: Sequence[Good], clock: Clock, lowered: bool) -> Table:
    """The sum of the items' values, as a good's `table` or its `lowered` one."""
    if good := _jointly(bidder_class, np.add.reduce):
        return good.lowered if lowered else good.table
    if lowered:
        return Sum(Counter(item.lowered for item in items), bidder_class.bidders, clock).lowered()
    return Sum(Counter(item.table for item in items), bidder_class.bidders, clock).closest()


def _jointly(bidder_class: BidderClass, combined: Callable[..., Floats]) -> Good | None:
    """A combination of the items' values that rises with each, or None if the items are independent."""
    described = bidder_class.described
    costs = bidder_class.costs
    if isinstance(described, Finite):
        return Good.of(Table.of_points(combined(described.values - costs, axis=1), described.weights))
    if (survey := bidder_class.survey) is None:
        return None
    low, high = combined(survey.box.T - costs, axis=1)
    return _sampled(survey, combined(survey.points - costs, axis=1), low, high)


def _sampled(survey: Survey, values: Floats, low: float, high: float) -> Good:
    edges, survival, margins = survey.band(values, low, high, _SAMPLED_CELLS)
    unsold = min(low, 0) - (edges[-1] - edges[0])  # Where the lowest margin goes.
    lowered = Table.of_survival(np.append(unsold, edges), np.append(1, survival - margins))
    at_most = np.maximum.accumulate((survival + margins)[::-1])[::-1]
    return Good(Table.of_survival(edges, survival), lowered, Table.of_survival(edges, at_most))


def _highest(items: Counter[Table], above: Callable[[Table, Floats], Floats]) -> Table:
    edges = np.unique(np.concatenate([table.edges for table in items]))
    if len(edges) * len(items) > _MAX_EVALUATIONS:
        edges = edges[np.linspace(0, len(edges) - 1, _MAX_EVALUATIONS // len(items) + 2).astype(np.int64)]
    with np.errstate(divide="ignore"):
        log_all_below = sum(count * np.log1p(-above(table, edges)) for table, count in items.items())
    tail = sum(count * table.tail for table, count in items.items())
    return Table.of_survival(edges, -np.expm1(log_all_below), tail)
