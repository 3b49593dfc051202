"""Which boxes to cut next. A box's gap is how far its points' upper and lower bounds on a utility's integral differ."""

import functools
from collections.abc import Callable

import numpy as np

from roasolver.arrays import Flags, Floats, sums
from roasolver.estimates.bounds.one_buyer.boxes import Cover

Utility = Callable[[Floats], Floats]
"""From (boxes, points, items) values to (boxes, points) utilities."""

_REFINED_SHARE = 0.85
"""Each round cuts the boxes that hold this share of the gap. Fitted on the benchmark's settings."""

_MIN_CUT_SHARE = 0.15
"""If fewer boxes than this hold the gap, those in which a boundary would open half as wide a gap are cut too.

The next linear program would move a boundary there, so they would otherwise be found one per round.
"""

_USEFUL_CUT = 0.4
"""A box is cut along each item where that gains this share of what its best cut gains. Fitted likewise."""


def refined(boxes: Cover, utility: Utility) -> Cover | None:
    """Cut the boxes that have the widest gaps for this utility. None if no cut is left."""
    gaps = _gaps(boxes, utility) * boxes.can_cut().any(axis=1)
    if not gaps.max() > 0:
        return None
    widest_first = np.argsort(-gaps)
    count = np.searchsorted(np.cumsum(gaps[widest_first]), _REFINED_SHARE * gaps.sum()) + 1
    chosen = widest_first[:count]

    openings = _openings(boxes)
    spare_cuts = max(round(_MIN_CUT_SHARE * len(gaps)) - len(chosen), 0)
    first_left_out = np.sort(openings, axis=None)[-1 - spare_cuts]
    cuts: Flags = openings > max(first_left_out, gaps.sum() / 2)

    gains = _gains(boxes[chosen], gaps[chosen], utility)
    cuts[chosen] |= gains >= _USEFUL_CUT * gains.max(axis=1, keepdims=True)
    return boxes.cut(cuts)


def _gaps(boxes: Cover, utility: Utility) -> Floats:
    """(boxes,)"""

    def integrals(upper: bool) -> Floats:
        values, weights = boxes.points(upper)
        by_box: Floats = (weights * utility(values)).sum(axis=1)
        return by_box

    return (integrals(upper=True) - integrals(upper=False)).clip(0)


def _gains(boxes: Cover, gaps: Floats, utility: Utility) -> Floats:
    """(boxes, items): how much of its gap each box would lose if it were halved along the item."""
    gains = np.zeros(boxes.lows.shape)
    for item in range(len(boxes.group)):
        halves, parents = boxes.halved(item, np.ones(len(gaps), dtype=bool))
        gaps_left = sums(parents, _gaps(halves, utility), len(gaps))
        gains[:, item] = (gaps - gaps_left).clip(0)
    return gains


def _openings(boxes: Cover) -> Floats:
    """(boxes, items): the gap that a price for the item would open in the middle of each box that can be cut."""
    openings = np.zeros(boxes.lows.shape)
    for item, measure in enumerate(boxes.measure.items):
        middles = measure.edges[boxes.middles(item)]
        openings[:, item] = _gaps(boxes, functools.partial(_ramp, item, middles))
    return openings * boxes.can_cut()


def _ramp(item: int, prices: Floats, values: Floats) -> Floats:
    """The utility from one item at a posted price, which differs from box to box."""
    return np.maximum(values[..., item] - prices[:, None], 0)
