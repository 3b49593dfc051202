"""Prices at which a lone buyer's types really take the entries that are meant for them.

A discount in proportion to the profits outweighs a solver's noise, and turns a type that is nearly indifferent to the
more profitable entry. Once every type has chosen, the prices can go back up, as far as all keep their choices.
"""

from dataclasses import replace

import numpy as np

from roasolver.arrays import Floats, blocks, run_starts
from roasolver.menus.buyer import NOTHING, Buyer
from roasolver.menus.menu import Menu
from roasolver.theory.tolerances import DEFAULT_TOLERANCE

_TIE_DISCOUNTS = (1e-10, 1e-9, 1e-8, 1e-7, 1e-6)
"""These break ties, and remain in the prices. The first is enough unless the profits are tiny beside the values."""

_NOISE_DISCOUNTS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
"""These outweigh a solver's noise, from its tolerance upwards. The prices are raised again afterwards."""

_MAX_RAISED_ENTRIES = 5_000
"""Raising the prices takes a table of entries × entries, which is 200 MB at this size."""


def repriced(buyer: Buyer, menu: Menu) -> Menu:
    """The same allocations, at the first prices that earn the revenue, or else at those that earn most."""
    enough = buyer.revenue * (1 - DEFAULT_TOLERANCE / 2)
    best = _without_ties(buyer, menu)
    for share in _NOISE_DISCOUNTS:
        if best.earnings >= enough:
            break
        raised = _raised(buyer, menu.discounted(share))
        best = _better(best, _without_ties(buyer, raised))
    return best


def _without_ties(buyer: Buyer, menu: Menu) -> Menu:
    best = buyer.offered(menu.discounted(_TIE_DISCOUNTS[0]))
    hoped_for = buyer.offered(menu, ties_to_seller=True).earnings
    for share in _TIE_DISCOUNTS[1:]:
        if best.earnings >= hoped_for * (1 - share):
            break
        best = _better(best, buyer.offered(menu.discounted(share)))
    return best


def _better(first: Menu, second: Menu) -> Menu:
    return second if second.earnings > first.earnings else first


def _raised(buyer: Buyer, menu: Menu) -> Menu:
    """Keep the entries that are taken, and raise their prices as far as every type keeps its choice.

    A price can rise by as much as another entry's does, plus the smallest loss of any of its takers from moving to that
    entry. The rises are therefore the lengths of the shortest paths from `NOTHING`.
    """
    choices = np.append(NOTHING, buyer.choices(menu))
    kept, places = np.unique(choices, return_inverse=True)
    menu = menu[kept]
    chosen = places[1:]
    if len(menu) > _MAX_RAISED_ENTRIES:
        return menu
    losses = np.full((len(menu), len(menu)), np.inf)
    order = np.argsort(chosen)
    for part in blocks(len(order), len(menu)):
        buyer.clock.check()
        types = order[part]
        utilities = buyer.market.values[types] @ menu.allocation.T - menu.profits
        own_utilities = np.take_along_axis(utilities, chosen[types, None], axis=1)
        regrets = (own_utilities - utilities).clip(0)
        starts = np.flatnonzero(run_starts(chosen[types]))
        entries = chosen[types[starts]]
        smallest_regrets = np.minimum.reduceat(regrets, starts)
        losses[entries] = np.minimum(losses[entries], smallest_regrets)
    rises = _shortest_paths(losses.T, NOTHING)
    return replace(menu, profits=menu.profits + rises)


def _shortest_paths(lengths: Floats, start: int) -> Floats:
    """The distance from `start` to each node, where `lengths[i, j]` is the length of the edge from `i` to `j`."""
    from scipy.sparse import csgraph, csr_array  # This import is slow, and only a noisy menu needs it.

    # SciPy reads a zero in a dense matrix as no edge, so every cell is stored in a sparse one.
    nodes = len(lengths)
    columns = np.tile(np.arange(nodes, dtype=np.int32), nodes)
    row_starts = nodes * np.arange(nodes + 1, dtype=np.int32)
    graph = csr_array((lengths.ravel(), columns, row_starts))
    distances: Floats = csgraph.dijkstra(graph, indices=start)
    return distances
