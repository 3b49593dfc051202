"""Narrowing the bracket for one item: finer and finer tables, and a round price for a lone buyer."""

import contextlib
from collections.abc import Sequence

import numpy as np

from roasolver.clock import Clock, TimeLimitError
from roasolver.distributions.table import MAX_CELLS
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_item import OneItemBounds
from roasolver.estimates.search.menus.shorten import rounded
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.simple import posted_price

_FIRST_RESOLUTION = 3e-4
_FIRST_CELLS = MAX_CELLS // 4
"""With these, the first round usually takes a hundredth of a second, and meets the default tolerance at once."""

_AIM = 0.7
"""A round aims at this share of the tolerance, so that it seldom just misses."""

_MIN_FACTOR, _MAX_FACTOR = 1 / 16, 1 / 2
"""Each round multiplies the resolution by a factor between these."""

_WIDTH_PER_LOSS = 20
"""Rounding a lone buyer's price may lose one part in so many of the bracket's width."""


def narrow(bounds: OneItemBounds, classes: Sequence[BidderClass], tolerance: float, clock: Clock) -> None:
    """Narrow the bounds until they meet the tolerance or a limit is reached. There are bounds even if time is up."""
    resolution = _FIRST_RESOLUTION
    max_cells = _FIRST_CELLS
    with contextlib.suppress(TimeLimitError):
        while bounds.refine(resolution, max_cells // len(classes), clock):
            if bounds.bidders.sum() == 1:
                _offer_a_round_price(bounds, classes[0])
            interval = bounds.interval()
            if interval.is_within(tolerance):
                break
            # The bracket's width falls at least in proportion to the resolution.
            needed_factor = _AIM * tolerance * interval.estimate / interval.error
            resolution *= np.clip(needed_factor, _MIN_FACTOR, _MAX_FACTOR)
            max_cells = MAX_CELLS
            clock.check()


def _offer_a_round_price(bounds: OneItemBounds, buyer: BidderClass) -> None:
    price = posted_price(bounds.lowered_tables[0])
    exact = ContinuousMenu.of_entries(np.array([[1, price]]))
    spare = (bounds.ceiling - bounds.floor) / _WIDTH_PER_LOSS
    menu, _ = rounded(exact, buyer, bounds.floor_of, bounds.floor - spare)
    bounds.adopt(menu)
