"""The floor under dominant strategies: the best auction so far, and what it earns at least.

A search proposes lots, and ways to group the items. Every figure is worked out here, on samples that no search saw.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roasolver.arrays import UNSOLD, Ints
from roasolver.clock import Clock
from roasolver.distributions.table import MAX_CELLS
from roasolver.estimates.bounds.dominant.auction import (
    AffineMaximiser,
    DominantAuction,
    Lot,
    MatchingAuction,
    MyersonAuction,
)
from roasolver.estimates.bounds.dominant.sampling import are_independent, sampled_revenue
from roasolver.estimates.values import sample
from roasolver.estimates.values.bidders import BidderClass, interchangeable
from roasolver.estimates.values.goods import RESOLUTION
from roasolver.estimates.values.simple import FLOOR_SHARE, SimpleAuctions, myerson_revenue


@dataclass(frozen=True, eq=False)
class Measured:
    lot: Lot
    revenue: float
    """What it earns at least."""
    margin: float = 0.0
    """What was taken off the revenue for the error of sampling."""


class DominantFloor:
    """It starts as the best simple auction's revenue, so there is an answer even if time runs out."""

    def __init__(self, classes: Sequence[BidderClass], simple: SimpleAuctions, clock: Clock) -> None:
        self._classes = classes
        self._simple = simple
        self._bidders = np.array([each.bidders for each in classes], dtype=np.float64)
        self.tables = [each.first_tables(RESOLUTION, clock, MAX_CELLS // len(classes)) for each in classes]
        """For each class, a table per item."""
        self.kinds = np.arange(len(classes[0].costs))
        """(items,): items of one kind can be exchanged without changing any distribution."""
        if are_independent(classes):
            order, group = interchangeable(self.tables)
            self.kinds[order] = group
        self._fresh_seeds = itertools.count(sample.TUNING_SEED + 1)
        self._measured: dict[tuple[int, ...], Measured] = {}
        """The best lot so far for items of these kinds."""
        self._single_items: dict[int, Measured] = {}
        self._lots: list[Measured] = []
        """Empty while a simple auction is the best."""
        self.revenue = simple.lowest
        self._sharpened: list[tuple[BidderClass, float]] = []

    @property
    def is_sampled(self) -> bool:
        """A simple auction's revenue is proved, if the items are independent."""
        return bool(self._lots) or not are_independent(self._classes)

    def sharp_classes(self, clock: Clock) -> list[BidderClass]:
        """The classes to sample from. Their fine tables take time, so they are made only when they are needed."""
        self._sharpened = self._sharpened or [each.sharpened(clock) for each in self._classes]
        return [sharp for sharp, _ in self._sharpened]

    def try_lot(self, lot: AffineMaximiser | MatchingAuction, power: int, clock: Clock) -> Measured:
        """Measure it on fresh samples of 2 to the `power` points. It is kept if it is the best for such items."""
        if not self._is_valid(lot):
            return Measured(lot, 0.0)
        seeds = itertools.islice(self._fresh_seeds, sample.SAMPLES)
        classes = self.sharp_classes(clock)
        misplaced = sum(each.bidders * doubt for each, doubt in self._sharpened)
        revenues = np.array([sampled_revenue(lot, classes, power, seed, clock) for seed in seeds])
        margin = abs(sample.margin(revenues, power)) + misplaced * self._simple.highest
        found = Measured(lot, sample.mean(revenues) - margin, margin)
        kinds = tuple(self.kinds[lot.items].tolist())
        best = self._measured.get(kinds, Measured(lot, 0.0))
        if math.isfinite(found.revenue) and found.revenue > best.revenue:
            self._measured[kinds] = found
        return found

    def _is_valid(self, lot: AffineMaximiser | MatchingAuction) -> bool:
        """Whether truth is dominant in it, and the model allows all its outcomes."""
        first = self._classes[0]
        if isinstance(lot, MatchingAuction):
            return first.unit_demand and bool(np.isfinite(lot.reserves).all())
        numbers = np.concatenate([lot.boosts.ravel(), lot.weights, lot.lowest.ravel()])
        has_real_winners = ((lot.outcomes >= UNSOLD) & (lot.outcomes < self._bidders.sum())).all()
        won = lot.wins.sum(axis=2)
        max_won = won.max() if first.unit_demand else won.sum(axis=0).max()
        fits_model = not first.grades or max_won <= 1
        are_finite = np.isfinite(numbers).all()
        has_positive_weights = (lot.weights > 0).all()
        return bool(are_finite and has_positive_weights and has_real_winners and fits_model)

    def try_groups(self, groups: Sequence[Ints]) -> None:
        """Sell each group of items by the best lot so far. The auction is kept if it is the best so far."""
        every_item = np.sort(np.concatenate(groups))
        divide_the_items = np.array_equal(every_item, np.arange(len(self.kinds)))
        are_too_many = self._classes[0].grades and len(groups) > 1
        if not divide_the_items or are_too_many:
            raise ValueError("the groups must divide the items, and only additive bidders may have several")
        lots = []
        for items in groups:
            separately = [] if self._classes[0].grades else [self._single_item(item) for item in items.tolist()]
            kinds = tuple(self.kinds[items].tolist())
            best = self._measured.get(kinds)
            if best is not None and best.revenue > sum(each.revenue for each in separately):
                lots.append(replace(best, lot=replace(best.lot, items=items)))
            else:
                lots += separately
        revenue = sum(each.revenue for each in lots)
        if revenue > self.revenue and any(each.margin for each in lots):
            self._lots = lots
            self.revenue = revenue

    def _single_item(self, item: int) -> Measured:
        kind = int(self.kinds[item])
        if kind not in self._single_items:
            tables = [own[item] for own in self._simple.item_tables]
            revenue = myerson_revenue(tables, self._bidders, position=0) * FLOOR_SHARE
            self._single_items[kind] = Measured(MyersonAuction.of(np.array([item]), tables), revenue)
        known = self._single_items[kind]
        return replace(known, lot=replace(known.lot, items=np.array([item])))

    def best(self) -> tuple[DominantAuction, str]:
        """The auction that earns the floor, and the name of its method."""
        lots = [each.lot for each in self._lots]
        if not lots:
            lots, method = self._simple_lots()
        elif len(lots) > 1:
            method = "groups"
        else:
            method = "matching" if isinstance(lots[0], MatchingAuction) else "maximiser"
        multiplicities = tuple(each.bidders for each in self._classes)
        return DominantAuction(multiplicities, self._classes[0].costs, tuple(lots)), method

    def _simple_lots(self) -> tuple[list[Lot], str]:
        items = np.arange(len(self.kinds))
        if (tables := self._simple.bundle_tables) is None:
            return [self._single_item(item).lot for item in items.tolist()], "separate"
        grades = self._classes[0].grades
        return [MyersonAuction.of(items, tables, sells_favourite=grades)], "favourite" if grades else "bundle"
