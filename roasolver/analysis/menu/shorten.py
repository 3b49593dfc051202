"""A lone buyer's menu, as short and as clean as it can be made while it earns the solution's revenue.

A solver's entries are not yet a menu to offer. Its optimum leaves many types indifferent, so that noise decides their
choice, and an optimum that is not a vertex blends several menus. Every menu here is judged by the buyer's own choices.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roasolver.analysis.menu.buyer import NOTHING, Buyer, earnings, with_nothing
from roasolver.analysis.menu.merge import Entries
from roasolver.analysis.menu.polish import polished
from roasolver.analysis.menu.prices import settled
from roasolver.clock import TimeLimitError
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

PROMISED = 1e-4
"""A lone buyer's menu earns the revenue this closely, rounded or not."""

_CLEAN = 2e-10
"""A menu that misses the revenue by little more than the discount for ties has no noise to polish away."""

_CLOSE = 2 * DEFAULT_TOLERANCE
"""Menus this close to the revenue are as good as each other: it can lie a certificate's ε from the optimum itself."""

_SACRIFICES = (1e-4, 1e-5, DEFAULT_TOLERANCE / 2)
"""The shares of the revenue that dropping entries may cost, for polishing to win back."""

_MAX_POLISHED = 600
"""Entries × items. Polishing a longer menu takes as long as solving, and is done only to keep the promise."""

_MAX_UNBLENDED = 10
"""Entries. Each costs an LP, and a longer menu is not made readable by one entry less."""

_FINISHING_SECONDS = 1.0
"""Polishing ends this long before the time is up, so that the best menu so far can still be rounded and listed."""


def shortened(buyer: Buyer, entries: Entries) -> Entries:
    """The menu to offer, with `NOTHING` in its place. No type is left indifferent between two profits."""
    start = settled(buyer, with_nothing(entries))
    own, is_clean = _pruned(buyer, start, _CLEAN / 2), buyer.miss(start) <= _CLEAN
    menus, polishing = [], replace(buyer, clock=buyer.clock.extended(-_FINISHING_SECONDS))
    with contextlib.suppress(TimeLimitError):
        for menu in _polished_menus(polishing, start):
            menus.append(menu)
            if buyer.miss(menu) <= _CLOSE:
                break

    def rank(menu: Entries) -> tuple[bool, bool, float]:
        miss = buyer.miss(menu)
        if miss <= _CLOSE:
            return False, False, len(menu)
        return True, miss > PROMISED / 2 and earnings(menu) < buyer.revenue, miss

    # Of equally short menus the solution's own is kept, unless it is noisy.
    return min([own, *menus], key=rank) if is_clean else _unblended(polishing, min([*menus, own], key=rank))


def _polished_menus(buyer: Buyer, start: Entries) -> Iterator[Entries]:
    tried, falls_short = 0, earnings(start) < buyer.revenue * (1 - PROMISED / 2)
    for sacrifice in _SACRIFICES:
        menu = _pruned(buyer, start, sacrifice)
        if len(menu) == tried:
            continue
        tried = len(menu)
        if (menu.allocation.size > _MAX_POLISHED and not falls_short) or (better := _renewed(buyer, menu)) is None:
            break
        yield better
    yield _pruned(buyer, start, _SACRIFICES[-1])


def _unblended(buyer: Buyer, menu: Entries) -> Entries:
    """Try a short menu without each of its entries. Of two optimal menus that were blended, one is enough."""
    while len(menu) <= _MAX_UNBLENDED and menu.allocation.size <= _MAX_POLISHED:
        places = np.arange(len(menu))
        rests = (buyer.offered(menu[places != entry]) for entry in menu.likeliest_first()[::-1] if entry != NOTHING)
        renewed = (_renewed(buyer, rest) for rest in rests)
        try:
            menu = next(each for each in renewed if each is not None and buyer.miss(each) <= _CLOSE)
        except (StopIteration, TimeLimitError):
            break
    return menu


def _renewed(buyer: Buyer, menu: Entries) -> Entries | None:
    better = polished(buyer, menu)
    return None if better is None else _pruned(buyer, settled(buyer, with_nothing(better)), _SACRIFICES[-1])


def _pruned(buyer: Buyer, menu: Entries, sacrifice: float) -> Entries:
    """Drop entries, the rarest first, while their takers' next choices lose no more than a share of the revenue."""
    chosen, allowance = buyer.choices(menu), sacrifice * abs(buyer.revenue)
    kept = np.isin(np.arange(len(menu)), np.append(chosen, NOTHING))
    for entry in np.argsort(menu.probabilities, kind="stable").tolist():
        if entry == NOTHING or not kept[entry]:
            continue
        kept[entry] = False
        takers = np.flatnonzero(chosen == entry)
        others = np.flatnonzero(kept)[buyer.choices(menu[kept], types=takers)]
        loss = float(buyer.market.probabilities[takers] @ (menu.profits[entry] - menu.profits[others]))
        if loss <= allowance:
            chosen[takers], allowance = others, allowance - max(loss, 0)
        else:
            kept[entry] = True
    return buyer.offered(menu[kept])
