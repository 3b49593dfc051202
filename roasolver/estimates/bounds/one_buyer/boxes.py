"""Boxes that cover the buyer's values, and the finitely many points that stand for the measure in them.

Moving a mass out to its box's corners, with multilinear weights, cannot lower the integral of a convex function
(Edmundson and Madansky). Moving it in to its mean cannot raise it (Jensen). So spreading the measure's positive part
and gathering its negative part gives an upper bound for every menu at once. The opposite moves give a lower bound.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, Ints, distinct_rows, sums
from roasolver.estimates.bounds.one_buyer.measure import Measure, mass_and_mean

_REFINED_SHARE = 0.85
"""Each round cuts the boxes that hold this share of the gap. Fitted on the benchmark's settings."""

_MIN_CUT_SHARE = 0.15
"""If fewer boxes than this hold the gap, those in which a boundary would open half as wide a gap are cut too.

The next linear program would move a boundary there, so they would otherwise be found one per round.
"""

_USEFUL_CUT = 0.4
"""A box is cut along each item where that gains this share of what its best cut gains. Fitted likewise."""


@dataclass(frozen=True, eq=False)
class Cover:
    """Of the boxes that differ only by a reordering of interchangeable items, one stands for all."""

    measure: Measure
    group: Ints
    """(items,): each item's group of interchangeable ones."""
    lows: Ints
    """(boxes, items): the number of the table's edge at which each box begins."""
    highs: Ints
    copies: Floats
    """(boxes,): how many boxes each stands for."""

    @classmethod
    def covering(cls, measure: Measure, group: Ints, halvings: int) -> "Cover":
        highs = np.array([[item.cells for item in measure.items]])
        boxes = cls(measure, group, np.zeros_like(highs), highs, np.ones(1))
        for _ in range(halvings):
            boxes = boxes.cut(boxes.highs - boxes.lows > 1)
        return boxes

    def __getitem__(self, which: Ints) -> "Cover":
        return Cover(self.measure, self.group, self.lows[which], self.highs[which], self.copies[which])

    def finest_cut(self) -> int:
        """The largest number of intervals into which the boxes cut an item."""
        return max(len(np.unique(self.lows[:, self.group == group])) for group in np.unique(self.group))

    def points(self, upper: bool = True) -> tuple[Floats, Floats]:
        """(boxes, corners + 1, items) values and (boxes, corners + 1) signed weights, for an upper or a lower bound."""
        items = self.measure.items
        lows = np.column_stack([item.edges[places] for item, places in zip(items, self.lows.T, strict=True)])
        highs = np.column_stack([item.edges[places] for item, places in zip(items, self.highs.T, strict=True)])
        is_high = np.array(list(itertools.product((False, True), repeat=len(items))))
        corners = np.where(is_high, highs[:, None], lows[:, None])

        spread_masses, spread_means = self._terms(positive=upper)
        depths = ((spread_means - lows) / (highs - lows))[:, :, None]
        corner_weights = (spread_masses[..., None] * np.where(is_high, depths, 1 - depths).prod(axis=-1)).sum(axis=0)

        gathered_masses, gathered_means = self._terms(positive=not upper)
        mass, moment = gathered_masses.sum(axis=0)[:, None], (gathered_masses[..., None] * gathered_means).sum(axis=0)
        mean = np.divide(moment, mass, out=lows.copy(), where=mass > 0)

        values = np.concatenate([corners, mean[:, None]], axis=1)
        weights = np.hstack([corner_weights, -mass]) * self.copies[:, None]
        return values, weights if upper else -weights

    def refined(self, utility: Callable[[Floats], Floats]) -> "Cover | None":
        """Cut the boxes in which the two bounds on this utility's integral differ most. None if no cut is left.

        `utility` takes (boxes, points, items) values.
        """
        can_cut = self.highs - self.lows > 1
        gaps = self.gaps(utility) * can_cut.any(axis=1)
        if not gaps.max() > 0:
            return None
        order = np.argsort(-gaps)
        chosen = order[: np.searchsorted(np.cumsum(gaps[order]), _REFINED_SHARE * gaps.sum()) + 1]
        gains, openings = np.zeros((len(chosen), len(self.group))), np.zeros(can_cut.shape)
        for item, measure in enumerate(self.measure.items):
            halves, parents = self[chosen].halved(item, can_cut[chosen, item])
            gains[:, item] = (gaps[chosen] - sums(parents, halves.gaps(utility), len(chosen))).clip(0)
            middles = measure.edges[(self.lows[:, item] + self.highs[:, item]) // 2]
            openings[:, item] = self.gaps(functools.partial(_ramp, item, middles)) * can_cut[:, item]
        spare_cuts = max(round(_MIN_CUT_SHARE * len(gaps)) - len(chosen), 0)
        cuts: Flags = openings > max(np.sort(openings, axis=None)[-1 - spare_cuts], gaps.sum() / 2)
        cuts[chosen] |= gains >= _USEFUL_CUT * gains.max(axis=1, keepdims=True)
        return self.cut(cuts & can_cut)

    def _terms(self, positive: bool) -> tuple[Floats, Floats]:
        """The masses (items, boxes) and means (items, boxes, items) of the products `ν_i ⊗ F_(−i)`, for one sign."""
        count, items = self.lows.shape
        masses, means = np.empty((2, items, count, items))
        for place, item in enumerate(self.measure.items):
            lows, highs = self.lows[:, place], self.highs[:, place]
            ends = item.edges[lows], item.edges[highs]
            probability = item.probability[lows] - item.probability[highs]
            masses[..., place], means[..., place] = mass_and_mean(probability, *ends)
            # A box holds the mass on its lower edge, and the last box also that on its upper edge.
            totals = item.positive if positive else item.negative
            own = totals[lows] - totals[highs + (highs == item.cells)]
            masses[place, :, place], means[place, :, place] = mass_and_mean(own, *ends)
        return masses.prod(axis=-1), means

    def gaps(self, utility: Callable[[Floats], Floats]) -> Floats:
        """(boxes,): the upper bound on the utility's integral, less the lower bound."""
        upper, lower = ((weights * utility(values)).sum(axis=1) for values, weights in map(self.points, (True, False)))
        gaps: Floats = (upper - lower).clip(0)
        return gaps

    def halved(self, item: int, which: Flags) -> tuple["Cover", Ints]:
        """The boxes after halving some along one item, and the box that each came from."""
        parents = np.append(np.arange(len(which)), np.flatnonzero(which))
        boxes, middles = self[parents], (self.lows[which, item] + self.highs[which, item]) // 2
        boxes.highs[np.flatnonzero(which), item] = boxes.lows[len(which) :, item] = middles
        return boxes, parents

    def cut(self, cuts: Flags) -> "Cover":
        """Halve the boxes along the (boxes, items) `cuts`, and merge those that are reorderings of each other."""
        boxes = self
        for item in range(len(self.group)):
            boxes, parents = boxes.halved(item, cuts[:, item])
            cuts = cuts[parents]
        order = np.lexsort((boxes.highs, boxes.lows, np.broadcast_to(self.group, cuts.shape)))
        lows, highs = (np.take_along_axis(ends, order, axis=1) for ends in (boxes.lows, boxes.highs))
        firsts, labels = distinct_rows(np.hstack([lows, highs]))
        return Cover(self.measure, self.group, lows[firsts], highs[firsts], sums(labels, boxes.copies, len(firsts)))


def _ramp(item: int, prices: Floats, values: Floats) -> Floats:
    """The utility from one item at a posted price, which differs from box to box."""
    return np.maximum(values[..., item] - prices[:, None], 0)
