"""Prices at which a lone buyer's types really take the entries that are meant for them.

A discount in proportion to the profits outweighs a solver's noise, and turns a type that is nearly indifferent to the
more profitable entry. Once every type has chosen, the prices can go back up, as far as all keep their choices.
"""

from dataclasses import replace

import numpy as np

from roasolver.arrays import Floats, blocks, run_starts
from roasolver.menus.buyer import NOTHING, Buyer, discounted, earnings
from roasolver.menus.merge import Menu
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_TIE_DISCOUNTS = (1e-10, 1e-9, 1e-8, 1e-7, 1e-6)
"""These break ties, and remain in the prices. The first is enough unless the profits are tiny beside the values."""

_NOISE_DISCOUNTS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
"""These outweigh a solver's noise, from its tolerance upwards. The prices are raised again afterwards."""

_MAX_RAISED_ENTRIES = 5_000
"""Raising the prices takes a table of entries × entries, which is 200 MB at this size."""


def repriced(buyer: Buyer, menu: Menu) -> Menu:
    """The same allocations, at the first prices that earn the revenue, or else at those that earn most."""
    best = _without_ties(buyer, menu)
    for share in _NOISE_DISCOUNTS:
        if earnings(best) >= buyer.revenue * (1 - DEFAULT_TOLERANCE / 2):
            break
        best = max(best, _without_ties(buyer, _raised(buyer, discounted(menu, share))), key=earnings)
    return best


def _without_ties(buyer: Buyer, menu: Menu) -> Menu:
    best = buyer.offered(discounted(menu, _TIE_DISCOUNTS[0]))
    hoped = earnings(buyer.offered(menu, ties_to_seller=True))
    for share in _TIE_DISCOUNTS[1:]:
        if earnings(best) >= hoped * (1 - share):
            break
        best = max(best, buyer.offered(discounted(menu, share)), key=earnings)
    return best


def _raised(buyer: Buyer, menu: Menu) -> Menu:
    """Keep the entries that are taken, and raise their prices as far as every type keeps its choice.

    A price can rise by as much as another entry's does, plus the smallest loss of any of its takers from moving to that
    entry. The rises are therefore the lengths of the shortest paths from `NOTHING`.
    """
    kept, chosen = np.unique(np.append(NOTHING, buyer.choices(menu)), return_inverse=True)
    menu, chosen = menu[kept], chosen[1:]
    if len(menu) > _MAX_RAISED_ENTRIES:
        return menu
    losses = np.full((len(menu), len(menu)), np.inf)
    order = np.argsort(chosen)
    for part in blocks(len(order), len(menu)):
        buyer.clock.check()
        types = order[part]
        utilities = buyer.market.values[types] @ menu.allocation.T - menu.profits
        regrets = (np.take_along_axis(utilities, chosen[types, None], axis=1) - utilities).clip(0)
        starts = np.flatnonzero(run_starts(chosen[types]))
        entries = chosen[types[starts]]
        losses[entries] = np.minimum(losses[entries], np.minimum.reduceat(regrets, starts))
    return replace(menu, profits=menu.profits + _shortest_paths(losses.T, NOTHING))


def _shortest_paths(lengths: Floats, start: int) -> Floats:
    """The distance from `start` to each node, where `lengths[i, j]` is the length of the edge from `i` to `j`."""
    from scipy.sparse import csgraph, csr_array  # This import is slow, and only a noisy menu needs it.

    # SciPy reads a zero in a dense matrix as no edge, so every cell is stored in a sparse one.
    nodes = len(lengths)
    columns = np.tile(np.arange(nodes, dtype=np.int32), nodes)
    row_starts = nodes * np.arange(nodes + 1, dtype=np.int32)
    distances: Floats = csgraph.dijkstra(csr_array((lengths.ravel(), columns, row_starts)), indices=start)
    return distances
