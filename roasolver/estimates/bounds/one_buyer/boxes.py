"""Boxes that cover the buyer's values, and the finitely many points that stand for the measure in them.

Moving a mass out to its box's corners, with multilinear weights, cannot lower the integral of a convex function
(Edmundson and Madansky). Moving it in to its mean cannot raise it (Jensen). So spreading the measure's positive part
and gathering its negative part gives an upper bound for every menu at once: equation (15) of docs/estimate-proofs.md.
The opposite moves give a lower bound.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from roasolver.arrays import Flags, Floats, Ints, distinct_rows, sums
from roasolver.estimates.bounds.one_buyer.measure import Measure, mass_and_mean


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
    def whole(cls, measure: Measure, group: Ints) -> "Cover":
        """One box that holds all values."""
        highs = np.array([[item.cells for item in measure.items]])
        return cls(measure, group, np.zeros_like(highs), highs, np.ones(1))

    def __getitem__(self, which: Ints) -> "Cover":
        return Cover(self.measure, self.group, self.lows[which], self.highs[which], self.copies[which])

    def is_whole(self) -> bool:
        """Whether the boxes and their copies hold as many of the tables' cells as there are. Cutting keeps that so."""
        volumes = (self.highs - self.lows).prod(axis=1)
        covered_volume = int(volumes @ self.copies.astype(np.int64))
        whole_volume = math.prod(item.cells for item in self.measure.items)
        return covered_volume == whole_volume

    def can_cut(self) -> Flags:
        """(boxes, items): whether the box holds more than one of the table's cells."""
        return self.highs - self.lows > 1

    def finest_cut(self) -> int:
        """The largest number of intervals into which the boxes cut an item."""
        lows_by_group = (self.lows[:, self.group == group] for group in np.unique(self.group))
        return max(len(np.unique(lows)) for lows in lows_by_group)

    def points(self, upper: bool = True) -> tuple[Floats, Floats]:
        """(boxes, corners + 1, items) values and (boxes, corners + 1) signed weights, for an upper or a lower bound."""
        corners, corner_weights = self._spread(positive=upper)
        mean, mass = self._gathered(positive=not upper)
        values = np.concatenate([corners, mean[:, None]], axis=1)
        weights = np.hstack([corner_weights, -mass]) * self.copies[:, None]
        return values, weights if upper else -weights

    def _spread(self, positive: bool) -> tuple[Floats, Floats]:
        """The (boxes, corners, items) corners, and the (boxes, corners) masses that one sign's part gives them."""
        lows = self._values_at(self.lows)
        highs = self._values_at(self.highs)
        is_high = np.array(list(itertools.product((False, True), repeat=len(self.group))))
        corners = np.where(is_high, highs[:, None], lows[:, None])

        masses, means = self._terms(positive)
        depths = ((means - lows) / (highs - lows))[:, :, None]
        shares = np.where(is_high, depths, 1 - depths).prod(axis=-1)
        corner_masses = (masses[..., None] * shares).sum(axis=0)
        return corners, corner_masses

    def _gathered(self, positive: bool) -> tuple[Floats, Floats]:
        """The (boxes, items) means of one sign's part, and its (boxes, 1) masses."""
        masses, means = self._terms(positive)
        mass = masses.sum(axis=0)[:, None]
        moment = (masses[..., None] * means).sum(axis=0)
        lows = self._values_at(self.lows)
        mean = np.divide(moment, mass, out=lows, where=mass > 0)
        return mean, mass

    def _values_at(self, edges: Ints) -> Floats:
        """The values at the (boxes, items) numbers of edges."""
        return np.column_stack([item.edges[each] for item, each in zip(self.measure.items, edges.T, strict=True)])

    def _terms(self, positive: bool) -> tuple[Floats, Floats]:
        """The masses (items, boxes) and means (items, boxes, items) of the products `ν_i ⊗ F_(−i)`, for one sign."""
        count, items = self.lows.shape
        masses = np.empty((items, count, items))
        means = np.empty((items, count, items))
        for place, item in enumerate(self.measure.items):
            lows = self.lows[:, place]
            highs = self.highs[:, place]
            ends = item.edges[lows], item.edges[highs]
            # The item has its probability `F` in every product but its own.
            of_probability = item.probability[lows] - item.probability[highs]
            masses[..., place], means[..., place] = mass_and_mean(of_probability, *ends)
            # There it has `ν`. A box holds the mass on its lower edge, and the last box also that on its upper edge.
            totals = item.positive if positive else item.negative
            is_last = highs == item.cells
            of_measure = totals[lows] - totals[highs + is_last]
            masses[place, :, place], means[place, :, place] = mass_and_mean(of_measure, *ends)
        return masses.prod(axis=-1), means

    def middles(self, item: int) -> Ints:
        """(boxes,): the edge at which each is halved. A gap may be one very wide cell, so its ends are cut first."""
        lows = self.lows[:, item]
        highs = self.highs[:, item]
        gap_ends = self.measure.items[item].gap_ends
        first_inside = np.searchsorted(gap_ends, lows, side="right")
        first_beyond = np.searchsorted(gap_ends, highs)
        has_gap = first_inside < first_beyond
        middle_ends = (first_inside + first_beyond) // 2
        middles = (lows + highs) // 2
        middles[has_gap] = gap_ends[middle_ends[has_gap]]
        return middles

    def halved(self, item: int, which: Flags) -> tuple["Cover", Ints]:
        """The boxes after halving some along one item, and the box that each came from."""
        halved = np.flatnonzero(which & self.can_cut()[:, item])
        middles = self.middles(item)[halved]
        parents = np.append(np.arange(len(which)), halved)
        boxes = self[parents]
        boxes.highs[halved, item] = middles
        boxes.lows[len(which) :, item] = middles
        return boxes, parents

    def cut(self, cuts: Flags) -> "Cover":
        """Halve the boxes along the (boxes, items) `cuts`, and merge those that are reorderings of each other."""
        boxes = self
        for item in range(len(self.group)):
            boxes, parents = boxes.halved(item, cuts[:, item])
            cuts = cuts[parents]
        groups = np.broadcast_to(self.group, cuts.shape)
        order = np.lexsort((boxes.highs, boxes.lows, groups))
        lows = np.take_along_axis(boxes.lows, order, axis=1)
        highs = np.take_along_axis(boxes.highs, order, axis=1)
        firsts, labels = distinct_rows(np.hstack([lows, highs]))
        copies = sums(labels, boxes.copies, len(firsts))
        return Cover(self.measure, self.group, lows[firsts], highs[firsts], copies)
