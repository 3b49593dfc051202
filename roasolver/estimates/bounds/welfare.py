"""The bracket for items that are not worth their costs, or nearly so."""

from collections.abc import Sequence

import numpy as np

from roasolver.clock import Clock
from roasolver.distributions.table import MAX_CELLS, SUM_ROUNDING
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.result import Interval
from roasolver.estimates.values.bidders import BidderClass


def unsold_bracket(classes: Sequence[BidderClass], clock: Clock) -> Interval:
    """Selling nothing earns 0. By IR, no bidder pays more than its positive values, whose means must be finite."""
    ceiling = 0.0
    for each in classes:
        tables = each.first_tables(resolution=1, clock=clock, max_cells=MAX_CELLS)
        ceiling += each.bidders * sum(table.max_mean for table in tables)
    menu = None
    if sum(each.bidders for each in classes) == 1:
        items = len(classes[0].costs)
        menu = ContinuousMenu.of_entries(np.empty((0, items + 1)))
    return Interval.between(0, ceiling * (1 + SUM_ROUNDING), (), menu)
