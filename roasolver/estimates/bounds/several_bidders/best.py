"""The best bounds so far. A search proposes flows and menus, and every figure is worked out here."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.rare import AboveReserves
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow, ceiling
from roasolver.estimates.bounds.several_bidders.floor import Floor, Menus, proved_floor, sampled_floor
from roasolver.estimates.bounds.several_bidders.items import Items
from roasolver.estimates.result import Interval, SolvedGrid
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.marginals import marginal_of
from roasolver.estimates.values.sample import TUNING_SEED
from roasolver.estimates.values.simple import SimpleAuctions
from roasolver.problem.market import sorted_within_groups


class SeveralBiddersBounds:
    """They start as a simple auction's revenue and the welfare, so there is an answer even if time runs out."""

    @staticmethod
    def apply_to(classes: Sequence[BidderClass]) -> bool:
        """Whether the values are additive, and the items independent with densities and finite means."""
        marginals = (marginal for each in classes for marginal in each.marginals)
        return not classes[0].grades and all(marginal.can_be_bounded for marginal in marginals)

    def __init__(
        self,
        classes: Sequence[BidderClass],
        simple: SimpleAuctions,
        table_error: float,
        clock: Clock,
        known: Interval | None = None,
    ) -> None:
        """`table_error` is relative. `known` is a lone buyer's proved bracket, if another method has found one."""
        self.items = Items.of(classes, simple.lowest, table_error, clock)
        self.is_one_buyer = bool(self.items.bidders.sum() == 1)
        self._classes = classes
        self._has_polygons = len(self.items.group) == 2
        self.takes_menus = self._has_polygons or known is None
        """False if a menu's floor would be sampled, and so would spoil a proved bracket."""
        self._is_certified = self._has_polygons or known is not None
        self._fresh_seeds = itertools.count(TUNING_SEED + 1)
        self._grids: list[SolvedGrid] = []
        self._grid_ceiling = math.inf

        self.ceiling = self.items.welfare
        if known is not None and known.menu is not None:
            self.ceiling = min(self.ceiling, known.upper_bound or math.inf)
            self.floor = Floor(known.lower_bound or 0, [known.menu])
            self._grids = list(known.grids)
        elif self.is_one_buyer and simple.menu is not None:
            self.floor = Floor(simple.lowest, [simple.menu])
        else:
            self.floor = Floor(self.items.separate_revenue() if self._has_polygons else simple.lowest)

    def try_reserves(self, reserves: Floats, max_overlap: float, clock: Clock) -> float:
        """The ceiling for rare winners with these (groups,) reserves, which is kept if it is the best so far.

        It is not worked out, but infinite, if bidders with several high values would add over `max_overlap` to it.
        """
        items = self.items
        above = AboveReserves.of(items.whole_tables, items.bidders, np.bincount(items.group), reserves)
        found = above.ceiling(clock) if above.overlap() <= max_overlap else math.inf
        self.ceiling = min(self.ceiling, found)
        return found

    def try_flows(self, classes: Sequence[Boxes], flows: Sequence[BoxFlow], precision: float, clock: Clock) -> float:
        """The flows' ceiling, which is kept if it is the best so far."""
        found = ceiling(self.items, classes, flows, precision, clock)
        self.ceiling = min(self.ceiling, found)
        self._grid_ceiling = min(self._grid_ceiling, found)
        return found

    def record_grid(self, points: int, classes: Sequence[Boxes]) -> None:
        """List these boxes among the grids that were solved, with the best ceiling since the last call."""
        types = sum(len(boxes) for boxes in classes)
        self._grids.append(SolvedGrid(points, types, self._grid_ceiling))
        self._grid_ceiling = math.inf

    def try_menus(self, menus: Menus, power: int, clock: Clock, max_loss: float | None = None) -> Floor:
        """The menus' floor, which is kept if it is the best so far, or no more than `max_loss` below the best.

        If it must be sampled, each sample has 2 to the `power` points.
        """
        if not self.takes_menus or not all(self._is_valid(menu) for menu in menus):
            return Floor(0.0, menus, taken=[np.zeros(len(menu.entries)) for menu in menus])
        if self._has_polygons:
            found = proved_floor(menus, self.items, clock)
        else:
            found = sampled_floor(menus, self._tabulated_classes, power, self._fresh_seeds, clock)
        is_close_enough = max_loss is not None and found.revenue >= self.floor.revenue - max_loss
        if found.revenue > self.floor.revenue or is_close_enough:
            self.floor = found
        return found

    @cached_property
    def _tabulated_classes(self) -> list[BidderClass]:
        """The classes with their tables for distributions, to sample from.

        A distribution's own histogram can miss a jump of its density by more than a sample's margin allows for.
        """
        items = self.items
        crowd = float(items.bidders.sum())
        classes = []
        for each, tables in zip(self._classes, items.whole_tables, strict=True):
            by_group = [marginal_of(table).facing(crowd, 0) for table in tables]
            marginals = tuple(by_group[group] for group in items.groups_in_settings_order)
            classes.append(replace(each, marginals=marginals, costs=(0.0,) * len(marginals)))  # Tables are net of cost.
        return classes

    def _is_valid(self, menu: ContinuousMenu) -> bool:
        """The floors take each type to choose among the entries as they stand, after it has sorted its like items."""
        allocation = menu.entries[:, :-1]
        is_sorted = np.array_equal(allocation, sorted_within_groups(allocation, menu.group))
        return is_sorted and menu.is_feasible() and menu.is_for(self.items.order, self.items.group)

    def interval(self) -> Interval:
        floor = self.floor
        menu = floor.menus[0] if self.is_one_buyer and floor.menus else None
        class_menus = () if self.is_one_buyer else floor.feasible_menus()
        return Interval.between(floor.revenue, self.ceiling, tuple(self._grids), menu, class_menus, self._is_certified)
