"""Adjusting a menu's prices, so that the continuous types buy as much of each item as the boxes did.

The boxes' allocation is feasible and leaves nothing unsold, but the continuous types choose a little differently. For
each level of an item's allocation, this moves the value at which types step up to that level, by the distance between
the quantiles that do and that should. With separate prices for the items, one such move would be exact.
"""

from collections.abc import Sequence

import numpy as np

from roasolver.arrays import Floats
from roasolver.distributions.table import Table
from roasolver.estimates.bounds.offer import ContinuousMenu


def repriced(
    menu: ContinuousMenu, taken: Floats, wanted: Floats, probabilities: Floats, tables: Sequence[Table]
) -> Floats:
    """The new entries. `taken` belongs to the menu's entries, and `probabilities` to the boxes' `wanted` entries."""
    entries = menu.entries.copy()
    for group, table in enumerate(tables):
        items = np.flatnonzero(menu.group == group)
        levels, places = np.unique(entries[:, items].ravel(), return_inverse=True)
        old_values = table.exceeded(_at_least(levels, entries[:, items], taken))
        new_values = table.exceeded(_at_least(levels, wanted[:, items], probabilities))
        step_changes = np.diff(levels, prepend=0) * (new_values - old_values)
        level_changes = np.cumsum(step_changes)
        entries[:, -1] += level_changes[places].reshape(len(entries), -1).sum(axis=1)
    return entries


def _at_least(levels: Floats, allocation: Floats, probabilities: Floats) -> Floats:
    """How likely one item's allocation is to reach each level, given the (entries, like items) allocation."""
    items = allocation.shape[1]
    order = np.argsort(allocation, axis=None)
    rising = allocation.ravel()[order]
    from_the_top = np.cumsum(probabilities[order // items][::-1])
    survival = np.append(from_the_top[::-1], 0) / items
    reached: Floats = survival[np.searchsorted(rising, levels)]
    return reached
