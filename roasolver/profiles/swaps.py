"""Reorderings of interchangeable items, and the orbits into which they divide a class's menus.

The reorderings are never listed, because ten items have 3,628,800 of them. Two per group generate all the others, and
the orbits are the connected components under those generators.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from roasolver.arrays import Ints
from roasolver.clock import Clock
from roasolver.problem.market import Market
from roasolver.profiles.crowd import Crowd


@dataclass(frozen=True, eq=False)
class Swap:
    """The images of the items, of each class's types and of the profiles under one reordering of the items."""

    items: Ints
    types: tuple[Ints, ...]
    profiles: Ints

    @classmethod
    def of(cls, crowds: list[Crowd], order: Ints) -> "Swap":
        types, multisets = zip(*(crowd.images(order) for crowd in crowds), strict=True)
        profiles = reduce(lambda slow, fast: np.add.outer(slow * len(fast), fast).ravel(), multisets)
        return cls(np.argsort(order), types, profiles)

    def of_cells(self, bidder_class: int, profile: Ints) -> Ints:
        """The image of each (menu, type, item) of a class, given the (menus, types) table of their profiles."""
        types = self.types[bidder_class]
        # A menu is identified by the profile that it makes with any one type.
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


def orbit_labels(permutations: list[Ints], count: int, clock: Clock) -> Ints:
    """(count,): label each element with the number of its orbit, from 0.

    Each element points to the lowest one known to be in its orbit, until no permutation reveals a lower one. SciPy's
    `connected_components` gives the same labels, but in one call of several seconds that cannot be interrupted.
    """
    lowest = np.arange(count, dtype=np.int32)
    while not all(np.array_equal(lowest, lowest[permutation]) for permutation in permutations):
        for permutation in permutations:
            clock.check()
            lowest = np.minimum(lowest, lowest[permutation])
            lowest[permutation] = np.minimum(lowest, lowest[permutation])
            lowest = lowest[lowest]
    labels: Ints = (np.cumsum(lowest == np.arange(count), dtype=np.int64) - 1)[lowest]
    return labels
