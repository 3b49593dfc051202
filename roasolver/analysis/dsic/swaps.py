"""Reorderings of interchangeable items, and the orbits that they make of a class's menus.

The reorderings are never listed, for ten items have 3,628,800. Two for each group generate them all, and the orbits
are the connected components of what those two do.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from roasolver.analysis.dsic.crowd import Crowd
from roasolver.problem.arrays import Ints
from roasolver.problem.market import Market


@dataclass(frozen=True, eq=False)
class Swap:
    """What one reordering of the items makes of each item, of each class's types and of each profile."""

    items: Ints
    types: tuple[Ints, ...]
    profiles: Ints

    @classmethod
    def of(cls, crowds: list[Crowd], order: Ints) -> "Swap":
        types, multisets = zip(*(crowd.images(order) for crowd in crowds), strict=True)
        profiles = reduce(lambda slow, fast: np.add.outer(slow * len(fast), fast).ravel(), multisets)
        return cls(np.argsort(order), types, profiles)

    def of_cells(self, bidder_class: int, profile: Ints) -> Ints:
        """What it makes of each (menu, type, item) of a class, given the (menus, types) table of their profiles."""
        types = self.types[bidder_class]
        # A menu is known by the profile that it makes with any one type.
        menu_of = np.empty_like(self.profiles)
        menu_of[profile[:, types[0]]] = np.arange(len(profile))
        entries = np.add.outer(menu_of[self.profiles[profile[:, 0]]] * len(types), types)
        cells: Ints = np.add.outer(entries * len(self.items), self.items).ravel().astype(np.int32)
        return cells


def generators(market: Market) -> Iterator[Ints]:
    """Orders of the items that together make all the others: in each group, a swap and a rotation."""
    for start, size in zip(np.cumsum(market.group_sizes) - market.group_sizes, market.group_sizes, strict=True):
        for length in sorted({min(size, 2), size} - {1}):
            order = np.arange(market.items)
            order[start : start + length] = np.roll(order[start : start + length], 1)
            yield order


def orbit_labels(permutations: list[Ints], count: int) -> Ints:
    """(count,): a label from 0 that the things of one orbit share."""
    if not permutations:
        return np.arange(count)
    targets = np.column_stack(permutations).ravel()
    starts = np.arange(count + 1, dtype=np.int32) * len(permutations)
    graph = sparse.csr_array((np.broadcast_to(1.0, len(targets)), targets, starts), shape=(count, count))
    labels: Ints = connected_components(graph, directed=False)[1].astype(np.int64)
    return labels
