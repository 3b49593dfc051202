"""Prices at which a lone buyer's types really take the entries that are meant for them.

A discount in proportion to the profits outweighs a solver's noise, and turns a type that is nearly indifferent to the
more profitable entry. Once every type has chosen, the prices can go back up, as far as all keep their choices.
"""

from dataclasses import replace

import numpy as np

from roasolver.analysis.menu.buyer import NOTHING, Buyer, discounted, earnings
from roasolver.analysis.menu.merge import Entries
from roasolver.problem.arrays import blocks, run_starts
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_FOR_TIES = (1e-10, 1e-9, 1e-8, 1e-7, 1e-6)
"""Discounts that stay. The first is enough unless the profits are tiny beside the values."""

_FOR_NOISE = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
"""Discounts that are taken back."""

_MAX_RAISED = 5_000
"""Entries. Raising their prices takes a table of entries × entries."""


def settled(buyer: Buyer, menu: Entries) -> Entries:
    """The same allocations, at the first prices that earn the revenue, or else at those that earn most."""
    best = _without_ties(buyer, menu)
    for share in _FOR_NOISE:
        if earnings(best) >= buyer.revenue * (1 - DEFAULT_TOLERANCE / 2):
            break
        best = max(best, _without_ties(buyer, _raised(buyer, discounted(menu, share))), key=earnings)
    return best


def _without_ties(buyer: Buyer, menu: Entries) -> Entries:
    best = buyer.offered(discounted(menu, _FOR_TIES[0]))
    hoped = earnings(buyer.offered(menu, obliging=True))
    for share in _FOR_TIES[1:]:
        if earnings(best) >= hoped * (1 - share):
            break
        best = max(best, buyer.offered(discounted(menu, share)), key=earnings)
    return best


def _raised(buyer: Buyer, menu: Entries) -> Entries:
    """The entries that are taken, at the highest prices that keep them so.

    A price can rise by what another's does, plus the least that its takers would lose by moving to that one. So the
    rises are the shortest paths from `NOTHING`, and Dijkstra's method finds them.
    """
    kept, chosen = np.unique(np.append(NOTHING, buyer.choices(menu)), return_inverse=True)
    menu, chosen = menu[kept], chosen[1:]
    if len(menu) > _MAX_RAISED:
        return menu
    losses, order = np.full((len(menu), len(menu)), np.inf), np.argsort(chosen)
    for part in blocks(len(order), len(menu)):
        buyer.clock.check()
        types = order[part]
        utilities = buyer.market.values[types] @ menu.allocation.T - menu.profits
        regrets = (np.take_along_axis(utilities, chosen[types, None], axis=1) - utilities).clip(0)
        starts = np.flatnonzero(run_starts(chosen[types]))
        entries = chosen[types[starts]]
        losses[entries] = np.minimum(losses[entries], np.minimum.reduceat(regrets, starts))
    rises, waiting = np.where(np.arange(len(menu)) == NOTHING, 0.0, np.inf), np.ones(len(menu), dtype=bool)
    for _ in range(len(menu)):
        entry = np.where(waiting, rises, np.inf).argmin()
        rises, waiting[entry] = np.minimum(rises, rises[entry] + losses[:, entry]), False
    return replace(menu, profits=menu.profits + rises)
