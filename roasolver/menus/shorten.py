"""A lone buyer's menu, as short and as clean as it can be made while it earns the solution's revenue.

A solver's entries are not yet a menu to offer. Its optimum leaves many types indifferent, so that noise decides their
choice, and an optimum that is not a vertex blends several menus. Every menu here is judged by the buyer's own choices.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from roasolver.arrays import Flags, Ints
from roasolver.clock import TimeLimitError
from roasolver.menus.buyer import NOTHING, Buyer, earnings, with_nothing
from roasolver.menus.merge import Menu
from roasolver.menus.polish import polished
from roasolver.menus.prices import repriced
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

MENU_TOLERANCE = 1e-4
"""The manual promises that a single buyer's menu, rounded or not, earns the revenue within this relative gap."""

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

_FINISHING_SECONDS = 1.0
"""Polishing ends this long before the time is up, so that the best menu so far can still be rounded and listed."""

_Menu = TypeVar("_Menu")
_Entry = TypeVar("_Entry")


def with_entries_dropped(
    menu: _Menu, candidates: Callable[[_Menu], Iterable[_Entry]], without: Callable[[_Menu, _Entry], _Menu | None]
) -> _Menu:
    """Drop the first candidate that the menu can do without, again and again, until none is left or the time is up.

    `without` gives the shorter menu, or None if that would lose too much. To try each entry only once, let
    `candidates` return the same iterator every time.
    """
    with contextlib.suppress(TimeLimitError):
        while True:
            tried = (without(menu, entry) for entry in candidates(menu))
            if (shorter := next((each for each in tried if each is not None), None)) is None:
                break
            menu = shorter
    return menu


def shortened(buyer: Buyer, entries: Menu) -> Menu:
    """The menu to offer, with `NOTHING` in its place. No type is left indifferent between two profits."""
    start = repriced(buyer, with_nothing(entries))
    own = _pruned(buyer, start, _CLEAN_GAP / 2)
    polishing = replace(buyer, clock=buyer.clock.extended(-_FINISHING_SECONDS))
    menus = []
    with contextlib.suppress(TimeLimitError):
        for menu in _polished_menus(polishing, start):
            menus.append(menu)
            if buyer.revenue_gap(menu) <= _CLOSE_GAP:
                break

    def rank(menu: Menu) -> tuple[int, float]:
        """Close menus come first, by length. The others follow by their gap, and those that earn too little last."""
        gap = buyer.revenue_gap(menu)
        if gap <= _CLOSE_GAP:
            return 0, len(menu)
        if gap > MENU_TOLERANCE / 2 and earnings(menu) < buyer.revenue:
            return 2, gap
        return 1, gap

    # `min` keeps the first of equally good menus. That is the solution's own, unless it is noisy.
    if buyer.revenue_gap(start) <= _CLEAN_GAP:
        return min([own, *menus], key=rank)
    return _without_redundant_entries(polishing, min([*menus, own], key=rank))


def _polished_menus(buyer: Buyer, start: Menu) -> Iterator[Menu]:
    last_length = 0
    falls_short = earnings(start) < buyer.revenue * (1 - MENU_TOLERANCE / 2)
    for allowed_loss in _ALLOWED_LOSSES:
        menu = _pruned(buyer, start, allowed_loss)
        if len(menu) == last_length:
            continue
        last_length = len(menu)
        if menu.allocation.size > _MAX_POLISHED_CELLS and not falls_short:
            break
        if (better := _polished_and_pruned(buyer, menu)) is None:
            break
        yield better
    yield _pruned(buyer, start, _ALLOWED_LOSSES[-1])


def _without_redundant_entries(buyer: Buyer, menu: Menu) -> Menu:
    """Try a short menu without each of its entries. Of two optimal menus that were blended, one is enough."""
    if len(menu) > _MAX_SHORT_ENTRIES or menu.allocation.size > _MAX_POLISHED_CELLS:
        return menu

    def without(menu: Menu, entry: int) -> Menu | None:
        shorter = _polished_and_pruned(buyer, buyer.offered(menu[np.arange(len(menu)) != entry]))
        return shorter if shorter is not None and buyer.revenue_gap(shorter) <= _CLOSE_GAP else None

    return with_entries_dropped(menu, lambda menu: _without_nothing(menu.likeliest_first()[::-1]), without)


def _polished_and_pruned(buyer: Buyer, menu: Menu) -> Menu | None:
    better = polished(buyer, menu)
    return None if better is None else _pruned(buyer, repriced(buyer, with_nothing(better)), _ALLOWED_LOSSES[-1])


def _pruned(buyer: Buyer, menu: Menu, allowed_loss: float) -> Menu:
    """Drop entries, the rarest first, while their takers' next choices lose no more than a share of the revenue."""
    chosen = buyer.choices(menu)
    allowance = allowed_loss * abs(buyer.revenue)
    taken = np.isin(np.arange(len(menu)), np.append(chosen, NOTHING))

    def without(kept: Flags, entry: int) -> Flags | None:
        nonlocal allowance
        kept, takers = kept.copy(), np.flatnonzero(chosen == entry)
        kept[entry] = False
        others = np.flatnonzero(kept)[buyer.choices(menu[kept], types=takers)]
        loss = float(buyer.market.probabilities[takers] @ (menu.profits[entry] - menu.profits[others]))
        if loss > allowance:
            return None
        chosen[takers] = others
        allowance -= max(loss, 0)
        return kept

    rarest_first = np.argsort(menu.probabilities, kind="stable")
    untried = _without_nothing(rarest_first[taken[rarest_first]])
    return buyer.offered(menu[with_entries_dropped(taken, lambda _: untried, without)])


def _without_nothing(entries: Ints) -> Iterator[int]:
    return (int(entry) for entry in entries if entry != NOTHING)
