"""The drafts of a lone buyer with continuous values, which `menus.shorten` makes fit to print."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from roasolver.clock import Clock
from roasolver.estimates.bounds.offer import ContinuousMenu
from roasolver.estimates.values.bidders import BidderClass
from roasolver.estimates.values.sample import TUNING_SEED, Sample, draw
from roasolver.menus.menu import Menu
from roasolver.menus.merge import evened
from roasolver.menus.shorten import shorten_and_round

_POLISHING_NOISE = 1e-6
"""Probabilities this close to 0, to 1 or to each other differ only by the noise of polishing."""

_MAX_SHORTENED_ENTRIES = 100
"""A longer menu is shown as it is."""


class ContinuousDraft:
    """A `Draft` that must earn a target once it is rounded. It keeps its entries, unless a subclass drops some."""

    def __init__(
        self, menu: ContinuousMenu, buyer: BidderClass, earns: Callable[[ContinuousMenu], float], target: float
    ) -> None:
        self.menu = menu
        self.costs = np.array(buyer.costs)[menu.item_order]
        self.grades = buyer.grades
        self._earns = earns
        self._target = target

    def fit_to_print(self) -> tuple[ContinuousMenu, float]:
        """The menu, shortened and rounded as far as it can be, and what it then earns."""
        found = shorten_and_round(self)
        if found is None:
            return self.menu, self._earns(self.menu)
        return replace(self._offered(found.entries), decimals=found.decimals), found.earnings

    def drop_an_entry(self) -> bool:
        return False

    def finish(self) -> Menu:
        entries = self.menu.entries
        allocation = evened(entries[:, :-1], self.menu.group, _POLISHING_NOISE)
        return Menu(allocation, entries[:, -1], probabilities=np.zeros(len(entries)))

    def earned_if_enough(self, printed: Menu) -> float | None:
        earned = self._earns(self._offered(printed))
        return earned if earned >= self._target else None

    def _offered(self, printed: Menu) -> ContinuousMenu:
        return self.menu.with_entries(np.column_stack([printed.allocation, printed.profits]))


class _SampledDraft(ContinuousDraft):
    """Each entry is tried once, the rarest first. Dropping and rounding may each lose half of the spare revenue."""

    def __init__(self, menu: ContinuousMenu, buyer: BidderClass, sample: Sample, spare: float, clock: Clock) -> None:
        def earns(menu: ContinuousMenu) -> float:
            clock.check()
            return sampled_revenue(menu, sample)

        self._unrounded_target = earns(menu) - spare / 2
        rarest_first = np.argsort(menu.taken(sample), kind="stable")
        self._untried = iter(menu.entries[rarest_first])
        super().__init__(menu, buyer, earns, self._unrounded_target - spare / 2)

    def drop_an_entry(self) -> bool:
        for entry in self._untried:
            shorter = self.menu.without(entry)
            if self._earns(shorter) >= self._unrounded_target:
                self.menu = shorter
                return True
        return False


def rounded(
    menu: ContinuousMenu, buyer: BidderClass, earns: Callable[[ContinuousMenu], float], target: float
) -> tuple[ContinuousMenu, float]:
    """The menu in as few decimals as let it earn the target, and what it then earns."""
    return ContinuousDraft(menu, buyer, earns, target).fit_to_print()


def shortened(menu: ContinuousMenu, buyer: BidderClass, spare: float, power: int, clock: Clock) -> ContinuousMenu:
    """Shorten and round a menu, losing at most `spare` on a sample. The caller judges the result afresh."""
    if len(menu.entries) > _MAX_SHORTENED_ENTRIES:
        return menu
    sample = draw(buyer, power, TUNING_SEED)
    short, _ = _SampledDraft(menu, buyer, sample, spare, clock).fit_to_print()
    return short


def sampled_revenue(menu: ContinuousMenu, sample: Sample) -> float:
    return float(menu.taken(sample) @ menu.entries[:, -1])
