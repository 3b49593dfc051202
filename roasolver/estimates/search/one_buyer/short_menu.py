"""The best short menu so far, with a certified lower bound on what it earns."""

import contextlib

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_buyer.floor import LowerBound
from roasolver.estimates.bounds.one_buyer.measure import Measure
from roasolver.estimates.search.menus.polish import MAX_VARIABLES, TypicalBuyer, climbed, feasible, few_entries
from roasolver.estimates.search.menus.rounding import rounded
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import draw
from roasolver.menus.merge import evened
from roasolver.menus.shorten import with_entries_dropped

_CLIMBING_LINES, _CERTIFYING_LINES = 1_000, 30_000
"""Lines of integration: few for each step of a climb, and many for the bound that is reported."""

_NEARLY_CERTAIN = 0.02
"""Revenue is so flat near its optimum that a climb can stop this far from a probability that should be 0 or 1."""


class ShortMenu:
    """A sample helps to pick the entries. It has no part in `revenue`."""

    def __init__(self, buyer: BidderClass, measure: Measure, first: ContinuousMenu) -> None:
        self._buyer, self._sample = buyer, draw(buyer, 12, seed=0)
        self._rough_bound = LowerBound(measure, first.group, _CLIMBING_LINES)
        self._bound = LowerBound(measure, first.group, _CERTIFYING_LINES)
        self.menu, self.revenue = first, self._earns(first)

    def improve(self, long_menu: ContinuousMenu, entries: int, clock: Clock) -> None:
        """Polish so many entries of a long menu, and keep them if they earn more."""
        picked = few_entries(long_menu, self._sample, min(entries, MAX_VARIABLES // long_menu.entries.shape[1]))
        self._keep_if_enough(self._polished(picked, clock), self.revenue)

    def shorten(self, target: float, clock: Clock) -> None:
        """Drop entries, the least useful first, and then round the numbers, while the menu earns the target."""
        spare = (self.revenue - target) / 10  # For the rounding.

        def least_useful(menu: ContinuousMenu) -> list[Floats]:
            clock.check()
            if len(menu.entries) <= 2:
                return []
            return [max(menu.entries[1:], key=lambda entry: self._rough_bound(menu.without(entry).entries[1:])[0])]

        def without(menu: ContinuousMenu, entry: Floats) -> ContinuousMenu | None:
            shorter, enough = menu.without(entry), target + spare
            is_kept = self._keep_if_enough(shorter, enough)
            is_kept = is_kept or self._keep_if_enough(self._polished(shorter.entries[1:], clock), enough)
            return self.menu if is_kept else None

        entries = with_entries_dropped(self.menu, least_useful, without).entries[1:]
        with contextlib.suppress(TimeLimitError):
            certain = np.column_stack([evened(entries[:, :-1], self.menu.group, _NEARLY_CERTAIN), entries[:, -1]])
            enough = max(target, self.revenue - spare)
            self._keep_if_enough(self._polished(certain, clock, keep_certain=True), enough)
        self.menu, self.revenue = rounded(self.menu, self._buyer, self._earns, max(target, self.revenue - spare))

    def _keep_if_enough(self, menu: ContinuousMenu, enough: float) -> bool:
        revenue = self._earns(menu)
        if revenue >= enough:
            self.menu, self.revenue = menu, revenue
        return revenue >= enough

    def _earns(self, menu: ContinuousMenu) -> float:
        """No price is negative, so no menu earns less than 0."""
        return max(self._bound(menu.entries[1:])[0], 0.0)

    def _polished(self, entries: Floats, clock: Clock, keep_certain: bool = False) -> ContinuousMenu:
        group, grades = self.menu.group, self._buyer.grades
        entries = feasible(entries, group, grades)
        if typical := TypicalBuyer.of(entries, self.menu.arranged(self._sample), self._sample.weights):
            entries = climbed(entries, self._rough_bound, typical, group, grades, clock, keep_certain)
        return self.menu.with_entries(entries[entries[:, -1] > 0])
