"""Making a lone buyer's menu fit to print. A sample guides this, and the caller judges the result afresh."""

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.search.menus.rounding import rounded
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import TUNING_SEED, draw
from roasolver.menus.shorten import with_entries_dropped

_MAX_ENTRIES = 100
"""A longer menu is shown as it is."""


def shortened(menu: ContinuousMenu, buyer: BidderClass, spare: float, power: int, clock: Clock) -> ContinuousMenu:
    """Drop entries, the rarest first, and then round the numbers. Each step may lose half of the `spare` revenue."""
    if len(menu.entries) > _MAX_ENTRIES:
        return menu
    sample = draw(buyer, power, TUNING_SEED)

    def earns(menu: ContinuousMenu) -> float:
        clock.check()
        return float(menu.taken(sample) @ menu.entries[:, -1])

    def without(menu: ContinuousMenu, entry: Floats) -> ContinuousMenu | None:
        shorter = menu.without(entry)
        return shorter if earns(shorter) >= target else None

    target, untried = earns(menu) - spare / 2, iter(menu.entries[np.argsort(menu.taken(sample), kind="stable")])
    return rounded(with_entries_dropped(menu, lambda _: untried, without), buyer, earns, target - spare / 2)[0]
