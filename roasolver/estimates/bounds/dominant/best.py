"""The best bounds so far under dominant strategies. A search proposes flows, and every figure is worked out here."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roasolver.clock import Clock
from roasolver.estimates.bounds.dominant.box_profiles import BoxProfiles
from roasolver.estimates.bounds.dominant.ceiling import MenuFlows, ceiling
from roasolver.estimates.bounds.dominant.floor import DominantFloor
from roasolver.estimates.bounds.several_bidders.best import SeveralBiddersBounds
from roasolver.estimates.bounds.several_bidders.boxes import Boxes
from roasolver.estimates.bounds.several_bidders.ceiling import BoxFlow
from roasolver.estimates.bounds.several_bidders.ceiling import ceiling as bayesian_ceiling
from roasolver.estimates.bounds.several_bidders.items import max_welfare
from roasolver.estimates.result import Interval, SolvedGrid
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.simple import SimpleAuctions


class DominantBounds:
    """They start as a simple auction's revenue and the welfare, so there is an answer even if time runs out."""

    @staticmethod
    def apply_to(classes: Sequence[BidderClass]) -> bool:
        """Whether the items are independent, with densities and finite means."""
        return all(marginal.can_be_bounded for each in classes for marginal in each.marginals)

    def __init__(
        self, classes: Sequence[BidderClass], simple: SimpleAuctions, table_error: float, clock: Clock
    ) -> None:
        """`table_error` is relative."""
        if not self.apply_to(classes):
            raise ValueError("the ceiling needs independent items with densities and finite means")
        self.floor = DominantFloor(classes, simple, clock)
        self.wins_one = classes[0].grades
        """Whether each bidder wins at most one item."""
        additive_classes = [replace(each, grades=False, unit_demand=False) for each in classes]
        self.bayesian = SeveralBiddersBounds(additive_classes, simple, table_error, clock)
        """For additive bidders with these values. Every auction here is one of theirs, so their ceiling holds."""
        self.items = self.bayesian.items
        self._welfare = min(self.items.welfare, self._favourites_welfare(classes))
        self._from_profiles = self._grid_ceiling = math.inf
        self._grids: list[SolvedGrid] = []
        self._bayesian_grids: list[SolvedGrid] = []
        """Those of `try_bayesian_flows`."""

    def _favourites_welfare(self, classes: Sequence[BidderClass]) -> float:
        """If each bidder wins at most one item, it pays at most its highest value."""
        if not self.wins_one:
            return math.inf
        items = len(self.items.group)
        if classes[0].unit_demand:
            return float(self.items.bidders @ [max_welfare(tables, np.ones(items)) for tables in self.floor.tables])
        every_table = [table for tables in self.floor.tables for table in tables]
        return max_welfare(every_table, self.items.bidders.repeat(items))

    @property
    def _ceilings(self) -> dict[str, float]:
        bayesian = min([self.bayesian.ceiling, *(grid.revenue for grid in self._bayesian_grids)])
        return {"welfare": self._welfare, "bayesian": bayesian, "profiles": self._from_profiles}

    @property
    def ceiling(self) -> float:
        return min(self._ceilings.values())

    def try_flows(self, profiles: BoxProfiles, flows: Sequence[MenuFlows], precision: float, clock: Clock) -> float:
        """The flows' ceiling, which is kept if it is the best so far."""
        if profiles.items is not self.items:
            raise ValueError("the profiles must be cut from the items' tables")
        found = ceiling(profiles, flows, self.wins_one, precision, clock)
        self._from_profiles = min(self._from_profiles, found)
        self._grid_ceiling = min(self._grid_ceiling, found)
        return found

    def try_bayesian_flows(
        self, classes: Sequence[Boxes], flows: Sequence[BoxFlow], precision: float, clock: Clock
    ) -> None:
        """The Bayesian ceiling, with the flows' rents if each bidder wins at most one item."""
        found = bayesian_ceiling(self.items, classes, flows, precision, clock, self.wins_one)
        points = max(int(boxes.counts.max()) for boxes in classes)
        if math.isfinite(found):
            self._bayesian_grids.append(SolvedGrid(points, sum(map(len, classes)), found))

    def record_grid(self, profiles: BoxProfiles) -> None:
        """List these profiles among the grids that were solved, with the best ceiling since the last call."""
        if math.isfinite(self._grid_ceiling):
            points = max(int(menus.boxes.counts.max()) for menus in profiles.menus)
            types = sum(len(menus) * len(menus.boxes) for menus in profiles.menus)
            self._grids.append(SolvedGrid(points, types, self._grid_ceiling))
        self._grid_ceiling = math.inf

    def interval(self) -> Interval:
        ceilings = self._ceilings
        upper_method = min(ceilings, key=ceilings.__getitem__)
        grids = tuple(self._grids)
        if upper_method == "bayesian":
            grids = tuple(sorted([*self.bayesian.interval().grids, *self._bayesian_grids], key=lambda grid: grid.types))
        auction, lower_method = self.floor.best()
        found = Interval.between(self.floor.revenue, self.ceiling, grids, None, certified=not self.floor.is_sampled)
        return replace(found, auction=auction, lower_method=lower_method, upper_method=upper_method)
