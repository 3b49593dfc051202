"""The best short menu so far, with a certified lower bound on what it earns."""

import contextlib

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_buyer.floor import LowerBound
from roasolver.estimates.bounds.one_buyer.measure import Measure
from roasolver.estimates.search.menus.polish import MAX_VARIABLES, TypicalBuyer, climbed, feasible, few_entries
from roasolver.estimates.search.menus.shorten import ContinuousDraft
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import draw
from roasolver.menus.menu import Menu
from roasolver.menus.merge import evened

_CLIMBING_LINES, _CERTIFYING_LINES = 1_000, 30_000
"""Lines of integration: few for each step of a climb, and many for the bound that is reported."""

_NEARLY_CERTAIN = 0.02
"""Revenue is so flat near its optimum that a climb can stop this far from a probability that should be 0 or 1."""

_ROUNDING_PARTS = 10
"""The revenue that shortening may lose is cut into this many parts, and one of them is kept for the rounding."""


class ShortMenu:
    """A sample helps to pick the entries. It has no part in `revenue`."""

    def __init__(self, buyer: BidderClass, measure: Measure, first: ContinuousMenu) -> None:
        self._buyer, self._sample = buyer, draw(buyer, 12, seed=0)
        self._rough_bound = LowerBound(measure, first.group, _CLIMBING_LINES)
        self._bound = LowerBound(measure, first.group, _CERTIFYING_LINES)
        self.menu, self.revenue = first, self.earns(first)

    def improve(self, long_menu: ContinuousMenu, entries: int, clock: Clock) -> None:
        """Polish so many entries of a long menu, and keep them if they earn more."""
        count = min(entries, MAX_VARIABLES // long_menu.entries.shape[1])
        picked = few_entries(long_menu, self._sample, count)
        self.keep_if_enough(self.polished(picked, clock), self.revenue)

    def shorten(self, target: float, clock: Clock) -> None:
        """Drop entries, the least useful first, and then round the numbers, while the menu earns the target."""
        self.menu, self.revenue = _ProvedDraft(self, self._buyer, target, clock).fit_to_print()

    def keep_if_enough(self, menu: ContinuousMenu, enough: float) -> bool:
        revenue = self.earns(menu)
        if revenue >= enough:
            self.menu, self.revenue = menu, revenue
        return revenue >= enough

    def earns(self, menu: ContinuousMenu) -> float:
        """No price is negative, so no menu earns less than 0."""
        return max(self._bound(menu.entries[1:])[0], 0.0)

    def roughly_earns(self, menu: ContinuousMenu) -> float:
        return self._rough_bound(menu.entries[1:])[0]

    def polished(self, entries: Floats, clock: Clock, keep_certain: bool = False) -> ContinuousMenu:
        group, grades = self.menu.group, self._buyer.grades
        entries = feasible(entries, group, grades)
        if typical := TypicalBuyer.of(entries, self.menu.arranged(self._sample), self._sample.weights):
            entries = climbed(entries, self._rough_bound, typical, group, grades, clock, keep_certain)
        return self.menu.with_entries(entries[entries[:, -1] > 0])


class _ProvedDraft(ContinuousDraft):
    """The draft of a `ShortMenu`, which is judged by its certified revenue."""

    def __init__(self, short: ShortMenu, buyer: BidderClass, target: float, clock: Clock) -> None:
        super().__init__(short.menu, buyer, short.earns, target)
        self._short = short
        self._clock = clock
        self._spare = (short.revenue - target) / _ROUNDING_PARTS

    def drop_an_entry(self) -> bool:
        """Try the menu without its least useful entry, as it is and then polished."""
        self._clock.check()
        short = self._short
        if len(short.menu.entries) <= 2:
            return False
        shorter_menus = [short.menu.without(entry) for entry in short.menu.entries[1:]]
        shorter = max(shorter_menus, key=short.roughly_earns)
        enough = self._target + self._spare
        if short.keep_if_enough(shorter, enough):
            return True
        return short.keep_if_enough(short.polished(shorter.entries[1:], self._clock), enough)

    def finish(self) -> Menu:
        """Make certain the probabilities that nearly are, if that costs little. Rounding may cost as little again."""
        short = self._short
        entries = short.menu.entries[1:]
        allocation = evened(entries[:, :-1], short.menu.group, _NEARLY_CERTAIN)
        with contextlib.suppress(TimeLimitError):
            certain = short.polished(np.column_stack([allocation, entries[:, -1]]), self._clock, keep_certain=True)
            short.keep_if_enough(certain, max(self._target, short.revenue - self._spare))
        self.menu = short.menu
        self._target = max(self._target, short.revenue - self._spare)
        return super().finish()
