"""The best short menu so far, with a certified lower bound on what it earns."""

import contextlib

import numpy as np

from roasolver.analysis.estimate.bracket.lower_bound import LowerBound
from roasolver.analysis.estimate.bracket.measure import Measure
from roasolver.analysis.estimate.layout import Layout
from roasolver.analysis.estimate.offer import Offer
from roasolver.analysis.estimate.polish import MAX_VARIABLES, TypicalBuyer, climbed, feasible, few_entries
from roasolver.analysis.estimate.sample import draw
from roasolver.analysis.menu.merge import evened
from roasolver.clock import Clock, TimeLimitError
from roasolver.problem.arrays import Floats

_CLIMBING_LINES, _CERTIFYING_LINES = 1_000, 30_000
"""Lines of integration: few for each step of a climb, and many for the bound that is reported."""

_NEARLY_CERTAIN = 0.02
"""Revenue is so flat near its optimum that a climb can stop this far from a chance that should be 0 or 1."""


class ShortMenu:
    """A sample helps to pick the entries. It has no part in `revenue`."""

    def __init__(self, layout: Layout, measure: Measure, first: Offer) -> None:
        self._layout, self._sample = layout, draw(layout, 12, seed=0)
        self._rough_bound = LowerBound(measure, first.group, _CLIMBING_LINES)
        self._bound = LowerBound(measure, first.group, _CERTIFYING_LINES)
        self.offer, self.revenue = first, self._earns(first)

    def improve(self, long_menu: Offer, entries: int, clock: Clock) -> None:
        """Polish so many entries of a long menu, and keep them if they earn more."""
        picked = few_entries(long_menu, self._sample, min(entries, MAX_VARIABLES // long_menu.entries.shape[1]))
        self._keep_if_enough(self._polished(picked, clock), self.revenue)

    def shorten(self, target: float, clock: Clock) -> None:
        """Drop entries, the least useful first, and then round the numbers, while the menu earns the target."""
        spare = (self.revenue - target) / 10  # For the rounding.
        with contextlib.suppress(TimeLimitError):
            while len(entries := self.offer.entries[1:]) > 1:
                clock.check()
                shorter = (np.delete(entries, place, axis=0) for place in range(len(entries)))
                best = max(shorter, key=lambda each: self._rough_bound(each)[0])
                if not (
                    self._keep_if_enough(self.offer.with_entries(best), target + spare)
                    or self._keep_if_enough(self._polished(best, clock), target + spare)
                ):
                    break
            certain = np.column_stack([evened(entries[:, :-1], self.offer.group, _NEARLY_CERTAIN), entries[:, -1]])
            enough = max(target, self.revenue - spare)
            self._keep_if_enough(self._polished(certain, clock, keep_certain=True), enough)
        self.offer, self.revenue = self.offer.rounded(self._layout, self._earns, max(target, self.revenue - spare))

    def _keep_if_enough(self, offer: Offer, enough: float) -> bool:
        revenue = self._earns(offer)
        if revenue >= enough:
            self.offer, self.revenue = offer, revenue
        return revenue >= enough

    def _earns(self, offer: Offer) -> float:
        """No price is negative, so no menu earns less than 0."""
        return max(self._bound(offer.entries[1:])[0], 0.0)

    def _polished(self, entries: Floats, clock: Clock, keep_certain: bool = False) -> Offer:
        group, grades = self.offer.group, self._layout.grades
        entries = feasible(entries, group, grades)
        if typical := TypicalBuyer.of(entries, self.offer.arranged(self._sample), self._sample.weights):
            entries = climbed(entries, self._rough_bound, typical, group, grades, clock, keep_certain)
        return self.offer.with_entries(entries[entries[:, -1] > 0])
