"""The menu of a lone buyer with finite types, as short and as clean as it can be while it earns the revenue.

A solver's entries are not yet a menu to offer. Its optimum leaves many types indifferent, so that noise decides their
choice, and an optimum that is not a vertex blends several menus. Every menu here is judged by the buyer's own choices.
"""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roasolver.clock import TimeLimitError
from roasolver.menus.buyer import NOTHING, Buyer, with_nothing
from roasolver.menus.menu import MAX_PRINTED, Menu
from roasolver.menus.polish import polished
from roasolver.menus.prices import repriced
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

MENU_TOLERANCE = 1e-4
"""The manual promises that a lone buyer's menu, rounded or not, earns the revenue within this relative gap."""

_CLEAN_GAP = 2e-10
"""A menu that misses the revenue by little more than the discount for ties has no noise to polish away."""

_CLOSE_GAP = 2 * DEFAULT_TOLERANCE
"""Menus this close to the revenue are equally good, because the revenue itself is only certified to a tolerance."""

_ALLOWED_LOSSES = (1e-4, 1e-5, DEFAULT_TOLERANCE / 2)
"""Dropping entries may lose these shares of the revenue, tried in turn. Polishing then tries to win the loss back."""

_MAX_POLISHED_CELLS = 600
"""Over this many entries × items, polishing takes as long as solving. It is then done only to meet the tolerance."""

_MAX_SHORT_ENTRIES = 10
"""Only a menu this short is tried without each entry. Each try costs an LP, and a longer menu would gain little."""

_LISTING_SECONDS = 1.0
"""Polishing ends this long before the time is up, so that the best menu so far can still be rounded and listed."""


class FiniteDraft:
    """The `Draft` for finite types. Its `menu` has `NOTHING` in its place, and no type indifferent between profits."""

    def __init__(self, buyer: Buyer, entries: Menu, may_polish: bool = True) -> None:
        """Start from an auction's entries. Polishing may change their allocations, and so may bring in lotteries."""
        self.costs = buyer.costs
        self.grades = buyer.market.grades
        self._buyer = buyer
        self._hurried_buyer = replace(buyer, clock=buyer.clock.extended(-_LISTING_SECONDS))

        start = repriced(buyer, with_nothing(entries))
        own = _pruned(buyer, start, _CLEAN_GAP / 2)
        others = _polished_until_close(self._hurried_buyer, start) if may_polish else []
        is_noisy = buyer.revenue_gap(start) > _CLEAN_GAP
        # `min` keeps the first of equally good menus. That is the solution's own, unless it is noisy.
        menus = [*others, own] if is_noisy else [own, *others]
        self.menu = min(menus, key=functools.partial(_rank, buyer))

        is_short = len(self.menu) <= _MAX_SHORT_ENTRIES and self.menu.allocation.size <= _MAX_POLISHED_CELLS
        self._may_be_a_blend = may_polish and is_noisy and is_short

    def drop_an_entry(self) -> bool:
        """Polish the menu without each entry, the rarest first. Of two optimal menus in a blend, one is enough."""
        if not self._may_be_a_blend:
            return False
        buyer = self._hurried_buyer
        for entry in self.menu.likeliest_first()[::-1]:
            if entry == NOTHING:
                continue
            rest = self.menu[np.arange(len(self.menu)) != entry]
            shorter = _polished_and_pruned(buyer, buyer.offered(rest))
            if shorter is not None and buyer.revenue_gap(shorter) <= _CLOSE_GAP:
                self.menu = shorter
                return True
        return False

    def finish(self) -> Menu | None:
        return self.menu if self.is_printed_whole else None

    def earned_if_enough(self, printed: Menu) -> float | None:
        unrounded_gap = self._buyer.revenue_gap(self.menu)
        allowed_gap = max(unrounded_gap, MENU_TOLERANCE / 2) + MENU_TOLERANCE / 4
        offered = self._buyer.offered(printed, ties_to_seller=True)
        return offered.earnings if self._buyer.revenue_gap(offered) <= allowed_gap else None

    @property
    def is_printed_whole(self) -> bool:
        return int(np.count_nonzero(self.menu.probabilities > 0)) <= MAX_PRINTED


def _rank(buyer: Buyer, menu: Menu) -> tuple[int, float]:
    """Close menus come first, by length. The others follow by their gap, and those that earn too little last."""
    gap = buyer.revenue_gap(menu)
    if gap <= _CLOSE_GAP:
        return 0, len(menu)
    if gap > MENU_TOLERANCE / 2 and menu.earnings < buyer.revenue:
        return 2, gap
    return 1, gap


def _polished_until_close(buyer: Buyer, start: Menu) -> list[Menu]:
    menus = []
    with contextlib.suppress(TimeLimitError):
        for menu in _polished_menus(buyer, start):
            menus.append(menu)
            if buyer.revenue_gap(menu) <= _CLOSE_GAP:
                break
    return menus


def _polished_menus(buyer: Buyer, start: Menu) -> Iterator[Menu]:
    """Yield longer and longer menus."""
    last_length = 0
    falls_short = start.earnings < buyer.revenue * (1 - MENU_TOLERANCE / 2)
    for allowed_loss in _ALLOWED_LOSSES:
        menu = _pruned(buyer, start, allowed_loss)
        if len(menu) == last_length:
            continue
        last_length = len(menu)
        if menu.allocation.size > _MAX_POLISHED_CELLS and not falls_short:
            break
        better = _polished_and_pruned(buyer, menu)
        if better is None:
            break
        yield better
    yield _pruned(buyer, start, _ALLOWED_LOSSES[-1])


def _polished_and_pruned(buyer: Buyer, menu: Menu) -> Menu | None:
    better = polished(buyer, menu)
    if better is None:
        return None
    better = repriced(buyer, with_nothing(better))
    return _pruned(buyer, better, _ALLOWED_LOSSES[-1])


def _pruned(buyer: Buyer, menu: Menu, allowed_loss: float) -> Menu:
    """Drop entries, the rarest first, while their takers' next choices lose no more than a share of the revenue."""
    chosen = buyer.choices(menu)
    allowance = allowed_loss * abs(buyer.revenue)
    is_kept = np.zeros(len(menu), dtype=bool)
    is_kept[chosen] = True
    is_kept[NOTHING] = True
    for entry in np.argsort(menu.probabilities, kind="stable").tolist():
        if entry == NOTHING or not is_kept[entry]:
            continue
        others = np.flatnonzero(is_kept)
        others = others[others != entry]
        takers = np.flatnonzero(chosen == entry)
        next_choices = others[buyer.choices(menu[others], types=takers)]
        lost_profits = menu.profits[entry] - menu.profits[next_choices]
        loss = float(buyer.market.probabilities[takers] @ lost_profits)
        if loss <= allowance:
            is_kept[entry] = False
            chosen[takers] = next_choices
            allowance -= max(loss, 0)
    return buyer.offered(menu[is_kept])
