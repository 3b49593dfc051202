"""Polishing and shortening the menu that earns a lone buyer's floor."""

import contextlib

import numpy as np

from roasolver.arrays import Floats
from roasolver.clock import Clock, TimeLimitError
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.bounds.one_buyer.best import OneBuyerBounds
from roasolver.estimates.bounds.one_buyer.floor import LowerBound
from roasolver.estimates.search.menus.polish import MAX_VARIABLES, TypicalBuyer, climbed, feasible, few_entries
from roasolver.estimates.search.menus.shorten import ContinuousDraft
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import draw
from roasolver.menus.menu import Menu
from roasolver.menus.merge import evened

_CLIMBING_LINES = 1_000
"""Each step of a climb integrates along this many lines, which is far fewer than a floor does."""

_SAMPLE_POWER = 12
"""The sample has 2 to this power of points."""

_NEARLY_CERTAIN = 0.02
"""Revenue is so flat near its optimum that a climb can stop this far from a probability that should be 0 or 1."""

_ROUNDING_PARTS = 10
"""The revenue that shortening may lose is cut into this many parts, and one of them is kept for the rounding."""


class ShortMenu:
    """It proposes menus to the bounds, which keep the best. A sample helps to pick their entries."""

    def __init__(self, buyer: BidderClass, bounds: OneBuyerBounds) -> None:
        self.bounds = bounds
        self._buyer = buyer
        self._sample = draw(buyer, _SAMPLE_POWER, seed=0)
        self._rough_bound = LowerBound(bounds.below, bounds.menu.group, _CLIMBING_LINES)

    def improve(self, long_menu: ContinuousMenu, entries: int, clock: Clock) -> None:
        """Polish so many entries of a long menu, and keep them if they earn more."""
        count = min(entries, MAX_VARIABLES // long_menu.entries.shape[1])
        picked = few_entries(long_menu, self._sample, count)
        self.bounds.try_menu(self.polished(picked, clock), enough=self.bounds.floor)

    def shorten(self, target: float, clock: Clock) -> None:
        """Drop entries, the least useful first, and then round the numbers, while the menu earns the target."""
        menu, _ = _ProvedDraft(self, self._buyer, target, clock).fit_to_print()
        self.bounds.try_menu(menu, enough=0.0)

    def roughly_earns(self, menu: ContinuousMenu) -> float:
        revenue, _ = self._rough_bound(menu.entries[1:])
        return revenue

    def polished(self, entries: Floats, clock: Clock, keep_certain: bool = False) -> ContinuousMenu:
        menu = self.bounds.menu
        group = menu.group
        grades = self._buyer.grades
        entries = feasible(entries, group, grades)
        typical = TypicalBuyer.of(entries, menu.arranged(self._sample), self._sample.weights)
        if typical is not None:
            entries = climbed(entries, self._rough_bound, typical, group, grades, clock, keep_certain)
        is_paid_for = entries[:, -1] > 0
        return menu.with_entries(entries[is_paid_for])


class _ProvedDraft(ContinuousDraft):
    """The draft of a `ShortMenu`, which is judged by its floor."""

    def __init__(self, short: ShortMenu, buyer: BidderClass, target: float, clock: Clock) -> None:
        super().__init__(short.bounds.menu, buyer, short.bounds.floor_of, target)
        self._short = short
        self._clock = clock
        self._spare = (short.bounds.floor - target) / _ROUNDING_PARTS

    def drop_an_entry(self) -> bool:
        """Try the menu without its least useful entry, as it is and then polished."""
        self._clock.check()
        short = self._short
        bounds = short.bounds
        if len(bounds.menu.entries) <= 2:
            return False
        shorter_menus = [bounds.menu.without(entry) for entry in bounds.menu.entries[1:]]
        shorter = max(shorter_menus, key=short.roughly_earns)
        enough = self._target + self._spare
        if bounds.try_menu(shorter, enough):
            return True
        return bounds.try_menu(short.polished(shorter.entries[1:], self._clock), enough)

    def finish(self) -> Menu:
        """Make certain the probabilities that nearly are, if that costs little. Rounding may cost as little again."""
        short = self._short
        bounds = short.bounds
        entries = bounds.menu.entries[1:]
        allocation = evened(entries[:, :-1], bounds.menu.group, _NEARLY_CERTAIN)
        with contextlib.suppress(TimeLimitError):
            certain = short.polished(np.column_stack([allocation, entries[:, -1]]), self._clock, keep_certain=True)
            bounds.try_menu(certain, max(self._target, bounds.floor - self._spare))
        self.menu = bounds.menu
        self._target = max(self._target, bounds.floor - self._spare)
        return super().finish()
